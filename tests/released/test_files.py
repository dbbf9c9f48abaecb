"""Files that a release wrote still open, and mean what they meant."""

import csv
import io
import shutil
import warnings

import pytest

from gridmend.baselines import bench, load_results
from gridmend.core import InputWarning, load_network, load_plan, load_scenario
from released.frozen import RELEASES, TOLERANCE, breaches, entries, plain, read
from released.stored import meaning

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@pytest.mark.parametrize(("release", "name", "frozen"), entries("meanings", with_release=True))
def test_a_file_means_what_it_meant(release, name, frozen):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        assert breaches(frozen, meaning(release / name), TOLERANCE, f"{release.name}/{name}") == []


@each_release
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("scenario.yaml", load_scenario),
        ("scenario.json", load_scenario),
        ("network.yaml", load_network),
        ("network.json", load_network),
        ("restricted.plan.json", load_plan),
        ("results.json", load_results),
    ],
)
def test_saving_a_file_again_loses_nothing(release, name, load, tmp_path):
    original = load(release / name)
    original.save(tmp_path / name)
    assert load(tmp_path / name) == original


@each_release
def test_results_keep_their_columns(release):
    frozen = csv.DictReader(io.StringIO((release / "results.csv").read_text("utf-8")))
    today = csv.DictReader(io.StringIO(load_results(release / "results.json").render("csv")))
    assert breaches(list(frozen), list(today)) == []
    assert [column for column in today.fieldnames if column in frozen.fieldnames] == frozen.fieldnames


@each_release
def test_a_suite_scores_a_policy_as_it_did(release, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDMEND_CACHE", str(tmp_path / "cache"))
    frozen = read(release, "meanings")["results.json"]
    today = plain(bench(shutil.copytree(release / "suite", tmp_path / "suite"), ["idle"], jobs=1).to_dict())
    scores = [score for score in frozen["episodes"] if score["policy"] == "idle"]
    for score in scores:
        del score["decision_ms"]
    expected = {"suite": frozen["suite"], "episodes": scores, "references": frozen["references"]}
    assert breaches(expected, today, TOLERANCE) == []

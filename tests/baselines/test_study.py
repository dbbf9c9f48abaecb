import csv
import json

import gymnasium
import pytest

from gridmend.baselines import run_episode, study
from gridmend.core import DamageGenerator, InputError, StormGenerator
from gridmend.report import plot_study

SMALL = StormGenerator("synthetic-12", 3, periods=6, crews=1, sites=3).draw(0)


def slower_repairs(storm):
    document = storm.to_dict()
    for fault in document["damage"]:
        fault["repair_periods"] += 1
    return document


def with_a_site(storm):
    document = storm.to_dict()
    node = next(node.id for node in storm.network.nodes if node.id not in storm.source_places)
    document["sites"].append({"node": node})
    document["generators"][0]["start"] = node
    return document


def fails_with_two_crews(observation, env):
    return [0] * (3 // (len(env.scenario.crews) == 1))


def test_differences_are_paired_on_the_generators_storms(tmp_path):
    variants = {"=none": {"crews": 0}, "same": {"crews": 1}, "slow": slower_repairs, "site": with_a_site}
    found = study(SMALL, variants, storms=6, seed=3, jobs=1, output=[tmp_path / "s.csv", tmp_path / "s.json"])
    storms = list(map(DamageGenerator(SMALL).draw, range(3, 9)))
    before, after = (
        sum(storm.demand_worth() - run_episode(change(storm), "greedy").result.objective for storm in storms)
        for change in (lambda storm: storm, slower_repairs)
    )
    assert found.summaries["as it is"].loss == pytest.approx(before / 6)
    assert found.summaries["slow"].loss_change.mean == pytest.approx(after / before - 1)
    assert found.difference("as it is", "slow").loss_change.mean == pytest.approx(before / after - 1)
    same = found.summaries["same"]
    assert (same.loss_change.low, same.loss_change.high, same.better, same.worse) == (0, 0, 0, 0)
    assert found.to_frame().loc["slow"].loss.sum() == pytest.approx(after)
    assert "'=none" in {
        row["variant"] for row in csv.DictReader((tmp_path / "s.csv").read_text().splitlines())
    }
    assert json.loads((tmp_path / "s.json").read_text()) == found.to_dict()
    axes = plot_study(tmp_path / "s.json").axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == list(variants)
    assert f"{after / before - 1:+.1%}" in [text.get_text() for text in axes.texts]


def test_under_the_optimiser_more_never_hurts_and_proofs_are_counted():
    found = study(SMALL, {"more": {"crews": 2, "generators": 2}}, "optimal:time_limit_s=10", storms=3, jobs=1)
    assert (found.summaries["more"].worse, found.summaries["more"].better > 0) == (0, True)
    assert "6 of 6 plans are proven." in str(found)


def test_damage_can_be_hidden():
    moved = {"moved": {"depots": {"D1": "7"}}}
    known, hidden = (study("lei-33", moved, storms=4, jobs=1, settings=s) for s in (None, {"hidden": True}))
    assert not hidden.failures
    assert hidden.summaries["as it is"].loss != known.summaries["as it is"].loss


def test_a_stopped_study_resumes():
    def stop(progress):
        if progress.done == 3:
            raise KeyboardInterrupt

    job, seen = (SMALL, {"two": {"crews": 2}}), []
    with pytest.raises(KeyboardInterrupt):
        study(*job, storms=4, jobs=1, on_progress=stop)
    resumed = study(*job, storms=4, jobs=1, on_progress=seen.append)
    assert (seen[0].resumed, seen[-1].done) == (3, 8)
    assert resumed.summaries == study(*job, storms=4, jobs=1).summaries


def test_a_variant_with_a_failed_episode_has_no_figures():
    found = study(SMALL, {"two": {"crews": 2}}, fails_with_two_crews, storms=2, jobs=1)
    assert found.summaries["two"].loss_change is None
    assert found.failures[0].startswith("two is given no figures: failed on")
    assert "(failed)" in plot_study(found).axes[0].get_yticklabels()[0].get_text()


def test_an_environment_trains_on_the_same_storms():
    storms = DamageGenerator("lei-33", split="train")
    env = gymnasium.make("gridmend.envs:GridMend/Dispatch-v0", generator=storms)
    env.reset(seed=5)
    assert env.unwrapped.scenario == storms.draw(5)


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({}, "no variant to compare"),
        ({"as it is": {}}, "two variants are called 'as it is'"),
        ({"a": {"crew": 3}}, "variant 'a': crew: unknown key 'crew'. Did you mean 'crews'"),
        ({"a": {"crews": -1}}, "variant 'a': crews: should be greater than or equal to 0"),
        ({"a": {"hardened": ["x"]}}, "variant 'a': hardened: 'x' is not a branch"),
        ({"a": lambda storm: None}, "variant 'a': it returned a NoneType"),
    ],
)
def test_bad_variants_are_refused_before_any_work(variants, message):
    with pytest.raises(InputError, match=message):
        study(SMALL, variants, on_progress=pytest.fail)

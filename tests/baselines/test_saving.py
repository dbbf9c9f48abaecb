import os
import pickle
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridmend.baselines import bench, load_policy, load_results, load_suite, run_episode, update_references
from gridmend.baselines.benchmark.journal import Journal
from gridmend.baselines.benchmark.references import stored_reference
from gridmend.baselines.metrics import Metrics
from gridmend.baselines.training import train
from gridmend.core import InputError, InputWarning
from support.cases import CASES, case

needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture
def suite(tmp_path):
    """The first two storms of `tiny`, without references."""
    tiny, folder = load_suite("tiny"), tmp_path / "suite"
    shutil.copytree(tiny.folder / "storms", folder / "storms")
    manifest = (tiny.folder / "suite.yaml").read_text()
    (folder / "suite.yaml").write_text(manifest.replace("storms: 100", "storms: 2"))
    return folder


def block(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.write_text("a file in the way")


def at_start(action):
    return lambda progress: action() if progress.done == 0 else None


@needs_full_disk
def test_failed_outputs_cost_neither_the_others_nor_the_episodes(tmp_path):
    gone, full, good = tmp_path / "gone" / "r.csv", tmp_path / "full.md", tmp_path / "r.json"
    gone.parent.mkdir()
    full.symlink_to("/dev/full")
    run = {"suite": "tiny", "policies": "greedy", "storms": 2, "jobs": 1}
    with pytest.raises(InputError, match=r"(?s)r.csv: the folder.*full.md: .*No space.*are kept") as caught:
        bench(**run, output=[gone, full, good], on_progress=at_start(gone.parent.rmdir))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.paths == (gone, full)
    assert error.result.to_dict() == load_results(good).to_dict()
    assert str(error.result) in error.__notes__
    assert bench(**run).episodes == error.result.episodes  # with their times, so none was played again


def test_a_cache_that_is_a_file_costs_one_warning_for_each_loss(tmp_path):
    block(tmp_path / "cache")
    with pytest.warns(InputWarning) as caught:
        results = bench(CASES / "small-04.yaml", ["idle", "greedy"], jobs=1, resume=False)
    references, progress = (str(warning.message) for warning in caught)
    assert "references are not being saved" in references and "cannot resume" in progress
    assert all(
        str(tmp_path / "cache") in text and "GRIDMEND_CACHE" in text for text in (references, progress)
    )
    assert results.references[0].objective == pytest.approx(case("small-04")[1].objective)


def test_a_user_without_a_home_folder_has_no_cache(monkeypatch):
    pwd = pytest.importorskip("pwd")
    for name in ("GRIDMEND_CACHE", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)  # as for a user id that a container does not list
    loose = replace(load_suite("tiny"), manifest=None)
    assert stored_reference(loose, loose.storms[0]) is None
    journal = Journal("run")
    with pytest.warns(InputWarning, match="no home folder.*GRIDMEND_CACHE"):
        journal.record("a", Metrics(status="ok"))
    assert not journal.is_complete


@needs_full_disk
def test_a_journal_outlasts_a_full_disk_and_the_loss_of_its_folder(tmp_path):
    journal, metrics = Journal("run"), Metrics(status="ok", objective=1)
    journal.record("a", metrics)
    (path,) = (tmp_path / "cache" / "runs").iterdir()
    path.unlink()
    path.symlink_to("/dev/full")
    with pytest.warns(InputWarning, match="No space") as caught:
        journal.record("b", metrics)
        journal.record("c", metrics)
    assert (len(caught), journal.is_complete) == (1, False)
    shutil.rmtree(tmp_path / "cache")
    journal.record("d", metrics)
    assert list(Journal("run").read()) == list("abcd")


def test_a_journal_that_cannot_be_deleted_is_not_resumed_on_a_restart(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    Journal("run").record("old", Metrics(status="ok"))
    monkeypatch.setattr(Path, "unlink", refuse)
    journal = Journal("run")
    with pytest.warns(InputWarning, match="cannot be deleted"):
        journal.discard()
    assert journal.resume() == {}
    journal.record("new", Metrics(status="ok"))
    assert list(journal.read()) == ["new"]


def test_workers_need_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    results = bench("tiny", "support.policies:hangs_holding_the_lock", storms=2, timeout_s=1, jobs=1)
    assert [episode.status for episode in results.episodes] == ["failed", "ok"]
    assert "timeout" in results.episodes[0].cause


def test_references_with_nowhere_to_go_are_refused_at_once_but_do_not_stop_a_benchmark(suite):
    block(suite / "references")
    with pytest.raises(InputError, match="references: cannot be made a folder"):
        update_references(suite, on_progress=lambda _: pytest.fail("work began"))
    with pytest.warns(InputWarning, match="2 of the references will be solved again"):
        assert bench(suite, "idle", jobs=1).suite.proven == 2


def test_references_that_were_not_stored_are_returned_and_later_stored_without_solving(suite):
    with pytest.raises(InputError, match=r"storm-000.plan.json: cannot be written") as caught:
        update_references(suite, jobs=1, on_progress=lambda now: now.done and block(suite / "references"))
    (suite / "references").unlink()
    plans = update_references(suite, on_progress=lambda _: pytest.fail("solved again"))
    assert plans == caught.value.result
    loaded = load_suite(suite)
    assert [stored_reference(loaded, storm) for storm in loaded.storms] == list(plans.values())


def test_training_goes_on_without_its_output_and_puts_the_weights_elsewhere(tmp_path):
    pytest.importorskip("sb3_contrib")
    output = tmp_path / "out" / "weights.npz"
    output.parent.mkdir()
    sizes = {"imitation_storms": 1, "steps": 32, "validation_storms": 1}
    with pytest.warns(InputWarning, match="training goes on"), pytest.raises(InputError) as caught:
        train(
            "tiny", output, **sizes, on_checkpoint=lambda _: shutil.rmtree(output.parent, ignore_errors=True)
        )
    (copy,) = (tmp_path / "cache" / "unsaved").iterdir()
    assert str(copy) in str(caught.value) and str(output) in str(caught.value)
    assert caught.value.result["checkpoints"][-1]["steps"] >= 32
    assert "checkpoints" in str(np.load(copy)["record"])
    assert run_episode("lei-33", load_policy(f"learned:weights={copy}")).result.valid

import runpy
import sys
from pathlib import Path

import pytest

from gridmend.baselines import GraphPolicy, PolicyError, load_suite, run_episode

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRIDMEND_CACHE", str(tmp_path))

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__"), capsys.readouterr().out

    return run


def test_the_custom_policy(run_example):
    names, printed = run_example("custom_policy.py")
    summary = names["results"].summaries["best_single_order"]
    assert summary.failed == 0
    assert summary.share.mean > 0.85
    assert "against the proven optimum" in printed


def test_the_training_run(run_example):
    pytest.importorskip("sb3_contrib")
    names, _ = run_example("train_maskable_ppo.py", "--steps", "512", "--storms", "2")
    storm, episode = load_suite("tiny").storms[0], names["results"].episodes[2]
    assert (episode.policy, episode.status) == ("ppo", "ok")
    assert run_episode(storm.scenario, "sb3:ppo.zip").result.objective == episode.objective
    with pytest.raises(PolicyError, match="trained with the actions"):
        run_episode("lei-33", "sb3:ppo.zip")


def test_the_training_of_a_graph_policy(run_example):
    torch = pytest.importorskip("torch")
    names, _ = run_example("train_graph_policy.py", "--updates", "2", "-o", "mine.npz")
    torch.manual_seed(0)
    before, after = (GraphPolicy(file).network.state_dict() for file in (None, "mine.npz"))
    assert not any(torch.equal(before[name], after[name]) for name in before if name.endswith("weight"))
    assert len({network for network, _, _ in names["FAMILIES"]}) > 3
    assert run_episode("lei-33", "graph:weights=mine.npz").result.valid

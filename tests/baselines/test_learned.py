import json
import subprocess
import sys
from statistics import fmean

import numpy as np
import pytest

from gridmend.baselines import load_policy, load_suite, run_episode
from gridmend.baselines.benchmark.references import stored_reference
from gridmend.baselines.benchmark.scoring.statistics import mean_interval
from gridmend.baselines.policies.learned.features import FEATURES
from gridmend.baselines.policies.learned.policy import Learned
from gridmend.baselines.training import train
from gridmend.core.loading import CONFIGS


def test_the_headline_results_on_ieee33():
    suite = load_suite("ieee33")
    best = [stored_reference(suite, storm).objective for storm in suite.storms]
    greedy, rollout, learned = (
        np.array([run_episode(storm.scenario, policy).result.objective for storm in suite.storms]) / best
        for policy in ("greedy", "rollout", "learned")
    )
    assert fmean(rollout) >= 0.95
    assert mean_interval(learned - greedy).low > 0


def test_the_bundled_weights_are_small_and_need_no_torch():
    assert (CONFIGS / "policies" / "learned.npz").stat().st_size < 2e6
    script = (
        "import sys; sys.modules['torch'] = None; from gridmend.baselines import run_episode;"
        "assert run_episode('lei-33', 'learned').result.valid"
    )
    subprocess.run([sys.executable, "-P", "-c", script], check=True)


def test_numpy_and_torch_score_alike():
    pytest.importorskip("sb3_contrib")
    import torch

    from gridmend.baselines.policies.learned.network import Scorer

    scorer, features = Scorer(), np.random.default_rng(0).normal(size=(5, FEATURES)).astype(np.float32)
    padded = torch.from_numpy(np.pad(features, ((0, 3), (0, 0))))
    assert Learned(scorer.weights()).scores(features) == pytest.approx(
        scorer(padded[None])[0, :5].tolist(), abs=1e-5
    )


def test_a_short_training_run_learns_something(tmp_path):
    pytest.importorskip("sb3_contrib")
    path = tmp_path / "weights.npz"
    record = train("tiny", path, imitation_storms=25, steps=64, validation_storms=4)
    assert record["checkpoints"][-1]["steps"] >= 64
    assert json.loads(str(np.load(path)["record"])) == record
    storms = [storm.scenario for storm in load_suite("tiny").storms[:15]]
    trained, random = (
        sum(run_episode(storm, policy).result.objective for storm in storms)
        for policy in (load_policy(f"learned:weights={path}"), "random")
    )
    assert trained > 1.05 * random


def test_rounding_does_not_choose_between_equal_orders():
    class RoundsLaterRowsUp(Learned):
        def scores(self, features):
            scores = super().scores(features)
            return scores + np.arange(len(scores)) * np.spacing(np.abs(scores))

    for storm in load_suite("tiny").storms[:30]:
        plans = [run_episode(storm.scenario, policy).plan for policy in (Learned(), RoundsLaterRowsUp())]
        for unit in (*storm.scenario.crews, *storm.scenario.sources):
            assert plans[0].route_of(unit.id) == plans[1].route_of(unit.id)

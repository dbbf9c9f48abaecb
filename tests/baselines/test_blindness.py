"""What a policy is handed holds only what is known, however it is copied."""

import copy
import pickle

import numpy as np
import pytest

from gridmend.baselines import bench, load_policy, load_suite, run_episode
from gridmend.baselines.episode import make_env, play
from gridmend.baselines.policies.rules import Greedy
from gridmend.core import StormGenerator
from support.policies import COPIES, LooksAhead

STORM = StormGenerator("ieee33", faults=6, periods=8, patrols=True, yard_starts=2).draw(3)
SLOWER = STORM.model_copy(
    update={"damage": tuple(fault.model_copy(update={"repair_periods": 7}) for fault in STORM.damage)}
)
UNCERTAIN = {
    "hidden": ("dispatch-v1", {"hidden": True, "call_in_hours": 2.0}),
    "delays": ("dispatch-v1", {"travel_delay_hours": 1.0}),
    "drawn in v1": ("dispatch-v1", {"repair_uncertainty": 1.0}),
    "given in v1": ("dispatch-v1", {"realised": SLOWER}),
    "drawn": ("dispatch", {"repair_uncertainty": 1.0}),
    "given": ("dispatch", {"realised": SLOWER}),
}
every_uncertainty = pytest.mark.parametrize(("kind", "settings"), UNCERTAIN.values(), ids=UNCERTAIN)


@every_uncertainty
def test_every_copy_looks_ahead_as_a_fork_does(kind, settings):
    plans = [run_episode(STORM, LooksAhead(how), env=kind, seed=1, **settings).plan for how in COPIES]
    assert all(plan == plans[0] for plan in plans)


@every_uncertainty
@pytest.mark.parametrize("name", ["random", "greedy", "rollout:play_outs=4"])
def test_a_policy_that_does_not_peek_plays_as_in_the_real_environment(kind, settings, name):
    seeing = load_policy(name)
    seeing.hindsight = True
    blind, real = (run_episode(STORM, policy, env=kind, **settings).plan for policy in (name, seeing))
    assert blind == real


def first_shown(kind, scenario, **settings):
    """A copy of the environment that a policy gets for its first decision."""
    shown = []

    def policy(observation, env):
        shown.append(copy.deepcopy(env))
        return env.idle_action() if kind == "control" else Greedy()(observation, env)

    play(make_env(kind, scenario, **settings), policy, 0)
    return shown[0]


@pytest.mark.parametrize("kind", ["dispatch", "control", "dispatch-v1"])
def test_not_one_byte_depends_on_the_true_repair_times(kind):
    one, other = (first_shown(kind, STORM, realised=truth) for truth in (STORM.model_copy(), SLOWER))
    assert pickle.dumps(one) == pickle.dumps(other)


@pytest.mark.parametrize("kind", ["dispatch", "control"])
def test_resetting_a_copy_does_not_draw_the_true_times_again(kind):
    shown = first_shown(kind, STORM, repair_uncertainty=1.0)
    shown.reset(seed=0)
    assert shown.realised_scenario().damage == STORM.damage


def test_no_hidden_fault_is_stored_in_what_is_shown():
    marked = tuple(fault.model_copy(update={"resources": 0.123 + n}) for n, fault in enumerate(STORM.damage))
    shown = first_shown("dispatch-v1", STORM.model_copy(update={"damage": marked}), hidden=True)
    known, content = shown.scenario.damage, pickle.dumps(shown)
    assert len(known) < len(marked) and shown.realised_scenario().damage == known
    for fault in marked:
        spellings = (np.array(fault.resources, order).tobytes() for order in ("<f8", ">f8"))
        assert any(spelling in content for spelling in spellings) == (fault in known)


def test_hindsight_is_declared_and_marked_in_the_results():
    class Oracle(Greedy):
        hindsight = True

        def reset(self, env, seed):
            assert env.realised_scenario().damage == truth

    truth = load_suite("ieee33-uncertain").storms[0].scenario.damage
    results = bench("ieee33-uncertain", {"oracle": Oracle(), "greedy": "greedy"}, storms=1, jobs=1)
    assert [episode.status for episode in results.episodes] == ["ok", "ok"]
    assert "oracle was shown all that is hidden" in str(results) and "greedy was" not in str(results)
    regret = results.summaries["greedy"].regret
    assert (regret.low, regret.high) == (None, None)
    assert "[" not in str(results).split("Regret is")[0]

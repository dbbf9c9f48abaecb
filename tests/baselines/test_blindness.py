"""What a policy is handed holds only what is known, however it is copied."""

import copy
import pickle
import random

import numpy as np
import pytest

from gridmend.baselines import bench, load_policy, load_suite, run_episode
from gridmend.baselines.episode import make_env, play, seed_globally
from gridmend.baselines.policies.rollout import Rollout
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


SEED = 1_987_654_321  # long enough not to turn up in a pickle by chance


class Collects:
    """Keeps all that it is handed at `reset`."""

    def reset(self, env, seed):
        self.seed, self.env = seed, copy.deepcopy(env)

    def __call__(self, observation, env):
        return env.idle_action() if hasattr(env, "idle_action") else Greedy()(observation, env)


@pytest.mark.parametrize("is_generated", [False, True])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        *(UNCERTAIN[name] for name in ("hidden", "delays", "drawn in v1", "drawn")),
        ("control", UNCERTAIN["drawn"][1]),
    ],
)
def test_nothing_that_a_policy_is_handed_holds_the_seed_of_what_is_hidden(kind, settings, is_generated):
    generator = StormGenerator("ieee33", faults=6, periods=8, patrols=True)
    storms = {"generator": generator} if is_generated else {"scenario": generator.draw(SEED)}
    env, policy = make_env(kind, **storms, **settings), Collects()
    play(env, policy, SEED)
    spellings = str(SEED).encode(), SEED.to_bytes(4, "little")
    assert all(spelling in pickle.dumps(env) for spelling in spellings)
    assert not any(spelling in pickle.dumps(vars(policy)) for spelling in spellings)
    assert (policy.env.spec, policy.env.scenario.name) == (None, "believed")
    for rng in (policy.env.np_random, policy.env.action_space.np_random):
        assert rng.bit_generator.state != np.random.default_rng(SEED).bit_generator.state


@pytest.mark.parametrize(
    ("name", "kind"), [("ieee33-uncertain", "dispatch"), ("ieee123-hidden", "dispatch-v1")]
)
def test_a_policy_cannot_draw_a_suites_storm_again_from_its_seed(name, kind):
    suite, policy = load_suite(name), Collects()
    storm = suite.storms[3]
    scenario, settings = storm.as_played()
    run_episode(scenario, policy, seed=3, **settings)  # as `bench` does
    training = suite.training_settings()
    env = make_env(kind, **training | {"generator": training["generator"] | {"split": "test"}})
    for seed, is_the_truth in ((3, True), (policy.seed, False)):
        env.reset(seed=seed)
        assert (env.realised_scenario().damage == storm.scenario.damage) == is_the_truth


def test_the_seed_is_masked_only_where_something_is_hidden_and_from_users_code():
    def seeds_given(**settings):
        policy = Collects()
        return [run_episode(STORM, policy, seed=seed, **settings) and policy.seed for seed in (5, 5, 6)]

    assert seeds_given() == [5, 5, 6]
    first, again, other = masked = seeds_given(repair_uncertainty=0.5)
    assert first == again != other and not {5, 6} & {first, other}
    as_base = type("Base", (Collects,), {"environments": ("dispatch",)})()
    run_episode(STORM, Rollout(as_base, play_outs=2), seed=5, repair_uncertainty=0.5)
    assert as_base.seed == masked[0]


@pytest.mark.parametrize("settings", [{}, *(settings for _, settings in UNCERTAIN.values())])
def test_the_shared_generators_get_the_episodes_seed_only_if_nothing_is_hidden(settings):
    seed_globally(5, settings)
    assert (random.random() == random.Random(5).random()) == (not settings)
    assert (np.random.get_state()[1][0] == 5) == (not settings)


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

"""Copies of an episode, looking ahead, and what uncertainty hides."""

import copy
import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from gridmend.core import InputError, StormGenerator, check, load_scenario, parse_scenario
from gridmend.envs.dispatch import DispatchEnv
from support.dispatch_play import action, play_on, random_action, random_return


def under_way(**settings):
    env, rng = DispatchEnv(generator=StormGenerator("ieee33"), **settings), np.random.default_rng(1)
    env.reset(seed=3)
    for _ in range(3):
        env.step(random_action(env, rng))
    return env


def rest_of(env):
    return play_on(env, np.random.default_rng(2))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_continue_identically_into_later_storms(duplicate):
    env = under_way(repair_uncertainty=0.5)
    twin = duplicate(env)
    futures = [(rest_of(one), one.reset(), rest_of(one), one.realised_scenario()) for one in (env, twin)]
    assert data_equivalence(*futures, exact=True)


def test_a_snapshot_can_be_restored_again_and_after_a_reset():
    env = under_way()
    snapshot, seen = env.get_state(), env.observation()
    expected, plan = rest_of(env), env.plan()
    for _ in range(2):
        env.set_state(snapshot)
        assert data_equivalence((env.observation(), rest_of(env)), (seen, expected), exact=True)
        assert env.plan() == plan
        env.reset()


def test_a_snapshot_of_another_size_is_refused():
    with pytest.raises(InputError, match="another kind or size"):
        DispatchEnv("lei-123").set_state(DispatchEnv("lei-33").get_state())


@pytest.mark.parametrize("storms", [{"scenario": "lei-33"}, {"generator": {"network": "ieee33"}}])
def test_a_snapshot_with_certain_times_does_not_make_later_episodes_trust_estimates(storms):
    certain, env = (DispatchEnv(**storms, repair_uncertainty=sigma) for sigma in (0, 0.8))
    before = env.reset(seed=1), rest_of(env)
    certain.reset(seed=2)
    env.set_state(certain.get_state())
    assert data_equivalence(rest_of(env), rest_of(certain), exact=True)
    assert data_equivalence((env.reset(seed=1), rest_of(env)), before, exact=True)


def test_looking_ahead_leaves_the_episode_alone():
    env, untouched = under_way(), under_way()
    rest_of(env.fork())
    env.preview([1] * 4)
    assert data_equivalence(rest_of(env), rest_of(untouched), exact=True)


@pytest.mark.parametrize("repair_uncertainty", [0, 0.5])
def test_a_preview_is_the_return_of_staying_afterwards_on_estimates(repair_uncertainty):
    env, rng = DispatchEnv("lei-33", repair_uncertainty=repair_uncertainty), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(12):
        choice, twin = random_action(env, rng), env.fork()
        over = twin.step(choice)[2]
        while not over:
            over = twin.step([0] * 4)[2]
        assert env.preview(choice) == pytest.approx(twin.plan().objective)
        env.step(choice)
    assert env.preview() == pytest.approx(env.plan().objective)


def lei_33_with(times):
    document = load_scenario("lei-33").to_dict()
    for fault in document["damage"]:
        fault["repair_periods"] = times.get(fault["branch"], fault["repair_periods"])
    return parse_scenario(document)


def all_that_shows(env, step):
    twin = env.fork()
    return (
        step,
        env.action_masks(),
        tuple(env.graph()),
        env.scenario,
        env.history(),
        env.preview(),
        rest_of(twin),
    )


@pytest.mark.parametrize("fault", ["2-3", "5-6", "7-8", "19-20"])
def test_nothing_shows_of_a_repair_time_until_a_crew_arrives(fault):
    revealed = 0
    for seed in range(8):
        envs = [DispatchEnv("lei-33", realised=lei_33_with({fault: periods})) for periods in (1, 9)]
        steps, rng = [env.reset(seed=0) for env in envs], np.random.default_rng(seed)
        for _ in range(11):
            shown = [all_that_shows(env, step) for env, step in zip(envs, steps, strict=True)]
            periods = envs[0].history().periods
            if any(crew.at == fault for period in periods for crew in period.crews.values()):
                assert [env.scenario for env in envs] == [env.realised_scenario() for env in envs]
                revealed += 1
                break
            assert data_equivalence(*shown, exact=True)
            choice = random_action(envs[0], rng)
            steps = [env.step(choice) for env in envs]
    assert revealed


def test_the_operator_does_not_count_on_an_estimate():
    """Storage at 29 could carry its loads until the estimated end of 2-3, but not until the true end."""
    rewards = []
    for realised in (None, lei_33_with({"5-6": 9, "2-3": 9})):
        env = DispatchEnv("lei-33", realised=realised)
        env.reset()
        env.step(action(env, RC1="2-3", MESS1="29"))
        rewards.append(sum(env.step(action(env))[1] for _ in range(11)))
        assert check(env.realised_scenario(), env.plan()).valid
    assert rewards[1] < rewards[0]


def test_true_times_follow_the_seed_and_centre_on_the_estimate():
    env = DispatchEnv("lei-33", repair_uncertainty=0.4)

    def true_times(seed):
        env.reset(seed=seed)
        assert env.scenario == load_scenario("lei-33")
        return [fault.repair_periods for fault in env.realised_scenario().damage]

    assert true_times(1) == true_times(1) != true_times(2)
    assert np.mean([true_times(seed)[0] for seed in range(150)]) == pytest.approx(3, abs=0.3)


def test_the_realised_scenario_can_be_saved(tmp_path):
    env = DispatchEnv("lei-33", repair_uncertainty=0.8)
    total = random_return(env, 4)
    env.realised_scenario().save(tmp_path / "realised.yaml")
    result = check(tmp_path / "realised.yaml", env.plan())
    assert result.valid
    assert result.objective == pytest.approx(total)

"""Dispatch-v1 lays out a generator's storms without a `Scenario`, yet they are the generator's."""

from collections import Counter

import numpy as np
import pytest

from gridmend.core import StormGenerator, check
from gridmend.envs.v1 import DispatchEnvV1
from support.hidden_play import UNCERTAIN, all_that_shows, play_on

LAID_OUT = [
    {"network": "ieee33", "split": "train"},
    {"network": "lei-33", "faults": 5, "clusters": 2, "yard_starts": 1, "start_time": "2026-01-05T08:00"},
    {
        "network": "ieee69",
        "faults": 11,
        "sites": 2,
        "isolation": "switches",
        "shift_hours": 4,
        "fuel_hours": 1,
    },
    {"network": "synthetic-200", "faults": 6, "depots": 3, "yard_starts": 2, "periods": 5},
    {"network": "synthetic-14", "faults": 0, "generators": 0, "storage": 0, "sites": 0},
    {"network": "synthetic-14", "faults": 3, "crews": 0},
]
WITH_DRAWN_EVENTS = [
    {"network": "ieee33", key: 1}
    for key in ("late_faults", "late_crews", "outages", "fixed_generators", "fixed_storage", "solar")
]


def by_way_of_scenarios(generator, like, settings):
    told = {"expected_faults": generator.faults} if settings else {}
    return DispatchEnvV1(generator=lambda seed: generator.draw(seed), sizes=like.sizes, **settings, **told)


@pytest.mark.parametrize("settings", [{}, UNCERTAIN], ids=["known", "uncertain"])
@pytest.mark.parametrize("storms", LAID_OUT + WITH_DRAWN_EVENTS, ids=str)
def test_a_seed_gives_the_episode_of_the_generators_scenario(storms, settings):
    generator = StormGenerator(**storms, patrols=bool(settings))
    quick = DispatchEnvV1(generator=generator, **settings)
    plain = by_way_of_scenarios(generator, quick, settings)
    for seed in (3, 0, 1):
        np.testing.assert_equal(quick.reset(seed=seed), plain.reset(seed=seed))
        np.testing.assert_equal(all_that_shows(quick), all_that_shows(plain))
        np.testing.assert_equal(*(play_on(env, np.random.default_rng(seed)) for env in (quick, plain)))
        assert (quick.plan(), quick.realised_scenario()) == (plain.plan(), plain.realised_scenario())


@pytest.mark.parametrize("settings", [{}, UNCERTAIN], ids=["known", "uncertain"])
@pytest.mark.parametrize("storms", LAID_OUT, ids=str)
def test_an_episode_without_a_seed_is_a_valid_plan_of_its_storm(storms, settings):
    env, rng = DispatchEnvV1(generator=storms, **settings), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(4):
        env.reset()
        earned = sum(step[1] for step in play_on(env, rng))
        result = check(env.realised_scenario(), env.plan())
        assert (result.valid, result.objective) == (True, pytest.approx(earned))


def damaged(scenario):
    return frozenset(fault.branch for fault in scenario.damage)


def storms_of(env, count):
    env.reset(seed=0)
    return [env.realised_scenario(), *(env.reset() and env.realised_scenario() for _ in range(count - 1))]


@pytest.mark.parametrize("hidden", [False, True])
def test_no_storm_comes_twice_and_a_seed_repeats_them_all(hidden):
    env = DispatchEnvV1(generator={"network": "ieee33"}, hidden=hidden)
    storms = storms_of(env, 140)
    assert len(set(map(damaged, storms))) == len({storm.network for storm in storms}) == 140
    assert storms_of(env, 70) == storms[:70]


def test_storms_without_seeds_keep_to_their_split_and_are_spread_like_the_others():
    small = {"network": "synthetic-14", "faults": 2, "sites": 1}
    train, test = (StormGenerator(**small, split=split) for split in ("train", "test"))
    fresh, seeded = storms_of(DispatchEnvV1(generator=train), 600), [train.draw(seed) for seed in range(600)]
    assert not set(map(damaged, fresh)) & {damaged(test.draw(seed)) for seed in range(100)}
    for drawn in (
        lambda storm: storm.damage[0].branch,
        lambda storm: storm.damage[1].repair_periods,
        lambda storm: storm.sites[0].node,
        lambda storm: storm.network.nodes[5].weight,
        lambda storm: storm.crew_travel("D1", storm.damage[0].branch),
        lambda storm: round(storm.load_profile[0], 1),
    ):
        one, other = (Counter(map(drawn, storms)) for storms in (fresh, seeded))
        assert (one - other).total() < 0.15 * 600


def test_a_snapshot_outlives_the_storms_that_follow():
    env = DispatchEnvV1(generator={"network": "ieee33"}, **UNCERTAIN)
    env.reset(seed=0)
    first, snapshot = env.reset()[0], env.get_state()
    kept = {key: table.copy() for key, table in first.items()}
    steps = play_on(env, np.random.default_rng(0))
    env.reset(), env.reset()
    env.set_state(snapshot)
    np.testing.assert_equal((first, play_on(env, np.random.default_rng(0))), (kept, steps))
    assert check(env.realised_scenario(), env.plan()).valid

"""Whatever the policy does, an episode of Dispatch-v0 is a valid plan; and good routes earn nearly all."""

import numpy as np
import pytest

from gridmend.baselines import load_suite, run_episode
from gridmend.core import StormGenerator, check, load_plan
from gridmend.envs.dispatch import DispatchEnv
from support.cases import CASES, PLAN_NAMES, case
from support.dispatch_play import play_on, random_return
from support.edge_cases import EDGE_CASES, edge_case
from support.tiny_scenarios import tiny_scenario
from support.tiny_variants import phased, regulated, tiny_variant
from support.unbalanced import unbalanced_storm


def checked_return(env, seed):
    """Odd seeds ignore the masks."""
    total = random_return(env, seed, masked=seed % 2 == 0)
    result = check(env.realised_scenario(), env.plan())
    assert result.valid, (seed, result.violations[0])
    assert total == pytest.approx(result.objective, abs=1e-6, rel=1e-12)
    assert env.plan().objective == pytest.approx(total)
    return total


def test_two_thousand_episodes_are_valid_and_none_beats_a_proven_optimum():
    suite = load_suite("tiny")
    for storm in suite.storms:
        reference, env = load_plan(suite.reference_path(storm)), DispatchEnv(storm.scenario)
        assert reference.status == "optimal"
        assert max(checked_return(env, seed) for seed in range(20)) <= reference.bound + 1e-6


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
def test_awkward_scenarios():
    for seed in range(400):
        env = DispatchEnv(tiny_scenario(seed), repair_uncertainty=0.6 * (seed % 3 == 0))
        checked_return(env, seed)
        assert env.observation() in env.observation_space
        assert env.graph() in env.graph_space


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
@pytest.mark.parametrize("variant", [phased, regulated])
def test_awkward_scenarios_with_phases_or_regulators(variant):
    for seed in range(300):
        checked_return(
            DispatchEnv(tiny_variant(variant, seed), repair_uncertainty=0.6 * (seed % 3 == 0)), seed
        )


def test_unbalanced_feeders():
    for seed in range(40):
        env = DispatchEnv(unbalanced_storm(seed), repair_uncertainty=0.6 * (seed % 3 == 0))
        assert min(checked_return(env, episode) for episode in range(3)) > 0


@pytest.mark.parametrize(
    ("generator", "episodes"),
    [
        (StormGenerator("ieee33", clusters=2), 60),
        (StormGenerator("lei-33", generators=0, storage=3), 60),
        (StormGenerator("ieee69", 5, generators=2, storage=3), 20),
        (StormGenerator("lei-123", 12, generators=3, storage=3), 20),
        (StormGenerator("synthetic-500", 20), 6),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.parametrize("repair_uncertainty", [0, 0.6])
def test_generated_storms(generator, episodes, repair_uncertainty):
    env = DispatchEnv(generator=generator, repair_uncertainty=repair_uncertainty)
    for seed in range(episodes):
        checked_return(env, seed)


# The best episode, where the optimum leaves a repair unfinished, or sets out for a site that is still full.
BELOW_THE_OPTIMUM = {"interrupted repair": 3 * 1000 - 1, "back to the yard": 4 * 1000 + 2 * 110 - 2}


@pytest.mark.parametrize("name", [name for name in EDGE_CASES if not edge_case(name)[0].may_shed])
def test_random_play_finds_the_optimum_of_an_edge_case(name):
    scenario, optimum = edge_case(name)
    env = DispatchEnv(scenario)
    best = max(checked_return(env, seed) for seed in range(80))
    assert best == pytest.approx(BELOW_THE_OPTIMUM.get(name, optimum))


def test_the_history_is_valid_at_every_step():
    env = DispatchEnv("lei-33")
    env.reset()
    env.step([1, 4, 3, 6])
    assert env.history().destinations == {"RC1": "2-3", "RC2": "30-31", "MEG1": "8", "MESS1": "29"}
    env.step([0] * 4)
    assert env.history().destinations == {"RC1": "2-3", "RC2": "30-31", "MESS1": "29"}
    so_far = env.history()
    assert check(env.scenario, so_far).valid
    play_on(env, np.random.default_rng(0))
    assert env.plan().periods[:2] == so_far.periods


def share_of_reference(name):
    scenario, reference = case(name)
    episode = run_episode(scenario, f"plan:{CASES / name}.plan.json", env="dispatch")
    assert episode.result.valid
    return episode.result.objective / reference.objective


def test_the_routes_of_optimal_plans_earn_nearly_the_optimum():
    small = [share_of_reference(name) for name in PLAN_NAMES if name.startswith("small")]
    assert len(small) == 8
    assert 0.97 <= np.mean(small) <= max(small) <= 1 + 1e-9
    assert 0.98 <= share_of_reference("lei-33") <= 1

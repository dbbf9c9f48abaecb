"""The checker, both environments and both models describe one problem."""

import os
from itertools import product

import pytest

from gridmend.core import History, check, parse_scenario
from gridmend.envs.control import ControlEnv
from gridmend.envs.dispatch import DispatchEnv
from gridmend.milp import solve
from gridmend.milp.preprocess import preprocess
from gridmend.milp.printed import solve_printed
from support.cases import case
from support.control_play import random_episode, replay
from support.edge_cases import EDGE_CASES, edge_case
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS
from support.tiny_scenarios import tiny_scenario
from support.tiny_variants import (
    islanded,
    looped,
    meshed,
    phased,
    regulated,
    rescaled,
    stretched,
    tiny_variant,
)

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

SEEDS = range(int(os.environ.get("GRIDMEND_TINY_SCENARIOS", 40)))
VARIANTS = EVENT_VARIANTS + FORMAT_3_VARIANTS
ROUNDING = 1e-6
EXACT = {"gap": 0, "workers": 1, "time_limit_s": 120}


def dispatch_returns(scenario, episodes, restriction=False):
    env = DispatchEnv(scenario, preprocess=restriction)
    env.action_space.seed(0)
    for _ in range(episodes):
        env.reset()
        total = sum(env.step(env.action_space.sample())[1] for _ in range(scenario.periods))
        verdict = check(scenario, env.plan())
        assert verdict.violations == () and verdict.objective == pytest.approx(total)
        yield total


def control_returns(scenario, episodes, restriction=False):
    env = ControlEnv(scenario, preprocess=restriction)
    return [random_episode(env, seed)[0] for seed in range(episodes)]


def assert_all_agree(scenario, restriction=None):
    """Returns the optimum."""
    witness = solve_printed(scenario, restriction, gap=0)
    plan = solve(scenario, preprocess=restriction or False, **EXACT)
    optimum = witness.objective
    assert witness.optimal and plan.status == "optimal"
    assert plan.objective == pytest.approx(optimum, rel=ROUNDING, abs=ROUNDING)
    assert plan.bound >= optimum - ROUNDING
    for each in (plan, witness.plan):
        assert check(scenario, each).violations == ()
        assert replay(scenario, each)[0] == pytest.approx(each.objective)
    best_dispatch = max(dispatch_returns(scenario, 10, restriction or False))
    assert max(best_dispatch, *control_returns(scenario, 10, restriction or False)) <= optimum + ROUNDING
    return optimum


@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases(name):
    scenario, optimum = edge_case(name)
    assert assert_all_agree(scenario) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_tiny_scenarios(seed):
    assert_all_agree(tiny_scenario(seed))


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_tiny_scenarios_after_preprocessing(seed):
    scenario = tiny_scenario(seed)
    assert_all_agree(scenario, preprocess(scenario))


@pytest.mark.parametrize("variant", [stretched, rescaled, islanded, looped])
@pytest.mark.parametrize("seed", SEEDS[::20])
def test_variants_of_tiny_scenarios(variant, seed):
    assert_all_agree(tiny_variant(variant, seed))


@pytest.mark.parametrize("variant", [phased, regulated])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_tiny_scenarios_with_phases_or_regulators(variant, seed):
    assert_all_agree(tiny_variant(variant, seed))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 10])
def test_tiny_events(variant, seed):
    assert_all_agree(tiny_variant(variant, seed))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", SEEDS[10::40])
def test_tiny_events_after_preprocessing(variant, seed):
    scenario = tiny_variant(variant, seed)
    assert_all_agree(scenario, preprocess(scenario))


# The keys to drop, the records that have them, and the event cases in which they bind.
BINDING = [
    (["available_from"], ["damage"], (7, 1)),
    (["available_from", "available_until"], ["crews"], (5, 1, 2, 3, 8)),
    (["fuel_kwh"], ["generators"], (7, 2, 5, 8)),
    (["availability"], ["generators"], (7, 1, 2, 5, 8)),
    (["grid_forming"], ["generators", "storage"], (3, 6)),
    (["outages"], [], (7, 1, 5)),
    (["isolation"], [], (4, 2, 6)),
]


@pytest.mark.parametrize(
    ("keys", "lists", "number"),
    [(keys, lists, n) for keys, lists, numbers in BINDING for n in numbers[: 1 + len(SEEDS) // 100]],
    ids=str,
)
def test_dropping_a_key_allows_a_better_plan_that_the_event_forbids(keys, lists, number):
    scenario, reference = case(f"event-0{number}")
    document = scenario.to_dict()
    for record in [record for name in lists for record in document.get(name, ())] or [document]:
        for key in keys:
            record.pop(key, None)
    plan = solve(parse_scenario(document), **EXACT)
    assert plan.objective > reference.objective + ROUNDING and not check(scenario, plan).valid


@pytest.mark.parametrize(("variant", "seed"), [(None, 27), (meshed, 200), (meshed, 1006)])
def test_the_optimum_lies_between_plan_and_bound_when_the_proof_is_cut_short(variant, seed):
    scenario = tiny_variant(variant, seed) if variant else tiny_scenario(seed)
    optimum = solve_printed(scenario, gap=0).objective
    plan = solve(scenario, **EXACT | {"time_limit_s": 1.5})
    assert check(scenario, plan).violations == ()
    assert plan.objective - ROUNDING <= optimum <= plan.bound + ROUNDING


@pytest.mark.parametrize(
    ("variant", "seed"), [*product([None], SEEDS[1::4]), *product(VARIANTS, SEEDS[1::20])]
)
def test_part_of_an_optimal_plan_leads_back_to_the_optimum(variant, seed):
    scenario = tiny_variant(variant, seed) if variant else tiny_scenario(seed)
    witness = solve_printed(scenario, gap=0).plan
    units = (*scenario.crews[:1], *scenario.mobile_sources[-1:], *scenario.sources[-1:])
    routes = {unit.id: witness.route_of(unit.id) for unit in units}
    history = History(periods=witness.periods[: scenario.periods // 2])
    for given in ({"history": history}, {"fixed_routes": routes}):
        plan = solve(scenario, **given, **EXACT)
        assert check(scenario, plan).violations == ()
        assert (plan.objective, plan.bound) == pytest.approx(
            (witness.objective,) * 2, abs=ROUNDING, rel=ROUNDING
        )

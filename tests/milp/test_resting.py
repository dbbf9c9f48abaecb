"""No source moves, starts or stops for nothing, and edits of set points keep the rules."""

import random

import pytest

from gridmend.baselines import run_episode
from gridmend.core import History, Plan, check, parse_scenario
from gridmend.core.model.plan import Period
from gridmend.milp import solve
from gridmend.milp.budget import Budget
from gridmend.milp.editing.drafts import Draft
from gridmend.milp.portfolio.tidying import tidy
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import SearchState
from support.edge_cases import feeder, generator, line
from support.finished import moves, needless_sources, starts
from support.tiny_events import EVENT_VARIANTS
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def battery(name, start, **keys):
    power = {"charge_max_kw": 100, "discharge_max_kw": 100, "q_max_kvar": 50}
    energy = {"soc_min_kwh": 0, "soc_max_kwh": 500, "soc_initial_kwh": 500}
    return (
        {"id": name, "start": start, "charge_efficiency": 1, "discharge_efficiency": 1}
        | power
        | energy
        | keys
    )


def tidied(scenario, periods, **problem):
    """With no time at all."""
    budget = Budget(0)
    state = SearchState(frame_problem(scenario, **problem), 0, budget)
    state.offer_given(tuple(periods))
    tidy(state, budget)
    return Plan(periods=state.best.periods_kw, objective=state.best.objective)


def periods_of(served, **sources):
    """Each source has a place, kW and kvar for each period."""
    return [
        Period(
            sources={
                n: dict(zip(("at", "p_kw", "q_kvar"), own, strict=True))
                for n, own in zip(sources, row, strict=True)
            },
            served=served,
        )
        for row in zip(*sources.values(), strict=True)
    ]


def island(generators, storage=(), periods=4):
    """Nodes 3 and 4 are cut off, and take 110 kW and 11 kvar."""
    document = feeder(["2-3"], crews=0, periods=periods) | {"format": 2, "travel_penalty": 0}
    fleet = {
        "generators": generators,
        "storage": storage,
        "sites": [{"node": "2"}, {"node": "4", "slots": 2}],
    }
    return parse_scenario(document | fleet)


@pytest.mark.parametrize("start", ["2", "4"])
def test_a_battery_beside_a_generator_with_kvar_to_spare_stays_off(start):
    scenario = island([generator("G", "4", 120)], [battery("B", start)])
    first = ("4", 0, 0) if start == "4" else (None, 0, 0)
    sharing = periods_of(
        ("2", "3", "4"), G=[("4", 110, 11)] + [("4", 110, 5)] * 3, B=[first] + [("4", 0, 6)] * 3
    )
    resting = periods_of(("2", "3", "4"), G=[("4", 110, 11)] * 4, B=[(start, 0, 0)] * 4)
    for plan in (tidied(scenario, sharing), solve(scenario, workers=1)):
        assert [period.sources for period in plan.periods] == [period.sources for period in resting]


def test_sources_take_turns_only_as_their_fuel_runs_out():
    scenario = island([generator(name, "4", 120, fuel_kwh=330) for name in "AB"], periods=6)
    on, off = ("4", 110, 11), ("4", 0, 0)
    plan = tidied(scenario, periods_of(("3", "4"), A=[on, off] * 3, B=[off, on] * 3))
    assert sorted(period.sources["A"].p_kw for period in plan.periods) == [0, 0, 0, 110, 110, 110]
    assert starts(plan) == 2


def test_sources_do_not_run_or_charge_on_the_grid_for_nothing():
    scenario = island([generator("G", "2", 120, fixed=True)], [battery("B", "2", soc_initial_kwh=0)])
    plan = tidied(scenario, periods_of(("2",), G=[("2", 50, 5)] * 4, B=[("2", -50, 0)] * 4))
    assert (starts(plan), plan.objective) == (0, 4000)


def test_solar_that_saves_fuel_keeps_running():
    solar = generator("PV", "3", 60, fixed=True, grid_forming=False, availability=[1] * 4)
    scenario = island([generator("G", "4", 120), solar])
    periods = periods_of(("3", "4"), G=[("4", 50, 11)] * 4, PV=[("3", 60, 0)] * 4)
    assert tidied(scenario, periods).periods == tuple(periods)


def swapping(seed):
    """Four unlike sources change places at random among four islands, with no travel time or penalty."""
    rng, sites = random.Random(seed), list("2345")
    nodes = [{"id": "1"}, *({"id": site, "p_kw": 5 * int(site)} for site in sites)]
    branches = [line(1, site) for site in sites]
    document = feeder([own["id"] for own in branches], periods=16, crews=0, nodes=nodes, branches=branches)
    document |= {
        "travel_penalty": 0,
        "sites": [{"node": site} for site in sites],
        "generators": [generator(f"G{site}", site, 30 * int(site)) for site in sites[:3]],
        "storage": [battery("B", "5")],
        "travel": {"sources": {a: {b: 0 for b in sites if b != a} for a in sites}},
    }
    rows = [[(site, 5 * int(site), 0) for site in rng.sample(sites, 4)] for _ in range(16)]
    routes = dict(zip(("G2", "G3", "G4", "B"), zip(*rows, strict=True), strict=True))
    return parse_scenario(document), periods_of(tuple(sites), **routes)


@pytest.mark.parametrize("seed", range(3))
def test_sources_that_swap_sites_for_nothing_stay(seed):
    scenario, periods = swapping(seed)
    plan = tidied(scenario, periods)
    assert moves(scenario, Plan(periods=periods)) > 40
    assert (moves(scenario, plan), starts(plan), plan.objective) == (0, 4, 16 * 70)


def test_a_history_and_a_fixed_route_are_left_alone():
    scenario, periods = swapping(0)
    given = Plan(periods=periods)
    plan = tidied(
        scenario, periods, history=History(periods=periods[:3]), fixed_routes={"B": given.route_of("B")}
    )
    assert (plan.periods[:3], plan.route_of("B")) == (given.periods[:3], given.route_of("B"))
    assert moves(scenario, plan) < moves(scenario, given)


def test_random_plans_lose_their_needless_sources_and_nothing_else():
    spared = 0
    for scenario in (tiny_variant(variant, seed) for variant in EVENT_VARIANTS for seed in range(5)):
        given = run_episode(scenario, "random").plan
        plan = tidied(scenario, given.periods)
        assert check(scenario, plan).valid and plan.objective >= given.objective - 1e-6
        assert [period.served for period in plan.periods] == [period.served for period in given.periods]
        assert not list(needless_sources(scenario, plan))
        spared += moves(scenario, given) - moves(scenario, plan)
    assert spared > 20


def test_a_draft_keeps_the_reserve_when_a_battery_is_full_sooner():
    """Without node 4 the battery is full before period 2, so its charging is no longer a reserve."""
    solar = generator("PV", "3", 200, fixed=True, grid_forming=False, availability=[0, 1])
    store = battery("B", "4", discharge_max_kw=10, soc_max_kwh=100, soc_initial_kwh=100)
    nodes = [{"id": "1"}, {"id": "2"}, {"id": "3", "p_kw": 100, "load_profile": [0, 1]}]
    nodes.append({"id": "4", "p_kw": 10, "load_profile": [1, 0]})
    document = feeder(["2-3"], crews=0, periods=2, nodes=nodes) | {"format": 3, "reserve": 0.5}
    document |= {"generators": [generator("G", "3", 50, fixed=True), solar], "storage": [store]}
    scenario = parse_scenario(document)
    sources = {
        "G": [("3", 0, 0), ("3", 28, 0)],
        "PV": [("3", 0, 0), ("3", 82, 0)],
        "B": [("4", 10, 0), ("4", -10, 0)],
    }
    periods = tuple(periods_of(("3", "4"), **sources))
    assert check(scenario, Plan(periods=periods)).valid
    assert check(scenario, Plan(periods=Draft(scenario, periods).without({"4": 1}))).valid

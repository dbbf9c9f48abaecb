"""Corners of the model: extreme numbers, long laterals, and routes that are partly decided."""

import math
import random

import pytest

from gridmend.core import History, InputError, Period, Plan, parse_scenario
from gridmend.envs.dispatch import DispatchEnv
from gridmend.milp import solve
from gridmend.milp.bounds.bounding import Bounder
from gridmend.milp.budget import Budget
from gridmend.milp.cpsat.proof import Proof
from gridmend.milp.cpsat.search import Search
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.problem import frame_problem, standing_still
from gridmend.milp.state import SearchState
from support.tiny_scenarios import tiny_document, tiny_scenario

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
LINE = {"r_ohm": 0.1, "x_ohm": 0.1}


def scenario_of(nodes, branches=(), *, periods=1, v_max=1.05, substations=(), **parts):
    network = {"base_kv": 4.16, "v_min": 0.95, "v_max": v_max, "nodes": nodes, "branches": branches}
    network["substations"] = [{"node": node} for node in substations]
    return parse_scenario({"periods": periods, "period_hours": 1, "network": network, **parts})


def proven(scope):
    """What CP-SAT finds and proves by itself."""
    budget = Budget(300)
    state = SearchState(scope, 0, budget)
    state.offer(standing_still(scope))
    Proof(state, budget, seed=0).step(300)
    return state


def test_voltage_is_limited_before_a_switch_at_which_a_long_lateral_is_cut():
    nodes = [{"id": "s"}, {"id": "sags", "p_kw": 1000}, {"id": "near", "p_kw": 10}]
    nodes += [{"id": str(number)} for number in range(60)]
    branches = [
        {"from": "s", "to": "sags", "r_ohm": 1.5, "x_ohm": 0},
        {"from": "s", "to": "near", **LINE},
        {"from": "sags", "to": "0", "switch": True, **LINE},
        *({"from": str(number), "to": str(number + 1), **LINE} for number in range(59)),
    ]
    state = proven(frame_problem(scenario_of(nodes, branches, substations=["s"])))
    assert (state.objective, state.bound) == pytest.approx((10, 10))


@pytest.mark.parametrize("huge", ["p_max_kw", "soc_max_kwh", "v_max"])
def test_a_limit_written_as_a_huge_number_fits_in_cp_sat(huge):
    limits = {"p_max_kw": 50, "soc_max_kwh": 100, "v_max": 1.05} | {huge: 1e15}
    generator = {"id": "G", "start": "a", "p_max_kw": limits["p_max_kw"], "q_max_kvar": 0}
    battery = {"id": "B", "start": "b", "charge_max_kw": 50, "discharge_max_kw": 50, "q_max_kvar": 0}
    battery |= {"soc_min_kwh": 0, "soc_initial_kwh": 100, "soc_max_kwh": limits["soc_max_kwh"]}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 1}
    scenario = scenario_of(
        [{"id": "a"}, {"id": "b", "p_kw": 80}],
        [{"from": "a", "to": "b", "switch": True, **LINE}],
        periods=2,
        v_max=limits["v_max"],
        sites=[{"node": "a"}, {"node": "b"}],
        generators=[generator],
        storage=[battery],
        travel={"sources": {"a": {"b": 1}}},
    )
    model = RecoveryModel(frame_problem(scenario), Budget(300))
    assert Search(model.program, cutoff=159).run(Budget(300)).bound == pytest.approx(160)


def three_sites():
    rating = {"p_max_kw": 100, "q_max_kvar": 0}
    return scenario_of(
        [{"id": "a", "p_kw": 50}, {"id": "b", "p_kw": 50}, {"id": "c"}],
        periods=4,
        sites=[{"node": node} for node in "abc"],
        generators=[{"id": "G", "start": "a", **rating}, {"id": "H", "start": "c", **rating}],
        travel={"sources": {"a": {"b": 0, "c": 1}, "b": {"c": 1}}},
    )


def test_a_source_bound_for_a_full_site_does_not_pass_it_by():
    played = Period(sources={"G": {"at": "a", "p_kw": 50}, "H": {"at": None}}, served=["a"])
    history = History(periods=[played], destinations={"H": "a"})
    state = proven(frame_problem(three_sites(), None, history, {"G": ["a"] * 4}))
    assert [period.place_of("H") for period in state.best.periods] == [None] * 4
    assert (state.objective, state.bound) == pytest.approx((200, 200))


def test_fixed_routes_that_overfill_a_site_are_named():
    with pytest.raises(InputError, match=r"routes given for G, H .* period 2, a"):
        solve(three_sites(), fixed_routes={"G": ["a"] * 4, "H": [None, "a", "a", "a"]})


def test_a_warm_start_may_not_take_over_a_committed_repair():
    scenario = scenario_of(
        [{"id": "s"}, {"id": "a", "p_kw": 50}],
        [{"id": "f", "from": "s", "to": "a", **LINE}],
        periods=4,
        substations=["s"],
        damage=[{"branch": "f", "repair_periods": {"slow": 3, "fast": 1}}],
        depots=["D"],
        crews=[{"id": crew, "depot": "D", "capacity": 1} for crew in ("slow", "fast")],
        travel={"crews": {"D": {"f": 0}}},
    )
    crews = {"slow": {"at": "f"}, "fast": {"at": "f"}}
    start = Plan(periods=[Period(crews=crews), *[Period(crews=crews, closed=["f"], served=["a"])] * 3])
    with pytest.raises(InputError, match="another crew repairs 'f'"):
        solve(scenario, history=History(destinations={"slow": "f"}), warm_start=start)


@pytest.mark.parametrize("fix_routes", [False, True])
@pytest.mark.parametrize("seed", [seed for seed in range(200, 230) if tiny_document(seed)["periods"] > 2])
def test_the_bound_alone_covers_an_episode_that_is_given_in_part(seed, fix_routes):
    scenario, rng = tiny_scenario(seed), random.Random(seed)
    env, histories = DispatchEnv(scenario), []
    env.reset()
    env.action_space.seed(seed)
    for _ in range(scenario.periods):
        env.step(env.action_space.sample())
        histories.append(env.history())
    episode = env.plan()
    routes = {unit: episode.route_of(unit) for unit in env.units if fix_routes and rng.random() < 0.5}
    scope, budget = frame_problem(scenario, None, rng.choice(histories[:-1]), routes), Budget(300, 300)
    state = SearchState(scope, 0, budget)
    Bounder(state, budget).step(0.3)
    assert max(episode.objective, proven(scope).objective) - 1e-6 <= state.bound < math.inf

"""The estimate that guides the route search, against the operator that it stands in for."""

import pytest

from gridmend.baselines import run_episode
from gridmend.core import StormGenerator, parse_scenario
from gridmend.milp import solve
from gridmend.milp.annealing.searcher import RouteSearcher
from gridmend.milp.bounds.bounding import Bounder
from gridmend.milp.budget import Budget
from gridmend.milp.model.areas import REAL_POWER, Areas
from gridmend.milp.problem import frame_problem, standing_still
from gridmend.milp.state import SearchState

LINE = {"r_ohm": 0.001, "x_ohm": 0.001}


def two_faults(tie_kva, tie_ohm=0.001):
    """The crew can afford one repair. A tie reaches the 300 kW behind `trunk`, but not `spur`'s 100."""
    nodes = [{"id": "s"}, *({"id": f"t{n}", "p_kw": 30} for n in range(10)), {"id": "far", "p_kw": 100}]
    branches = [
        {"id": "trunk", "from": "s", "to": "t0", **LINE},
        *({"from": f"t{n}", "to": f"t{n + 1}", **LINE} for n in range(9)),
        {"id": "spur", "from": "s", "to": "far", **LINE},
        {"from": "s", "to": "t9", "switch": True, "normally_open": True, "s_max_kva": tie_kva, **LINE}
        | {"r_ohm": tie_ohm},
    ]
    network = {"base_kv": 12, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": "s"}]}
    return parse_scenario(
        {
            "periods": 4,
            "period_hours": 1,
            "network": network | {"nodes": nodes, "branches": branches},
            "damage": [{"branch": name, "repair_periods": 1, "resources": 1} for name in ("trunk", "spur")],
            "depots": ["D"],
            "crews": [{"id": "RC", "depot": "D", "capacity": 1}],
            "travel": {"crews": {"D": {"trunk": 1, "spur": 1}, "trunk": {"spur": 1}}},
        }
    )


@pytest.mark.parametrize(("tie_kva", "repaired"), [(400, [-1, 0]), (250, [-1, 0]), (100, [0, -1])])
def test_the_estimate_sees_the_capacity_of_a_tie(tie_kva, repaired):
    scope = frame_problem(two_faults(tie_kva))
    searcher = RouteSearcher(scope, seed=0)
    tour = searcher.anneal_estimates(
        searcher.tour_of(standing_still(scope)), Budget(60, 60), 0.01, (0.1, 1e-4)
    )
    assert tour.repaired_by.tolist() == repaired


def test_a_tie_that_voltage_keeps_below_its_rating_is_distrusted():
    scope = frame_problem(two_faults(400, tie_ohm=300))  # which carries one load of 30 kW
    searcher = RouteSearcher(scope, seed=0)
    tour = searcher.anneal_estimates(
        searcher.tour_of(standing_still(scope)), Budget(60, 60), 0.01, (0.1, 1e-4)
    )
    assert tour.repaired_by.tolist() == [0, -1]


def test_areas_keep_what_can_open_or_bind_and_nothing_else():
    areas = Areas(frame_problem(two_faults(100)).grid, REAL_POWER, coarseness=0)
    assert areas.count == 3 and len({areas.of_node[f"t{n}"] for n in range(10)}) == 1
    capacities = {edge.branch.id: edge.capacity_kva for edge in areas.edges}
    assert capacities == {"trunk": [300, 0], "spur": [100, 0], "s-t9": [100, 0]}


def test_a_short_solve_of_a_large_storm_beats_the_built_in_policies_and_bounds_its_loss():
    scenario = StormGenerator("synthetic-300", 30).draw(7)
    plan = solve(scenario, time_limit_s=600, loss_gap=0.35, reproducible=True)
    assert plan.loss_gap <= 0.35
    assert all(
        plan.objective > run_episode(scenario, name).metrics.objective for name in ("greedy", "learned")
    )


def test_the_relaxations_order_of_repairs_makes_a_start_that_sees_the_ties_rating():
    for tie_kva, repaired in ((400, "spur"), (100, "trunk")):
        budget = Budget(60, work_s=60)
        state = SearchState(frame_problem(two_faults(tie_kva)), 0, budget)
        Bounder(state, budget).step(1)
        assert state.repair_order == [repaired]
        searcher = RouteSearcher(state.scope, seed=0)
        tour = searcher.with_repairs_first(searcher.tour_of(standing_still(state.scope)), state.repair_order)
        assert searcher.periods_of(tour)[1].place_of("RC") == repaired

"""A load that every plan serves does not make a worse plan optimal, however much it is worth."""

import pytest

from gridmend.core import Plan, StormGenerator, check, parse_scenario
from gridmend.milp import finish_repairs, solve
from gridmend.milp import state as search_state
from gridmend.milp.budget import Budget
from gridmend.milp.printed import solve_printed
from gridmend.milp.problem import frame_problem
from gridmend.report.recovery import Recovery
from gridmend.report.verdict import judge


def beside_a_safe_town(weight):
    """A small storm with a load on its own line from the substation, and the storm's least loss."""
    scenario = StormGenerator("synthetic-8", faults=3, periods=5, crews=1, generators=1, storage=0).draw(5)
    document = scenario.to_dict()
    network = document["network"]
    network["nodes"].append({"id": "town", "p_kw": 100, "weight": weight})
    line = {"from": network["substations"][0]["node"], "to": "town", "r_ohm": 0.01, "x_ohm": 0.01}
    network["branches"].append(line)
    return parse_scenario(document), solve(scenario, workers=1, gap=0).loss


@pytest.mark.parametrize("weight", [1e5, 1e9])
def test_solve_proves_only_the_least_loss(weight):
    scenario, least = beside_a_safe_town(weight)
    plan = solve(scenario, workers=1, time_limit_s=1 if weight > 1e6 else 60)
    assert plan.status == "optimal" or weight > 1e6
    assert plan.status != "optimal" or plan.loss == pytest.approx(least, rel=1e-4)


def test_the_printed_model_proves_the_least_loss():
    scenario, least = beside_a_safe_town(1e5)
    result = solve_printed(scenario)
    assert result.optimal
    assert scenario.demand_worth() - result.objective == pytest.approx(least, rel=1e-4)
    assert result.bound - result.objective <= 1e-4 * least


def test_the_search_goes_on_while_the_loss_is_open(monkeypatch):
    monkeypatch.setattr(search_state, "_GRACE_S", -1)
    scenario, least = beside_a_safe_town(1e5)
    state = search_state.SearchState(frame_problem(scenario), 1e-4, Budget(60))
    state.offer_given(solve(scenario, workers=1).periods)
    state.tighten(state.objective + 2e-4 * least, "test")
    assert not state.settled
    state.tighten(state.objective + 0.5e-4 * least, "test")
    assert state.settled


def test_an_older_claim_is_not_passed_on():
    scenario, _ = beside_a_safe_town(1e5)
    periods = solve(scenario, workers=1).periods
    earned = check(scenario, Plan(periods=periods)).objective
    older = Plan(objective=earned, bound=earned * 1.00005, status="optimal", periods=periods)
    assert finish_repairs(scenario, older).status == "feasible"
    assert judge(Recovery(scenario, older)).headline == "Valid"

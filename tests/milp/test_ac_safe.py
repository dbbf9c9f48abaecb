"""`solve_ac_safe`, on a line where each limit in turn holds in the lossless model and fails under AC."""

import pytest

from gridmend.core import InputError, check, check_ac, parse_scenario
from gridmend.milp import solve_ac_safe
from gridmend.milp.events.safety import search
from support.cases import case

GENERATOR = {"id": "G", "start": "a", "p_max_kw": 500, "q_max_kvar": 500}
STORAGE = {"id": "S", "start": "a", "charge_max_kw": 0, "discharge_max_kw": 600, "q_max_kvar": 500}
STORAGE |= {"soc_min_kwh": 0, "soc_max_kwh": 500, "soc_initial_kwh": 500}
STORAGE |= {"charge_efficiency": 1, "discharge_efficiency": 1}


def line(*, v_min=0.8, branch=None, **fleet):
    """Loads of 400 and 100 kW behind 0.1 pu of resistance, which loses 28 kW on both and 17 on the first."""
    network = {
        "base_kv": 1,
        "v_min": v_min,
        "v_max": 1,
        "substations": [] if fleet else [{"node": "a"}],
        "nodes": [{"id": "a"}, {"id": "b", "p_kw": 400}, {"id": "c", "p_kw": 100}],
        "branches": [
            {"from": "a", "to": "b", "r_ohm": 0.1, "x_ohm": 0.01} | (branch or {}),
            {"from": "b", "to": "c", "r_ohm": 0, "x_ohm": 0},
        ],
    }
    return parse_scenario(
        {"periods": 1, "period_hours": 1, "sites": [{"node": "a"}], "network": network} | fleet
    )


@pytest.mark.parametrize(
    ("scenario", "margin"),
    [
        (line(v_min=0.948, branch={"x_ohm": 0}), "a-b r_ohm"),
        (line(branch={"s_max_kva": 510}), "a-b s_max_kva"),
        (line(generators=[GENERATOR]), "G p_max_kw"),
        (line(generators=[GENERATOR | {"p_max_kw": 1000, "availability": [0.5]}]), "G p_max_kw"),
        (line(generators=[GENERATOR | {"p_max_kw": 1000, "fuel_kwh": 500}]), "G fuel_kwh"),
        (line(storage=[STORAGE]), "S soc_min_kwh"),
    ],
)
def test_the_small_load_is_the_cost_of_safety(scenario, margin):
    plan = solve_ac_safe(scenario, time_limit_s=60, workers=1)
    safety = plan.settings["ac_safe"]
    assert check_ac(scenario, plan).valid
    assert (plan.objective, plan.bound, plan.status, plan.conditions) == (400, 500, "feasible", ())
    assert (safety["lossless_objective"], safety["cost"]) == (500, 100)
    assert [text.startswith(margin) for text in safety["margins"]] == [True]


def test_a_plan_that_passes_as_it_is_stays_optimal():
    plan = solve_ac_safe(line(), time_limit_s=60, workers=1)
    assert (plan.objective, plan.status, plan.settings["ac_safe"]["margins"]) == (500, "optimal", [])


def test_storage_that_starts_empty_keeps_energy_for_the_losses():
    document = line().to_dict() | {"periods": 3, "sites": [{"node": "a"}, {"node": "d"}]}
    document["network"]["nodes"].append({"id": "d"})
    document["network"]["substations"] = [{"node": "d"}]
    document["storage"] = [STORAGE | {"start": "d", "soc_initial_kwh": 0, "charge_max_kw": 500}]
    scenario = parse_scenario(document | {"travel": {"sources": {"a": {"d": 1}}}})
    plan = solve_ac_safe(scenario, time_limit_s=60, workers=1)
    assert check_ac(scenario, plan).valid
    assert (plan.objective, plan.bound) == (400, 500)


def test_a_real_case_passes_both_checks_within_the_true_bound():
    scenario, optimal = case("small-07")
    assert not check_ac(scenario, optimal).valid
    plan = solve_ac_safe(scenario, time_limit_s=60, workers=1, warm_start=optimal)
    assert check_ac(scenario, plan).valid
    assert check(scenario, plan).objective == pytest.approx(plan.objective)
    assert 0.8 * optimal.objective < plan.objective <= optimal.objective + 1e-6 <= plan.bound + 2e-6


@pytest.mark.parametrize(
    "scenario", [line(v_min=0.948), line(branch={"s_max_kva": 510}), line(generators=[GENERATOR])]
)
def test_without_time_for_a_second_search_only_the_small_load_is_lost(scenario):
    plan = solve_ac_safe(scenario, time_limit_s=0.001, workers=1)
    assert check_ac(scenario, plan).valid
    assert (plan.objective, plan.status) == (400, "feasible")


def test_a_bad_limit_is_named_as_it_was_given():
    with pytest.raises(InputError, match="time limit is -5"):
        solve_ac_safe(line(), time_limit_s=-5)


def test_a_margin_does_not_grow_with_the_number_of_periods():
    one = line(branch={"s_max_kva": 510})
    plans = [solve_ac_safe(parse_scenario(one.to_dict() | {"periods": n}), workers=1) for n in (1, 4)]
    assert plans[0].settings["ac_safe"]["margins"] == plans[1].settings["ac_safe"]["margins"]


def test_a_bound_that_the_safe_plan_exceeds_is_withdrawn(monkeypatch):
    optimise = search.optimise
    monkeypatch.setattr(search, "optimise", lambda *a: optimise(*a).model_copy(update={"bound": 300.0}))
    with pytest.warns(UserWarning, match="above the bound"):
        plan = solve_ac_safe(line(v_min=0.948), time_limit_s=60, workers=1)
    assert (plan.objective, plan.bound, plan.status) == (400, None, "feasible")


def test_only_plans_that_pass_under_ac_are_reported():
    scenario, seen = line(v_min=0.948), []
    plan = solve_ac_safe(scenario, time_limit_s=60, workers=1, on_progress=seen.append)
    reported = [progress.plan for progress in seen if progress.plan]
    assert reported and all(check_ac(scenario, each).valid for each in reported)
    assert max(each.objective for each in reported) == plan.objective

import math
import random

import pytest
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt
from typer.testing import CliRunner

from gridmend.cli.main import app
from gridmend.core import InputError, InputWarning, Plan, Restriction, check, parse_scenario
from gridmend.milp.printed import export_mps, solve_printed, solver
from gridmend.milp.printed.ceilings import tightened
from gridmend.milp.printed.formulation import Formulation
from support.cases import CASES, case
from support.edge_cases import EDGE_CASES, edge_case, event, feeder, generator, line, tie
from support.tiny_events import eventful, eventful_with_phases
from support.tiny_scenarios import tiny_document, tiny_scenario
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def read_mps(path):
    return mathopt.Model.from_model_proto(mps_converter.mps_to_model_proto(path.read_text("ascii")))


def optimum_of(model):
    exact = mathopt.SolveParameters(relative_gap_tolerance=0)
    return mathopt.solve(model, mathopt.SolverType.HIGHS, params=exact).objective_value()


# The others take HiGHS minutes, and are proven in benchmarks/test_printed.py.
@pytest.mark.parametrize("name", ["small-02", "small-05", "small-08", "event-07"])
def test_small_cases_reach_their_optimum(name):
    scenario, reference = case(name)
    result = solve_printed(scenario, gap=0)
    assert result.optimal and check(scenario, result.plan).valid
    assert (result.objective, result.bound) == pytest.approx((reference.objective,) * 2)


@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases_reach_their_optimum(name):
    scenario, optimum = edge_case(name)
    result = solve_printed(scenario, gap=0)
    assert (result.objective, result.bound) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize(
    ("name", "restriction"),
    [("no sources", Restriction(assignment={"D": ()})), ("no crews", Restriction(sites=()))],
)
def test_a_restriction_binds_and_is_labelled(name, restriction):
    result = solve_printed(edge_case(name)[0], restriction)
    assert (result.objective, result.plan.preprocessed) == (4000, True)


def test_a_crew_does_not_spend_its_resources_on_a_fault_that_it_only_passes():
    scenario = parse_scenario(feeder(["1-2", "3-4"], periods=6, capacity=2))
    formulation = Formulation(scenario)
    for variable in formulation.model.variables():
        if variable.name == "a(RC1,3-4,2)":
            variable.lower_bound = 1
    values = mathopt.solve(formulation.model, mathopt.SolverType.HIGHS).variable_values()
    route = [period.place_of("RC1") for period in formulation.periods(values)]
    assert route == ["D", "D", None, "1-2", "1-2", "1-2"]


def test_no_time_gives_no_plan():
    result = solve_printed(case("small-03")[0], time_limit_s=0)
    assert (result.plan, result.objective, result.optimal) == (None, None, False)
    assert result.bound >= 36627


@pytest.mark.parametrize("settings", [{"gap": -1}, {"gap": float("nan")}, {"time_limit_s": -1}])
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        solve_printed("lei-33", **settings)


def test_the_exported_file_solves_to_the_optimum(tmp_path):
    path = tmp_path / "model.mps"
    assert CliRunner().invoke(app, ["export", str(CASES / "small-05.yaml"), "-o", str(path)]).exit_code == 0
    assert optimum_of(read_mps(path)) == pytest.approx(case("small-05")[1].objective)


@pytest.mark.parametrize("seed", range(6))
def test_the_exported_file_keeps_every_digit(seed, tmp_path):
    def contents(model):
        return (
            {v.name: (v.lower_bound, v.upper_bound, v.integer) for v in model.variables()},
            {c.name: (c.lower_bound, c.upper_bound) for c in model.linear_constraints()},
            {
                (e.linear_constraint.name, e.variable.name): e.coefficient
                for e in model.linear_constraint_matrix_entries()
            },
            {term.variable.name: term.coefficient for term in model.objective.linear_terms()},
        )

    scenario = tiny_scenario(seed) if seed < 4 else tiny_variant(eventful_with_phases, seed)
    export_mps(scenario, tmp_path / "model.mps")
    model = Formulation(tightened(scenario)).model
    assert contents(read_mps(tmp_path / "model.mps")) == contents(model)


def test_any_id_can_be_exported(tmp_path):
    long = "é, $*" * 80
    branches = [line(1, 2, id=long + "a"), line(2, 3, id=long + "b"), tie(3, 4, id="tie 1")]
    export_mps(parse_scenario(feeder([long + "b"], branches=branches)), tmp_path / "model.mps")
    model = read_mps(tmp_path / "model.mps")
    assert optimum_of(model) == pytest.approx(4219)
    assert max(len(row.name) for row in model.linear_constraints()) <= 255


def in_other_units(document, power, worth):
    network = document["network"]
    for item in (*network["nodes"], *network["branches"], *document["generators"], *document["storage"]):
        item |= {key: item[key] * power for key in item if key.endswith(("_kw", "_kvar", "_kva", "_kwh"))}
    for node in network["nodes"]:
        node["weight"] = node.get("weight", 1) * worth
    network["base_kv"] *= math.sqrt(power)
    document["travel_penalty"] *= power * worth
    return parse_scenario(document)


def battery(name, start, limit, **changes):
    keys = ("charge_max_kw", "discharge_max_kw", "q_max_kvar", "soc_max_kwh", "soc_initial_kwh")
    unit = {
        "id": name,
        "start": start,
        "soc_min_kwh": 0,
        "charge_efficiency": 0.5,
        "discharge_efficiency": 0.5,
    }
    return unit | dict.fromkeys(keys, limit) | changes


def assert_proves(scenario, optimum):
    result = solve_printed(scenario, gap=0)
    assert result.optimal and check(scenario, result.plan).valid
    assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_does_not_depend_on_units(seed):
    optimum = optimum_of(Formulation(tiny_scenario(seed)).model)
    for power, worth in [(3e-5, 1e-9), (3e-5, 1e6), (1, 1e-9), (7e4, 1e-9), (7e4, 1e6)]:
        assert_proves(in_other_units(tiny_document(seed), power, worth), optimum * power * worth)


@pytest.mark.parametrize("seed", range(6))
def test_units_and_lowered_limits_keep_the_optimum_of_an_event(seed):
    document = tiny_document(seed)
    eventful(document, random.Random(seed))
    optimum = optimum_of(Formulation(parse_scenario(document)).model)
    assert_proves(in_other_units(document, 7e4, 1), optimum * 7e4)


@pytest.mark.parametrize(
    ("keys", "periods_served"),
    [
        ({"availability": [1e-10, 1e-10, 2e-10, 1]}, 4),  # 100 kW at first, so the cap must not scale it
        ({"availability": [0, 1e-30, 1, 1]}, 2),
        ({"fuel_kwh": 1e15}, 4),
        ({"fuel_kwh": 300}, 3),
    ],
)
def test_an_unlimited_generator_with_availability_or_fuel(keys, periods_served):
    document = event(["2-3"], crews=0, fixed=[generator("G", "3", 1e12, **keys)])
    document["network"]["nodes"][3] = {"id": "4"}
    assert_proves(parse_scenario(document), 4 * 1000 + periods_served * 100)


@pytest.mark.parametrize(("penalty", "optimum"), [(1e-5, 4220 - 1e-5), (219, 4001), (1e15, 4000)])
def test_the_travel_penalty_may_be_of_any_size(penalty, optimum):
    assert_proves(parse_scenario(feeder(["2-3"]) | {"travel_penalty": penalty}), optimum)


@pytest.mark.parametrize("worth", [1e-9, 1, 1e6])
def test_an_optimum_of_zero_is_proven(worth):
    assert_proves(in_other_units(feeder(["1-2"], periods=2), 1, worth), 0)


@pytest.mark.parametrize("limit", [1e6, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("kind", ["generator", "full battery", "empty battery"])
def test_unlimited_sources_and_ratings(kind, limit):
    lines = [line(a, a + 1, s_max_kva=limit) for a in (1, 2, 3)]
    document = feeder(["2-3"], crews=0, generator_kw=limit if kind == "generator" else None, branches=lines)
    if kind != "generator":
        document["storage"] = [battery("B", "2", limit, soc_initial_kwh=limit * (kind == "full battery"))]
    periods_served = 2 if kind == "empty battery" else 3  # it charges for a period before it sets out
    assert_proves(parse_scenario(document), 4 * 1000 + periods_served * 110 - 1)


def held_up_by_export(limit):
    """Node 3 is within its voltage limit only if node 2 sends many times all demand to the substation."""
    document = feeder([], periods=1, generator_kw=limit, branches=[line(1, 2), line(2, 3, r_ohm=92.5)])
    document["network"]["nodes"][1]["p_kw"] = 10
    document["generators"][0]["q_max_kvar"] = 11
    return document


def test_output_beyond_all_demand_still_holds_up_a_voltage():
    assert_proves(parse_scenario(held_up_by_export(1000)), 10)
    assert_proves(parse_scenario(held_up_by_export(1e15)), 110)


def test_a_fixed_source_away_from_every_site_may_also_export_that_much():
    document = held_up_by_export(1e15) | {"format": 2, "sites": [], "travel": {}}
    document["generators"][0]["fixed"] = True
    assert_proves(parse_scenario(document), 110)


def test_the_bound_covers_a_plan_that_needs_more_power_than_highs_can_resolve():
    document = held_up_by_export(1e15)
    document["network"]["branches"][0] |= {"r_ohm": 1e-6, "x_ohm": 1e-6}
    scenario = parse_scenario(document)
    export = {
        "sources": {"MEG": {"at": "2", "p_kw": 2e9}},
        "crews": {"RC1": {"at": "D"}},
        "served": ["2", "3"],
    }
    better = check(scenario, Plan(periods=[export]))
    result = solve_printed(scenario, gap=0)
    assert better.valid and result.objective < better.objective <= result.bound and not result.optimal


def test_the_exported_file_of_an_unlimited_battery_has_the_scenarios_optimum(tmp_path):
    document = feeder(["2-3"], crews=0) | {"storage": [battery("B", "2", 1e15, charge_max_kw=100)]}
    export_mps(in_other_units(document, 1, 1000), tmp_path / "model.mps")
    assert optimum_of(read_mps(tmp_path / "model.mps")) == pytest.approx(1000 * (4000 + 330 - 1))


def test_a_failure_of_highs_names_the_input():
    scenario = parse_scenario(feeder(["2-3"], extra=[tie(2, 4, r_ohm=1e15)], base_kv=0.01))
    with pytest.raises(InputError, match=r"edge: HiGHS cannot.*network.branches\[3\].r_ohm is 1e\+15. Check"):
        solve_printed(scenario)


def test_no_bound_is_taken_from_numbers_too_far_apart():
    document = feeder(["2-3"])
    document["network"]["nodes"][3] |= {"p_kw": 1e-8, "q_kvar": 0}
    with pytest.warns(InputWarning, match=r"bound is not used.*nodes\[3\].p_kw is 1e-08"):
        result = solve_printed(parse_scenario(document))
    assert result.bound == pytest.approx(4400) and not result.optimal


def test_one_giant_load_is_named_rather_than_the_others():
    document = feeder(["2-3"])
    document["network"]["nodes"][2]["q_kvar"] = 1e9
    with pytest.warns(InputWarning, match=r"nodes\[2\].q_kvar is 1e\+09. A typical load is"):
        assert not solve_printed(parse_scenario(document)).optimal


def test_a_bound_that_the_plan_beats_is_withdrawn(monkeypatch):
    honest = solver.maximise
    monkeypatch.setattr(solver, "maximise", lambda *given, **named: honest(*given, **named)._replace(bound=1))
    with pytest.warns(InputWarning, match="a valid plan beats it"):
        result = solve_printed(edge_case("no sources")[0])
    assert (result.objective, result.bound, result.optimal) == (4219, 4440, False)


def test_a_plan_that_the_checker_refuses_is_left_out(monkeypatch):
    monkeypatch.setattr(solver, "polished", lambda _, values: dict.fromkeys(values, 1.0))
    with pytest.warns(InputWarning, match="breaks a rule"):
        result = solve_printed(edge_case("no fleet")[0])
    assert (result.plan, result.bound, result.optimal) == (None, pytest.approx(4000), False)


def test_an_optimum_that_presolve_cuts_off_is_found():
    document = tiny_document(293)  # with presolve, HiGHS proves 5,309.018
    for branch in document["network"]["branches"]:
        branch["s_max_kva"] = 5e9
    document["generators"][0] |= {"p_max_kw": 5e9, "q_max_kvar": 5e9}
    assert_proves(parse_scenario(document), 5410.9644)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"restriction": 60}, "`restriction` is 60"),
        ({"restriction": Restriction(sites=["nowhere"])}, "'nowhere' is not a site"),
        ({"gap": "0.01"}, "`gap` is '0.01'"),
        ({"time_limit_s": "5"}, "`time_limit_s` is '5'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_printed(case("small-01")[0], **arguments)

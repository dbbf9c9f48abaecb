"""`rules=`, `method="cpsat"` and `build_model`, as a user meets them."""

import runpy

import pytest
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt
from ortools.sat.python import cp_model

from gridmend import InputError, Plan, build_model, check, load_plan, replan, solve
from gridmend.baselines import bench
from gridmend.core import History, InputWarning, check_physics
from gridmend.milp import finish_repairs
from gridmend.milp.printed import export_mps, solve_printed
from support.cases import CASES, case, outside_case
from support.example_rules import RULE_CASES, deadline, rule_case


@pytest.mark.parametrize("method", ["portfolio", "cpsat"])
@pytest.mark.parametrize("name", RULE_CASES)
def test_the_reference_optima_are_proven(name, method, tmp_path):
    scenario, rules, reference = rule_case(name)
    solve(scenario, rules=rules, method=method).save(tmp_path / "plan.json")
    plan, result = load_plan(tmp_path / "plan.json"), check(scenario, tmp_path / "plan.json", rules=rules)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))
    assert result.valid and result.objective == plan.objective
    assert plan.conditions == (f"rule {name.replace('-', '_')}",)
    assert plan.loss == pytest.approx(scenario.demand_worth() - check(scenario, plan).objective)
    assert method == "portfolio" or plan.settings["bound_engine"] == "CP-SAT"


def test_the_printed_model_and_its_file_have_that_optimum(tmp_path):
    scenario, rules, reference = rule_case("deadline")
    rules.append(lambda m: m.add_to_objective(1000))
    assert solve_printed(scenario, rules=rules).objective == pytest.approx(reference.objective + 1000)
    export_mps(scenario, tmp_path / "model.mps", rules=rules)
    model = mathopt.Model.from_model_proto(
        mps_converter.mps_to_model_proto((tmp_path / "model.mps").read_text())
    )
    found = mathopt.solve(model, mathopt.SolverType.HIGHS).objective_value()
    assert found == pytest.approx(reference.objective + 1000, rel=1e-4)


def test_conflicting_rules_are_named_and_the_innocent_are_not():
    scenario, rules, _ = rule_case("deadline")

    def curfew(m):
        m.require(m.served("7", 5) <= 0)

    def innocent(m):
        m.require(m.output_kw("MEG1", 1) <= 100)

    with pytest.raises(InputError, match=r"these rules together: deadline \(.*\); curfew \(.*line \d+\)\.$"):
        solve(scenario, rules=[innocent, *rules, curfew])


def test_rules_hold_beside_a_history_fixed_routes_and_a_warm_start():
    scenario, rules, reference = rule_case("precedence")
    for given in (
        {"history": History(periods=reference.periods[:2])},
        {"fixed_routes": {"RC1": reference.route_of("RC1")}},
        {"warm_start": reference, "reproducible": True},
    ):
        plan = solve(scenario, rules=rules, **given)
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))
    with pytest.raises(InputError, match="The warm start breaks a rule: precedence"):
        solve(scenario, rules=rules, warm_start=solve(scenario))


def test_cp_sat_gets_the_users_parameters_and_gives_its_log():
    (scenario, reference), lines = case("small-01"), []
    plan = solve(scenario, method="cpsat", cpsat_parameters={"cut_level": 2}, log=lines.append)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))
    assert plan.settings["bound_engine"] == "CP-SAT" and "cut_level: 2" in "".join(lines)
    with pytest.warns(InputWarning, match="presolve"):
        solve(scenario, method="cpsat", cpsat_parameters="cp_model_presolve: true", time_limit_s=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cp-sat"}, "'portfolio' or 'cpsat'"),
        ({"log": True}, 'the method "cpsat"'),
        ({"method": "cpsat", "cpsat_parameters": {"cut_levl": 1}}, "Did you mean 'cut_level'"),
        ({"method": "cpsat", "cpsat_parameters": "cut_level: high"}, "cannot be read"),
        ({"method": "cpsat", "cpsat_parameters": {"relative_gap_limit": 0.1}}, "Use `gap`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(case("small-01")[0], **options)


def solved(model, solver=None):
    solver = solver or model.solver()
    assert solver.solve(model.cp_model) == cp_model.OPTIMAL
    return model.plan(solver), solver


@pytest.mark.parametrize("name", ["deadline", "precedence", "quiet-hours", "operations"])
def test_constraints_added_to_the_open_model_give_the_same_optimum(name):
    scenario, (rule,), reference = rule_case(name)
    model = build_model(scenario)
    model.require = model.cp_model.add
    rule(model)
    model.hint(reference)
    assert len(model.cp_model.proto.solution_hint.vars) == len(model.cp_model.proto.variables)
    plan, solver = solved(model)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))
    assert solver.objective_value == pytest.approx(plan.objective) and check(scenario, plan, rules=rule).valid


def test_the_open_model_has_named_variables_and_quantities_in_kw():
    scenario, _, reference = rule_case("deadline")
    model = build_model(scenario, rules=[deadline("7", 4)])
    assert model.served("7", 4).name == "served(7,4)" and model.at("RC1", "1-3", 3).name == "at(RC1,1-3,3)"
    assert all(variable.name for variable in model.cp_model.proto.variables)
    with pytest.raises(InputError, match="has not run"):
        model.plan(cp_model.CpSolver())
    plan, solver = solved(model)
    assert plan.objective == pytest.approx(reference.objective)
    stored_kwh = model.stored_kwh("MESS1", 6)
    model.cp_model.add(stored_kwh >= 150.5)
    model.cp_model.maximize(model.objective + 5 * model.closed("2-8", 6))
    plan, solver = solved(model)
    assert check(scenario, plan).outcome.soc_kwh["MESS1"][5] == pytest.approx(
        stored_kwh.value(solver), abs=0.01
    )
    assert stored_kwh.value(solver) >= 150.5 and plan.bound is None


def real(name):
    scenario, rules, _ = rule_case(name)
    return scenario.model_copy(update={"physics": "ac"}), rules


@pytest.mark.parametrize("name", ["deadline", "operations", "precedence", "fairness"])
def test_a_plan_that_must_pass_under_ac_and_finish_the_job_keeps_the_rules(name):
    scenario, rules = real(name)
    plan = solve(scenario, rules=rules, finish_repairs=True, time_limit_s=20)
    result = check_physics(scenario, plan, rules=rules)
    assert result.valid and result.objective == plan.objective and "AC" in result.checked_in
    assert result.added_to_objective == plan.added_to_objective and len(result.tables.voltages)
    with pytest.raises(InputError, match=f"made under the rules {name}"):
        finish_repairs(scenario, plan)


def test_finishing_spends_nothing_that_a_rule_prices():
    scenario, _, _ = rule_case("operations")

    def wear(m):
        m.add_to_objective(
            -sum(m.abs(m.closed(b, t) - m.closed(b, t - 1)) for b in scenario.switchable for t in m.periods)
        )

    plan = solve(scenario, rules=[wear])
    assert finish_repairs(scenario, plan, rules=[wear]).added_to_objective >= plan.added_to_objective
    bare = finish_repairs(scenario, Plan(periods=plan.periods))
    assert check(scenario, bare, rules=[wear]).added_to_objective < plan.added_to_objective


def test_a_replan_needs_the_rules_again_and_puts_them_before_holding_loads():
    scenario, rules, _ = rule_case("deadline")
    plan = solve(scenario, rules=rules)
    with pytest.raises(InputError, match="made under the rules deadline"):
        replan(scenario, plan, 3)
    assert "2" in replan(scenario, plan, 3, rules=[]).plan.periods[0].served

    def curfew(m):
        m.require(m.served("2", 1) == 0)

    new = replan(scenario, plan, 3, rules=[curfew, deadline("7", 2)])
    assert check(new.scenario, new.plan, rules=[curfew, deadline("7", 2)]).valid
    assert {"rule curfew", "rule deadline"} <= set(new.plan.conditions)


def test_notebooks_show_users_text_as_text():
    scenario, _, plan = rule_case("deadline")
    result = check(scenario, plan, rules=lambda m: m.require(m.served("2", 1) <= 0, name="<b>"))
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    shown = plan.model_copy(update={"scenario": "<i>"})._repr_html_()
    assert "&lt;i&gt;" in shown and shown.count("<tr>") == scenario.periods + 1
    results = bench("tiny", ["idle"], storms=2, jobs=1)
    assert results.to_frame().loc["idle"].objective.tolist() == [each.objective for each in results.episodes]
    assert "<table>" in results._repr_html_()


def test_one_rule_gives_the_published_energy_not_supplied_of_the_roy_billinton_test_system():
    script = runpy.run_path(str(CASES.parents[1] / "benchmarks" / "rbts.py"))
    assert round(script["mwh_a_year"](outside_case("rbts-bus2.yaml")), 3) == 8.844

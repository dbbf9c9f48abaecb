"""What a user's rule means to the checker, and what is said of one that cannot be used."""

# ruff: noqa: B023

import math

import numpy as np
import pytest

from gridmend import InputError, check
from gridmend.core import History
from gridmend.testing import assert_valid_plan
from support.cases import case
from support.example_rules import RULE_CASES, rule_case

STORM, _, PLAN = rule_case("deadline")
BASE = check(STORM, PLAN)


def value(term):
    return check(STORM, PLAN, rules=[lambda m: m.add_to_objective(term(m))]).added_to_objective


@pytest.mark.parametrize("name", RULE_CASES)
def test_a_reference_plan_keeps_its_rule_and_earns_what_it_states(name):
    scenario, rules, plan = rule_case(name)
    assert assert_valid_plan(scenario, plan, rules=rules).objective == pytest.approx(plan.objective)


def test_each_term_is_what_the_plan_says():
    for t, period in enumerate(PLAN.periods, start=1):
        assert value(lambda m: m.served("7", t)) == ("7" in period.served)
        assert value(lambda m: m.closed("2-8", t)) == ("2-8" in period.closed)
        assert value(lambda m: m.at("RC1", "1-3", t)) == (period.crews["RC1"].at == "1-3")
        assert value(lambda m: m.at("MEG1", 3, t)) == (period.sources["MEG1"].at == "3")
        assert value(lambda m: m.output_kw("MESS1", t)) == period.sources["MESS1"].p_kw
        assert value(lambda m: m.stored_kwh("MESS1", t)) == BASE.outcome.soc_kwh["MESS1"][t - 1]
        for fault, repair in BASE.outcome.repairs.items():
            assert value(lambda m: m.repaired(fault, t)) == (t > repair.period)


def test_period_0_is_the_start():
    assert [value(lambda m: m.closed(b, 0)) for b in ("1-2", "2-8", "1-3", "6-7", "1-4")] == [1, 0, 0, 0, 1]
    assert value(lambda m: m.at("RC1", "D1", 0) + m.stored_kwh("MESS1", 0) + m.output_kw("MEG1", 0)) == 201


def test_arithmetic():
    def term(m):
        kw = m.output_kw("MESS1", 1)  # 150
        doubled = kw
        for _ in range(60):
            doubled += doubled
        return [
            np.float64(2) * kw - 100,
            1 - kw / 3,
            m.abs(100 - kw),
            m.min(kw, 20, 2 * kw),
            m.max([-kw, -200]),
            doubled,
        ]

    assert [value(lambda m: term(m)[i]) for i in range(6)] == pytest.approx(
        [200, -49, 50, 20, -150, 150 * 2**60]
    )


def test_a_violation_has_the_rules_name_period_item_and_line():
    def quiet(m):
        m.require(m.output_kw("MESS1", 1) <= 100)
        m.require(m.output_kw("MESS1", 1) <= 149.995, name="within rounding")
        m.require(m.output_kw("MESS1", 1) <= math.inf)
        m.require(m.served("2", 2) + 1 <= m.served("2", 3), name="own name")

    first, second = check(STORM, PLAN, rules=quiet).violations
    assert (first.rule, first.period, first.item, first.value, first.limit) == ("quiet", 1, "MESS1", 150, 100)
    assert f"test_user_rules.py, line {quiet.__code__.co_firstlineno + 1}" in str(first)
    assert (second.rule, second.period) == ("own name", 3)
    with pytest.raises(AssertionError, match="own name"):
        assert_valid_plan(STORM, PLAN, rules=[quiet], rule="own name")
    assert_valid_plan(STORM, PLAN, rules=[quiet], rule="travel")


def test_an_episode_so_far_is_judged_on_the_periods_played():
    rules = [
        lambda m: m.require(m.served("2", 2) <= 0),
        lambda m: m.require(m.max(m.served("2", 1), m.served("2", 5)) <= 0),
    ]
    assert [v.period for v in check(STORM, History(periods=PLAN.periods[:3]), rules=rules).violations] == [2]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: m.served("77", 1), r"'77' is not a node\. Did you mean '7'"),
        (lambda m: m.closed("2-1", 1), "Did you mean '1-2'"),
        (lambda m: m.repaired("1-2", 1), "not a damaged branch"),
        (lambda m: m.at("RC1", "3", 1), "not a depot or damaged branch"),
        (lambda m: m.served("7", 0), "from 1 to 6"),
        (lambda m: m.closed("1-2", 7), "from 0 to 6"),
        (lambda m: m.stored_kwh("MEG1", 1), "unlimited fuel"),
        (lambda m: m.served("7", 1) * m.served("7", 2), "must be linear"),
        (lambda m: 1 / m.served("7", 1), "must be linear"),
        (lambda m: 1 if m.served("7", 1) else 0, "truth value"),
        (lambda m: m.require(0 <= m.served("7", 1) <= 1), "truth value"),
        (lambda m: m.require(m.served("7", 1) > 0), "Use <=, >= or =="),
        (lambda m: m.require(m.served("7", 1)), "one comparison"),
        (lambda m: m.add_to_objective(math.nan * m.served("7", 1)), "finite number"),
        (lambda m: m.serve("7", 1), "AttributeError"),
    ],
)
def test_a_mistake_is_refused_with_the_users_line(rule, message):
    with pytest.raises(InputError, match=message) as error:
        check(STORM, PLAN, rules=[rule])
    assert f"test_user_rules.py, line {rule.__code__.co_firstlineno}:\n    (lambda m:" in str(error.value)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["my_rules:deadline"], "Give functions"),
        ([lambda m: m.served("7", 1) >= 1], "Call m.require"),
        ([lambda m: lambda m: None], "with its own arguments first"),
    ],
)
def test_a_rule_that_would_do_nothing_is_refused(rules, message):
    with pytest.raises(InputError, match=message):
        check(STORM, PLAN, rules=rules)


def test_the_tables_add_up_to_the_checkers_figures():
    scenario, plan = case("lei-33")
    result = check(scenario, plan)
    loads, units, sources, branches = (
        getattr(result.tables, n) for n in ("loads", "units", "sources", "branches")
    )
    travel = scenario.travel_penalty * (units.activity == "travelling").sum()
    assert (loads.served_kw * loads.weight).sum() - travel == pytest.approx(result.objective)
    assert loads.unserved_kwh.sum() == pytest.approx(
        (loads.demand_kw - loads.served_kw).sum() * scenario.period_hours
    )
    work = {
        f.branch: f.periods_for(r.crew)
        for f in scenario.damage
        if (r := result.outcome.repairs.get(f.branch))
    }
    assert units[units.activity == "repairing"].place.value_counts().to_dict() == work
    head = scenario.network.branches[0].id
    supplied_kw = sources.p_kw.groupby("period").sum() + branches.p_kw.xs(head, level="branch")
    assert supplied_kw.tolist() == pytest.approx(result.outcome.served_kw)
    voltages = result.tables.voltages.voltage_pu
    assert voltages[loads.index[loads.served]].between(0.9499, 1.0501).all() and voltages[1].isna().any()
    assert 0.5 < branches.loading.max() <= 1

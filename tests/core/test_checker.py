import json
import math

import pytest

from gridmend.core import History, InputError, Plan, check
from gridmend.core.checking.checker import remembering_verdicts
from gridmend.core.checking.rules import RULES
from support.breaches import BREACHES, changed
from support.cases import PLAN_NAMES, case


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_reference_plans_are_valid_and_earn_their_objective(name):
    scenario, plan = case(name)
    result = check(scenario, plan)
    assert result.violations == ()
    assert result.objective == pytest.approx(plan.objective, abs=1e-6)


def test_all_reference_plans_are_present():
    assert len(PLAN_NAMES) == 27


def test_objective_weights_real_demand_and_charges_for_the_road():
    profiles = [("load_profile", [1, 1, 0.5, 1, 2]), ("network.nodes.1.load_profile", [0, 1, 1, 1, 3])]
    scenario, plan = changed(("network.nodes.2.weight", 10), *profiles)
    result = check(scenario, plan.model_copy(update={"objective": 1e9}))
    assert result.valid
    assert result.objective == 100 * 6 + (10 * 40 + 30) * 5.5 - 2 * 2


@pytest.mark.parametrize("name", BREACHES)
def test_one_broken_rule_is_named(name):
    breach, changes = BREACHES[name]
    result = check(*changed(*changes))
    first = result.violations[0]
    assert not result and {violation.rule for violation in result.violations} == {breach.rule}
    assert (first.equation, first.period, first.item) == (breach.equation, breach.period, breach.item)
    assert (first.value, first.limit) == pytest.approx((breach.value, breach.limit))


def test_every_rule_has_a_breach():
    assert {breach.rule for breach, _ in BREACHES.values()} == set(RULES)


def test_every_violation_is_reported_in_period_order():
    names = ["load dropped", "generator absorbs", "crew arrives early"]
    result = check(*changed(*(change for name in names for change in BREACHES[name][1])))
    assert [violation.rule for violation in result.violations] == ["travel", "generator", "pick-up"]


@pytest.mark.parametrize(
    ("path", "limit"),
    [("2.sources.MEG.p_kw", 70), ("2.sources.MEG.q_kvar", 20), ("4.sources.MEG.p_kw", 80)],
)
def test_power_has_a_tolerance_of_ten_watts(path, limit):
    assert check(*changed((path, limit + 0.009))).valid
    assert not check(*changed((path, limit + 0.011))).valid


@pytest.mark.parametrize("degrees", [0, 22.5, 45, 90, 11.25, 56.25])
def test_the_rating_polygon_has_its_vertices_on_the_axes(degrees):
    reach = 1 if degrees % 22.5 == 0 else math.cos(math.pi / 16)

    def valid(kva):
        p_kw, q_kvar = kva * math.cos(math.radians(degrees)), kva * math.sin(math.radians(degrees))
        load = {"id": "5", "p_kw": p_kw, "q_kvar": q_kvar}
        fed = [("5.closed", ["2-3", "5-6"]), ("5.served", ["2", "3", "4", "5"])]
        return check(*changed(("network.nodes.4", load), ("network.branches.4.s_max_kva", 100), *fed)).valid

    assert valid(100 * reach) and not valid(100 * reach + 0.02)


def test_a_place_with_no_way_to_it_cannot_be_reached():
    with pytest.warns(UserWarning, match="no way leads"):
        scenario, plan = changed(("travel.crews.D.5-6", None), ("travel.crews.2-3.5-6", None))
    (violation,) = check(scenario, plan).violations
    assert (violation.rule, violation.period, violation.limit) == ("travel", 4, math.inf)
    assert json.dumps(violation.to_dict(), allow_nan=False)


def repairs(routes, *changes):
    """What crews with the given routes repair, where "-" is the road."""
    crews = [{"id": crew, "depot": "D", "capacity": 3} for crew in routes]
    places = {
        crew: [None if place == "-" else place for place in route.split()] for crew, route in routes.items()
    }
    moves = [(f"{t + 1}.crews", {crew: {"at": route[t]} for crew, route in places.items()}) for t in range(5)]
    return check(*changed(("crews", crews), *moves, *changes)).outcome.repairs


def test_work_is_not_pooled():
    routes = {"A": "- 2-3 2-3 - D", "B": "- 2-3 2-3 - D"}
    assert repairs(routes, ("damage.0.repair_periods", 3)) == {}


def test_interrupted_work_still_counts():
    assert repairs({"A": "- 2-3 - - 2-3"}, ("damage.0.repair_periods", 2)) == {"2-3": ("A", 5)}


def test_a_tie_goes_to_the_first_crew_and_costs_the_other_nothing():
    routes = {"A": "- 2-3 - 5-6 5-6", "B": "- 2-3 - 5-6 5-6"}
    assert repairs(routes, ("damage.1.resources", 2)) == {"2-3": ("A", 2), "5-6": ("B", 4)}


def test_the_faster_crew_gets_the_repair():
    routes = {"A": "- 2-3 2-3 2-3 2-3", "B": "D - 2-3 2-3 2-3"}
    assert repairs(routes, ("damage.0.repair_periods", {"A": 3, "B": 1})) == {"2-3": ("B", 3)}


def test_a_history_is_judged_as_far_as_it_goes():
    scenario, plan = changed(*BREACHES["load dropped"][1])
    assert check(scenario, History(periods=plan.periods[:4])).objective == 4 * 170 - 2 * 2
    with pytest.raises(InputError, match="has 4 periods"):
        check(scenario, Plan(periods=plan.periods[:4]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("2.crews.RC.at", "2-33"), r"periods\[1\].crews.RC.at: '2-33' is not a depot.*Did you mean '2-3'"),
        (("2.crews", {}), "'RC' is missing"),
        (("2.crews.RC2", {"at": None}), "'RC2' is not a crew"),
        (("2.sources.MEG.at", "5"), "'5' is not a site"),
        (("2.closed", ["9-9"]), "'9-9' is not a branch"),
        (("2.served", ["9"]), "'9' is not a node"),
    ],
)
def test_a_plan_for_another_scenario_is_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        check(*changed(change))


def test_a_verdict_is_remembered_only_for_the_same_plan_and_only_within_the_block():
    scenario, plan = changed(*BREACHES["load dropped"][1])
    start = History(periods=plan.periods[:1])
    with remembering_verdicts():
        first, other = check(scenario, plan), check(scenario, start)
        assert check(scenario, plan) is first
        assert (first.valid, other.valid) == (False, True)
    assert check(scenario, plan) is not first


@pytest.mark.parametrize("kind", [Plan, History])
@pytest.mark.parametrize("key", ["p_kw", "q_kvar"])
def test_an_output_of_nan_is_refused_although_a_copy_is_not_validated(kind, key):
    scenario, plan = changed()
    last = plan.periods[-1]
    sources = {name: output.model_copy(update={key: math.nan}) for name, output in last.sources.items()}
    periods = (*plan.periods[:-1], last.model_copy(update={"sources": sources}))
    with pytest.raises(InputError, match=rf"periods\[4\].sources.MEG.{key}: should be a finite number"):
        check(scenario, kind(periods=()).model_copy(update={"periods": periods}))


def test_a_copy_of_a_plan_may_hold_mappings():
    scenario, plan = changed()
    assert check(scenario, plan.model_copy(update={"periods": plan.to_dict()["periods"]})) == check(
        scenario, plan
    )

import pytest

from gridmend.core import Plan, check, parse_scenario
from gridmend.report.recovery import Recovery
from gridmend.report.verdict import judge
from support.cases import case
from support.edge_cases import feeder, line, tie
from support.showing import optimum_stating


def verdict(*plans):
    first, *others = (Recovery(*pair, name=f"plan {number}") for number, pair in enumerate(plans))
    return judge(first, others)


def published(**fields):
    scenario, plan = case("lei-33.paper-routes")
    return scenario, plan.model_copy(update={"status": "feasible", "bound": None} | fields)


def test_a_proven_optimum():
    assert verdict(optimum_stating()) == (
        "Valid and optimal",
        175_649.4,
        "Upper bound 175,649.4; gap 0.00%. Loss 55,430.6; loss gap 0.00%.",
    )


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"preprocessed": True}, "preprocessing"),
        ({"conditions": ("fixed routes",)}, "fixed routes"),
        ({"scenario": "another"}, "another scenario"),
        ({"objective": 180_000.0, "bound": 180_000.0}, "does not earn"),
        ({"bound": 170_000.0}, "is wrong"),
        ({"bound": None}, "No bound"),
    ],
)
def test_a_bound_that_does_not_hold_is_neither_shown_nor_lent(fields, reason):
    headline, bound, remark = verdict(optimum_stating(**fields))
    assert (headline, bound) == ("Valid", None) and reason in remark
    assert verdict(published(), optimum_stating(**fields)).bound is None


def test_optimal_within_a_loose_gap_is_not_called_optimal():
    assert verdict(optimum_stating(bound=180_000.0)) == (
        "Valid",
        180_000,
        "Upper bound 180,000.0; gap 2.48%. Loss 55,430.6; loss gap 7.85%.",
    )


def test_a_trip_that_costs_no_customer_anything_is_no_loss_gap():
    """A tie serves everyone at once, so only finishing the repairs sends the crew."""
    scenario = parse_scenario(feeder(["3-4"], branches=[line(1, 2), line(2, 3), line(3, 4), tie(1, 4)]))
    served = {"closed": ["1-4"], "served": ["2", "3", "4"]}
    places = [None, *["3-4"] * (scenario.periods - 1)]
    plan = Plan(periods=[served | {"crews": {"RC1": {"at": place}}} for place in places])
    claims = {"objective": check(scenario, plan).objective, "bound": scenario.demand_worth()}
    remark = verdict((scenario, plan.model_copy(update=claims))).remark
    assert remark.endswith("all of it travel: every load is served.") and "loss gap" not in remark


def test_another_plan_lends_its_bound():
    headline, bound, remark = verdict(published(preprocessed=True, status="optimal"), optimum_stating())
    assert (headline, bound) == ("Valid", 175_649.4)
    assert "stated by plan 1; gap 5.32%" in remark and "preprocessing" in remark


def test_a_better_plan_refutes_a_bound():
    headline, bound, remark = verdict(
        published(status="optimal", bound=166_779.8), optimum_stating(bound=None)
    )
    assert (headline, bound) == ("Valid", None) and "175,649.4" in remark


def test_an_invalid_plan_has_no_bound_to_show_or_lend():
    scenario, plan = case("lei-33")
    looped = plan.periods[-1].model_copy(update={"closed": scenario.switchable})
    invalid = optimum_stating(periods=(*plan.periods[:-1], looped))
    assert verdict(invalid).headline.startswith("Invalid") and verdict(invalid).bound is None
    assert verdict(published(), invalid).bound is None

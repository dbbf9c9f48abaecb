"""The optimiser under the rules of real events. `test_agreement.py` compares it with the printed model."""

import pytest

from gridmend.core import History, InputError, check, parse_scenario
from gridmend.core.checking.outcome import unrepaired
from gridmend.milp import finish_repairs, solve
from gridmend.milp.annealing.searcher import RouteSearcher
from gridmend.milp.bounds.quick import quick_bound
from gridmend.milp.budget import Budget
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.preprocess import preprocess
from gridmend.milp.problem import frame_problem, standing_still
from support.cases import case
from support.edge_cases import edge_case, event, feeder, generator, line
from support.showing import idle_plan
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS, in_sections
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
EXACT = {"gap": 0, "workers": 1}


@pytest.mark.parametrize("number", range(1, 9))
def test_the_event_cases_are_proven(number):
    scenario, reference = case(f"event-0{number}")
    plan = solve(scenario, **EXACT)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))


@pytest.mark.parametrize("variant", EVENT_VARIANTS + FORMAT_3_VARIANTS)
def test_every_tour_of_the_annealer_is_a_valid_plan_worth_its_score(variant):
    for seed in range(25):
        scenario = tiny_variant(variant, seed)
        scope, budget = frame_problem(scenario), Budget(60, 60)
        searcher = RouteSearcher(scope, seed)
        tour = searcher.anneal_estimates(searcher.tour_of(standing_still(scope)), budget, 1e-5, (9, 9))
        result = check(scenario, History(periods=scope.units.to_kw(searcher.periods_of(tour))))
        assert result.violations == ()
        assert result.objective == pytest.approx(tour.value)


def two_laterals(**keys):
    """The crew can afford one repair. `near` darkens 2 and 3 if it must be isolated, and `far` cuts off 5."""
    nodes = [{"id": n, "p_kw": p_kw} for n, p_kw in zip("12345", (0, 1000, 10, 0, 100), strict=True)]
    branches = [line(1, 2, switch=True), line(2, 3), line(1, 4, switch=True), line(4, 5)]
    return feeder(["2-3", "4-5"], capacity=2, nodes=nodes, branches=branches) | keys


@pytest.mark.parametrize(
    ("keys", "repaired"),
    [
        ({}, "4-5"),
        ({"isolation": "switches"}, "2-3"),
        ({"outages": [{"branch": "1-4", "until": 4}]}, "2-3"),
        ({"generators": [generator("CHP", "5", 200, fixed=True)]}, "2-3"),
        ({"generators": [generator("PV", "5", 200, fixed=True, grid_forming=False)]}, "4-5"),
        ({"generators": [generator("CHP", "5", 200, fixed=True, fuel_kwh=1)]}, "4-5"),
        ({"generators": [generator("CHP", "5", 200, fixed=True, available_from=5)]}, "4-5"),
        ({"generators": [generator("roof", "5", 200, fixed=True, controllable=False)]}, "4-5"),
    ],
)
def test_the_estimate_sees_the_rules(keys, repaired):
    scenario = parse_scenario(two_laterals(format=3, **keys))
    scope = frame_problem(scenario)
    searcher = RouteSearcher(scope, seed=0)
    tour = searcher.anneal_estimates(
        searcher.tour_of(standing_still(scope)), Budget(60, 60), 0.01, (0.1, 1e-4)
    )
    assert [
        fault.branch for fault, crew in zip(scenario.damage, tour.repaired_by, strict=True) if crew == 0
    ] == [repaired]


def test_the_bound_without_search_sees_dead_sections_and_late_faults():
    document = two_laterals(isolation="switches")
    assert quick_bound(frame_problem(parse_scenario(document))) == 2 * 1110
    document["damage"][0]["available_from"] = 3
    assert quick_bound(frame_problem(parse_scenario(document))) == 1010 + 2 * 100


@pytest.mark.parametrize(
    ("name", "bound"),
    [("full reserve", 4 * 1055), ("rooftop solar", 4 * 1055), ("outage without end", 4 * 1000)],
)
def test_the_bound_without_search_counts_only_on_firm_supply(name, bound):
    assert quick_bound(frame_problem(edge_case(name)[0])) == bound


def test_rooftop_solar_and_its_reserve_add_nothing_to_the_model():
    document = edge_case("rooftop solar")[0].to_dict()
    shapes = [
        RecoveryModel(frame_problem(parse_scenario(document | keys)), Budget(60)).program.matrix.shape
        for keys in ({"reserve": 1}, {"generators": document["generators"][1:]})
    ]
    assert shapes[0] == shapes[1]


@pytest.mark.parametrize("seed", range(12))
def test_more_damage_never_lowers_the_loss_with_isolation_by_sections(seed):
    scenario = tiny_variant(in_sections, seed)
    document, worst = scenario.to_dict(), solve(scenario, **EXACT)
    # The first fault is on the feeder's tree. Another may be a tie that only its damage holds open.
    intact = document["damage"].pop(0)["branch"]
    trips = document["travel"]["crews"]
    for row in (trips, *trips.values()):
        row.pop(intact, None)
    assert solve(parse_scenario(document), **EXACT).objective >= worst.objective - 1e-6


def test_a_repaired_line_that_the_history_left_open_is_closed():
    scenario, optimum = edge_case("repaired line is no switch")
    *start, third, _ = solve(scenario, **EXACT).periods
    history = History(periods=(*start, third.model_copy(update={"closed": (), "served": ()})))
    plan = solve(scenario, history=history, **EXACT)
    assert (plan.objective, plan.bound) == pytest.approx((optimum - 1010,) * 2)
    assert plan.periods[-1].closed == ("2-3",)


def test_fixed_routes_must_wait_for_a_late_source():
    with pytest.raises(InputError, match="The routes given break a rule: shift"):
        solve(edge_case("late generator")[0], fixed_routes={"MEG": [None, "4", "4", "4"]})


def test_a_history_that_ends_in_a_break_leads_back_to_the_optimum():
    scenario, optimum = edge_case("interrupted repair")
    whole = solve(scenario, **EXACT)
    for played in range(1, scenario.periods):
        rest = solve(scenario, history=History(periods=whole.periods[:played]), **EXACT)
        assert (rest.objective, rest.bound) == pytest.approx((optimum, optimum))


def test_kept_loads_are_served_at_once_at_the_cost_of_better_ones():
    document = feeder(["1-2"], crews=0, generator_kw=1005)
    document["generators"][0]["q_max_kvar"] = 200
    scenario = parse_scenario(document)
    free, plan = solve(scenario, **EXACT), solve(scenario, keep_served=["4"], **EXACT)
    assert (free.objective, plan.objective, plan.periods[0].served) == (4 * 1000, 4 * 110, ("3", "4"))
    assert (plan.status, plan.conditions) == ("optimal", ("loads kept served",))
    with pytest.raises(InputError, match="The warm start does not keep '4' served"):
        solve(scenario, keep_served=["4"], warm_start=free)
    with pytest.raises(InputError, match="No plan exists that keeps the loads"):
        solve(scenario, keep_served=["2", "4"])
    with pytest.raises(InputError, match="keep_served: '44' is not a node"):
        solve(scenario, keep_served=["44"])


@pytest.mark.parametrize(
    ("unit", "route", "rule"), [("RC1", [None] + ["2-3"] * 3, "shift"), ("PV", [None] * 4, "fixed")]
)
def test_fixed_routes_must_keep_shifts_and_fixed_sources(unit, route, rule):
    document = event(["2-3"], crew={"available_from": 2}, fixed=[generator("PV", "3", 50)])
    with pytest.raises(InputError, match=f"The routes given break a rule: {rule}"):
        solve(parse_scenario(document), fixed_routes={unit: route})


def test_preprocessing_gives_no_fault_to_a_crew_whose_shift_is_too_short():
    for until, assigned in ((2, ("2-3",)), (1, ())):
        scenario = parse_scenario(event(["2-3"], crew={"available_until": until}))
        assert preprocess(scenario).assignment == {"D": assigned}


@pytest.mark.parametrize(("until", "left"), [(5, []), (4, ["2-3"])])
def test_finishing_waits_for_the_shift_and_the_fault(until, left):
    crew = {"available_from": 2, "available_until": until}
    scenario = parse_scenario(event(["2-3"], periods=6, crew=crew, damage=[{"available_from": 5}]))
    finished = finish_repairs(scenario, idle_plan(scenario))
    assert check(scenario, finished).valid and unrepaired(scenario, finished) == left
    assert ("3" in finished.periods[-1].served) == (not left)


@pytest.mark.parametrize("method", ["portfolio", "cpsat"])
@pytest.mark.parametrize("number", range(1, 8))
def test_the_optima_of_events_that_last_days(number, method):
    scenario, reference = case(f"days-0{number}")
    plan = solve(scenario, workers=1, time_limit_s=60, method=method)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(reference.objective))

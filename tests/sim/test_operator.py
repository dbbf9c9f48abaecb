"""The operator with foresight: small cases that can be checked by hand, and the reference plans."""

import pytest

from gridmend.core import History, check, parse_scenario
from gridmend.sim.arrays import NEVER, ROAD, build_arrays
from gridmend.sim.operator import FAILED, new_workspace, operate_routes, schedule_as_plan
from gridmend.sim.recording import replay_history
from gridmend.sim.state import initial_state
from support.cases import PLAN_NAMES, case
from support.edge_cases import feeder, generator, line, tie

BATTERY = {
    "id": "MESS",
    "start": "4",
    "charge_max_kw": 200,
    "discharge_max_kw": 200,
    "q_max_kvar": 50,
    "soc_min_kwh": 0,
    "soc_max_kwh": 400,
    "soc_initial_kwh": 0,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
}


def operate_in_place(document):
    """The checked plan in which no unit moves."""
    scenario = parse_scenario(document)
    arrays = build_arrays(scenario)
    work, routes = new_workspace(arrays), initial_state(arrays)
    routes.source_log, routes.crew_log = arrays.source_start, arrays.crew_start
    value = operate_routes(arrays, work, routes.source_log, routes.closable_from)
    plan = schedule_as_plan(scenario, arrays, work, routes.crew_log)
    result = check(scenario, plan)
    assert result.valid, result.violations
    assert value == pytest.approx(result.objective)
    return plan


def generator_at_4(document, p_kw, q_kvar):
    return document | {"generators": [{"id": "MEG", "start": "4", "p_max_kw": p_kw, "q_max_kvar": q_kvar}]}


def test_a_microgrid_takes_the_loads_that_are_worth_most():
    document = feeder(["1-2"], crews=0, generator_kw=105)
    assert operate_in_place(document).periods[0].served == ("3",)
    document["network"]["nodes"][3]["weight"] = 20
    assert operate_in_place(document).periods[0].served == ("4",)


def test_a_load_is_not_started_before_a_peak_that_it_would_not_survive():
    plan = operate_in_place(feeder(["1-2"], crews=0, generator_kw=115) | {"load_profile": [1, 2, 1, 1]})
    assert [period.served for period in plan.periods] == [("4",), ("4",), ("3", "4"), ("3", "4")]


def test_a_generator_relieves_a_rating_and_gives_no_more_than_is_needed():
    document = feeder([], branches=[line(1, 2, s_max_kva=1050), line(2, 3), line(3, 4)])
    assert operate_in_place(document).objective == 4 * 1010
    plan = operate_in_place(generator_at_4(document, 500, 0))
    assert plan.objective == 4 * 1110
    assert plan.periods[0].sources["MEG"].p_kw == pytest.approx(1110 - 1050 + 111 * 0.198912, abs=0.01)


def test_reactive_power_holds_up_the_voltage():
    document = feeder([], branches=[line(1, 2, r_ohm=6.3, x_ohm=10), line(2, 3), line(3, 4)])
    assert operate_in_place(document).objective == 4 * 1010
    assert operate_in_place(generator_at_4(document, 0, 50)).objective == 4 * 1110


def test_a_source_does_not_push_the_voltage_above_its_limit():
    branches = [line(1, 2, s_max_kva=900), line(2, 3), line(3, 4, r_ohm=60)]
    plan = operate_in_place(generator_at_4(feeder([], branches=branches), 1000, 0))
    assert plan.objective == 4 * 1010  # exporting for node 3 as well would take node 4 past 1.05 pu


def test_a_tie_is_exchanged_for_a_weak_line_only_when_that_helps():
    def closed(s_max_kva):
        branches = [line(1, 2), line(2, 3, switch=True, s_max_kva=s_max_kva), line(3, 4), tie(1, 4)]
        plan = operate_in_place(feeder([], branches=branches))
        assert plan.objective == 4 * 1110
        return {period.closed for period in plan.periods}

    assert (closed(500), closed(50)) == ({("2-3",)}, {("1-4",)})


def test_an_exchange_does_not_overload_the_same_line_the_other_way():
    branches = [line(1, 2, switch=True), line(2, 3, switch=True, s_max_kva=50), line(3, 4), tie(1, 4)]
    assert operate_in_place(feeder([], branches=branches)).objective == 4 * 1110


def test_no_switch_is_operated_for_nothing():
    plan = operate_in_place(feeder(["1-2", "3-4"], crews=0, extra=[tie(2, 4)]))
    assert {period.closed for period in plan.periods} == {()}


@pytest.mark.parametrize(
    "supply",
    [
        feeder([], branches=[line(1, 2), line(2, 3, s_max_kva=130), line(3, 4)]),
        feeder(["2-3"], crews=0)
        | {"generators": [{"id": "G", "start": "4", "p_max_kw": 130, "q_max_kvar": 9}]},
    ],
    ids=["from the grid", "from a generator"],
)
def test_storage_charges_for_the_peak(supply):
    document = supply | {"load_profile": [0.5, 0.5, 2, 0.5], "sites": [{"node": "4", "slots": 2}]}
    document |= {"travel": {"crews": supply["travel"]["crews"]}}
    assert operate_in_place(document).objective == pytest.approx(3.5 * 1010 + 0.5 * 100)
    assert operate_in_place(document | {"storage": [BATTERY]}).objective == pytest.approx(3.5 * 1110)


def outputs_kw(plan, source):
    return [period.sources[source].p_kw for period in plan.periods]


def test_sun_is_used_before_a_generator_and_a_generator_before_limited_fuel():
    sources = [
        generator("TANK", "3", 200, fixed=True, fuel_kwh=50),
        generator("MEG", "4", 60),
        generator("PV", "3", 200, fixed=True, grid_forming=False, availability=[1, 0.4, 0.1, 0.2]),
    ]
    plan = operate_in_place(feeder(["2-3"], crews=0) | {"generators": sources})
    assert outputs_kw(plan, "PV") == pytest.approx([110, 80, 20, 40])
    assert outputs_kw(plan, "MEG") == pytest.approx([0, 30, 60, 60])
    assert outputs_kw(plan, "TANK") == pytest.approx([0, 0, 30, 10])


def test_a_battery_carries_the_sun_into_the_night():
    solar = generator("PV", "3", 400, fixed=True, grid_forming=False, availability=[1, 1, 0, 0])
    document = feeder(["2-3"], crews=0) | {"generators": [solar]}
    assert operate_in_place(document).objective == 4 * 1000
    assert operate_in_place(document | {"storage": [BATTERY | {"fixed": True}]}).objective == 4 * 1110


def test_a_dead_section_is_isolated_and_fed_around():
    branches = [line(1, 2, switch=True), line(2, 3), line(3, 4, switch=True), tie(1, 4)]
    plan = operate_in_place(feeder(["2-3"], branches=branches) | {"isolation": "switches"})
    assert {(period.closed, period.served) for period in plan.periods} == {(("1-4",), ("4",))}


def test_loads_are_held_from_the_start_on_two_tanks_that_the_peak_needs_together():
    tanks = [
        generator("A", "3", 100, fixed=True, fuel_kwh=250),
        generator("B", "4", 100, fixed=True, fuel_kwh=250),
    ]
    document = feeder(["2-3"], crews=0) | {"generators": tanks, "load_profile": [0.9, 0.9, 0.9, 1.7]}
    scenario = parse_scenario(document)
    arrays = build_arrays(scenario)
    work, routes = new_workspace(arrays), initial_state(arrays)
    work.committed = arrays.is_load
    assert operate_routes(arrays, work, routes.source_log, routes.closable_from) == pytest.approx(4.4 * 1110)
    assert check(scenario, schedule_as_plan(scenario, arrays, work, routes.crew_log)).valid


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_the_routes_of_a_reference_plan_earn_nearly_as_much(name):
    scenario, reference = case(name)
    arrays = build_arrays(scenario)
    routes, work = replay_history(scenario, arrays, reference), new_workspace(arrays)
    operate_routes(arrays, work, routes.source_log, routes.closable_from)
    result = check(scenario, schedule_as_plan(scenario, arrays, work, routes.crew_log))
    assert result.valid
    if not scenario.may_shed:  # or else the reference may drop loads, which the operator never does
        assert result.objective >= (0.985 if name.startswith("lei") else 0.96) * reference.objective


@pytest.mark.parametrize("played", [2, 4, 7, 12])
def test_it_carries_on_from_the_middle_of_a_plan(played):
    scenario, reference = case("lei-33")
    arrays = build_arrays(scenario)
    routes = replay_history(scenario, arrays, reference)
    state = replay_history(scenario, arrays, History(periods=reference.periods[:played]))
    work = new_workspace(arrays, state)
    assert operate_routes(arrays, work, routes.source_log, routes.closable_from) != FAILED
    result = check(scenario, schedule_as_plan(scenario, arrays, work, routes.crew_log, state))
    assert result.valid
    assert result.objective >= 0.995 * reference.objective


def test_it_fails_when_served_loads_lose_their_source():
    scenario, reference = case("lei-33")
    arrays = build_arrays(scenario)
    state = replay_history(scenario, arrays, History(periods=reference.periods[:2]))
    routes = initial_state(arrays)
    routes.source_log, routes.closable_from = ROAD, NEVER
    assert (
        operate_routes(arrays, new_workspace(arrays, state), routes.source_log, routes.closable_from)
        == FAILED
    )

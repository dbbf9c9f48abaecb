"""Each kind of news, from its table to the new scenario and plan.

    substation 1 --- 2 (1,000 kW) --- 3 (100 kW) --- 4 (10 kW)

Periods are hours from 06:00. The crew drives in period 1, repairs 2-3 in period 2, drives, and repairs 3-4.
"""

import pytest

from gridmend.core import InputError, check, parse_scenario
from gridmend.milp import NewsFiles, replan, solve
from support.edge_cases import feeder, generator, line, tie

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def storm(faults=("2-3", "3-4"), changes=(), **options):
    document = feeder(list(faults), **{"periods": 8} | options) | {"start_time": "2026-03-14T06:00"}
    scenario = parse_scenario(document | dict(changes))
    return scenario, solve(scenario, workers=1)


@pytest.fixture
def after(tmp_path):
    """Replans with tables that are given as text."""

    def run(scenario, plan, at, options=(), files=(), **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        news = NewsFiles(**{name: tmp_path / f"{name}.csv" for name in tables}, **dict(files))
        new = replan(scenario, plan, at, news, workers=1, **dict(options))
        assert check(new.scenario, new.plan)
        return new

    return run


def changes(new):
    return {(c.kind, c.item): [tuple(due) for due in c.after] for c in new.changes}


def notes(new):
    return "\n".join(note.spell() for note in new.notes)


def test_the_moment_is_a_period_a_time_of_day_or_a_date():
    event = storm()
    for at in (3, "3", "08:00", "8 am", "07:10", "2026-03-14T08:00"):
        new = replan(*event, at, workers=1)
        assert (f"{new.scenario.start_time:%H:%M}", new.scenario.periods) == ("08:00", 6)
        assert ("is played out" in notes(new)) == (at == "07:10")
    first = replan(*storm(changes={"start_time": None}), "2:00", workers=1)
    assert replan(first.scenario, first.plan, "3:00", workers=1).scenario.name == "edge from period 4"


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (0, "outside the plan"),
        ("05:00", "from 2026-03-14 06:00 to 2026-03-14 14:00"),
        ("14:00", "Give a new horizon"),
        ("soon", "is not a time"),
        ("2026-03-14T08:00Z", "has a time zone"),
    ],
)
def test_a_wrong_moment(at, message):
    with pytest.raises(InputError, match=message):
        replan(*storm(), at)


def test_a_longer_horizon_repeats_the_day_before_or_says_what_it_assumes():
    day = {"period_hours": 6, "load_profile": [0.4, 0.9, 1, 0.7, 0.5]}
    event = storm(periods=5, changes=day)
    assert replan(*event, 5, hours=24, workers=1).scenario.load_profile == (0.5, 0.9, 1, 0.7)
    with pytest.raises(InputError, match="more than once in the event"):
        replan(*event, "07:00")
    new = replan(*storm(periods=2, changes={"load_profile": [1, 0.6]}), 3, periods=5, workers=1)
    assert new.scenario.load_profile == (0.6,) * 5 and "keep their last value" in notes(new)
    assert new.plan.periods[-1].served == ("2", "3", "4")


def test_a_crew_on_the_road_goes_on_or_turns_back():
    travel = {"crews": {"D": {"2-3": 4, "3-4": 2}, "2-3": {"3-4": 5}}}
    scenario, plan = storm(changes={"travel": travel})
    assert plan.route_of("RC1")[4] == "2-3"
    for played, to_the_other in ((1, 1 + 2), (3, 3 + 2), (4, 0 + 5)):
        new = replan(scenario, plan, played + 1, workers=1).scenario
        ways = [new.crew_travel("RC1 en route", place) for place in ("2-3", "3-4")]
        assert ways == [4 - played, to_the_other] and new.crew_travel("D", "RC1 en route") is None


def test_a_fault_on_a_live_line_drops_only_the_loads_that_cannot_be_served(after):
    event = storm(["3-4"], generator_kw=50)
    new = after(
        *event, "10:00", new_damage="branch,repair_hours\n2-3,1\n", new_travel="from,to,hours\n3-4,2-3,1"
    )
    assert event[1].route_of("MEG")[3] == "4"
    assert changes(new) == {("more jobs", "RC1"): [("2-3", 4)], ("dropped", "3"): [("3", 4)]}
    assert set(new.plan.periods[0].served) == {"2", "4"}


def test_loads_are_held_however_little_time_there_is(after):
    tables = {"new_damage": "branch,repair_hours\n2-3,1\n", "new_travel": "from,to,hours\n3-4,2-3,1"}
    new = after(*storm(["3-4"], generator_kw=50), "10:00", {"time_limit_s": 1e-6}, **tables)
    assert (set(new.plan.periods[0].served), new.plan.conditions) == ({"2", "4"}, ("loads kept served",))


def test_a_load_stays_served_though_its_generator_would_earn_more_elsewhere(after):
    document = feeder(["3-4"], crews=0, generator_kw=1000)
    document["generators"][0]["start"] = "4"
    scenario = parse_scenario(document)
    new = after(scenario, solve(scenario), 2, new_damage="branch,repair_periods\n1-2,1\n")
    assert set(changes(new)) == {("dropped", "2"), ("dropped", "3")}
    assert (new.plan.status, new.plan.conditions) == ("optimal", ("loads kept served",))
    assert solve(new.scenario).objective > new.plan.bound


def test_the_worthiest_loads_are_held_where_fuel_will_not_last_for_all(after):
    fleet = {"generators": [generator("MEG", "2", 2000) | {"fuel_kwh": 350}]}
    event = storm([], periods=4, crews=0, changes=fleet)
    new = after(*event, 2, new_outages="branch,until\n1-2,20:00\n")
    assert set(new.plan.periods[0].served) == {"3", "4"} and changes(new) == {("dropped", "2"): []}


def test_a_load_without_weight_is_held_too(after):
    nodes = [{"id": "1"}, *({"id": node, "p_kw": 10, "weight": int(node == "2")} for node in "234")]
    scenario, plan = storm([], nodes=nodes)
    serving = tuple(period.model_copy(update={"served": ("2", "3", "4")}) for period in plan.periods)
    new = after(
        scenario, plan.model_copy(update={"periods": serving}), 2, new_outages="branch,until\n3-4,20:00"
    )
    assert changes(new) == {("dropped", "4"): []}


def test_a_repair_that_overran_holds_up_its_crew_and_its_loads(after):
    new = after(*storm(), "10:00", progress="branch,remaining_hours\n2-3,1\n")
    assert (new.scenario.crews[0].depot, new.scenario.crews[0].capacity) == ("near 2-3", 7)
    assert [(f.branch, f.repair_periods, f.resources) for f in new.scenario.damage] == [
        ("2-3", 1, 0),
        ("3-4", 1, 2),
    ]
    handover = new.scenario.handover
    assert (handover.served, handover.closed, handover.interruptions["3"].dark_periods) == (("2",), (), 4)
    assert changes(new)["new times", "RC1"] == [("2-3", 2), ("3-4", 4)]
    assert "held up their crew (1): 3-4" in notes(new)


def test_a_repair_that_finished_early_is_paid_for_and_can_close(after):
    damage = {"damage": [{"branch": "2-3", "repair_periods": 4, "resources": 2}]}
    event = storm(["2-3"], changes=damage)
    assert after(*event, 4).scenario.damage[0].repair_periods == 2
    new = after(*event, 4, progress="branch,remaining_hours\n3-2,done\n")
    assert (new.scenario.damage, new.scenario.crews[0].capacity) == ((), 7)
    assert changes(new) == {("restoration", "3"): [("3", 1)], ("restoration", "4"): [("4", 1)]}


def test_units_that_are_lost_added_or_elsewhere(after):
    event = storm(generator_kw=5)
    new = after(
        *event,
        "07:00",
        fleet_changes="id,status,location,fuel_kwh\nRC1,lost,,\nMEG,,4,12\n",
        new_fleet="id,kind,depot,available_from\nAid,crew,North,06:30\n",
        new_travel="from,to,hours\nNorth,2-3,2\n",
    )
    assert [(c.id, c.depot, c.available_from) for c in new.scenario.crews] == [("Aid", "North", 1)]
    assert (new.scenario.generators[0].start, new.scenario.generators[0].fuel_kwh) == ("4", 12)
    assert changes(new)["more jobs", "Aid"] == [("2-3", 4), ("3-4", 6)]
    moved = after(*event, "07:00", fleet_changes="id,location,resources\nRC1,4-3,2\n").scenario
    assert (moved.crews[0].depot, moved.crews[0].capacity) == ("near 3-4", 2)


def test_a_closed_road_is_also_taken_out_of_the_journeys_that_used_it(after):
    roads = {"D": {"1-2": 1, "3-4": 4}, "1-2": {"2-3": 1}, "2-3": {"3-4": 1}}
    event = storm(["1-2", "2-3", "3-4"], changes={"travel": {"crews": roads}})
    assert event[0].crew_travel("D", "2-3") == 2
    closed = "from,to,hours\n1-2,2-3,closed\n"
    assert after(*event, 3, new_travel=closed).scenario.crew_travel("near 1-2", "2-3") is None
    new = after(*event, 3, new_travel=closed, travel="from,to,hours\nD,1-2,1\nD,3-4,4\n")
    assert new.scenario.crew_travel("near 1-2", "2-3") == 1 + 4 + 1
    assert "may have used a closed road" in notes(new)


def test_closed_roads_of_a_graph(after):
    import networkx as nx

    roads = nx.Graph()
    roads.add_edges_from([("D", "2"), ("2", "3"), ("D", "3")], length=10_000)
    files = {"roads": roads, "speed_kmh": 10}
    new = after(*storm(), 1, files=files, closed_roads="from,to\nD,2\n").scenario
    assert [new.crew_travel("D", fault) for fault in ("2-3", "3-4")] == [2, 1]


def test_a_new_fault_is_measured_on_the_map_or_said_to_be_estimated(after):
    nodes = [{"id": str(n), "p_kw": 10, "x": 30 * n, "y": 0} for n in (1, 2, 3, 4)]
    event, fault = storm(["3-4"], nodes=nodes), "branch,repair_hours\n1-2,1\n"
    files = {"speed_kmh": 20, "coordinate_unit": "km"}
    measured = after(*event, 3, files=files, new_damage=fault, places="id,node\nD,4\n")
    assert measured.scenario.crew_travel("near 3-4", "1-2") == 3 and "estimated" not in notes(measured)
    estimated = after(*event, 3, new_damage=fault)
    assert [estimated.scenario.crew_travel(place, "1-2") for place in ("near 3-4", "D")] == [1, 2]
    assert "travel times are estimated" in notes(estimated)


def test_a_new_fault_is_reached_at_the_pace_of_the_known_journeys(after):
    nodes = [{"id": str(n), "p_kw": 10, "x": x, "y": 0} for n, x in enumerate((0, 100, 120, 140), start=1)]
    travel = {"travel": {"crews": {"D": {"2-3": 1, "3-4": 1}, "2-3": {"3-4": 1}}}}
    new = after(*storm(nodes=nodes, changes=travel), 1, new_damage="branch,repair_hours\n1-2,1\n").scenario
    assert [new.crew_travel(place, "1-2") for place in ("2-3", "3-4", "D")] == [3, 4, 4]


def test_the_first_fault_of_an_event_is_a_journey_from_the_depot(after):
    new = after(*storm([]), 2, new_damage="branch,repair_hours\n2-3,1\n").scenario
    assert new.crew_travel("D", "2-3") == 1


def test_one_log_serves_a_whole_event(after):
    log = "reported,branch,repair_hours\n06:40,3-4,1\n09:30,1-2,1\n"
    first = after(*storm(["2-3"]), "07:00", new_damage=log)
    assert [fault.branch for fault in first.scenario.damage] == ["2-3", "3-4"]
    second = after(first.scenario, first.plan, "10:00", new_damage=log)
    assert [fault.branch for fault in second.scenario.damage] == ["1-2"]
    assert "an earlier plan has heard" in notes(second)


def two_crews():
    """Each fault feeds one load. RC1 is sent to 1-3, and RC2 to 1-4 and then 1-5."""
    loads = {"2": 50, "3": 100, "4": 100, "5": 10}
    nodes = [{"id": "1"}, *({"id": node, "p_kw": p_kw} for node, p_kw in loads.items())]
    branches = [line(1, node) for node in loads]
    scenario = parse_scenario(
        feeder(["1-3", "1-4", "1-5"], periods=10, crews=2, nodes=nodes, branches=branches)
    )
    routes = {"RC1": [None, *["1-3"] * 9], "RC2": [None, "1-4", None, *["1-5"] * 7]}
    return scenario, solve(scenario, fixed_routes=routes)


@pytest.mark.parametrize(("share", "released"), [(1, []), (0, ["RC2"])])
def test_crews_keep_their_orders_unless_that_costs_more_than_the_share(after, share, released):
    travel = "from,to,periods\n1-4,1-2,1\n1-3,1-2,2\n"
    tables = {"new_damage": "branch,repair_periods\n1-2,1\n", "new_travel": travel}
    new = after(*two_crews(), 3, {"keep_orders": share}, **tables)
    assert [item for kind, item in changes(new) if kind == "new orders"] == released
    cost = new.plan.settings["replan"]["cost_of_keeping_orders"]
    assert (cost > 0, new.plan.status) == ((False, "optimal") if released else (True, "feasible"))
    assert new.plan.bound == pytest.approx(new.plan.objective + cost, rel=1e-4)


def test_a_repair_that_gains_nothing_is_finished_and_then_not_called_off():
    scenario, plan = storm(["2-3"], extra=[tie(2, 4)], changes={"travel": {"crews": {"D": {"2-3": 3}}}})
    first = replan(scenario, plan, 2, finish_repairs=True, workers=1)
    assert changes(first) == {("more jobs", "RC1"): [("2-3", 5)]}
    assert replan(first.scenario, first.plan, 2, workers=1).changes == ()


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        (
            "new_damage",
            "branch,repair_hours\n3-4,1\n",
            "'3-4' is among the new faults, but is damaged already",
        ),
        (
            "new_damage",
            "branch,repair_hours,reported\n1-2,1,soon\n",
            r"csv:2: column 'reported': 'soon' is not",
        ),
        ("progress", "branch,remaining_hours\n1-2,1\n", "csv:2: '1-2' is not damaged"),
        ("progress", "branch,remaining\n2-3,1\n", "has no known unit"),
        ("progress", "branch,remaining_hours\n2-3,\n", "is empty"),
        ("fleet_changes", "id,status\nRC2,lost\n", "Did you mean 'RC1'"),
        ("fleet_changes", "id,status\nRC1,late\n", "is not a known status"),
        ("fleet_changes", "id,fuel_kwh\nRC1,5\n", "does not apply to 'RC1'"),
        ("fleet_changes", "id,location\nRC1,Nowhere\n", "'Nowhere' is not a branch"),
        ("new_fleet", "id,kind,depot\nRC1,crew,D\n", "'RC1' is in the fleet already"),
        ("new_fleet", "id,kind,depot\nAid,crew,North\n", "no travel times for crews to 'North'"),
    ],
)
def test_wrong_news(after, table, text, message):
    with pytest.raises(InputError, match=message):
        after(*storm(), 2, **{table: text})

"""How the rules of real events are shown."""

from rich.console import Console

from gridmend.cli.timetables import timetables as printed_tables
from gridmend.core import History, Period, Plan, parse_scenario
from gridmend.report import charts, narration, style, timetables
from gridmend.report.badges import badges
from gridmend.report.page.content import page_content
from gridmend.report.recovery import Recovery
from gridmend.report.scene import Scene
from gridmend.report.terminal import as_text
from support.breaches import BREACHES, DEAD_END, IN_YARD, changed
from support.edge_cases import edge_case, event, generator, line
from support.showing import idle_plan, rooftops


def drawn(recovery, period, pen):
    """The nodes and branches that have that symbol."""
    scene = Scene(recovery)
    ids = [*scene.node, *scene.branch]
    return {ids[point] for point in dict(scene.layers(period)).get(pen, ())}


def table_rows(recovery):
    console = Console(width=200)
    lines = (
        line
        for table in printed_tables(recovery.scenario, recovery.plan)
        for line in console.render_lines(table)
    )
    return [" ".join("".join(part.text for part in line).split()) for line in lines]


def test_waiting_and_time_off_shift_are_not_work():
    keys = {
        "damage": [{"available_from": 4, "repair_periods": 3}],
        "crew": {"available_from": 2, "available_until": 4},
    }
    scenario = parse_scenario(event(["2-3"], periods=5, **keys))
    route = ["D", None, "2-3", "2-3", "2-3"]
    recovery = Recovery(scenario, Plan(periods=[Period(crews={"RC1": {"at": place}}) for place in route]))
    assert [bar.detail for bar in timetables.fleet(recovery).rows[0].bars] == [
        "off shift at D",
        "on the road from D to 2-3",
        "waiting at 2-3 until work can start",
        "working at 2-3",
        "off shift at 2-3",
    ]
    assert "[->w#-]" in as_text(recovery) and "3 waits at 2-3" in table_rows(recovery)
    assert [t for t in range(6) if drawn(recovery, t, style.UNDER_REPAIR)] == [4]
    assert [t for t in range(6) if drawn(recovery, t, style.LATE_FAULT)] == [0, 1, 2, 3]
    assert narration.events(recovery, 2) == [("Shift starts", "RC1")]
    assert narration.events(recovery, 4) == [("Work can start", "2-3"), ("Shift ends", "RC1")]


def test_both_stays_of_an_interrupted_repair_are_work():
    route = [None, "2-3", "2-3", None, "1-2", None, "2-3", "2-3"]
    plan = Plan(periods=[Period(crews={"RC1": {"at": place}}) for place in route])
    rows = table_rows(Recovery(edge_case("interrupted repair")[0], plan))
    assert [row for row in rows if "repairs" in row] == ["2-3 repairs 2-3", "5 repairs 1-2", "7 repairs 2-3"]


def test_a_source_in_a_yard_stands_at_the_depot_and_is_not_connected():
    scene = Scene(recovery := Recovery(*changed(*IN_YARD)))
    badge = badges(scene, 2)[-1]
    assert badge.detail == "MESS: in the yard at D, 60 kWh left"
    assert badge.anchor == tuple(scene.points[scene.depot["D"]].round(2))
    assert "1-5 yard D" in table_rows(recovery)


def test_fuel_and_available_power_are_charted():
    recovery = Recovery(
        *changed(("generators.0.fuel_kwh", 70), ("generators.0.availability", [1, 1, 0.5, 0, 1]))
    )
    assert [series.values for series in charts.fuel(recovery).series] == [[70, 35, 0, 0, 0, 0]]
    assert {s.label: s.values for s in charts.output(recovery).series}["MEG available"] == [80, 80, 40, 0, 80]
    assert narration.doing(recovery, "MEG", 1).endswith("80 kW available, 35 kWh of fuel left")
    assert [t for t in range(6) if ("Out of fuel", "MEG") in narration.events(recovery, t)] == [2]


def test_an_outage_is_marked_while_it_lasts():
    scenario, _ = edge_case("outage")
    recovery = Recovery(scenario, idle_plan(scenario))
    assert [drawn(recovery, t, style.OUTAGE) for t in (0, 3, 4)] == [{"1-2"}, {"1-2"}, set()]
    assert narration.events(recovery, 4) == [("Outage over", "1-2")]


def test_a_dead_section_is_shaded_and_its_substation_gives_nothing():
    recovery = Recovery(*changed(*DEAD_END))
    assert drawn(recovery, 4, style.DEAD_SECTION) == {"5", "6"} and not drawn(recovery, 5, style.DEAD_SECTION)
    assert drawn(recovery, 4, style.DEAD_SUBSTATION) == {"6"}
    assert [island.name for island in recovery.live_islands(4)] == ["Substation 1"]
    assert drawn(Recovery(*changed(*BREACHES["load in a dead section"][1])), 4, style.UNFED_LOAD) == {
        "2",
        "3",
        "4",
    }


def test_followers_make_no_island_live_but_keep_an_idle_generators_island_so():
    recovery = Recovery(*changed(*BREACHES["no grid to follow"][1]))
    assert drawn(recovery, 5, style.UNFED_LOAD) == {"5"}
    scenario, _ = edge_case("solar with a choice of grids")
    sources = {"PV": {"at": "3", "p_kw": 100, "q_kvar": 10}, "G2": {"at": "2"}, "G4": {"at": "4"}}
    recovery = Recovery(scenario, History(periods=[Period(sources=sources, served=["3"])]))
    assert [island.name for island in recovery.live_islands(1)] == ["Substation 1", "Microgrid G4 + G2"]


def test_many_fixed_sources_are_one_row_and_one_line():
    recovery = Recovery(*rooftops())
    assert [row.label for row in timetables.fleet(recovery).rows] == ["RC1", "200 grid followers"]
    assert [series.values for series in charts.output(recovery).series] == [[33.5] * 4, [200, 200, 100, 100]]
    assert [badge.text for badge in badges(Scene(recovery), 1)] == ["RC1"]
    assert drawn(recovery, 1, style.with_output(style.FOLLOWER)) == {"2"}
    assert drawn(recovery, 1, style.FOLLOWER) == {"3", "4"}
    assert "67 running, giving 34 kW" in as_text(recovery) and "PV" not in as_text(recovery)
    assert "200 grid followers 1-4 together 34 34 34 34" in table_rows(recovery)


def test_the_violation_of_a_source_without_a_badge_is_marked_at_its_node():
    scenario, plan = rooftops()
    first = plan.periods[0].to_dict()
    first["sources"]["PV0"]["p_kw"] = 2
    assert drawn(Recovery(scenario, History(periods=[first])), 1, style.VIOLATION) == {"2"}


def test_the_microgrids_of_many_fixed_generators_are_one_entry():
    fixed = [generator(f"G{n}", node, 200) for n, node in enumerate("3444")]
    scenario = parse_scenario(event(["2-3", "3-4"], crews=0, fixed=fixed))
    sources = {unit["id"]: {"at": unit["start"]} for unit in fixed}
    sources |= {"G0": {"at": "3", "p_kw": 100, "q_kvar": 10}, "G1": {"at": "4", "p_kw": 10, "q_kvar": 1}}
    recovery = Recovery(scenario, History(periods=[Period(sources=sources, served=["3", "4"])]))
    assert [one.name for one in recovery.live_islands(1)[1:]] == ["Microgrid 3 fixed sources", "Microgrid G0"]
    assert [(one.name, one.served_kw) for one in narration.islands(recovery, 1)[1:]] == [
        ("2 fixed microgrids", 110)
    ]


def test_loads_that_are_handed_over_are_lit_at_the_start_unless_a_fault_has_cut_them_off():
    branches = [line(1, 2), line(2, 3, switch=True), line(3, 4)]
    document = event(["3-4"], fixed=[generator("G", "3", 120)], branches=branches)
    scenario = parse_scenario(
        document | {"load_profile": [1, 1, 1, 0.5], "handover": {"served": ["2", "3", "4"], "running": ["G"]}}
    )
    recovery = Recovery(scenario, idle_plan(scenario, served=["2"]))
    frame = page_content(recovery, [])["frames"][0]
    assert [island[:2] for island in frame["islands"]] == [["Substation 1", 1000], ["Microgrid G", 100]]
    assert frame["progress"].startswith("1,100 of 1,110 kW") and drawn(recovery, 0, style.DARK_LOAD) == {"4"}
    assert drawn(recovery, 0, style.with_output(style.FIXED_SOURCE)) == {"3"}
    assert narration.events(recovery, 1) == [("Drop", "3")]


def test_a_new_fault_darkens_only_its_own_section_at_the_start():
    branches = [line(1, 2), line(2, 3, switch=True), line(3, 4)]
    handover = {"served": ["2", "3", "4"], "closed": ["2-3"]}
    scenario = parse_scenario(
        event(["3-4"], branches=branches) | {"isolation": "switches", "handover": handover}
    )
    recovery = Recovery(scenario, idle_plan(scenario, served=["2"], closed=[]))
    assert recovery.periods[0].served == ("2",)
    assert "Pick up" not in dict(narration.events(recovery, 1))


def test_a_crew_that_is_handed_over_in_the_field_starts_at_its_branch():
    handover = {"periods_before": 3, "stops": {"D": "1-2"}}
    scenario = parse_scenario(event(["2-3"]) | {"handover": handover})
    scene = Scene(recovery := Recovery(scenario, idle_plan(scenario)))
    assert badges(scene, 0)[0].anchor == tuple(scene.points[scene.middle["1-2"]].round(2))
    assert style.DEPOT not in dict(scene.layers(0))
    assert narration.clock(recovery, 1) == "Period 1 of 4, 3 to 4 h"

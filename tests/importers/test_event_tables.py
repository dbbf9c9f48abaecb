"""Windows, outages, fixed sources, weather, fuel and yards, from tables."""

import csv
import datetime

import networkx as nx
import pytest

from gridmend.core import InputError, load_scenario, parse_network
from gridmend.core.importers import assemble_scenario, import_feeder
from support.feeders import DATA, noted
from support.storm_tables import first_hours

NETWORK = import_feeder(DATA / "tables", keep_generation=True).network
START = "2026-03-14T06:30"
CLEAN = assemble_scenario(NETWORK, DATA / "event", start_time=START).scenario


def assembled(tmp_path, start_time=START, options=None, **tables):
    for role, text in tables.items():
        (tmp_path / f"{role}.csv").write_text(text, encoding="utf-8")
    paths = {role: tmp_path / f"{role}.csv" for role in tables}
    if start_time == START:
        return assemble_scenario(NETWORK, DATA / "event", start_time=START, **paths, **options or {})
    return assemble_scenario(NETWORK, start_time=start_time, **paths, **options or {})


def sources(scenario):
    return {unit.id: unit for unit in scenario.sources}


def test_tables_become_an_event(tmp_path):
    assert [fault.available_from for fault in CLEAN.damage] == [5, 1]
    assert [first_hours(crew) for crew in CLEAN.crews] == [(1, 7), (5, 19)]
    assert [(out.branch, out.until) for out in CLEAN.outages] == [("1-2", 3)]
    assert [unit.id for unit in CLEAN.sources] == ["G1", "Mill", "Clinic", "Roof", "Shed"]
    units = sources(CLEAN)
    assert units["Roof"].availability == (0, 0.1, 0.1, 0.35, 0.35, 0.6, 0.6, 0.8, 0.8, 1)
    assert (units["Mill"].availability[2:4], units["Mill"].grid_forming) == ((0.5, 0.25), False)
    assert units["Clinic"] == NETWORK.generators[1].model_copy(update={"fuel_kwh": 900})
    assert (CLEAN.source_places, CLEAN.source_travel("Yard", "4")) == (("3", "4", "Yard"), 2)
    CLEAN.save(tmp_path / "storm.yaml")
    assert load_scenario(tmp_path / "storm.yaml") == CLEAN


def test_one_workbook_with_cells_of_time(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for path in (*(DATA / "event").iterdir(), *(DATA / "tables").iterdir()):
        sheet = book.create_sheet(path.stem.title())
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines()):
            sheet.append(row)
    book["Damage"]["C2"], book["Outages"]["B2"] = datetime.datetime(2026, 3, 14, 8, 10), datetime.time(7, 40)
    book.save(tmp_path / "all.xlsx")
    network = import_feeder(tmp_path / "all.xlsx", keep_generation=True).network
    assert assemble_scenario(network, tmp_path / "all.xlsx", start_time=START).scenario == CLEAN


@pytest.mark.parametrize(
    ("start_time", "unit", "begin", "end", "window"),
    [
        (None, "_period", "3", "5", (3, 5)),
        (None, "_hours", "1", "2.5", (3, 5)),
        (None, "_hours", "1:10", "2:50", (4, 5)),
        (None, "", "61 min", "", (4, None)),
        (None, "", "", "0 h", (1, 0)),
        (None, "", "1.1 h", "1.6 h", (4, 0)),
        ("2026-03-14T22:00", "", "18:00", "02:00", (1, 8)),
        ("2026-03-14T22:00", "", "6 AM", "2:00 pm", (17, 32)),
        ("2026-03-14T22:00", "", "14:00", "22:00", (33, 48)),
        ("2026-03-14T22:00", "", "", "24:00", (1, 4)),
        ("2026-03-14T22:00", "", "23:00", "15.03.2026 01:00", (3, 6)),
        ("2026-03-14T22:00", "", "3/14/2026 8:00 PM", "2026-03-15", (1, 4)),
        ("2026-03-14T22:00", "", "14 Mar 2026 23:00", "March 15 2026 1:00 AM", (3, 6)),
        ("2026-03-14T22:00", "", "2026-03-14 06:00", "14:00", (1, 0)),
        ("2026-03-14T22:00+01:00", "", "2026-03-14T22:00Z", "2026-03-15 01:00", (3, 6)),
    ],
)
def test_a_shift_holds_only_whole_periods(tmp_path, start_time, unit, begin, end, window):
    fleet = f"id,depot,Shift start{unit},Shift end{unit}\nC,Yard,{begin},{end}\n"
    (crew,) = assembled(tmp_path, start_time, fleet=fleet).scenario.crews
    assert first_hours(crew) == window


@pytest.mark.parametrize(
    ("cell", "until"), [("2 periods", 2), ("1 h", 2), ("61 min", 3), ("06:00", 47), ("2026-03-13", 0)]
)
def test_an_outage_lasts_through_the_period_in_which_it_ends(tmp_path, cell, until):
    assert assembled(tmp_path, outages=f"from,to,until\n2,1,{cell}\n").scenario.outages[0].until == until


def test_a_time_of_day_that_falls_on_the_next_day_is_noted(tmp_path):
    result = assembled(
        tmp_path, options={"rests": False}, damage="branch,hours,available_from\n2-3,1,06:00\n"
    )
    assert noted(result, "on 2026-03-15")
    assert noted(result, "cannot be worked on") == ("2-3",)


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("outages", "branch,until\n1-2,3\n", "no known unit"),
        ("outages", "branch,until_hours\n1-2,46095.34\n", "shows as a number"),
        ("outages", "branch,until\n1-2,soon\n", "is not a time"),
        ("outages", "branch,until\n1-2,\n", "is empty"),
        ("outages", "branch,until\n1-2,04/03/2026 08:00\n", "2026-03-04 or 2026-04-03"),
        ("outages", "branch,until\n1-2,2026-02-30 08:00\n", "is not a time"),
        ("outages", "branch,until\n1-2,2026-03-14T08:00Z\n", "time zone"),
        ("outages", "branch,until_hours\n1-2,08:00\n", "may be a time of day"),
        ("outages", "branch,until\n1-2,1h30\n", "may be a time of day"),
        ("outages", "branch,until_period\n1-2,1.5\n", "number of a period"),
        ("outages", "branch,until\n1-2,1 h\n2-1,2 h\n", "appears twice"),
        ("outages", "branch,until\n2-3,1 h\n", "also damaged"),
        ("fleet", "id,depot,available_from_hours,until_hours\nC,Yard,5,4\n", "is not after '5'"),
        ("fleet", "id,depot,start,end\nC,Yard,08:00,16:00\n", "the column is for a place"),
        ("fleet", "id,start,kw,until\nG,3,5,16:00\n", "does not apply to"),
        ("fleet", "id,start,kw\nG,Yrad,5\n", "is not a node.*If it is a yard"),
        ("fleet", "id,depot,kw\nG,Yrad,5\nC,Yard,\n", "starts at 'Yrad'"),
        ("fleet", "id,start,kw,fixed\nC,Yard,,\nG,Yard,5,yes\n", "'Yard' is not a node"),
        ("fleet", "id,start,kw,fixed,grid_forming\nG,3,5,no,no\n", "only a fixed source"),
        ("fleet", "id,fuel_kwh\nClinik,5\n", "Did you mean 'Clinic'"),
        ("fleet", "id,kind,start\nClinic,crew,Yard\n", "one of the network's generators"),
        ("profile", "period,solar\n1,80\n", "share of it"),
        ("profile", "time,solar\n08:00,0\n09:00,1\n", "does not cover the start"),
    ],
)
def test_mistakes(tmp_path, role, text, message):
    with pytest.raises(InputError, match=message):
        assembled(tmp_path, **{role: text})


def test_a_clock_time_needs_a_clock(tmp_path):
    with pytest.raises(InputError, match="Give --start-time"):
        assembled(tmp_path, None, outages="branch,until\n1-2,08:00\n")


@pytest.mark.parametrize(("controllable", "share"), [("all", 0), ((), 1)])
def test_solar_without_a_profile_is_taken_at_its_worst(controllable, share):
    network = import_feeder(DATA / "tables", keep_generation=True, controllable=controllable).network
    result = assemble_scenario(network, periods=2)
    roof = sources(result.scenario)["Roof"]
    assert (roof.availability, roof.available_kw(1)) == ((share, share), 0)
    assert noted(result, "column `solar`") == ("Roof",)


def test_a_generators_own_column_comes_before_its_kinds(tmp_path):
    profile = "period,PV (%),roof,Clinic\n1,50,0.2,1\n2,50,0.3,0\n"
    units = sources(assembled(tmp_path, options={"periods": 2}, profile=profile).scenario)
    assert (units["Roof"].availability, units["Clinic"].availability) == ((0.2, 0.3), (1, 0))


def test_a_whole_days_profile_is_read_from_the_start_and_past_midnight(tmp_path):
    profile = "time,solar\n00:00,0\n06:00,0.5\n12:00,1\n18:00,0.1\n"
    options = {"period_minutes": 360, "hours": 72}
    scenario = assembled(tmp_path, "2026-03-14T15:00", options, profile=profile).scenario
    assert sources(scenario)["Roof"].availability == (0.55, 0.05, 0.25, 0.75) * 3


@pytest.mark.parametrize("by_road", [False, True])
def test_a_yards_travel_times_from_coordinates_or_roads(tmp_path, by_road):
    roads = nx.Graph()
    roads.add_nodes_from([("y", {"x": 12000, "y": 5000}), ("n", {"x": 12000, "y": 0})])
    roads.add_edge("y", "n", length=12_000)
    options = {"speed_kmh": 10, "coordinate_unit": "m", "roads": roads if by_road else None}
    tables = {"fleet": "id,start,kw\nG,Port,5\n", "sites": "node\n3\n", "places": "id,x,y\nPort,12000,5000\n"}
    scenario = assembled(tmp_path, None, options, **tables).scenario
    assert (scenario.yards, scenario.source_travel("Port", "3")) == (("Port",), 3 if by_road else 1)


def test_a_follower_on_a_lateral_without_load_needs_only_its_phase(tmp_path):
    (tmp_path / "fleet.csv").write_text("id,kind,node,kw\nPV,solar,4,5\n")
    network = NETWORK.to_dict()
    network["nodes"][3] |= {"p_kw": 0, "q_kvar": 0}
    network["branches"][2]["phases"] = "b"
    scenario = assemble_scenario(parse_network(network), fleet=tmp_path / "fleet.csv").scenario
    assert scenario.network.nodes[3].phases == "b"


def test_a_table_of_generators_holds_no_crews(tmp_path):
    (tmp_path / "generators.csv").write_text("id,start,capacity\nG1,8,500\n")
    with pytest.raises(InputError, match="'500' does not apply to generators"):
        assemble_scenario("ieee33", tmp_path)


def test_the_kind_crew_is_not_taken_for_a_missing_heading(tmp_path):
    (tmp_path / "fleet.csv").write_text("kind,depot,shift\ncrew,Yard,07:00-19:00\n")
    with pytest.raises(InputError, match=r"fleet\.csv:1: the fleet table has no column 'id'"):
        assemble_scenario("ieee33", tmp_path)

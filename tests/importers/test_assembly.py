"""Scenarios from tables, coordinates and roads."""

import csv
import datetime
import math

import networkx as nx
import pytest

from gridmend.core import InputError
from gridmend.core.importers import assemble_scenario, import_feeder
from support.feeders import DATA, FAULTS, edited, noted

NETWORK = import_feeder(DATA / "tables").network
CLEAN = assemble_scenario(NETWORK, DATA / "storm").scenario
UNTRAVELLED = {name: DATA / "storm" / f"{name}.csv" for name in ("damage", "fleet", "sites", "places")}


def with_table(tmp_path, role, text, **options):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return assemble_scenario(NETWORK, DATA / "storm", **{role: tmp_path / "table.csv"}, **options).scenario


def crew_times(scenario):
    return [scenario.crew_travel(*pair) for pair in (("Yard", "2-3"), ("2-3", "Yard"), ("Yard", "2-4"))]


@pytest.fixture
def roads():
    """A ring through the depot and both faults, with a one-way short cut out of the depot."""
    graph = nx.MultiDiGraph(crs="EPSG:32632")
    for node, (x, y) in enumerate([(0, 0), (8000, 0), (12000, 0), (4000, -9000), (4000, -4500)]):
        graph.add_node(node, x=x, y=y)
    for node in range(1, 5):
        for ends in ((node, (node + 1) % 5), ((node + 1) % 5, node)):
            graph.add_edge(*ends, length=10_000, travel_time=1800, name=f"Ring {node}", osmid=100 + node)
    graph.add_edge(0, 1, length=5000, travel_time=600, oneway=True, name="['High St', 'Low St']")
    return graph


def test_tables_become_a_scenario():
    assert [(f.branch, f.repair_periods, f.resources) for f in CLEAN.damage] == [("2-3", 3, 2), ("2-4", 2, 1)]
    assert CLEAN.load_profile == (0.8, 0.8, 0.95, 0.95, 1, 1, 1, 1, 1)
    assert (crew_times(CLEAN), CLEAN.source_travel("4", "3")) == ([1, 1, 2], 2)
    assert (CLEAN.crews[0].id, CLEAN.depots, CLEAN.generators[0].p_max_kw) == ("Équipe 1", ("Yard",), 1500)
    assert (CLEAN.storage[0].soc_initial_kwh, CLEAN.storage[0].charge_efficiency) == (250, 0.9)


def test_a_workbook_with_times_and_percentages(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for path in (DATA / "storm").iterdir():
        sheet = book.create_sheet(path.stem.title())
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines()):
            sheet.append(row)
    book["Damage"]["B2"], book["Damage"]["B3"] = datetime.time(1, 30), datetime.timedelta(minutes=45)
    book["Fleet"]["H1"], book["Fleet"]["H4"] = "Charge efficiency (%)", 0.9
    book["Fleet"]["H4"].number_format = "0%"
    book.save(tmp_path / "storm.xlsx")
    assert assemble_scenario(NETWORK, tmp_path / "storm.xlsx").scenario == CLEAN


@pytest.mark.parametrize(
    ("role", "text"),
    [
        ("damage", "Line;Repair (min);Resources\n3-2;90;2\n4 \u2013 2;45;1"),
        ("damage", "id,from,to,repair_periods,resources\nF1,3,2,3,2\nF2,2,4,2,1"),
        ("damage", "branch,repair time,resources\n2-3,1h30,2\n2-4,45 min,1"),
        ("profile", "time,load %\n23:00,80\n0:00,95\n1:00,100"),
        ("profile", "timestamp,multiplier\n2025-01-31 23:00,.8\n2025-02-01,.95\n2025-02-01 01:00,1"),
        ("profile", "period,multiplier\n6,1\n5,1\n4,.95\n3,.95\n2,80%\n1,.8"),
        ("travel", "Travel\nhours,Yard,3-2,2-4,3,4\nYard,-,0.4,1,,\n2-3,,0,0.5,,\n3,,,,0,1\n"),
    ],
)
def test_other_ways_to_say_the_same(tmp_path, role, text):
    assert with_table(tmp_path, role, text) == CLEAN


def test_repair_times_by_crew_and_profiles_by_node(tmp_path):
    damage = with_table(tmp_path, "damage", "branch,crew,hours\n2-3,Équipe 1,1\n").damage
    assert damage[0].repair_periods == {"Équipe 1": 2}
    scenario = with_table(
        tmp_path, "profile", "minute,multiplier,3\n0,1,2\n15,0,4\n30,1,1\n45,1,1", periods=2
    )
    assert (scenario.load_profile, scenario.network.nodes[2].load_profile) == ((0.5, 1), (3, 1))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        *(
            ("damage", "2-3", date, "turned '2-3' into a date")
            for date in ("3-Feb", "02. Mrz", "Feb-03", "2/3/2026", "2026-02-03 00:00:00", "46056")
        ),
        ("damage", "2-4", "3-2", "'2-3' appears twice"),
        ("damage", "repair_hours", "repair_time", "--time-unit"),
        ("damage", "1.5", "0", "no time at all"),
        ("fleet", "G1,generator", "G1,crew", "does not apply to crews"),
        ("fleet", "0.9", "90", "Write 0.95 or 95%"),
        ("fleet", "B1", "G1", "appears twice"),
        ("sites", "3,2", "3,1.5", "whole number"),
        ("profile", "0.95", "950", "not kW"),
        ("profile", "1,0.95", "0,0.95", "appears twice"),
        ("travel", "Yard,2-4", "Yrad,2-4", "Did you mean 'Yard'"),
        ("travel", "Yard,2-4", "Yard,2-3", "a second time"),
        ("travel", "3,4,60\n", "", "no travel times for sources"),
    ],
)
def test_bad_tables(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        assemble_scenario(NETWORK, edited(tmp_path, f"storm/{name}.csv", old, new).parent)


def test_a_profile_must_cover_the_horizon():
    with pytest.raises(InputError, match="covers 6 of 8 periods"):
        assemble_scenario(NETWORK, DATA / "storm", hours=4)


def test_travel_from_coordinates(tmp_path):
    with pytest.raises(InputError, match="--coordinate-unit"):
        assemble_scenario(NETWORK, **UNTRAVELLED, speed_kmh=4)
    options = UNTRAVELLED | {"speed_kmh": 4, "coordinate_unit": "m"}
    assert crew_times(assemble_scenario(NETWORK, **options).scenario) == [4, 4, 4]  # 8 and 6.02 km
    (tmp_path / "places.csv").write_text("id,lon,lat\nYard,10,60\n2-3,11,60\n2-4,10,61\n3,10,60\n4,10,60")
    options |= {"places": tmp_path / "places.csv", "speed_kmh": 2, "coordinate_unit": "degrees"}
    assert crew_times(assemble_scenario(NETWORK, **options).scenario) == [56, 56, 112]  # 55.6 and 111.2 km


def test_roads_keep_their_direction_in_a_file(roads, tmp_path):
    for *_, data in (*roads.edges(data=True), *roads.nodes(data=True)):
        data.update({key: str(value) for key, value in data.items()})  # as OSMnx saves them
    nx.write_graphml(roads, tmp_path / "roads.graphml")
    scenario = assemble_scenario(NETWORK, **UNTRAVELLED, roads=tmp_path / "roads.graphml").scenario
    assert crew_times(scenario) == [1, 4, 1]
    assert crew_times(assemble_scenario(NETWORK, **UNTRAVELLED, roads=roads, speed_kmh=10).scenario) == [
        1,
        8,
        2,
    ]


def test_closed_roads_can_leave_a_place_unreachable(roads, tmp_path):
    (tmp_path / "closed.csv").write_text("name,osmid\nlow st,\n,101\n")
    for closed in ([(1, 0), (1, 2)], tmp_path / "closed.csv"):
        assembled = assemble_scenario(NETWORK, **UNTRAVELLED, roads=roads, closed_roads=closed)
        assert crew_times(assembled.scenario) == [None, None, 1]
        assert noted(assembled, "no way leads to '2-3'") == ()


def test_bad_roads(roads, tmp_path):
    far = roads.copy()
    nx.set_node_attributes(far, 5e6, "y")
    (tmp_path / "cut.graphml").write_text("".join(nx.generate_graphml(roads))[:700])
    for options, message in (
        ({"roads": roads, "closed_roads": [(0, 2)]}, "'0-2' is not an open road"),
        ({"roads": roads.to_undirected()}, "direction is ambiguous"),
        ({"roads": far}, "5,000 km away"),
        ({"roads": tmp_path / "cut.graphml"}, "cut short"),
    ):
        with pytest.raises(InputError, match=message):
            assemble_scenario(NETWORK, **UNTRAVELLED, **options)


def time_to_the_fault(roads, **options):
    folder = FAULTS / "roads"
    assembled = assemble_scenario(folder / "network.yaml", folder, roads=roads, period_minutes=10, **options)
    return assembled.scenario.crew_travel("a", "b-c"), assembled


def test_a_place_passes_over_a_road_that_is_cut_off():
    periods, assembled = time_to_the_fault(FAULTS / "roads" / "roads.graphml")
    assert (periods, noted(assembled, "cut off")) == (2, ("b-c",))
    graph = nx.read_graphml(FAULTS / "roads" / "roads.graphml", force_multigraph=True)
    graph.add_edge("3", "2", length=40, travel_time=5)  # a way out, but none in
    assert time_to_the_fault(graph)[0] == 2


def test_a_closure_moves_no_place_to_another_road():
    graph = nx.read_graphml(FAULTS / "roads" / "roads.graphml", force_multigraph=True)
    graph.add_edges_from([("2", "3"), ("3", "2")], length=40, travel_time=5)
    assert time_to_the_fault(graph)[0] == 2
    assert time_to_the_fault(graph, closed_roads=[("2", "3")])[0] is None


@pytest.mark.parametrize(
    "crs", ["EPSG:4269", "epsg:4258", "EPSG:7844", "WGS 84", 'GEOGCRS["NAD83",ID["EPSG",4269]]']
)
def test_any_geographic_system_is_in_degrees(crs):
    graph = nx.read_graphml(FAULTS / "roads" / "roads.graphml", force_multigraph=True)
    graph.graph["crs"] = crs
    graph.remove_nodes_from(["3", "4"])
    graph.nodes["2"].update(x=-79.89 - 0.012, y=40)  # 1.02 km west of the fault, and the nearer in km
    graph.add_node("north", x=-79.89, y=40.011)  # 1.22 km
    bend = "LINESTRING (-79.902 40, -79.902 40.011, -79.89 40.011)"
    graph.add_edges_from([("2", "north"), ("north", "2")], length=2240, travel_time=6000, geometry=bend)
    periods, assembled = time_to_the_fault(graph)
    assert (periods, noted(assembled, "far from it")) == (2, ("b-c 1.0 km",))


@pytest.mark.parametrize(
    ("crs", "metres_per_unit", "away"),
    [
        ('PROJCRS["UTM 32N",BASEGEOGCRS["WGS 84",ID["EPSG",4326]]]', 1, "Yard 3.0 km"),
        ("EPSG:2263", 0.3048, "Yard 0.9 km"),
    ],
)
def test_a_projected_system_is_in_metres_or_feet(roads, crs, metres_per_unit, away):
    roads.graph["crs"] = crs
    for _, data in roads.nodes(data=True):
        data["x"] += 3000
    for start, end, data in roads.edges(data=True):
        ends = ((roads.nodes[node]["x"], roads.nodes[node]["y"]) for node in (start, end))
        data["length"] = 1.2 * metres_per_unit * math.dist(*ends)
    assert away in noted(assemble_scenario(NETWORK, **UNTRAVELLED, roads=roads), "far from it")

"""Places along roads, and the roads that trucks may use."""

import networkx as nx
import pytest

from gridmend.core import InputError
from gridmend.core.importers import assemble_scenario
from gridmend.core.importers.assembly.places import Place
from gridmend.core.importers.assembly.roads import Roads, is_drivable
from gridmend.core.importers.notes import Notes
from support.feeders import FAULTS

LANES = FAULTS / "lanes"


def periods_to_the_fault(roads, **options):
    tables = {"damage": LANES / "damage.csv", "fleet": LANES / "crew.csv"}
    assembled = assemble_scenario(
        LANES / "network.yaml", **tables, roads=LANES / roads, period_minutes=5, **options
    )
    return assembled.scenario.crew_travel("sub", "span")


def test_a_fault_lies_along_its_road():
    assert periods_to_the_fault("long-lane.graphml") == 4
    assert periods_to_the_fault("long-lane.graphml", closed_roads=LANES / "closed.csv") is None


def test_trucks_take_no_steps():
    assert periods_to_the_fault("footpath.graphml") == 12


def minutes(graph, **positions):
    """At 60 km/h, so that minutes are kilometres."""
    places = {name: Place(position) for name, position in positions.items()}
    return Roads(graph, 60, Notes()).minutes_between(places, "km")


def two_junctions(kind):
    graph = kind()
    graph.add_nodes_from([("west", {"x": 0, "y": 0}), ("east", {"x": 10, "y": 0})])
    return graph


@pytest.mark.parametrize("course", ["0 0, 0 5, 10 5, 10 0", "10 0, 10 5, 0 5, 0 0"])
def test_places_on_one_bending_road_are_as_far_apart_as_along_it(course):
    graph = two_junctions(nx.MultiGraph)
    graph.add_edge("west", "east", length=20_000, geometry=f"LINESTRING ({course})")
    graph.add_edge("west", "east", length=10_000)
    found = minutes(graph, depot=(0, 0), a=(2, 5.1), twin=(2, 4.9), b=(6, 5), low=(9, 0.2))
    assert [found["a", name] for name in ("depot", "twin", "b", "low")] == pytest.approx([7, 0, 4, 14])
    assert found["b", "a"] == pytest.approx(4)


def test_a_place_on_a_one_way_road_is_left_by_its_far_end():
    graph = two_junctions(nx.MultiDiGraph)
    graph.add_edge("west", "east", length=10_000)
    graph.add_edge("east", "west", length=20_000, geometry="LINESTRING (10 0, 10 5, 0 5, 0 0)")
    found = minutes(graph, depot=(0, 0), fault=(3, 0))
    assert (found["depot", "fault"], found["fault", "depot"]) == pytest.approx((3, 27))


def test_a_bad_geometry_is_named():
    graph = two_junctions(nx.MultiGraph)
    graph.add_edge("west", "east", length=10_000, geometry="LINESTRING (0 0, 1")
    with pytest.raises(InputError, match="the road west-east has geometry"):
        minutes(graph, depot=(0, 0))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, True),
        ({"highway": "track", "access": "private"}, True),
        ({"highway": "cycleway"}, False),
        ({"highway": ["residential", "footway"]}, False),
        ({"highway": "pedestrian", "motor_vehicle": "delivery"}, True),
        ({"highway": "path", "access": "yes"}, False),
        ({"highway": "construction", "motor_vehicle": "yes"}, False),
        ({"highway": "service", "access": "['yes', 'no']"}, False),
        ({"highway": "service", "access": "no", "motor_vehicle": "yes"}, True),
        ({"highway": "residential", "hgv": "no", "access": float("nan")}, False),
    ],
)
def test_the_most_specific_tag_says_whether_trucks_may_pass(tags, expected):
    assert is_drivable(tags) == expected

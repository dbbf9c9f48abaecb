from itertools import combinations, pairwise

import numpy as np
import pytest

from gridmend.core import load_network, parse_network, synthetic_feeder
from gridmend.report.layout import WIDTH, lay_out
from gridmend.report.names import node_names
from support.edge_cases import edge_case


def moved(network, position):
    nodes = [
        node.model_copy(update=dict(zip("xy", position(number, node), strict=True)))
        for number, node in enumerate(network.nodes)
    ]
    return network.model_copy(update={"nodes": tuple(nodes)})


def crosses(a, b, c, d):
    def turn(p, q, r):
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return turn(a, b, c) * turn(a, b, d) < -1e-6 and turn(c, d, a) * turn(c, d, b) < -1e-6


def assert_spread_over_the_map(layout):
    assert len(np.unique(layout.nodes.round(3), axis=0)) == len(layout.nodes)
    assert (layout.nodes > 0).all() and (layout.nodes < (WIDTH, layout.height)).all()


@pytest.mark.parametrize("name", ["ieee33", "ieee69", "ieee123", 0, 1, 2])
def test_a_diagram_has_no_crossings_but_ties(name):
    network = load_network(name) if isinstance(name, str) else synthetic_feeder(150, name)
    layout = lay_out(moved(network, lambda *_: (None, None)))
    assert layout.schematic
    assert_spread_over_the_map(layout)
    routes = [r.tolist() for r, b in zip(layout.routes, network.branches, strict=True) if not b.normally_open]
    segments = [segment for route in routes for segment in pairwise(route)]
    assert not any(crosses(*one, *other) for one, other in combinations(segments, 2))


def test_coordinates_keep_their_shape_with_north_up():
    network = load_network("ieee123")
    given = np.array([(node.x, -node.y) for node in network.nodes])
    drawn = lay_out(network).nodes
    assert (drawn - drawn[0]) / np.ptp(drawn) == pytest.approx(
        (given - given[0]) * np.ptp(drawn[:, 0]) / np.ptp(given[:, 0]) / np.ptp(drawn)
    )


def test_longitude_shrinks_with_latitude():
    network = moved(synthetic_feeder(100), lambda _, node: (10 + node.x / 5e4, 60 + node.y / 1e5))
    width, height = np.ptp(lay_out(network).nodes, axis=0)
    assert width == pytest.approx(height, rel=0.01)


@pytest.mark.parametrize(
    ("position", "schematic"),
    [
        (lambda number, node: (node.x, node.y) if number % 4 else (None, None), False),
        (lambda number, node: (node.x, node.y) if number < 5 else (None, None), True),
        (lambda number, node: (0, 0), True),
        (lambda number, node: (number, 7), False),
        (lambda number, node: (7, number), False),
    ],
)
def test_poor_coordinates(position, schematic):
    layout = lay_out(moved(synthetic_feeder(60), position))
    assert layout.schematic == schematic
    assert_spread_over_the_map(layout)


@pytest.mark.parametrize(("nodes", "chained"), [(1, False), (30, False), (3000, True)])
def test_lone_nodes_and_long_chains(nodes, chained):
    branches = [{"from": n, "to": n + 1, "r_ohm": 1, "x_ohm": 1} for n in range(nodes - 1) if chained]
    network = {"base_kv": 11, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": 0}], "branches": branches}
    layout = lay_out(parse_network(network | {"nodes": [{"id": n} for n in range(nodes)]}))
    assert_spread_over_the_map(layout)
    assert len(node_names(layout, tuple(map(str, range(nodes))), frozenset())) == nodes


@pytest.mark.parametrize("position", [lambda *_: (None, None), lambda number, _: (number, 0)])
def test_parallel_branches_lie_apart(position):
    layout = lay_out(moved(edge_case("parallel branches")[0].network, position))
    assert np.hypot(*(layout.middles[0] - layout.middles[-1])) > 12


@pytest.mark.parametrize("name", ["ieee33", "ieee123"])
def test_nearly_all_names_show_unzoomed_and_none_overlap(name):
    network = load_network(name)
    layout = lay_out(network)
    shown = [
        n for n in node_names(layout, tuple(node.id for node in network.nodes), frozenset()) if n.zoom <= 1
    ]
    assert len(shown) > 0.95 * len(network.nodes)
    for one, other in combinations(shown, 2):
        across, up = np.abs(layout.nodes[one.point] + one.offset - layout.nodes[other.point] - other.offset)
        assert up > 10 or across > 3 * (len(one.text) + len(other.text))


def test_secondaries_without_positions_of_their_own_are_drawn_beside_their_buses():
    buses = [{"id": f"{n}", "x": n, "y": n % 2} for n in range(4)]
    drops = [bus | {"id": f"{bus['id']}{k}", "kv": 0.4} for bus in buses for k in "xy"]
    ends = [(f"{n}", f"{n + 1}") for n in range(3)] + [(drop["id"][0], drop["id"]) for drop in drops]
    branches = [{"from": one, "to": other, "r_ohm": 1, "x_ohm": 1} for one, other in ends]
    limits = {"base_kv": 11, "v_min": 0.9, "v_max": 1.1}
    layout = lay_out(parse_network(limits | {"nodes": buses + drops, "branches": branches}))
    assert not layout.schematic
    assert len(np.unique(layout.nodes, axis=0)) == 12

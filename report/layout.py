"""Where nodes and branches lie on the map, in pixels with y downwards."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..core import Network
from ..core.model.network import ALL_PHASES, LOW_VOLTAGE_KV
from .schematic import one_line_diagram

WIDTH = 900.0
_MARGIN = np.array([40.0, 40.0])
_MAX_HEIGHT = 600.0
_MAX_CELL = np.array([120.0, 125.0])
_ROOM_FOR_ARCS = 40.0
_ELBOW = 0.3  # the share of a column over which a lateral slopes, before it runs level
_BOWS = np.array([0, 0.1, -0.1, 0.18, -0.18, 0.28, -0.28, 0.4, -0.4])  # an arc's height over its length
_ALONG = np.linspace(0, 1, 25)[:, None]
_ARCS_AVOIDED = 12  # a new arc avoids only the latest so many, or a meshed network would be slow


@dataclass(frozen=True, eq=False)
class MapLayout:
    """Arrays follow the order of the network's nodes and branches."""

    height: float
    nodes: np.ndarray
    routes: list[np.ndarray]  # a polyline for each branch
    middles: np.ndarray  # where each branch has its switch or fault
    spacing: float  # the typical length of a branch
    schematic: bool


@lru_cache(maxsize=4)
def lay_out(network: Network) -> MapLayout:
    """Use the network's coordinates if most nodes have them, or else draw a one-line diagram."""
    index = {node.id: number for number, node in enumerate(network.nodes)}
    ends = [(index[branch.from_node], index[branch.to_node]) for branch in network.branches]
    given = _coordinates(network, ends)
    cells, fed_by = one_line_diagram(network) if given is None else (given, {})
    cells = cells - cells.min(axis=0)
    extent = cells.max(axis=0)
    room = np.array([WIDTH - 2 * _MARGIN[0], _MAX_HEIGHT - 2 * _ROOM_FOR_ARCS * (given is None)])
    scale = room / np.maximum(extent, extent.max(initial=1e-200) * 1e-9)
    scale = np.minimum(scale, _MAX_CELL) if given is None else scale.min()
    size = extent * scale
    height = max(size[1], 120.0) + 2 * _MARGIN[1] + _ROOM_FOR_ARCS * (given is None)
    nodes = cells * scale + (np.array([WIDTH, height]) - size) / 2

    lengths = [math.dist(nodes[one], nodes[other]) for one, other in ends]
    spacing = float(np.median([length for length in lengths if length > 0] or [WIDTH]))
    if given is None and len(nodes) > 1:
        spacing = float(np.min(scale))
    routes = _routes(network, nodes, ends, fed_by if given is None else None, spacing, height)
    middles = np.array([_middle(route) for route in routes]).reshape(-1, 2)
    return MapLayout(height, nodes, routes, middles, spacing, given is None)


def dots_along(routes: Iterable[np.ndarray], step: float) -> np.ndarray:
    """Points on the routes, about `step` apart, for telling what lies near them."""
    segments = np.array([pair for route in routes for pair in pairwise(route)]).reshape(-1, 2, 2)
    starts, moves = segments[:, 0], segments[:, 1] - segments[:, 0]
    counts = np.clip(np.ceil(np.hypot(*moves.T) / step), 1, 60).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5) / counts[owner]
    return starts[owner] + shares[:, None] * moves[owner]


def _routes(
    network: Network,
    nodes: np.ndarray,
    ends: list[tuple[int, int]],
    fed_by: dict[int, int] | None,
    spacing: float,
    height: float,
) -> list[np.ndarray]:
    """A diagram's tree has elbows, and a map's lines are straight. Ties and parallel lines may bow."""
    routes: dict[int, np.ndarray] = {}
    joined = set()
    for number, (one, other) in enumerate(ends):
        if fed_by is not None:
            if (child := fed_by.get(number)) is not None:
                routes[number] = _elbow(nodes[one + other - child], nodes[child])
        elif not network.branches[number].normally_open and frozenset((one, other)) not in joined:
            routes[number] = nodes[[one, other]]
            joined.add(frozenset((one, other)))
    clearance = min(0.4 * spacing, 20.0)
    fixed = KDTree(np.vstack([nodes, dots_along(routes.values(), clearance / 2)]))
    arcs: deque[np.ndarray] = deque(maxlen=_ARCS_AVOIDED)
    for number in sorted(set(range(len(ends))) - set(routes), key=lambda n: math.dist(*nodes[list(ends[n])])):
        obstacles = [fixed, KDTree(dots_along(arcs, clearance / 2))]
        one, other = ends[number]
        routes[number] = _bow(nodes[one], nodes[other], obstacles, clearance, height)
        arcs.append(routes[number])
    return [routes[number] for number in range(len(ends))]


def _coordinates(network: Network, ends: list[tuple[int, int]]) -> np.ndarray | None:
    """The given positions with north up, and missing ones beside a neighbour. None if too few are given."""
    points = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
    placed = ~np.isnan(points[:, 0] + points[:, 1])
    on_bus = _hanging_on_buses(network, ends, points)
    placed[on_bus] = False  # or they would hide one another
    known, buses = points[placed], len(points) - len(on_bus)
    if 2 * len(np.unique(known, axis=0)) <= buses or len(known) < 2 or np.abs(known).max() > 1e100:
        return None
    extent = float(np.ptp(known, axis=0).max())
    if extent < 1 and np.abs(known[:, 0]).max() <= 180 and 2 < np.abs(known[:, 1]).max() < 85:
        points[:, 0] *= math.cos(math.radians(known[:, 1].mean()))  # longitude and latitude
    step = 0.4 * extent / math.sqrt(len(points))
    corner = points[placed].min(axis=0)
    one, other = np.array(ends, np.int32).reshape(-1, 2).T
    graph = csr_array((np.ones(2 * len(ends)), (np.r_[one, other], np.r_[other, one])), (len(points),) * 2)
    hops = dijkstra(graph, indices=np.flatnonzero(placed), unweighted=True, min_only=True)
    for node in sorted(np.flatnonzero(~placed & np.isfinite(hops)), key=hops.__getitem__):
        neighbours = graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
        beside = neighbours[placed[neighbours]]
        aside = step * np.array([math.cos(2.4 * node), math.sin(2.4 * node)])  # the golden angle spreads them
        points[node], placed[node] = points[beside].mean(axis=0) + aside / len(beside) ** 2, True
    for count, node in enumerate(np.flatnonzero(~placed)):
        points[node] = corner + step * np.array([count % 20, -1 - count // 20])
    return points * (1, -1)


def _hanging_on_buses(network: Network, ends: list[tuple[int, int]], points: np.ndarray) -> list[int]:
    """The low-voltage nodes, and those split off for a load's phases, that lie exactly on their bus."""
    hanging = {n for n, node in enumerate(network.nodes) if node.kv and node.kv < LOW_VOLTAGE_KV}
    for branch, (_, load) in zip(network.branches, ends, strict=True):
        if branch.phases != ALL_PHASES and branch.r_ohm == branch.x_ohm == 0:
            hanging.add(load)
    positions = list(map(tuple, points.tolist()))
    of_buses = {position for node, position in enumerate(positions) if node not in hanging}
    return [node for node in sorted(hanging) if positions[node] in of_buses]


def _elbow(parent: np.ndarray, child: np.ndarray) -> np.ndarray:
    if parent[1] == child[1]:
        return np.array([parent, child])
    return np.array([parent, (parent[0] + _ELBOW * (child[0] - parent[0]), child[1]), child])


def _bow(
    start: np.ndarray, end: np.ndarray, obstacles: list[KDTree], clearance: float, height: float
) -> np.ndarray:
    """The flattest arc that stays on the map and clear of other lines, above all at its middle."""
    chord = end - start
    bulge = 4 * _ALONG * (1 - _ALONG) * np.array([-chord[1], chord[0]])
    arcs = start + _ALONG * chord + _BOWS[:, None, None] * bulge
    gaps = np.min([tree.query(arcs)[0] for tree in obstacles], axis=0)
    from_ends = np.minimum(_ALONG, 1 - _ALONG)[:, 0] * math.hypot(*chord)
    crowding = np.maximum(1 - gaps / np.clip(0.6 * from_ends, 1e-9, clearance), 0)[:, 2:-2]
    off_map = ((arcs < 8) | (arcs > (WIDTH - 8, height - 8))).any(axis=(1, 2))
    cost = crowding.sum(axis=1) + 4 * crowding[:, crowding.shape[1] // 2] + 4 * np.abs(_BOWS) + 20 * off_map
    return arcs[cost.argmin()] if cost.argmin() else np.array([start, end])


def _middle(route: np.ndarray) -> np.ndarray:
    return route[len(route) // 2] if len(route) > 3 else (route[-2] + route[-1]) / 2

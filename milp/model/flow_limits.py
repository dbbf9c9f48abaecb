"""How large a branch's flow can possibly get. This sets big-M values and drops ratings that cannot bind."""

import math
from collections.abc import Collection

import networkx as nx
import numpy as np

from ...core.model.scenario import Generator, Scenario, Storage
from .topology import Topology

FACES = 16
APOTHEM = math.cos(math.pi / FACES)  # of the polygon that stands for a rating (27)
# Directions in the (P, Q) plane: the faces of the rating polygon, then +P, +Q, -P, -Q.
_ANGLES = np.pi * np.concatenate([(2 * np.arange(FACES) + 1) / FACES, np.arange(4) / 2])
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(15)
OPPOSITE = np.concatenate([np.roll(np.arange(FACES), FACES // 2), FACES + np.roll(np.arange(4), 2)])
_HAS_SITE, _HAS_SUPPLY = -2, -1


def flow_limits(
    scenario: Scenario, topology: Topology, sites: Collection[str], sources: Collection[Generator | Storage]
) -> dict[str, np.ndarray]:
    """For each branch, the most that its flow can reach along each of `DIRECTIONS`.

    In a forest a branch carries the net demand of the side without a substation, and that side lies within
    what can be reached from its end without passing the other end or a substation.
    """
    fleet = sum((_net_demand(unit) for unit in sources if not unit.fixed), np.zeros(len(DIRECTIONS)))
    for_fleet = {site.node for site in scenario.sites}.intersection(sites)
    weight = {}
    for node in scenario.network.nodes:
        peak = np.maximum(DIRECTIONS @ (node.p_kw, node.q_kvar), 0) * max(scenario.profile_of(node))
        weight[node.id] = np.append(peak, (node.id in for_fleet, 0))
    for unit in sources:
        if unit.fixed:
            weight[unit.start][:_HAS_SITE] += _net_demand(unit)

    limits = {}
    for node, (parent, branch) in topology.laterals.items():
        weight[parent] += weight[node]
        outward = weight[node][:_HAS_SITE]
        limits[branch.id] = outward if branch.to_node == node else outward[OPPOSITE]

    substations = {substation.node for substation in scenario.network.substations}
    core = [branch for branch in topology.branches if branch.id not in limits]
    graph = nx.Graph()
    for branch in core:
        ends = [node for node in (branch.from_node, branch.to_node) if node not in substations]
        graph.add_nodes_from(ends)
        if len(ends) == 2:
            graph.add_edge(*ends)
        elif ends:
            weight[ends[0]][_HAS_SUPPLY] += 1
    sides = _Sides(graph, weight)

    def beyond(near: str, far: str) -> tuple[np.ndarray, bool]:
        """The largest net demand on the side of `far`, and whether a substation may stand there."""
        if far in substations:
            return np.zeros(len(DIRECTIONS)), True
        total = sides.total(far, without=near)
        return total[:_HAS_SITE] + fleet * (total[_HAS_SITE] > 0.5), total[_HAS_SUPPLY] > 0.5

    for branch in core:
        drawn, fed_from_head = beyond(branch.from_node, branch.to_node)
        drawn_back, fed_from_tail = beyond(branch.to_node, branch.from_node)
        pushed = drawn_back[OPPOSITE]
        cases = [np.minimum(drawn, pushed), drawn * fed_from_tail, pushed * fed_from_head]
        limits[branch.id] = np.max(cases, axis=0)
    return limits


def _net_demand(unit: Generator | Storage) -> np.ndarray:
    """The most that a source can draw along each of `DIRECTIONS`."""
    out_kw, in_kw = (
        (unit.p_max_kw, 0) if isinstance(unit, Generator) else (unit.discharge_max_kw, unit.charge_max_kw)
    )
    real = np.maximum(-DIRECTIONS[:, 0] * out_kw, DIRECTIONS[:, 0] * in_kw)
    return real + np.maximum(-DIRECTIONS[:, 1] * unit.q_max_kvar, 0)


class _Sides:
    """Sums of node weights over the components left when one node is removed, from one depth-first search."""

    def __init__(self, graph: nx.Graph, weight: dict[str, np.ndarray]) -> None:
        self._weight = weight
        self._entered = {node: order for order, node in enumerate(nx.dfs_preorder_nodes(graph))}
        parent = nx.dfs_predecessors(graph)
        self._root: dict[str, str] = {}
        for node in self._entered:
            self._root[node] = self._root[parent[node]] if node in parent else node
        self._below = {node: weight[node].copy() for node in graph}
        self._size = dict.fromkeys(graph, 1)
        self._cut_off: dict[str, list[str]] = {node: [] for node in graph}  # children with no way round
        highest = {node: min(self._entered[other] for other in (node, *graph[node])) for node in graph}
        for node in reversed(self._entered):
            if (above := parent.get(node)) is not None:
                self._below[above] += self._below[node]
                self._size[above] += self._size[node]
                if highest[node] >= self._entered[above]:
                    self._cut_off[above].append(node)
                highest[above] = min(highest[above], highest[node])

    def total(self, node: str, without: str) -> np.ndarray:
        """The sum over what `node` reaches without passing its neighbour `without`."""
        everything = self._below[self._root[node]]
        if without not in self._entered:
            return everything
        for child in self._cut_off[without]:
            if 0 <= self._entered[node] - self._entered[child] < self._size[child]:
                return self._below[child]
        rest = (
            everything - self._weight[without] - sum(self._below[child] for child in self._cut_off[without])
        )
        return np.maximum(rest, 0)

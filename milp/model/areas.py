"""The feeder reduced to areas, between which power flows as a single commodity.

That commodity is (P, Q) projected on one direction: real power, or a face of the ratings' polygon (27). Each
branch then has one flow and one capacity. The reduction is a relaxation: every plan's flows fit it.
It folds laterals and secondaries into the trunk, so that 1,000 nodes become about 170 areas.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.model.forest import Forest
from ...core.model.network import Branch
from .flow_limits import APOTHEM, DIRECTIONS, FACES, OPPOSITE
from .grid import Grid

REAL_POWER = FACES  # as a direction


def nearest_face(grid: Grid) -> int:
    """The direction in which ratings bind soonest, at the loads' power factor."""
    return int(np.argmax(DIRECTIONS[: FACES // 4] @ _listed_demand(grid).sum(axis=0)))


def _listed_demand(grid: Grid) -> np.ndarray:
    return np.array([(node.p_kw, node.q_kvar) for node in grid.loads]).reshape(-1, 2)


@dataclass
class Edge:
    """A branch between two areas, and the most that can flow out of each of its `ends` into it."""

    branch: Branch
    ends: list[int]
    capacity_kva: list[float]
    can_open: bool


class Areas:
    """Branches that cannot open or reach their rating, as on most laterals, lie inside an area.

    Every branch with a gate is an edge, so the nodes of an area have the same gates.

    An area with two edges also joins a neighbour if its load is at most `coarseness` times the capacity
    between them. Its other edge then takes over that capacity.
    """

    def __init__(self, grid: Grid, direction: int, coarseness: float) -> None:
        network, topology = grid.scenario.network, grid.topology
        self.direction = DIRECTIONS[direction]  # kVA for a kW, and for a kvar
        self.demand_kva = (_listed_demand(grid) @ self.direction)[:, None] * grid.profile

        number = {node.id: index for index, node in enumerate(network.nodes)}
        on_lateral = {branch.id for _, branch in topology.laterals.values()}
        self._joined, edges = Forest(), []
        for branch in topology.branches:
            rating_kva = (branch.s_max_kva or math.inf) * (APOTHEM if direction < FACES else 1)
            reach = grid.flow_limits[branch.id][[direction, OPPOSITE[direction]]]
            can_open = branch.id in topology.branch_gates or (branch.switch and branch.id not in on_lateral)
            ends = [number[branch.from_node], number[branch.to_node]]
            if can_open or reach.max() > rating_kva:
                edges.append(Edge(branch, ends, np.minimum(reach, rating_kva).tolist(), can_open))
            else:
                self._joined.join(*ends)

        peak_kva: dict[object, float] = defaultdict(float)
        for node, most_kva in zip(grid.loads, self.demand_kva.max(axis=1).tolist(), strict=True):
            peak_kva[self._joined.find(number[node.id])] += most_kva
        for node in (*grid.sites, *(substation.node for substation in network.substations)):
            peak_kva[self._joined.find(number[node])] = math.inf  # these may also give power
        edges = self._join_in_series(edges, peak_kva, coarseness)

        areas: dict[object, int] = {}
        of_number = [areas.setdefault(self._joined.find(index), len(areas)) for index in number.values()]
        for edge in edges:
            edge.ends = [of_number[end] for end in edge.ends]
        self.count = len(areas)
        self.of_node = dict(zip(number, of_number, strict=True))
        self.edges = [edge for edge in edges if edge.ends[0] != edge.ends[1]]
        self.with_substation = sorted({self.of_node[substation.node] for substation in network.substations})

    def _join_in_series(
        self, edges: list[Edge], peak_kva: dict[object, float], coarseness: float
    ) -> list[Edge]:
        """The edges that are left."""
        find = self._joined.find
        touching: dict[object, list[tuple[Edge, int]]] = defaultdict(list)
        for edge in edges:
            for side, end in enumerate(edge.ends):
                touching[find(end)].append((edge, side))
        removed = set()
        for edge in edges:
            for side in () if edge.can_open else (0, 1):
                middle, neighbour = find(edge.ends[side]), find(edge.ends[1 - side])
                others = [item for item in touching[middle] if item[0] is not edge]
                if len(others) != 1 or not peak_kva[middle] <= coarseness * edge.capacity_kva[1 - side]:
                    continue
                other, inner = others[0]
                onward, back = edge.capacity_kva[1 - side], edge.capacity_kva[side] + peak_kva[middle]
                other.capacity_kva[inner] = min(other.capacity_kva[inner], onward)
                other.capacity_kva[1 - inner] = min(other.capacity_kva[1 - inner], back)
                self._joined.join(neighbour, middle)
                touching[neighbour] = [item for item in touching[neighbour] if item[0] is not edge] + others
                peak_kva[neighbour] += peak_kva[middle]
                removed.add(id(edge))
                break
        return [edge for edge in edges if id(edge) not in removed]

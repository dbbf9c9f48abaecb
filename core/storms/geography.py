"""Where a feeder's nodes and branches lie, as far as a storm needs to know."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..model.network import Network

Floats = NDArray[np.float64]

_LANDMARKS = 24
_TABULATED = 300  # up to this many places, all distances are worked out once


@dataclass(frozen=True, eq=False)
class Geography:
    """Points in a normed space, so that distances obey the triangle inequality."""

    nodes: Floats  # (nodes, dimensions)
    branches: Floats  # (branches, dimensions), the midpoints
    degrees: Floats  # (nodes,)
    norm: float

    @classmethod
    def of(cls, network: Network) -> "Geography":
        """Use the network's coordinates, or else the number of branches between places."""
        index = {node.id: i for i, node in enumerate(network.nodes)}
        ends = [(index[branch.from_node], index[branch.to_node]) for branch in network.branches]
        neighbours: list[list[int]] = [[] for _ in index]
        for a, b in ends:
            neighbours[a].append(b)
            neighbours[b].append(a)
        degrees = np.array([len(around) for around in neighbours], dtype=float)
        _join_components(neighbours)

        coordinates = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
        known = np.flatnonzero(~np.isnan(coordinates).any(axis=1))
        if 2 * len(known) > len(index) and np.ptp(coordinates[known], axis=0).any():
            _, nearest_known = _breadth_first(neighbours, known.tolist())
            points, norm = coordinates[nearest_known], 2.0
        else:
            points, norm = _landmark_hops(neighbours), np.inf
        midpoints = points[np.array(ends, dtype=int).reshape(-1, 2)].mean(axis=1)
        return cls(points, midpoints, degrees, norm)

    def distances(self, origins: Floats, targets: Floats) -> Floats:
        """(..., origins, targets) distances, where 1 is the extent of the whole feeder."""
        offsets = origins[..., :, None, :] - targets[..., None, :, :]
        return np.linalg.norm(offsets, self.norm, axis=-1) / self._extent

    def between(self, places: NDArray[np.int64]) -> Floats:
        """The distances within each row of places, which are the nodes and after those the branches."""
        if (count := len(self._places)) > _TABULATED:
            return self.distances(self._places[places], self._places[places])
        return self._table.take(count * places[:, :, None] + places[:, None, :])

    @cached_property
    def _places(self) -> Floats:
        return np.concatenate([self.nodes, self.branches])

    @cached_property
    def _table(self) -> Floats:
        return self.distances(self._places, self._places)

    @cached_property
    def _extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self.nodes, axis=0), self.norm)) or 1.0


def _breadth_first(neighbours: list[list[int]], origins: list[int]) -> tuple[list[int], list[int]]:
    """For each node, the hops to its nearest origin and that origin, in a connected graph."""
    hops, nearest = [-1] * len(neighbours), list(range(len(neighbours)))
    for origin in origins:
        hops[origin] = 0
    queue = deque(origins)
    while queue:
        node = queue.popleft()
        for other in neighbours[node]:
            if hops[other] < 0:
                hops[other], nearest[other] = hops[node] + 1, nearest[node]
                queue.append(other)
    return hops, nearest


def _join_components(neighbours: list[list[int]]) -> None:
    """Link every separate part to the first node: roads exist where lines do not."""
    seen: set[int] = set()
    for start in range(len(neighbours)):
        if start in seen:
            continue
        seen.add(start)
        stack = [start]
        while stack:
            fresh = set(neighbours[stack.pop()]) - seen
            seen |= fresh
            stack += fresh
        if start:
            neighbours[0].append(start)
            neighbours[start].append(0)


def _landmark_hops(neighbours: list[list[int]]) -> Floats:
    """Hops from far-apart nodes. Their largest difference closely tracks hops between nodes."""
    columns = [_breadth_first(neighbours, [0])[0]]
    while len(columns) < min(_LANDMARKS, len(neighbours)):
        farthest = int(np.min(columns, axis=0).argmax())
        columns.append(_breadth_first(neighbours, [farthest])[0])
    return np.array(columns, dtype=float).T.copy()

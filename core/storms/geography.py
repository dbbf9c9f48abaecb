"""Where a feeder's nodes and branches lie, as far as a storm needs to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..model.forest import breadth_first, numbered_neighbours
from ..model.network import Network

Floats = NDArray[np.float64]
_Neighbours = dict[int, list[tuple[int, int]]]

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
        index, neighbours = numbered_neighbours(network)
        degrees = np.array([len(around) for around in neighbours.values()], dtype=float)
        _join_components(neighbours)
        coordinates = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
        known = np.flatnonzero(~np.isnan(coordinates).any(axis=1))
        if 2 * len(known) > len(index) and np.ptp(coordinates[known], axis=0).any():
            points, norm = coordinates[_nearest(known.tolist(), neighbours)[0]], 2.0
        else:
            points, norm = _landmark_hops(neighbours), np.inf
        ends = np.array([(index[b.from_node], index[b.to_node]) for b in network.branches], dtype=int)
        return cls(points, points[ends.reshape(-1, 2)].mean(axis=1), degrees, norm)

    def distances(self, origins: Floats, targets: Floats) -> Floats:
        """(..., origins, targets) distances, where 1 is the extent of the whole feeder."""
        offsets = origins[..., :, None, :] - targets[..., None, :, :]
        return np.linalg.norm(offsets, self.norm, axis=-1) / self._extent

    def between(self, places: NDArray[np.int64]) -> Floats:
        """The distances within each row of places. Places are numbered nodes first, then branches."""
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


def _join_components(neighbours: _Neighbours) -> None:
    """Link every separate part of the feeder to the first node, since roads exist where lines do not."""
    seen = breadth_first([0], neighbours)
    for start in (node for node in neighbours if node not in seen):
        seen |= breadth_first([start], neighbours)
        neighbours[0].append((start, -1))
        neighbours[start].append((0, -1))


def _nearest(origins: list[int], neighbours: _Neighbours) -> tuple[list[int], list[int]]:
    """For each node, the origin that is the fewest branches away, and how many branches that is."""
    origin, hops = list(neighbours), [0] * len(neighbours)
    for node, link in breadth_first(origins, neighbours).items():
        if link:
            origin[node], hops[node] = origin[link[0]], hops[link[0]] + 1
    return origin, hops


def _landmark_hops(neighbours: _Neighbours) -> Floats:
    """Made-up coordinates: each node's distances, in branches, from some landmarks that lie far apart.

    The largest difference between two nodes' coordinates is close to the number of branches between them.
    """
    hops = np.full((len(neighbours), min(_LANDMARKS, len(neighbours))), np.inf)
    for column in range(hops.shape[1]):
        farthest = int(hops.min(axis=1).argmax())
        hops[:, column] = _nearest([farthest], neighbours)[1]
    return hops

"""Union-find and breadth-first search, for code that runs while a scenario is loaded or a storm is drawn.

SciPy and networkx have both, but importing either takes several times as long as loading a bundled scenario.
"""

from collections.abc import Collection, Container, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from .network import Network

Vertex = TypeVar("Vertex")
Edge = TypeVar("Edge")


class Forest:
    """Disjoint sets of nodes. `roots` start as one set, so that a path between two counts as a loop."""

    def __init__(self, roots: Iterable[Hashable] = ()) -> None:
        roots = list(roots)
        self._parent: dict[Hashable, Hashable] = {root: roots[0] for root in roots}

    def find(self, node: Hashable) -> Hashable:
        """The node that stands for the set of `node`."""
        parent = self._parent
        while (above := parent.setdefault(node, node)) != node:
            parent[node] = parent[above]
            node = parent[node]
        return node

    def join(self, one: Hashable, other: Hashable) -> bool:
        """Connect two nodes; False if they were connected already."""
        one, other = self.find(one), self.find(other)
        self._parent[other] = one
        return one != other


def connected_parts(network: Network, opened: Collection[str], roots: Iterable[Hashable] = ()) -> Forest:
    """The nodes as joined by every branch but the `opened` ones."""
    parts = Forest(roots)
    for branch in network.branches:
        if branch.id not in opened:
            parts.join(branch.from_node, branch.to_node)
    return parts


def numbered_neighbours(network: Network) -> tuple[dict[str, int], dict[int, list[tuple[int, int]]]]:
    """Each node's number, and for each number its neighbours with the number of the branch to them."""
    index = {node.id: number for number, node in enumerate(network.nodes)}
    neighbours: dict[int, list[tuple[int, int]]] = {number: [] for number in index.values()}
    for number, branch in enumerate(network.branches):
        one, other = index[branch.from_node], index[branch.to_node]
        neighbours[one].append((other, number))
        neighbours[other].append((one, number))
    return index, neighbours


def breadth_first(
    roots: Iterable[Vertex],
    neighbours: Mapping[Vertex, Sequence[tuple[Vertex, Edge]]],
    opened: Container[Edge] = (),
) -> dict[Vertex, tuple[Vertex, Edge] | None]:
    """All that the roots reach without an `opened` edge, each with its parent and edge, parents first."""
    tree: dict[Vertex, tuple[Vertex, Edge] | None] = dict.fromkeys(roots)
    queue = list(tree)
    for vertex in queue:
        for neighbour, edge in neighbours[vertex]:
            if neighbour not in tree and edge not in opened:
                tree[neighbour] = vertex, edge
                queue.append(neighbour)
    return tree

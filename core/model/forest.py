"""Growing a radial network one branch at a time."""

from collections.abc import Collection, Hashable, Iterable

from .network import Network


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

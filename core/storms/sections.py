"""The sections that a patrol inspects in one visit. They depend on the network, never on the damage."""

import math
from collections import Counter
from typing import NamedTuple

from ..model.forest import breadth_first, numbered_neighbours
from ..model.network import Network

# A section has at most this many nodes or, on a large feeder, this share of them.
_MOST_NODES, _MOST_SHARE = 8, 1 / 32


class PatrolSections(NamedTuple):
    """Nodes and branches are numbered in the network's order."""

    node_section: list[int]  # a node without branches is put in section 0
    patrol_branch: list[int]  # of each section: a branch at its centre


def sections_of(network: Network) -> PatrolSections:
    """Cut the network at its switches, and cut the parts further where they are too large."""
    index, neighbours = numbered_neighbours(network)
    switches = {number for number, branch in enumerate(network.branches) if branch.switch}
    above: dict[int, tuple[int, int] | None] = {}  # each node's parent and the branch to it, parents first
    for root in [index[substation.node] for substation in network.substations] + list(neighbours):
        if root not in above and neighbours[root]:
            above |= breadth_first([root], neighbours, switches)
    size = _cut(above, max(_MOST_NODES, math.ceil(_MOST_SHARE * len(index))))
    node_section, patrol_branch, totals = [0] * len(index), [], []
    for node, link in above.items():
        if link is None:
            node_section[node] = len(totals)
            patrol_branch.append(neighbours[node][0][1])
            totals.append(size[node])
            continue
        section = node_section[node] = node_section[link[0]]
        if 2 * size[node] >= totals[section]:  # the last such node has half the section on either side
            patrol_branch[section] = link[1]
    return PatrolSections(node_section, patrol_branch)


def _cut(above: dict[int, tuple[int, int] | None], most: int) -> Counter[int]:
    """From the leaves up, let each node keep its smallest subtrees, and make roots of the others.

    Returns the size of each node's subtree after that.
    """
    size: Counter[int] = Counter()
    children: dict[int, list[int]] = {node: [] for node in above}
    for node, link in reversed(above.items()):
        size[node] = 1
        for child in sorted(children[node], key=size.__getitem__):
            if size[node] + size[child] <= most:
                size[node] += size[child]
            else:
                above[child] = None
        if link is not None:
            children[link[0]].append(node)
    return size

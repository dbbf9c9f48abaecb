"""The sections that a crew inspects in one visit. They follow from the network alone, never from damage."""

import math
from collections import Counter
from typing import NamedTuple

from ..model.network import Network

# A section has at most this many nodes or, on a large feeder, this share of them.
_MOST_NODES, _MOST_SHARE = 8, 1 / 32

_Neighbours = list[list[tuple[int, int]]]  # of each node: another node, and the branch to it


class Sections(NamedTuple):
    """Nodes and branches are numbered in the network's order."""

    node_section: list[int]  # a node without branches counts as in the first
    patrol_branch: list[int]  # of each section: a branch at its centre


def sections_of(network: Network) -> Sections:
    """Cut the network at its switches, and cut the parts further where they are too large."""
    index = {node.id: number for number, node in enumerate(network.nodes)}
    neighbours: _Neighbours = [[] for _ in index]
    for number, branch in enumerate(network.branches):
        one, other = index[branch.from_node], index[branch.to_node]
        neighbours[one].append((other, number))
        neighbours[other].append((one, number))
    roots = [index[substation.node] for substation in network.substations] + list(index.values())
    above = _trees(neighbours, roots, [branch.switch for branch in network.branches])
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
    return Sections(node_section, patrol_branch)


def _trees(
    neighbours: _Neighbours, roots: list[int], is_switch: list[bool]
) -> dict[int, tuple[int, int] | None]:
    """Each node's parent and the branch to it, over branches without a switch. Parents come first."""
    above: dict[int, tuple[int, int] | None] = {}
    for root in (root for root in roots if root not in above and neighbours[root]):
        above[root], reached = None, [root]
        for node in reached:
            for other, branch in neighbours[node]:
                if other not in above and not is_switch[branch]:
                    above[other] = node, branch
                    reached.append(other)
    return above


def _cut(above: dict[int, tuple[int, int] | None], most: int) -> Counter[int]:
    """From the leaves up, let each node keep its smallest subtrees, and make roots of the others.

    Returns the size of each node's subtree after that.
    """
    size: Counter[int] = Counter()
    children: dict[int, list[int]] = {node: [] for node in above}
    for node, link in reversed(list(above.items())):
        size[node] = 1
        for child in sorted(children[node], key=size.__getitem__):
            if size[node] + size[child] <= most:
                size[node] += size[child]
            else:
                above[child] = None
        if link is not None:
            children[link[0]].append(node)
    return size

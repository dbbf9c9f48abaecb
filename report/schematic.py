"""A one-line diagram for a feeder without coordinates: the trunk runs straight, and laterals branch off."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..core import Network

Outline = dict[int, tuple[int, int]]  # by column, the top and bottom row that a subtree takes


def one_line_diagram(network: Network) -> tuple[np.ndarray, dict[int, int]]:
    """Each node's column and row, and for each branch of the tree the node that it feeds.

    No two nodes share a cell, and no two branches of the tree cross.
    """
    order, parent, fed_by = _spanning_forest(network)
    children: dict[int, list[int]] = {node: [] for node in (-1, *order)}
    column = {-1: -1}
    for node in order:
        children[parent[node]].append(node)
        column[node] = column[parent[node]] + 1

    outlines: dict[int, Outline] = {}
    drop = dict.fromkeys(order, 0)  # rows below the parent
    for node in (*reversed(order), -1):
        longest_first = sorted(children[node], key=lambda child: -len(outlines[child]))
        outline = outlines.pop(longest_first[0]) if longest_first else {}
        for child in longest_first[1:]:
            drop[child] = _attach(outline, outlines.pop(child))
        outline[column[node]] = 0, 0
        outlines[node] = outline

    cells = np.zeros((len(order), 2))
    for node in order:
        cells[node] = column[node], drop[node] + (cells[parent[node], 1] if parent[node] >= 0 else 0)
    return cells, fed_by


def _attach(outline: Outline, lateral: Outline) -> int:
    """Slide a lateral against the nearer side of the outline, which grows by it. Returns its row."""
    below = max(outline[x][1] - top for x, (top, _) in lateral.items()) + 1
    above = min(outline[x][0] - bottom for x, (_, bottom) in lateral.items()) - 1
    row = below if below <= -above else above
    for x, (top, bottom) in lateral.items():
        outline[x] = min(outline[x][0], top + row), max(outline[x][1], bottom + row)
    return row


def _spanning_forest(network: Network) -> tuple[list[int], dict[int, int], dict[int, int]]:
    """Nodes with parents first, their parents (-1 for a root), and the node that each tree branch feeds."""
    index = {node.id: number for number, node in enumerate(network.nodes)}
    root, branch_between = len(index), {}
    # An imaginary root joins everything. The weights make the tree prefer its links to the substations, then
    # closed branches, then ties, and last its links to nodes that nothing feeds.
    weights = {(node, root): 4 + node / root for node in range(root)}
    weights |= {(index[substation.node], root): 1.0 for substation in network.substations}
    for number, branch in sorted(enumerate(network.branches), key=lambda item: item[1].normally_open):
        one, other = sorted((index[branch.from_node], index[branch.to_node]))
        if branch_between.setdefault((one, other), number) == number:  # the first of any parallel branches
            weights[one, other] = 2 + branch.normally_open + number / len(network.branches)
    graph = csr_array(([*weights.values()], tuple(np.array([*weights], np.int32).T)), (root + 1, root + 1))
    order, above = (
        found.tolist() for found in breadth_first_order(minimum_spanning_tree(graph), root, False)
    )
    parent = {node: -1 if above[node] == root else above[node] for node in order[1:]}
    fed_by = {branch_between[min(n, up), max(n, up)]: n for n, up in parent.items() if up >= 0}
    return order[1:], parent, fed_by

"""Radial networks and their lossless power flow (24-29, 34-36).

A `Forest` has any number of rows, each one network. Its trees are laid out one after another in
depth-first order, so a subtree is a run of *positions* and a sweep is a plain loop.
"""

import math
from typing import Annotated

from .arrays import Arrays
from .jit.compiling import kernel
from .jit.pack import Flags, Floats, Ints, Pack

_COS_1, _SIN_1 = math.cos(math.pi / 16), math.sin(math.pi / 16)
_COS_3, _SIN_3 = math.cos(3 * math.pi / 16), math.sin(3 * math.pi / 16)


class Forest(Pack):
    """Make one with `Forest(sizes_of(arrays) | {"rows": n})`. All but `position` are indexed by position."""

    size: Annotated[Ints, "rows"]  # positions in use
    position: Annotated[Ints, "rows nodes"]  # of each node; -1 if it is in no tree
    node: Annotated[Ints, "rows nodes"]
    parent: Annotated[Ints, "rows nodes"]  # -1 at a root
    branch: Annotated[Ints, "rows nodes"]  # to the parent; -1 at a root
    end: Annotated[Ints, "rows nodes"]  # the position after the subtree
    path_per_kw: Annotated[Floats, "rows nodes"]  # fall in squared voltage from the root, per kW drawn here
    path_per_kvar: Annotated[Floats, "rows nodes"]
    flow_kw: Annotated[Floats, "rows nodes"]  # into the subtree; at a root, the tree's net demand
    flow_kvar: Annotated[Floats, "rows nodes"]
    phases: Annotated[Ints, "rows nodes"]  # as `spread_phases` left them
    voltage_squared: Annotated[Floats, "nodes"]  # of the latest sweep
    ceiling_squared: Annotated[Floats, "nodes"]  # the highest that keeps every node beyond within v_max
    ceiling_at: Annotated[Ints, "nodes"]  # the position that reaches v_max at that ceiling
    held_down_by: Annotated[Ints, "nodes"]  # the position at v_max that keeps a regulator from raising it
    next_neighbour: Annotated[Ints, "nodes"]  # scratch for the depth-first search


@kernel
def clear_trees(arrays: Arrays, forest: Forest, row: int) -> None:
    """Empty a row."""
    forest.size[row] = 0
    for node in range(arrays.nodes):
        forest.position[row, node] = -1


@kernel
def add_tree(arrays: Arrays, forest: Forest, row: int, closed: Flags, root: int) -> None:
    """Append everything that `root` reaches, unless it is in a tree already. `closed` is read for links."""
    if forest.position[row, root] >= 0:
        return
    at = forest.size[row] + 0  # adding 0 widens it to 64 bits
    size = at + 1
    forest.position[row, root], forest.node[row, at] = at, root
    forest.parent[row, at] = forest.branch[row, at] = -1
    forest.path_per_kw[row, at] = forest.path_per_kvar[row, at] = 0.0
    forest.next_neighbour[at] = arrays.first_neighbour[root]
    while at >= 0:
        neighbour = forest.next_neighbour[at]
        if neighbour == arrays.first_neighbour[forest.node[row, at] + 1]:
            forest.end[row, at] = size
            at = forest.parent[row, at]
            continue
        forest.next_neighbour[at] = neighbour + 1
        node, branch = arrays.neighbour_node[neighbour], arrays.neighbour_branch[neighbour]
        if forest.position[row, node] < 0 and (closed[branch] or not arrays.is_link[branch]):
            forest.position[row, node], forest.node[row, size] = size, node
            forest.parent[row, size], forest.branch[row, size] = at, branch
            forest.path_per_kw[row, size] = forest.path_per_kw[row, at] + arrays.drop_per_kw[branch]
            forest.path_per_kvar[row, size] = forest.path_per_kvar[row, at] + arrays.drop_per_kvar[branch]
            forest.next_neighbour[size] = arrays.first_neighbour[node]
            at, size = size, size + 1
    forest.size[row] = size


@kernel
def sum_flows(forest: Forest, row: int) -> None:
    """Turn each position's own net demand, written into `flow_kw` and `flow_kvar`, into flows (24, 25)."""
    for at in range(forest.size[row] - 1, 0, -1):
        parent = forest.parent[row, at]
        if parent >= 0:
            forest.flow_kw[row, parent] += forest.flow_kw[row, at]
            forest.flow_kvar[row, parent] += forest.flow_kvar[row, at]


@kernel
def voltage_drop(arrays: Arrays, forest: Forest, row: int, at: int) -> float:
    """The fall in squared voltage along the branch from a position's parent (28, 29)."""
    branch = forest.branch[row, at]
    drop = arrays.drop_per_kw[branch] * forest.flow_kw[row, at]
    return drop + arrays.drop_per_kvar[branch] * forest.flow_kvar[row, at]


@kernel
def voltage_from_parent(arrays: Arrays, forest: Forest, row: int, at: int) -> float:
    """A position's squared voltage, once its parent's is known."""
    parent = forest.parent[row, at]
    if parent < 0:
        return float(arrays.set_voltage_squared[forest.node[row, at]])
    return float(forest.voltage_squared[parent]) - voltage_drop(arrays, forest, row, at)


@kernel
def sweep_voltages(arrays: Arrays, forest: Forest, row: int, first: int, stop: int) -> None:
    """Squared voltages of the trees in a run of positions. A root with no substation is at 0."""
    for at in range(first, stop):
        forest.voltage_squared[at] = voltage_from_parent(arrays, forest, row, at)


@kernel
def _regulator_range(arrays: Arrays, forest: Forest, row: int, at: int) -> tuple[float, float]:
    """The least and the most that a regulator adds on the way from the parent."""
    branch = forest.branch[row, at]
    boost = float(arrays.boost_squared[branch])
    return (0.0, boost) if arrays.branch_to[branch] == forest.node[row, at] else (-boost, 0.0)


@kernel
def sweep_regulated(arrays: Arrays, forest: Forest, row: int, first: int, stop: int, may_lower: bool) -> None:
    """`sweep_voltages`, with regulators raising each voltage as far as v_max allows.

    A root with no substation is as high as it can be. With `may_lower`, a regulator that is fed from its far
    side lowers the voltage where that is needed; then the result is within limits if any setting is.
    """
    for at in range(first, stop):
        forest.ceiling_squared[at], forest.ceiling_at[at] = arrays.v_max_squared, at
    for at in range(stop - 1, first, -1):
        parent = forest.parent[row, at]
        if parent >= 0:
            ceiling = forest.ceiling_squared[at] + voltage_drop(arrays, forest, row, at)
            ceiling -= may_lower * _regulator_range(arrays, forest, row, at)[0]
            if ceiling < forest.ceiling_squared[parent]:
                forest.ceiling_squared[parent], forest.ceiling_at[parent] = ceiling, forest.ceiling_at[at]
    for at in range(first, stop):
        voltage, parent = voltage_from_parent(arrays, forest, row, at), forest.parent[row, at]
        if parent < 0:
            forest.voltage_squared[at], forest.held_down_by[at] = voltage or forest.ceiling_squared[at], -1
            continue
        least, most = _regulator_range(arrays, forest, row, at)
        room = forest.ceiling_squared[at] - voltage
        forest.voltage_squared[at] = voltage + max(min(most, room), least * may_lower)
        is_capped = most > 0 and room < most
        forest.held_down_by[at] = forest.ceiling_at[at] if is_capped else forest.held_down_by[parent]


@kernel
def spread_phases(arrays: Arrays, forest: Forest, row: int, origin: int, phases: int) -> None:
    """Find which of those phases reach each position of its tree from `origin`."""
    root, forest.phases[row, origin] = origin, phases
    while forest.parent[row, root] >= 0:
        carried = forest.phases[row, root] & arrays.branch_phases[forest.branch[row, root]]
        root = forest.parent[row, root]
        forest.phases[row, root] = carried
    for at in range(root + 1, forest.end[row, root]):
        if not at <= origin < forest.end[row, at]:
            parent, branch = forest.parent[row, at], forest.branch[row, at]
            forest.phases[row, at] = forest.phases[row, parent] & arrays.branch_phases[branch]


@kernel
def has_its_phases(arrays: Arrays, forest: Forest, row: int, at: int, t: int) -> bool:
    """Whether the phases that were spread are enough for the load at a position in period `t`."""
    node = forest.node[row, at]
    lacking = arrays.load_phases[node] & ~forest.phases[row, at]
    return bool(lacking == 0 or arrays.demand_kw[t, node] + arrays.demand_kvar[t, node] == 0)


@kernel
def reach_kva(p_kw: float, q_kvar: float) -> float:
    """A flow's projection on the nearest face's normal, to compare with the 16-gon's `apothem_kva` (27)."""
    long, short = max(abs(p_kw), abs(q_kvar)), min(abs(p_kw), abs(q_kvar))
    return max(long * _COS_1 + short * _SIN_1, long * _COS_3 + short * _SIN_3)


@kernel
def nearest_face(p_kw: float, q_kvar: float) -> tuple[float, float]:
    """The outward unit normal of the 16-gon's face that is nearest to a flow."""
    long, short = max(abs(p_kw), abs(q_kvar)), min(abs(p_kw), abs(q_kvar))
    along, across = _COS_3, _SIN_3
    if long * _COS_1 + short * _SIN_1 > long * _COS_3 + short * _SIN_3:
        along, across = _COS_1, _SIN_1
    if abs(p_kw) < abs(q_kvar):
        along, across = across, along
    return (along if p_kw >= 0 else -along), (across if q_kvar >= 0 else -across)

"""Passing bounds, bases, duals and points between the caller's arrays and the packs."""

import numpy as np

from ....sim.jit.compiling import brief
from ....sim.jit.pack import Floats
from .packs import VACANT, Constraints, Factors, Vertex
from .solves import undo_updates
from .vertices import active_side, note_if_violated


@brief
def set_bounds(program: Constraints, vertex: Vertex, lows: Floats, highs: Floats) -> None:
    """Replace the columns' bounds."""
    for column in range(program.columns):
        low, high = lows[column] / program.unit[column], highs[column] / program.unit[column]
        if low != vertex.low[column] or high != vertex.high[column]:
            before = active_side(vertex, column)
            vertex.low[column], vertex.high[column] = low, high
            note_if_violated(vertex, column)
            if vertex.side[column] and active_side(vertex, column) != before:
                vertex.is_located = False


@brief
def copy_vertex(source: np.ndarray, target: np.ndarray, factors: Factors, updates: int) -> None:
    """Copy one vertex's buffer to another's, and keep only the first `updates` of the factors."""
    for word in range(len(source)):
        target[word] = source[word]
    undo_updates(factors, updates)


@brief
def packed_basis(vertex: Vertex) -> np.ndarray:
    """Each constraint's side, in two bits."""
    packed = np.zeros(len(vertex.side) // 4 + 1, np.uint8)
    for position in range(len(vertex.nonbasic)):
        constraint = vertex.nonbasic[position]
        if constraint != VACANT:
            packed[constraint >> 2] |= (2 + vertex.side[constraint]) << 2 * (constraint & 3)
    return packed


@brief
def take_basis(vertex: Vertex, factors: Factors, packed: np.ndarray) -> None:
    """The reverse of `packed_basis`."""
    position = 0
    for constraint in range(len(vertex.side)):
        bits = packed[constraint >> 2] >> 2 * (constraint & 3) & 3
        vertex.side[constraint] = (bits - 2) * (bits & 1)
        vertex.dual[constraint], vertex.weight[constraint] = 0.0, 1.0
        vertex.nonbasic[position] = constraint
        position += bits & 1
    for rest in range(position, len(vertex.nonbasic)):
        vertex.nonbasic[rest] = VACANT
    factors.updates = -1


@brief
def row_duals(program: Constraints, vertex: Vertex, factors: Factors, of_ray: bool) -> Floats:
    """The duals in the program's own units or, with `of_ray`, the dual ray that shows it infeasible."""
    duals = np.zeros(program.constraints)
    if of_ray:
        for each in range(factors.row_length):
            duals[factors.row_constraint[each]] = -factors.entering_side * factors.row_entry[each]
        duals[factors.entering] = factors.entering_side
    for row in range(program.columns, program.constraints):
        duals[row] = (duals[row] if of_ray else vertex.dual[row]) * program.unit[row]
    return duals[program.columns :]


@brief
def point(program: Constraints, vertex: Vertex) -> Floats:
    """The columns' values in the program's own units."""
    values = np.empty(program.columns)
    for column in range(program.columns):
        inside = min(max(vertex.activity[column], vertex.low[column]), vertex.high[column])
        values[column] = inside * program.unit[column]
    return values

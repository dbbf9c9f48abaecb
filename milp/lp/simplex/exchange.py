"""Passing bounds, bases, prices and points between the caller's arrays and the packs."""

import numpy as np

from ....sim.jit.compiling import brief
from ....sim.jit.pack import Floats
from .packs import VACANT, Constraints, Factors, Vertex
from .solves import undo_updates
from .vertices import note_if_broken, tight_at


@brief
def set_box(program: Constraints, vertex: Vertex, lows: Floats, highs: Floats) -> None:
    """Replace the columns' bounds."""
    for column in range(program.columns):
        low, high = lows[column] / program.unit[column], highs[column] / program.unit[column]
        if low != vertex.low[column] or high != vertex.high[column]:
            before = tight_at(vertex, column)
            vertex.low[column], vertex.high[column] = low, high
            note_if_broken(vertex, column)
            if vertex.side[column] and tight_at(vertex, column) != before:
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
    for place in range(len(vertex.tight)):
        constraint = vertex.tight[place]
        if constraint != VACANT:
            packed[constraint >> 2] |= (2 + vertex.side[constraint]) << 2 * (constraint & 3)
    return packed


@brief
def take_basis(vertex: Vertex, factors: Factors, packed: np.ndarray) -> None:
    """The reverse of `packed_basis`."""
    place = 0
    for constraint in range(len(vertex.side)):
        bits = packed[constraint >> 2] >> 2 * (constraint & 3) & 3
        vertex.side[constraint] = (bits - 2) * (bits & 1)
        vertex.price[constraint], vertex.weight[constraint] = 0.0, 1.0
        vertex.tight[place] = constraint
        place += bits & 1
    for rest in range(place, len(vertex.tight)):
        vertex.tight[rest] = VACANT
    factors.updates = -1


@brief
def row_prices(program: Constraints, vertex: Vertex, factors: Factors, of_ray: bool) -> Floats:
    """In the program's own units. The ray is where they can grow for ever, if nothing blocks what enters."""
    prices = np.zeros(program.constraints)
    if of_ray:
        for each in range(factors.row_length):
            prices[factors.row_constraint[each]] = -factors.entering_side * factors.row_entry[each]
        prices[factors.entering] = factors.entering_side
    for row in range(program.columns, program.constraints):
        prices[row] = (prices[row] if of_ray else vertex.price[row]) * program.unit[row]
    return prices[program.columns :]


@brief
def point(program: Constraints, vertex: Vertex) -> Floats:
    """The columns' values in the program's own units."""
    values = np.empty(program.columns)
    for column in range(program.columns):
        inside = min(max(vertex.activity[column], vertex.low[column]), vertex.high[column])
        values[column] = inside * program.unit[column]
    return values

"""The data of the method.

A column's bounds and a row are both *constraints*, and the bounds come first. A vertex is where as many
constraints are *tight* as there are columns, so a row that is not tight adds nothing to the factors. Each
tight constraint has a *place*: its step in the elimination, or a new place after those if it entered later.
"""

from typing import Annotated

from ....sim.jit.bits import Bits
from ....sim.jit.pack import Flags, Floats, Ints, Pack

L, U, U_TRANSPOSED, L_TRANSPOSED = range(4)
VACANT = -1


class Constraints(Pack):
    """The scaled program, by constraint and by column. Threads share it."""

    columns: int
    constraints: int
    value: Annotated[Floats, "columns"]
    leaning: Annotated[Floats, "columns"]  # the same, with ties broken
    unit: Annotated[Floats, "constraints"]  # of a column's value, or of a row's price
    row_start: Annotated[Ints, "row_starts"]
    row_column: Annotated[Ints, "entries"]
    row_entry: Annotated[Floats, "entries"]
    column_start: Annotated[Ints, "column_starts"]
    column_row: Annotated[Ints, "entries"]
    column_entry: Annotated[Floats, "entries"]


class Vertex(Pack):
    """A basis whose prices are feasible, and its point, which may break some constraints."""

    objective: float
    random: int
    is_located: int  # whether `activity` is that of the basis and the sides
    tight: Annotated[Ints, "places"]
    low: Annotated[Floats, "constraints"]
    high: Annotated[Floats, "constraints"]
    side: Annotated[Ints, "constraints"]  # 1 if tight at `high`, -1 at `low`, or else 0
    price: Annotated[Floats, "constraints"]
    activity: Annotated[Floats, "constraints"]
    weight: Annotated[Floats, "constraints"]  # for Devex pricing
    broken: Annotated[Bits, "constraint_words"]


class Factors(Pack):
    """The matrix whose columns are the tight constraints, as L U with updates, and room to work in."""

    columns: int
    bounds: int  # how many steps took a bound; they come first, and have no entries
    updates: int  # negative if the factors are not those of the vertex
    factorings: int
    pivots: int
    work: int  # about the entries visited
    step_of: Annotated[Ints, "columns"]
    column_at: Annotated[Ints, "columns"]
    inverse_pivot: Annotated[Floats, "places"]  # 0 at a vacant place
    start: Annotated[Ints, "triangles place_starts"]
    index: Annotated[Ints, "triangles fill"]
    entry: Annotated[Floats, "triangles fill"]

    # Each update makes its new row of U as a sum of earlier rows.
    vacated: Annotated[Ints, "update_starts"]
    vacated_inverse: Annotated[Floats, "update_starts"]
    sum_start: Annotated[Ints, "update_starts"]
    sum_place: Annotated[Ints, "sum_fill"]
    sum_entry: Annotated[Floats, "sum_fill"]
    # Those terms are also chained by place, newest first.
    sum_target: Annotated[Ints, "sum_fill"]
    older: Annotated[Ints, "sum_fill"]
    newest: Annotated[Ints, "places"]

    # The vector being solved for, and how a move changes the activities. They are all 0 between uses.
    vector: Annotated[Floats, "places"]
    nonzero: Annotated[Bits, "place_words"]
    change: Annotated[Floats, "constraints"]
    changed: Annotated[Bits, "constraint_words"]

    # The constraint that enters, as multiples of the tight ones.
    entering: int
    entering_side: int
    row_length: int
    row_constraint: Annotated[Ints, "places"]
    row_place: Annotated[Ints, "places"]
    row_entry: Annotated[Floats, "places"]
    blocking: Annotated[Ints, "places"]

    # For the elimination.
    first_in_l: int  # no earlier step has entries in L
    lists: Annotated[Ints, "list_count columns"]
    columns_left: Annotated[Ints, "constraints"]
    done: Annotated[Flags, "constraints"]

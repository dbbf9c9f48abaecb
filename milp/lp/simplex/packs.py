"""The data of the simplex method.

It works in the active-set form. A column's bounds and a row both count as *constraints*, and the bounds are
numbered first. At a vertex, as many constraints are *nonbasic* (held at one of their sides) as there are
columns. Only those are factored, so the many rows that are slack cost nothing. Each nonbasic constraint has a
*position* in the factors: its step in the elimination, or a new position after those if it entered later.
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
    leaning: Annotated[Floats, "columns"]  # `value`, with ties broken upwards
    unit: Annotated[Floats, "constraints"]  # the scale of a column's value, or of a row's dual
    row_start: Annotated[Ints, "row_starts"]
    row_column: Annotated[Ints, "entries"]
    row_entry: Annotated[Floats, "entries"]
    column_start: Annotated[Ints, "column_starts"]
    column_row: Annotated[Ints, "entries"]
    column_entry: Annotated[Floats, "entries"]


class Vertex(Pack):
    """A dual feasible basis, and its point, which may still violate some constraints."""

    objective: float
    random: int
    is_located: int  # whether `activity` is up to date for this basis and these bounds
    nonbasic: Annotated[Ints, "positions"]
    low: Annotated[Floats, "constraints"]
    high: Annotated[Floats, "constraints"]
    side: Annotated[Ints, "constraints"]  # 1 if nonbasic at `high`, -1 if at `low`, 0 if basic
    dual: Annotated[Floats, "constraints"]
    activity: Annotated[Floats, "constraints"]
    weight: Annotated[Floats, "constraints"]  # for Devex pricing
    violated: Annotated[Bits, "constraint_words"]


class Factors(Pack):
    """The matrix whose columns are the nonbasic constraints, as L U with updates, and room to work in."""

    columns: int
    bounds: int  # how many steps pivot on a column's bound; those come first, and have no entries
    updates: int  # since the last factoring; negative if the factors are out of date
    factorings: int
    pivots: int
    work: int  # roughly how many entries were visited, for the budget of a reproducible run
    step_of: Annotated[Ints, "columns"]
    column_at: Annotated[Ints, "columns"]
    inverse_pivot: Annotated[Floats, "positions"]  # 0 at a vacant position
    start: Annotated[Ints, "triangles position_starts"]
    index: Annotated[Ints, "triangles fill"]
    entry: Annotated[Floats, "triangles fill"]

    # Each update makes its new row of U as a sum of earlier rows.
    vacated: Annotated[Ints, "update_starts"]
    vacated_inverse: Annotated[Floats, "update_starts"]
    sum_start: Annotated[Ints, "update_starts"]
    sum_position: Annotated[Ints, "sum_fill"]
    sum_entry: Annotated[Floats, "sum_fill"]
    # Those terms are also chained by position, newest first.
    sum_target: Annotated[Ints, "sum_fill"]
    older: Annotated[Ints, "sum_fill"]
    newest: Annotated[Ints, "positions"]

    # The vector being solved for, and how a move changes the activities. They are all 0 between uses.
    vector: Annotated[Floats, "positions"]
    nonzero: Annotated[Bits, "position_words"]
    change: Annotated[Floats, "constraints"]
    changed: Annotated[Bits, "constraint_words"]

    # The constraint that enters, as multiples of the nonbasic ones.
    entering: int
    entering_side: int
    row_length: int
    row_constraint: Annotated[Ints, "positions"]
    row_position: Annotated[Ints, "positions"]
    row_entry: Annotated[Floats, "positions"]
    blocking: Annotated[Ints, "positions"]

    # For the elimination.
    first_in_l: int  # no earlier step has entries in L
    lists: Annotated[Ints, "list_count columns"]
    columns_left: Annotated[Ints, "constraints"]
    done: Annotated[Flags, "constraints"]

"""Solves with a factored basis, and its update (Forrest and Tomlin, 1972).

They act on `Factors.vector`, and visit only its nonzeros. A vacated position keeps its entries in the
factors, but its inverse pivot is 0, so whatever reaches it is dropped.
"""

import numpy as np

from ....sim.jit.bits import add, highest, lowest
from ....sim.jit.compiling import inner
from .packs import L_TRANSPOSED, U_TRANSPOSED, Factors, L, U

NOTHING = 1e-13


@inner
def solve_for_positions(factors: Factors) -> None:
    """BTRAN: express a constraint as a sum of the nonbasic ones. This also prepares the next update."""
    _sweep_up(factors, L)
    new = factors.columns + factors.updates
    end = factors.start[U, new]
    for word in range(len(factors.nonzero)):
        members = factors.nonzero[word]
        while members:
            bit = lowest(members)
            position = 64 * word + bit
            size, term = factors.vector[position], factors.newest[position]
            if abs(size) > NOTHING:
                factors.index[U, end], factors.entry[U, end] = position, size
                end += 1
                while term >= 0:
                    factors.vector[factors.sum_target[term]] += size * factors.sum_entry[term]
                    add(factors.nonzero, int(factors.sum_target[term]))
                    term = factors.older[term]
            members = factors.nonzero[word] & np.int64(-2) << bit
        factors.nonzero[word] = 0
    factors.start[U, new + 1] = end
    # From here on much of the vector fills, so that keeping its set would cost more than it saves.
    for position in range(new - 1, factors.bounds - 1, -1):
        if abs(factors.vector[position]) > NOTHING:
            size = factors.vector[position] = factors.vector[position] * factors.inverse_pivot[position]
            for entry in range(factors.start[U, position], factors.start[U, position + 1]):
                factors.vector[factors.index[U, entry]] -= size * factors.entry[U, entry]
    for update in range(factors.updates):
        factors.vector[factors.vacated[update]] = 0.0


@inner
def solve_for_columns(factors: Factors, prepares_update: bool) -> None:
    """FTRAN: find the move of the columns (by step) that changes the nonbasic constraints (by position)."""
    vector, count = factors.vector, factors.columns
    _sweep_up(factors, U_TRANSPOSED)
    for position in range(count, count + factors.updates):
        size = vector[position]
        for entry in range(factors.start[U, position], factors.start[U, position + 1]):
            size -= vector[factors.index[U, entry]] * factors.entry[U, entry]
        vector[position] = size * factors.inverse_pivot[position]
        if vector[position]:
            add(factors.nonzero, position)
    if prepares_update:
        _keep_as_sum(factors)
    for update in range(factors.updates - 1, -1, -1):
        size, vector[count + update] = vector[count + update], 0.0
        if abs(size) > NOTHING:
            for term in range(factors.sum_start[update], factors.sum_start[update + 1]):
                vector[factors.sum_position[term]] += size * factors.sum_entry[term]
                add(factors.nonzero, factors.sum_position[term])
    _sweep_down(factors, L_TRANSPOSED)


@inner
def _keep_as_sum(factors: Factors) -> None:
    end = factors.sum_start[factors.updates]
    for word in range(len(factors.nonzero)):
        members = factors.nonzero[word]
        while members:
            position, members = 64 * word + lowest(members), members & members - 1
            factors.sum_position[end], factors.sum_entry[end] = position, factors.vector[position]
            end += abs(factors.vector[position]) > NOTHING
    factors.sum_start[factors.updates + 1] = end


@inner
def _sweep_up(factors: Factors, triangle: int) -> None:
    for word in range((factors.columns >> 6) + 1):
        members = factors.nonzero[word]
        while members:
            bit = lowest(members)
            if 64 * word + bit >= factors.columns:
                return
            _substitute(factors, triangle, 64 * word + bit)
            members = factors.nonzero[word] & np.int64(-2) << bit


@inner
def _sweep_down(factors: Factors, triangle: int) -> None:
    for word in range(len(factors.nonzero) - 1, -1, -1):
        members = factors.nonzero[word]
        while members:
            bit = highest(members)
            _substitute(factors, triangle, 64 * word + bit)
            members = factors.nonzero[word] & ~(np.int64(-1) << bit)


@inner
def _substitute(factors: Factors, triangle: int, position: int) -> None:
    size = factors.vector[position]
    if abs(size) <= NOTHING:
        factors.vector[position] = 0.0
        return
    if triangle == U_TRANSPOSED:
        size = factors.vector[position] = size * factors.inverse_pivot[position]
    for entry in range(
        factors.start[triangle, position], factors.start[triangle, position + 1] if size else 0
    ):
        factors.vector[factors.index[triangle, entry]] -= size * factors.entry[triangle, entry]
        add(factors.nonzero, factors.index[triangle, entry])


@inner
def can_update(factors: Factors) -> bool:
    """Whether another update has room."""
    positions = len(factors.vector)
    return (
        factors.columns + factors.updates + 1 < positions
        and factors.sum_start[factors.updates] + positions < len(factors.sum_position)
        and factors.start[U, factors.columns + factors.updates] + 2 * positions < factors.index.shape[1]
    )


@inner
def add_update(factors: Factors, vacated: int, pivot: float) -> int:
    """Make the update that the latest solves prepared. Returns the new position."""
    update = factors.updates
    new = factors.columns + update
    for term in range(factors.sum_start[update], factors.sum_start[update + 1]):
        position = factors.sum_position[term]
        factors.sum_target[term], factors.older[term] = new, factors.newest[position]
        factors.newest[position] = term
    factors.vacated[update], factors.vacated_inverse[update] = vacated, factors.inverse_pivot[vacated]
    factors.inverse_pivot[vacated], factors.inverse_pivot[new] = 0.0, 1 / pivot
    factors.updates += 1
    return new


@inner
def undo_updates(factors: Factors, kept: int) -> None:
    """Go back to the basis after the first `kept` updates."""
    for update in range(factors.updates - 1, kept - 1, -1):
        factors.inverse_pivot[factors.vacated[update]] = factors.vacated_inverse[update]
        for term in range(factors.sum_start[update], factors.sum_start[update + 1]):
            factors.newest[factors.sum_position[term]] = factors.older[term]
    factors.updates = kept

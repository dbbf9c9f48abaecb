"""Scaling a program to integers so that it is a relaxation: no real solution is lost, none is undervalued.

Power flows form a network flow, so a real solution can be rounded with every flow and every node's net
demand moving to the scaling step just below or above it. Conserving rows therefore need only their
Boolean coefficients and their side rounded outward. Every other row is also widened by one step of each
continuous column and by the largest effect of rounding its coefficients.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.program import Matrix, Program

# OR-Tools 9.15 has certified wrong optima when a row's Boolean coefficients sum past 2**31
# (google/or-tools 5293).
_BOOLEAN_SUM_LIMIT = 2.0**30
_ACTIVITY_LIMIT = 2.0**46  # far enough below 2**53 that the sums here are exact to well under 1
_COEFFICIENT_RESOLUTION = 1e5
_OBJECTIVE_LIMIT = 1e12
_NOISE = 1e-6
_VALUE_NOISE = 1e-13  # relative, so that a small weight beside large ones is rounded up and not away
UNBOUNDED = 2**62


@dataclass(frozen=True)
class IntegerProgram:
    """A program in integers.

    Divided by `value_scale`, its objective is too high by about `value_error` at most, and too low by
    `value_lost` at most.
    """

    matrix: Matrix
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    value: np.ndarray
    value_scale: float
    value_error: float
    value_lost: float


def round_outward(program: Program) -> IntegerProgram:
    """The integer relaxation of a reduced program."""
    continuous = program.scaling_step > 0
    unit = np.where(continuous, program.scaling_step, 1.0)
    low, high = np.floor(program.low / unit + _NOISE), np.ceil(program.high / unit - _NOISE)
    matrix = program.matrix @ sparse.diags_array(unit)
    reach = np.maximum(np.maximum(-low, high), 1)  # a range far below one step rounds to none
    factor = _row_factors(matrix, continuous, reach, program.conserving)
    matrix = sparse.csr_array(sparse.diags_array(factor) @ matrix)

    def at_most(signed: Matrix, sides: np.ndarray) -> tuple[Matrix, np.ndarray]:
        columns, exact = signed.indices, signed.data
        rounded = np.where(continuous[columns], np.round(exact), np.floor(exact + _NOISE))
        error = rounded - exact
        widest = sides + _per_row(signed, np.maximum(error * low[columns], error * high[columns]))
        steps = _per_row(signed, np.abs(rounded) * continuous[columns])
        sides = np.where(program.conserving, np.ceil(widest - _NOISE), np.floor(widest + steps + 0.1))
        entries = (rounded.astype(np.int64), columns, signed.indptr)
        return sparse.csr_array(entries, shape=signed.shape), np.clip(sides, -UNBOUNDED, UNBOUNDED)

    upper, row_high = at_most(matrix, program.row_high * factor)
    negated, negated_low = at_most(-matrix, -program.row_low * factor)
    # A two-sided row stays one row when both sides rounded to the same coefficients.
    same = _per_row(matrix, upper.data != -negated.data) == 0
    first = np.flatnonzero(same | np.isfinite(program.row_high))
    second = np.flatnonzero(~same & np.isfinite(program.row_low))
    row_low = np.concatenate(
        [np.where(same, -negated_low, -UNBOUNDED)[first], np.full(len(second), -UNBOUNDED)]
    )
    row_high = np.concatenate([row_high[first], negated_low[second]])
    rows = sparse.vstack([upper[first], negated[second]], format="csr")

    exact = program.value * unit
    scale = _objective_scale(exact, reach)
    value = np.ceil(exact * scale - _VALUE_NOISE * np.abs(exact * scale))
    excess = value / scale - exact
    # Only a user's rule gives a value to a continuous column, which rounding then moves by up to a step.
    by_steps = float(np.abs(value) @ continuous) / scale
    value_error = by_steps + float(np.maximum(excess * low, excess * high).clip(0).sum())
    value_lost = by_steps - float(np.minimum(excess * low, excess * high).clip(None, 0).sum())
    integers = [array.astype(np.int64) for array in (row_low, row_high, low, high, value)]
    return IntegerProgram(rows, *integers, value_scale=scale, value_error=value_error, value_lost=value_lost)  # pyright: ignore


def _per_row(
    matrix: Matrix, entries: np.ndarray, reduce: np.ufunc = np.add, empty: float = 0.0
) -> np.ndarray:
    result = np.full(matrix.shape[0], empty)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = reduce.reduceat(entries.astype(float), matrix.indptr[:-1][filled])
    return result


def _row_factors(
    matrix: Matrix, continuous: np.ndarray, reach: np.ndarray, conserving: np.ndarray
) -> np.ndarray:
    size, is_flow = np.abs(matrix.data), continuous[matrix.indices]
    smallest = _per_row(matrix, np.where(is_flow, size, np.inf), np.minimum, np.inf)
    with np.errstate(divide="ignore"):
        room = np.minimum(
            _BOOLEAN_SUM_LIMIT / _per_row(matrix, size * ~is_flow),
            _ACTIVITY_LIMIT / _per_row(matrix, size * reach[matrix.indices]),
        )
    all_integral = _per_row(matrix, np.abs(size - np.round(size)) > 1e-12 * size) == 0
    decisions_only = np.where(all_integral, np.minimum(room, 1.0), room)
    # Where room is short, the smallest coefficient still becomes an integer, so that rounding spares it.
    with np.errstate(invalid="ignore"):
        least = np.minimum(room * smallest, _COEFFICIENT_RESOLUTION)
        with_flows = np.where(conserving, 1.0, np.where(least >= 1, np.floor(least), least)) / smallest
    return np.where(np.isfinite(smallest), with_flows, decisions_only)


def _objective_scale(value: np.ndarray, reach: np.ndarray) -> float:
    """The smallest power of ten that makes every coefficient an integer, or else the largest that fits."""
    finest = math.floor(math.log10(_OBJECTIVE_LIMIT / (float(np.abs(value) @ reach) or 1.0)))
    for exponent in range(min(0, finest), finest):
        scaled = value * 10.0**exponent
        if np.allclose(scaled, np.round(scaled), rtol=_VALUE_NOISE, atol=0):
            return 10.0**exponent
    return 10.0**finest

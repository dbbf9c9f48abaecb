"""Bounds and infeasibility, recomputed from duals so that no proof rests on an LP solver's tolerances."""

import math
from typing import NamedTuple

import numpy as np

from ...sim.jit.compiling import brief, inner
from ..model.program import FLOAT_ERROR, Program

_DATA_ERROR = 1e-11  # the relative error of the model's own coefficients, which are rounded sums
_LEAST_MARGIN = 1e-10  # every bound is raised by at least this share of itself

Bounds = tuple[np.ndarray, np.ndarray]  # the columns' lower and upper bounds


class Optimum(NamedTuple):
    """A confirmed bound on a relaxation, its solution if one was reached, and the columns' reduced costs."""

    bound: float
    solution: np.ndarray | None
    reduced: np.ndarray


class Duality:
    """Weak duality on bounded columns. It holds for any duals, whoever computed them and however badly."""

    def __init__(self, program: Program) -> None:
        self._program, matrix = program, program.matrix
        self._rows = (
            *(np.ascontiguousarray(part, np.uint32) for part in (matrix.indptr, matrix.indices)),
            *(np.ascontiguousarray(part, float) for part in (matrix.data, program.row_low, program.row_high)),
        )

    def bound(self, duals: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[float, np.ndarray]:
        """A bound on the objective within `low..high`, and the columns' reduced costs, rounded towards 0."""
        program = self._program
        most, error, reduced = self._most(program.offset, program.value, duals, (low, high), FLOAT_ERROR)
        bound = most + max(error, _LEAST_MARGIN * abs(most))
        return bound if math.isfinite(bound) else math.inf, reduced

    def refutes(self, duals: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
        """Whether the duals show that no solution lies within `low..high` (Farkas' lemma).

        Any solution earns 0 under an objective of 0, so a bound below that leaves none.
        """
        most, error, _ = self._most(0.0, np.zeros(len(low)), duals, (low, high), _DATA_ERROR)
        return most + error < 0

    def _most(
        self, offset: float, value: np.ndarray, duals: np.ndarray, bounds: Bounds, precision: float
    ) -> tuple[float, float, np.ndarray]:
        """The bound, how far it may be too low if each term is off by `precision`, and the reduced costs."""
        most, error, reduced = _price_out(self._rows, value, duals, *bounds, precision)
        return offset + most, error + precision * abs(offset), reduced


@brief
def _price_out(
    rows: tuple[np.ndarray, ...],
    values: np.ndarray,
    duals: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    precision: float,
) -> tuple[float, float, np.ndarray]:
    start, columns, entries, row_low, row_high = rows
    reduced, sizes = values.copy(), np.abs(values)
    most = lost = error = 0.0
    for row in range(len(duals)):
        dual = duals[row]
        if dual == 0:
            continue
        term = dual * (row_high[row] if dual > 0 else row_low[row])
        if math.isfinite(term):
            most, lost = _add(most, lost, term)
            error += precision * abs(term)
            for entry in range(start[row], start[row + 1]):
                reduced[columns[entry]] -= dual * entries[entry]
                sizes[columns[entry]] += abs(dual * entries[entry])
    for column in range(len(reduced)):
        value, doubt, low, high = reduced[column], precision * sizes[column], lows[column], highs[column]
        term = max(value * low, value * high)
        most, lost = _add(most, lost, term)
        error += max(value * low + doubt * abs(low), value * high + doubt * abs(high)) - term
        reduced[column] = math.copysign(max(abs(value) - doubt, 0.0), value)
    return most + lost, error, reduced


@inner
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum. `lost` collects the roundings, so that a long sum is as exact as a short one."""
    result = total + term
    part = result - total
    return result, lost + (total - (result - part)) + (term - part)

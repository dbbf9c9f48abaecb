"""A maximisation over bounded columns and sparse rows, and the builder that collects one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..budget import Budget

Terms = Iterable[tuple[int, float]]
Matrix = Any  # a scipy CSR array, whose stubs do not follow its operators

# Two constant columns, so that a decision is a column whether or not it is still open.
ZERO, ONE = 0, 1
FLOAT_ERROR = 1e-14  # a sum's error as a share of its terms' sizes, which allows about fifty roundings
_SLACK = 1e-9
_MOST_STEPS = 2.0**40  # in a column's range, so that CP-SAT's sums fit in 64 bits
_SECONDS_PER_MODEL, _SECONDS_PER_ENTRY = 0.02, 1e-6
_MOST_COLUMNS, _MOST_ENTRIES = 600_000, 6_000_000  # about a gigabyte once a solver holds them


class TooLarge(Exception):
    """Raised to abandon a model that would take too much memory to be of use."""


@dataclass(frozen=True)
class Program:
    """Maximise `value @ x + offset` with `row_low <= matrix @ x <= row_high` and `low <= x <= high`.

    `scaling_step` is 0 for an integer column, and for a continuous one the step in which CP-SAT counts it.
    A `conserving` row is a node balance or an arc capacity of a network flow of power.
    """

    matrix: Matrix
    row_low: np.ndarray
    row_high: np.ndarray
    conserving: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scaling_step: np.ndarray
    value: np.ndarray
    offset: float

    def with_decisions(self, solution: np.ndarray) -> "Program":
        """The linear program that is left when the integer columns are as in `solution`."""
        integer = self.scaling_step == 0
        return replace(
            self, low=np.where(integer, solution, self.low), high=np.where(integer, solution, self.high)
        )

    def with_row(self, coefficients: np.ndarray, high: float) -> "Program":
        """The program with one more row, given densely."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(coefficients[None])], format="csr"),
            row_low=np.append(self.row_low, -np.inf),
            row_high=np.append(self.row_high, high),
            conserving=np.append(self.conserving, False),
        )

    def with_rows_of(self, other: "Program") -> "Program":
        """The program with the rows of another that has the same columns."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, other.matrix], format="csr"),
            row_low=np.append(self.row_low, other.row_low),
            row_high=np.append(self.row_high, other.row_high),
            conserving=np.append(self.conserving, other.conserving),
        )

    def reduced(self) -> tuple["Program", np.ndarray]:
        """The program without fixed columns or rows that bounds imply, and the columns that remain."""
        is_free = self.low < self.high
        free = np.flatnonzero(is_free)
        fixed_values = np.where(is_free, 0.0, self.low)
        constant = self.matrix @ fixed_values
        matrix, low, high = self.matrix[:, free], self.low[free], self.high[free]
        middle, spread = matrix @ ((low + high) / 2) + constant, abs(matrix) @ ((high - low) / 2)
        row_low = np.where(middle - spread >= self.row_low - _SLACK, -np.inf, self.row_low - constant)
        row_high = np.where(middle + spread <= self.row_high + _SLACK, np.inf, self.row_high - constant)
        rows = np.flatnonzero(np.isfinite(row_low) | np.isfinite(row_high))
        offset = self.offset + float(self.value @ fixed_values)
        kept = (matrix[rows], row_low[rows], row_high[rows], self.conserving[rows])
        return Program(*kept, low, high, self.scaling_step[free], self.value[free], offset), free

    def expand(self, free: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A solution of the reduced program as one of this."""
        solution = self.low.copy()
        solution[free] = values
        return solution


class Builder:
    """Collects columns and rows, one at a time or as sparse blocks. It gives up when the budget ends
    or the model grows too large."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.low: list[float] = [0.0, 1.0]
        self.high: list[float] = [0.0, 1.0]
        self.value: list[float] = [0.0, 0.0]
        self._scaling_step: list[float] = [0.0, 0.0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._row_ends: list[int] = [0]
        self._sides: list[tuple[float, float, bool]] = []
        self._blocks: list[tuple[Matrix, np.ndarray]] = []
        self._block_entries = 0

    def column(
        self, low: float = 0.0, high: float = 1.0, scaling_step: float = 0.0, value: float = 0.0
    ) -> int:
        """A new column, Boolean by default."""
        self.low.append(low)
        self.high.append(high)
        self._scaling_step.append(scaling_step)
        self.value.append(value)
        return len(self.low) - 1

    def columns(self, low: np.ndarray, high: np.ndarray, scaling_step: float = 0.0) -> np.ndarray:
        """One new column for each pair of bounds."""
        start = len(self.low)
        self.low += low.tolist()
        self.high += high.tolist()
        self._scaling_step += [scaling_step] * len(low)
        self.value += [0.0] * len(low)
        return np.arange(start, len(self.low))

    def is_integer(self, column: int) -> bool:
        """Whether the column takes only integer values."""
        return not self._scaling_step[column]

    def row(
        self, terms: Terms, low: float = -math.inf, high: float = math.inf, conserving: bool = False
    ) -> None:
        """A new row. A column may appear more than once."""
        for column, coefficient in terms:
            self._columns.append(column)
            self._coefficients.append(coefficient)
        self._row_ends.append(len(self._columns))
        self._sides.append((low, high, conserving))
        if len(self._sides) % 256 == 0:
            self._require_room()

    def rows(self, matrix: Matrix, sides: np.ndarray) -> None:
        """New rows, with one line of `sides` each: low, high, conserving."""
        self._blocks.append((matrix, sides))
        self._block_entries += matrix.nnz
        self._require_room()

    def _require_room(self) -> None:
        self._budget.require_time()
        if len(self.low) > _MOST_COLUMNS or len(self._columns) + self._block_entries > _MOST_ENTRIES:
            raise TooLarge

    def at_most(self, smaller: np.ndarray, larger: np.ndarray) -> None:
        """Rows that keep each Boolean of `smaller` at or below its partner in `larger`."""
        open_ = (smaller != ZERO) & (larger != ONE)
        count = int(open_.sum())
        columns = np.column_stack([smaller[open_], larger[open_]]).ravel()
        entries = (np.tile([1.0, -1.0], count), columns, np.arange(0, 2 * count + 1, 2))
        self.rows(
            sparse.csr_array(entries, shape=(count, len(self.low))), np.tile([-np.inf, 0, 0], (count, 1))
        )

    def finish(self) -> Program:
        """Everything collected so far. The value of column ONE is the objective's constant."""
        width = len(self.low)
        singles = (
            np.array(self._coefficients, float),
            np.array(self._columns, int),
            np.array(self._row_ends),
        )
        parts = [singles, *((block.data, block.indices, block.indptr) for block, _ in self._blocks)]
        matrix: Matrix = sparse.vstack(
            [sparse.csr_array(part, shape=(len(part[2]) - 1, width)) for part in parts], format="csr"
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        self._budget.charge(_SECONDS_PER_MODEL + matrix.nnz * _SECONDS_PER_ENTRY)
        sides = np.vstack(
            [np.array(self._sides, float).reshape(-1, 3), *(sides for _, sides in self._blocks)]
        )
        low, high, scaling_step, value = (
            np.array(field, float) for field in (self.low, self.high, self._scaling_step, self.value)
        )
        scaling_step = np.where(
            scaling_step > 0, np.maximum(scaling_step, np.maximum(-low, high) / _MOST_STEPS), 0.0
        )
        return Program(matrix, sides[:, 0], sides[:, 1], sides[:, 2] > 0, low, high, scaling_step, value, 0.0)


def scaled(terms: Terms, factor: float) -> list[tuple[int, float]]:
    """The terms times a factor."""
    return [(column, coefficient * factor) for column, coefficient in terms]


def ones(columns: Iterable[int], coefficient: float = 1.0) -> list[tuple[int, float]]:
    """The sum of some columns, times one coefficient."""
    return [(column, coefficient) for column in columns]

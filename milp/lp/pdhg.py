"""A first-order method for linear programs that are too large for the simplex method.

It is the restarted, reflected Halpern iteration of primal-dual hybrid gradient (Lu and Yang, 2024), with the
scaling of PDLP (Applegate et al., 2021). Its duals give a bound at any moment, and it can pause and go on.
"""

import math

import numpy as np
from scipy import sparse

from ..budget import Budget
from ..model.program import Matrix, Program
from .duality import Duality
from .pdhg_steps import Sparse, halpern_steps

_VALUE, _LOW, _HIGH, _X_ANCHOR, _X, _X_RESULT = range(6)
_Y_ANCHOR, _Y, _Y_RESULT = range(2, 5)
_STEP = 0.998  # the method needs a step below 1 over the matrix's norm, which scaling brings to 1 at most
_STEPS_PER_CHECK = 50
_SECONDS_PER_ENTRY = 3e-9
# PDLP's three criteria for a restart: the step's length has shrunk to the first share of what it was; or to
# the second, and is growing again; or the third share of all steps have been taken since the last restart.
_SUFFICIENT, _NECESSARY, _OVERDUE = 0.2, 0.8, 0.36
# Duals must grow large before the bound falls, so dual steps start much longer than primal ones.
_FIRST_WEIGHT = 400.0  # times the objective's norm over that of the columns' ranges
_WEIGHT_SMOOTHING = 0.1  # how far each restart moves the weight
# Near the optimum, long dual steps only shake the bound. So from there each restart shortens them.
_SLOWING, _LEAST_PACE = 0.6, 0.03

Iterate = tuple[np.ndarray, np.ndarray]


class Pdhg:
    """The method's state. `bound` holds for the program within the present bounds on its columns."""

    def __init__(self, program: Program) -> None:
        self._program, self._duality = program, Duality(program)
        matrix, self._row_scale, self._column_scale = _equilibrated(program)
        self._by_row, self._by_column = _lines(matrix), _lines(matrix.T.tocsr())
        self._columns, self._rows = np.zeros((7, matrix.shape[1])), np.zeros((5, matrix.shape[0]))
        self._value_unit = float(np.abs(program.value * self._column_scale).max(initial=0)) or 1.0
        self._columns[_VALUE] = program.value * self._column_scale / self._value_unit
        self._rows[:2] = program.row_low * self._row_scale, program.row_high * self._row_scale
        width = (program.high - program.low) / self._column_scale
        self._weight = (
            _FIRST_WEIGHT
            * (float(np.linalg.norm(self._columns[_VALUE])) or 1.0)
            / (float(np.linalg.norm(width)) or 1.0)
        )
        self.start_again(program.low, program.high)

    def start_again(self, low: np.ndarray, high: np.ndarray, start: Iterate | None = None) -> None:
        """Replace the columns' bounds, and go on from an iterate near the optimum if there is one."""
        self._pace, self._is_near = 1.0, start is not None
        if start:
            self._columns[_X_RESULT], self._rows[_Y_RESULT] = start
        self.bounds = low, high
        self._columns[[_LOW, _HIGH]] = low / self._column_scale, high / self._column_scale
        self.bound, self.steps = math.inf, 0
        self._restart()

    @property
    def solution(self) -> np.ndarray:
        """The latest iterate, which keeps the rows only approximately."""
        return self._columns[_X_RESULT] * self._column_scale

    @property
    def estimate(self) -> float:
        """The Lagrangian's value. It is not a bound, but it nears the optimum long before the bound does."""
        program, solution, duals = self._program, self.solution, self._duals
        sides = np.where(duals > 0, program.row_high, program.row_low)
        slack = np.where(np.isfinite(sides), sides - program.matrix @ solution, 0)
        return program.offset + float((program.value * solution).sum() + (duals * slack).sum())

    @property
    def _duals(self) -> np.ndarray:
        return self._rows[_Y_RESULT] * self._row_scale * self._value_unit

    def iterate(self) -> Iterate:
        """A copy of the latest iterate, to start from again."""
        return self._columns[_X_RESULT].astype(np.float32), self._rows[_Y_RESULT].astype(np.float32)

    def reliance(self) -> np.ndarray:
        """For each column, the dual value of the slack that one unit of it adds to the inequalities."""
        program = self._program
        duals = self._duals * (program.row_low < program.row_high)
        return -program.matrix.multiply(duals[:, None]).minimum(0).sum(axis=0)

    def advance(self, budget: Budget) -> None:
        """Take a few steps."""
        budget.require_time()
        count = _STEPS_PER_CHECK if self._since_restart else 1
        weight = self._weight * self._pace
        sizes = _STEP / weight, _STEP * weight
        primal, dual = halpern_steps(
            self._by_row, self._by_column, self._columns, self._rows, sizes, self._since_restart, count
        )
        budget.charge(count * self._program.matrix.nnz * _SECONDS_PER_ENTRY)
        length, before = math.sqrt(primal * weight + dual / weight), self._length
        self._since_restart, self.steps, self._length = (
            self._since_restart + count,
            self.steps + count,
            length,
        )
        if count == 1:
            self._first_length = length
            return
        self.bound = min(self.bound, self._duality.bound(self._duals, *self.bounds)[0])
        if (
            length <= _SUFFICIENT * self._first_length
            or before < length <= _NECESSARY * self._first_length
            or self._since_restart >= _OVERDUE * self.steps
        ):
            if self._is_near:
                self._pace = max(self._pace * _SLOWING, _LEAST_PACE)
            else:
                self._rebalance()
            self._restart()

    def _rebalance(self) -> None:
        """Move the weight between primal and dual steps towards the ratio of the distances travelled."""
        primal = float(np.linalg.norm(self._columns[_X_RESULT] - self._columns[_X_ANCHOR]))
        dual = float(np.linalg.norm(self._rows[_Y_RESULT] - self._rows[_Y_ANCHOR]))
        if primal and dual:
            self._weight *= (dual / primal / self._weight) ** _WEIGHT_SMOOTHING

    def _restart(self) -> None:
        self._columns[[_X_ANCHOR, _X]] = self._columns[_X_RESULT]
        self._rows[[_Y_ANCHOR, _Y]] = self._rows[_Y_RESULT]
        self._since_restart, self._length, self._first_length = 0, math.inf, math.inf


def _equilibrated(program: Program) -> tuple[Matrix, np.ndarray, np.ndarray]:
    """The matrix scaled to a norm of 1 at most, with the factors of its rows and of its columns."""
    column_scale = 1 / _inverse(np.maximum(-program.low, program.high))
    if (is_amount := program.scaling_step > 0).any():
        # Scaled by its whole range, a trunk's flow would dwarf the loads beside it, and the duals would
        # converge slowly.
        ranges = column_scale[is_amount]
        column_scale[is_amount] = np.sqrt(ranges * np.median(ranges) / 2)
    matrix: Matrix = program.matrix @ sparse.diags_array(column_scale)
    largest, entries = np.zeros(matrix.shape[0]), matrix.tocoo()
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    row_scale = _inverse(largest)
    matrix = sparse.diags_array(row_scale) @ matrix
    rows, columns = (_inverse(np.sqrt(abs(matrix).sum(axis=axis))) for axis in (1, 0))  # Pock and Chambolle
    matrix = sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns)
    return sparse.csr_array(matrix), row_scale * rows, column_scale * columns


def _inverse(sizes: np.ndarray) -> np.ndarray:
    return 1 / np.where(sizes > 0, sizes, 1)


def _lines(matrix: Matrix) -> Sparse:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data

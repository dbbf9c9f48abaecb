"""The relaxation of the repair assignment, on Glop. `search.py` says why it is not our own simplex method."""

import math
from collections.abc import Callable

import numpy as np

from ..budget import Budget
from ..lp.duality import Duality, Optimum
from ..lp.glop import CAREFULLY, UNSCALED, Claim, Relaxation
from ..model.program import FLOAT_ERROR, Program

_LEAST_MARGIN = 1e-10
_VIOLATION = 1e-6
_ROWS_PER_ROUND = 60
_SOLVES_REMEMBERED = 100


class LazyRelaxation:
    """Lazy constraints: an inequality is added to the relaxation once it is violated. Most never are."""

    def __init__(self, program: Program) -> None:
        self._program, self._duality = program, Duality(program)
        self._sizes_by_column = abs(program.matrix.T)
        first = np.flatnonzero(program.row_low == program.row_high)
        self._norm = np.sqrt(program.matrix.power(2) @ (program.high - program.low) ** 2) + 1e-9
        self._relaxation = Relaxation(program, first, **UNSCALED)
        self._solves = 0
        self._priced_at = np.where(program.row_low == program.row_high, np.inf, -np.inf)
        self._next_review = 1

    def _drop_idle_rows(self) -> None:
        """Now and then start again without the rows that have long had no price, if they are many."""
        self._solves += 1
        if self._solves > self._next_review:
            self._next_review = 2 * self._solves + _SOLVES_REMEMBERED
            useful = np.flatnonzero(self._priced_at >= self._solves - _SOLVES_REMEMBERED)
            if len(useful) < 0.7 * len(self._relaxation.rows):
                self._relaxation = Relaxation(self._program, useful, **UNSCALED)

    def optimise(
        self, low: np.ndarray, high: np.ndarray, budget: Budget, enough: Callable[[Optimum, float], bool]
    ) -> Optimum:
        """The optimum within `low..high`. Violated rows are added until `enough(optimum, latest fall in
        bound)`. The bound is minus infinity only if the box has been shown to hold no solution."""
        self._drop_idle_rows()
        program, previous = self._program, math.inf
        self._relaxation.set_bounds(low, high)
        while (claim := self._solve(low, high, budget)) and claim.solution is not None:
            bound, reduced = self._bound(claim.prices, low, high)
            optimum = Optimum(bound, np.clip(claim.solution, low, high), reduced)
            np.maximum(self._priced_at, self._solves, out=self._priced_at, where=claim.prices != 0)
            activity = program.matrix @ claim.solution
            excess = np.maximum(activity - program.row_high, program.row_low - activity)
            excess[self._relaxation.rows] = 0
            violated = np.flatnonzero(excess > _VIOLATION)
            if not violated.size or enough(optimum, previous - bound):
                return optimum
            worst_first = violated[np.argsort(-excess[violated] / self._norm[violated], kind="stable")]
            self._relaxation.add_rows(worst_first[: max(_ROWS_PER_ROUND, len(violated) // 3)])
            previous = bound
        return Optimum(previous if claim else -math.inf, None, np.zeros(0))

    def _bound(self, prices: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[float, np.ndarray]:
        """As `Duality.bound`. Even the order of these sums decides ties, so it must stay."""
        program, by_column = self._program, self._program.matrix.T
        side = np.where(prices > 0, program.row_high, program.row_low)
        is_priced = np.isfinite(side) & np.isfinite(prices)
        prices, side = np.where(is_priced, prices, 0.0), np.where(is_priced, side, 0.0)
        reduced = program.value - by_column @ prices
        doubt = FLOAT_ERROR * (np.abs(program.value) + self._sizes_by_column @ np.abs(prices))
        columns = np.maximum(reduced * low, reduced * high)
        at_worst = np.maximum(*(reduced * end + doubt * np.abs(end) for end in (low, high)))
        error = (at_worst - columns).sum() + FLOAT_ERROR * (
            abs(program.offset) + np.abs(prices) @ np.abs(side)
        )
        most = float(program.offset + prices @ side + columns.sum())
        certain = np.sign(reduced) * np.maximum(np.abs(reduced) - doubt, 0)
        return most + max(float(error), _LEAST_MARGIN * abs(most)), certain

    def _solve(self, low: np.ndarray, high: np.ndarray, budget: Budget) -> Claim | None:
        """None if the box is proven empty. Where Glop gives neither a solution nor proof, it tries again."""
        claim = self._relaxation.solve(budget)
        if claim.solution is not None:
            return claim
        if self._duality.refutes(claim.prices, low, high):
            return None
        rows = self._relaxation.rows
        # MathOpt refuses to go on after an error.
        self._relaxation = Relaxation(self._program, rows, **UNSCALED)
        self._relaxation.set_bounds(low, high)
        careful = Relaxation(self._program, rows, **CAREFULLY)
        careful.set_bounds(low, high)
        claim = careful.solve(budget)
        return None if claim.solution is None and self._duality.refutes(claim.prices, low, high) else claim

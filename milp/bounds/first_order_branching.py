"""Strong branching for the first-order tree: both branches of a column are tried for a few steps."""

import math
from collections.abc import Sequence

import numpy as np

from ..budget import Budget
from ..lp.pdhg import Pdhg

_INTEGRAL = 0.02
_TRIAL_STEPS = 100
_ROOT_TRIALS, _NEW_TRIALS, _REPEATED_TRIALS = 32, 1, 2  # columns tried; the first count halves at each depth
_LEAST_LOSS = 0.003  # every branch is assumed to lower the bound by this share of the gap


class FirstOrderBrancher:
    """Each of `series` is one decision in successive periods, so only one of its columns is worth a try."""

    def __init__(self, method: Pdhg, series: Sequence[np.ndarray]) -> None:
        self._method, self._series = method, [columns for columns in series if len(columns)]
        self._losses: dict[int, np.ndarray] = {}  # each column's latest pseudocosts, down and up

    def choose(self, budget: Budget, gap: float, depth: int) -> tuple[int, int] | None:
        """A column of the method's present node whose branches both lower the bound, and its floor."""
        method = self._method
        values, estimate, start, bounds = method.solution, method.estimate, method.iterate(), method.bounds

        def distances(column: int) -> np.ndarray:
            return np.array([values[column] % 1, 1 - values[column] % 1])

        def merit(column: int) -> float:
            return float(np.clip(self._losses[column] * distances(column) / gap, _LEAST_LOSS, 1).prod())

        def strong_branch(column: int, up: int) -> float:
            low, high = (side.copy() for side in bounds)
            (high, low)[up][column] = math.floor(values[column]) + up
            method.start_again(low, high, start)
            while method.steps < _TRIAL_STEPS:
                method.advance(budget)
            return estimate - method.estimate

        spread = (values % 1) * (1 - values % 1)
        known = sorted((c for c in self._losses if spread[c] > _INTEGRAL), key=merit, reverse=True)
        promise = method.reliance() * spread * (spread > _INTEGRAL)
        new = [int(columns[np.argmax(promise[columns])]) for columns in self._series]
        new = sorted((c for c in new if promise[c] and c not in self._losses), key=lambda c: -promise[c])
        tried = [*known[:_REPEATED_TRIALS], *new[: max(_ROOT_TRIALS >> depth, _NEW_TRIALS)]]
        try:
            for column in tried:
                self._losses[column] = np.array(
                    [strong_branch(column, 0), strong_branch(column, 1)]
                ) / distances(column)
        finally:
            method.start_again(*bounds, start)  # otherwise a branch's bound could pass for the node's
        if not tried:
            return None
        best = max(tried, key=merit)
        return best, math.floor(values[best])

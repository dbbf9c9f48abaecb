"""Choosing the column that the first-order tree branches on, by trying both branches for a few steps."""

import math
from collections.abc import Sequence

import numpy as np

from ..budget import Budget
from ..lp.pdhg import Pdhg

_WHOLE = 0.02
_PROBE_STEPS = 100
_ROOT_PROBES, _NEW_PROBES, _REPEATED_PROBES = 32, 1, 2  # the first is halved at each level
_LEAST_LOSS = 0.003  # of the gap


class FirstOrderBrancher:
    """Each of `series` is one decision in successive periods, so only one of its columns is worth a try."""

    def __init__(self, method: Pdhg, series: Sequence[np.ndarray]) -> None:
        self._method, self._series = method, [columns for columns in series if len(columns)]
        self._losses: dict[int, np.ndarray] = {}  # of each column's latest probes, per unit down and up

    def choose(self, budget: Budget, gap: float, depth: int) -> tuple[int, int] | None:
        """A column of the method's present node whose branches both lose much, and its value rounded down."""
        method = self._method
        values, estimate, start, box = method.solution, method.estimate, method.iterate(), method.box

        def distances(column: int) -> np.ndarray:
            return np.array([values[column] % 1, 1 - values[column] % 1])

        def merit(column: int) -> float:
            return float(np.clip(self._losses[column] * distances(column) / gap, _LEAST_LOSS, 1).prod())

        def probe(column: int, up: int) -> float:
            low, high = (side.copy() for side in box)
            (high, low)[up][column] = math.floor(values[column]) + up
            method.start_again(low, high, start)
            while method.steps < _PROBE_STEPS:
                method.advance(budget)
            return estimate - method.estimate

        spread = (values % 1) * (1 - values % 1)
        known = sorted((c for c in self._losses if spread[c] > _WHOLE), key=merit, reverse=True)
        promise = method.reliance() * spread * (spread > _WHOLE)
        new = [int(columns[np.argmax(promise[columns])]) for columns in self._series]
        new = sorted((c for c in new if promise[c] and c not in self._losses), key=lambda c: -promise[c])
        tried = [*known[:_REPEATED_PROBES], *new[: max(_ROOT_PROBES >> depth, _NEW_PROBES)]]
        try:
            for column in tried:
                self._losses[column] = np.array([probe(column, 0), probe(column, 1)]) / distances(column)
        finally:
            method.start_again(*box, start)  # or a probe's bound could pass for the node's
        if not tried:
            return None
        best = max(tried, key=merit)
        return best, math.floor(values[best])

"""Best-first branch and bound on `Pdhg`, for a bound alone. It manages a node every second or so."""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from .budget import Budget
from .pdhg import Iterate, Pdhg
from .program import Program

_LEAST_STEPS = 1500  # for a node
_STEPS_PER_REVIEW = 750
_STALLED = 0.004  # a node is done when a review finds that its bound fell by less than this share of the gap
_WHOLE = 0.02
_MOST_OPEN_BYTES = 2**29


class _Node(NamedTuple):
    """The branching decisions that lead to a node, and its parent's bound and iterate."""

    bound: float
    decisions: tuple[tuple[int, float, float], ...]  # a column and its bounds
    start: Iterate | None


class FirstOrderTree:
    """It branches on `columns`, and has no need to bring its bound below `cutoff`."""

    def __init__(self, program: Program, columns: Sequence[int], cutoff: float) -> None:
        self._whole = program
        self._program, self._free = program.reduced()
        self._columns = np.flatnonzero(np.isin(self._free, columns))
        self._method = Pdhg(self._program)
        self.cutoff = cutoff
        self._open: list[tuple[float, int, _Node]] = []
        self._order = count()
        self._current: _Node | None = _Node(math.inf, (), None)
        self._reviewed = (0, math.inf)  # the steps taken and the bound at the latest review
        self._unbranched = -math.inf  # the best bound of the nodes that had nothing left to branch on

    def raise_cutoff(self, cutoff: float) -> None:
        """It never falls, since nodes have been pruned against it."""
        self.cutoff = max(self.cutoff, cutoff)

    @property
    def bound(self) -> float:
        """No solution is worth more."""
        current = min(self._current.bound, self._method.bound) if self._current else -math.inf
        return max(self.cutoff, self._unbranched, current, -self._open[0][0] if self._open else -math.inf)

    @property
    def fractional_solution(self) -> np.ndarray | None:
        """Nearly the relaxation's solution at the present node, once the method has had time to near it."""
        is_near = self._method.steps >= _LEAST_STEPS
        return self._whole.expand(self._free, self._method.solution) if is_near else None

    @property
    def finished(self) -> bool:
        """Whether more search could not lower the bound, or would take too much memory."""
        node_bytes = 2 * sum(self._program.matrix.shape)  # two share an iterate in single precision
        return (
            self.bound <= max(self.cutoff, self._unbranched)
            or len(self._open) * node_bytes > _MOST_OPEN_BYTES
        )

    def advance(self, budget: Budget, seconds: float) -> None:
        """Search for about `seconds`."""
        until_s, method = budget.used_s + seconds, self._method
        while not self.finished and budget.used_s < until_s:
            node = self._current or self._take_best()
            method.advance(budget)
            if method.bound <= self.cutoff:
                self._current = None
            elif self._has_stalled():
                self._branch(node, min(node.bound, method.bound))
                self._current = None

    def _take_best(self) -> _Node:
        node = heapq.heappop(self._open)[2]
        low, high = self._program.low.copy(), self._program.high.copy()
        for column, least, most in node.decisions:
            low[column], high[column] = max(low[column], least), min(high[column], most)
        self._method.start_again(low, high, node.start)
        self._current, self._reviewed = node, (0, math.inf)
        return node

    def _has_stalled(self) -> bool:
        method, (steps, before) = self._method, self._reviewed
        if method.steps < steps + max(_STEPS_PER_REVIEW, steps // 6):
            return False
        self._reviewed = method.steps, method.bound
        return method.steps >= _LEAST_STEPS and before - method.bound <= _STALLED * (
            method.bound - self.cutoff
        )

    def _branch(self, node: _Node, bound: float) -> None:
        """On the column that is both far from whole and much relied on."""
        values = self._method.solution[self._columns]
        spread = (values % 1) * (1 - values % 1)
        merit = self._method.reliance()[self._columns] * spread * (spread > _WHOLE)
        if not merit.any():
            self._unbranched = max(self._unbranched, bound)
            return
        best, start = int(np.argmax(merit)), self._method.iterate()
        column, below = int(self._columns[best]), math.floor(values[best])
        for decision in ((column, -math.inf, below), (column, below + 1, math.inf)):
            heapq.heappush(
                self._open, (-bound, next(self._order), _Node(bound, (*node.decisions, decision), start))
            )

"""Best-first branch and bound on `Pdhg`, for a bound alone.

The method estimates a node's optimum about ten times as soon as its duals prove it. So estimates choose what
to branch on, and only a node that need not be branched on is solved until its bound holds. The search
works towards a *target* a little below the present bound, and lowers it once every node is below it.
"""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..budget import Budget
from ..lp.pdhg import Iterate, Pdhg
from ..model.program import Program
from .first_order_branching import FirstOrderBrancher

_STEPS_TO_ESTIMATE = 200
_STEPS_PER_REVIEW = 750
# Shares of the gap between the bound and the cutoff.
_NEAR = 0.01  # the root counts as solved once its estimate changes by less than this between reviews
_STALLED = 0.004  # a node is branched on once its bound falls by less than this between reviews
_MARGIN = 0.025  # it is also branched on if its estimate is not at least this far below the target
_STRIDE = 0.012  # each new target lies this far below the bound
_MOST_OPEN_BYTES = 2**29


class _Node(NamedTuple):
    """The branching decisions that lead to a node, and its latest bound and iterate, or its parent's."""

    bound: float
    decisions: tuple[tuple[int, float, float], ...]  # a column and its bounds
    start: Iterate | None


class FirstOrderTree:
    """It branches on the columns in `series`, and has no need to bring its bound below `cutoff`."""

    def __init__(self, program: Program, series: Sequence[Sequence[int]], cutoff: float) -> None:
        self._unreduced = program
        self._program, self._free = program.reduced()
        self._method = Pdhg(self._program)
        self._brancher = FirstOrderBrancher(
            self._method, [np.flatnonzero(np.isin(self._free, columns)) for columns in series]
        )
        self.cutoff = cutoff
        self._target = -math.inf  # set once the root is solved
        self._open: list[tuple[float, int, _Node]] = []
        self._order = count()
        self._current: _Node | None = _Node(math.inf, (), None)
        self._reviewed = (0, math.inf)  # the steps taken and the figure watched, at the latest review
        self._unbranched = -math.inf  # the best bound of the nodes that had nothing left to branch on

    def raise_cutoff(self, cutoff: float) -> None:
        """Raise the cutoff. It must never fall, since nodes have been pruned against it."""
        self.cutoff = max(self.cutoff, cutoff)

    @property
    def bound(self) -> float:
        """An upper bound on every solution."""
        current = self._current.bound if self._current else -math.inf
        return max(self.cutoff, self._unbranched, current, -self._open[0][0] if self._open else -math.inf)

    @property
    def fractional_solution(self) -> np.ndarray | None:
        """Nearly the relaxation's solution at the present node, once the method has had time to near it."""
        is_near = self._current is not None and self._method.steps >= _STEPS_PER_REVIEW
        return self._unreduced.expand(self._free, self._method.solution) if is_near else None

    @property
    def finished(self) -> bool:
        """Whether more search could not lower the bound, or would take too much memory."""
        node_bytes = 4 * sum(self._program.matrix.shape)  # an iterate in single precision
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
            node = self._current = node._replace(bound=min(node.bound, method.bound))
            if node.bound <= self.cutoff:
                self._current = None
            elif node.start is None:
                self._review_root(node)
            elif node.bound <= self._target:
                self._replace_current([node._replace(start=method.iterate())])
            elif self._cannot_reach_target() or (
                self._is_review_due() and self._is_steady(method.bound, _STALLED)
            ):
                self._branch(node, budget)

    def _review_root(self, root: _Node) -> None:
        """Once the root is nearly solved, set a target that it can reach, and queue it like any node."""
        if self._is_review_due() and self._is_steady(estimate := self._method.estimate, _NEAR):
            self._target = estimate + 2 * _MARGIN * max(estimate - self.cutoff, 0)
            self._replace_current([root._replace(start=self._method.iterate())])

    def _take_best(self) -> _Node:
        node = heapq.heappop(self._open)[2]
        if node.bound <= self._target:
            self._target = node.bound - _STRIDE * (node.bound - self.cutoff)
        low, high = self._program.low.copy(), self._program.high.copy()
        for column, least, most in node.decisions:
            low[column], high[column] = max(low[column], least), min(high[column], most)
        self._method.start_again(low, high, node.start)
        self._current, self._reviewed = node, (0, math.inf)
        return node

    def _replace_current(self, nodes: list[_Node]) -> None:
        for node in nodes:
            heapq.heappush(self._open, (-node.bound, next(self._order), node))
        self._current = None

    def _is_review_due(self) -> bool:
        steps = self._reviewed[0]
        return self._method.steps >= steps + max(_STEPS_PER_REVIEW, steps // 6)

    def _is_steady(self, figure: float, share: float) -> bool:
        before, self._reviewed = self._reviewed[1], (self._method.steps, figure)
        return abs(before - figure) <= share * abs(figure - self.cutoff)

    def _cannot_reach_target(self) -> bool:
        method, target = self._method, self._target
        if method.steps < _STEPS_TO_ESTIMATE:
            return False
        return method.estimate > target - _MARGIN * (target - self.cutoff)

    def _branch(self, node: _Node, budget: Budget) -> None:
        start = self._method.iterate()
        if choice := self._brancher.choose(budget, node.bound - self.cutoff, len(node.decisions)):
            column, below = choice
            ways = (column, -math.inf, below), (column, below + 1, math.inf)
            self._replace_current([_Node(node.bound, (*node.decisions, way), start) for way in ways])
        else:
            self._unbranched, self._current = max(self._unbranched, node.bound), None

"""Branch and bound on the linear relaxation, which can be paused, and searched by several threads at once.

A thread takes the open node with the best bound, and dives from it: it goes on with the better child for as
long as that stays near the best bound. Every bound has been confirmed by `Duality`, so a node that the
simplex method fails on stays open, and is never pruned by mistake.
"""

import math
import threading
import time
from collections.abc import Iterator
from typing import cast

import numpy as np

from ..budget import Budget
from ..lp.duality import Bounds, Optimum
from ..lp.simplex.scaling import Scaled
from ..lp.simplex.solver import Simplex
from ..model.guide import Guide, Part
from ..model.program import Program
from .branching import Brancher, Style
from .frontier import Frontier, TreeNode
from .node_bounds import bounds_of, branch, fix_by_reduced_cost

_LEAST_FALL = (
    0.3  # a node is put back unsolved only once its own bound has fallen by this share of `laziness`
)
_MOST_CREDIT = (
    0.2  # reduced costs are capped at this share of the root's gap, so that no outlier steers branching
)
_WAIT_S = 5e-4  # how long an idle thread sleeps while another may still open a node
_SECONDS_PER_NODE = 2e-4
DIVING = Style()


class Tree:
    """A search for solutions worth more than `cutoff`, which its user raises as it accepts them."""

    def __init__(self, program: Program, guide: Guide, cutoff: float, style: Style = DIVING) -> None:
        self._unreduced, self.cutoff, self._style = program, float(cutoff), style
        self._program, self._free = program.reduced()
        *flags, leaning, deferred = (
            np.isin(self._free, columns) for columns in (*guide.groups, guide.leaning, guide.deferred)
        )
        self._integer = np.any(flags, axis=0)
        self._root = self._program.low, self._program.high
        self._scaled, self._idle = Scaled(self._program, leaning, deferred), list[Simplex]()
        parts = [
            Part(*(np.flatnonzero(np.isin(self._free, columns)).tolist() for columns in part))
            for part in guide.parts
        ]
        self._brancher, self._frontier = Brancher(self._program, flags, parts, style), Frontier()
        self._lock = threading.Lock()
        self._unsettled = -math.inf  # the best bound of the leaves that could not be pruned
        self._root_bound = math.inf
        self._latest: np.ndarray | None = None
        self.nodes = self.deferrals_ended = 0

    def raise_cutoff(self, cutoff: float) -> None:
        """Raise the cutoff. It must never fall, since nodes have been pruned against it."""
        with self._lock:
            self.cutoff = max(self.cutoff, float(cutoff))

    def compare_with(self, best: np.ndarray) -> None:
        """Tell the branching rule the best solution, from which it reads what each `Part` earns."""
        self._brancher.compare_with(best[self._free])

    @property
    def bound(self) -> float:
        """An upper bound on every solution."""
        # The frontier is read first, so a node that another thread moves out of it is still counted once.
        return max(self._frontier.bound, self.cutoff, self._unsettled)

    @property
    def fractional_solution(self) -> np.ndarray | None:
        """The relaxation's solution at a recent node, if there has been one."""
        return None if self._latest is None else self._unreduced.expand(self._free, self._latest)

    @property
    def finished(self) -> bool:
        """Whether more search could change nothing."""
        return self._frontier.bound <= self.cutoff

    def search(self, budget: Budget, seconds: float) -> Iterator[np.ndarray]:
        """Search for about `seconds`, yielding solutions."""
        until_s = budget.used_s + seconds
        try:
            simplex = self._idle.pop()
        except IndexError:
            simplex = Simplex(self._scaled)
        with self._frontier.dive() as dive:
            while budget.used_s < until_s:
                if not dive and self.finished:
                    break
                if not (dive or self._frontier.refill(dive)):
                    budget.require_time()
                    time.sleep(_WAIT_S)
                elif dive[-1].bound <= self.cutoff:
                    self._frontier.replace(dive, [], [])
                elif (solution := self._expand(dive, simplex, budget)) is not None:
                    yield self._unreduced.expand(self._free, solution)
        self._idle.append(simplex)

    def advance(self, budget: Budget, seconds: float) -> None:
        """Search for about `seconds`, for the bound alone."""
        for _ in self.search(budget, seconds):
            self.raise_cutoff(self._unsettled)

    def _expand(self, dive: list[TreeNode], simplex: Simplex, budget: Budget) -> np.ndarray | None:
        """Replace the top node by what is left of it. Returns its solution, if that is integral."""
        node, replace = dive[-1], self._frontier.replace
        if (bounds := bounds_of(node.changes, self._root)) is None:
            replace(dive, [], [])
            return None
        level = self._level(node)
        if node.basis is not None:
            simplex.start_from(node.basis)
        optimum = simplex.optimise(bounds, budget, level, node.all_rows)
        budget.charge(_SECONDS_PER_NODE)
        self._learn(node, bounds, optimum)
        node = TreeNode(min(node.bound, optimum.bound), node.changes, all_rows=node.all_rows)
        if node.bound <= self.cutoff:
            replace(dive, [], [])
        elif optimum.solution is None and node.bound <= level:
            replace(dive, [], [node._replace(basis=simplex.basis())])
        elif optimum.solution is None:
            replace(dive, [], self._split_unsolved(node, bounds))
        elif (children := self._children(node, bounds, optimum, simplex, budget)) is not None:
            goes_on = bool(children) and self._is_near_the_best(children[0].bound, node.bound)
            replace(dive, [child._replace(basis=None) for child in children[:goes_on]], children[goes_on:])
        elif self._scaled.defers_rows and not node.all_rows:
            self.deferrals_ended += 1
            replace(dive, [node._replace(all_rows=True)], [])
        else:
            self._leave_unsettled(node.bound)
            replace(dive, [], [])
            return np.where(self._program.scaling_step == 0, np.round(optimum.solution), optimum.solution)
        return None

    def _is_near_the_best(self, bound: float, parents: float) -> bool:
        best = max(parents, self._frontier.best_waiting)
        return best - bound <= self._style.patience * (best - self.cutoff)

    def _level(self, node: TreeNode) -> float:
        """The bound at which to stop solving the node. One far below the best may never be needed again."""
        best = max(node.bound, self._frontier.best_waiting)
        fall = self._style.laziness * (best - self.cutoff)
        level = min(best - fall, node.bound - _LEAST_FALL * fall)
        return level if self.cutoff < level < node.bound else self.cutoff

    def _learn(self, node: TreeNode, bounds: Bounds, optimum: Optimum) -> None:
        self.nodes += 1
        if optimum.solution is not None:
            self._latest = optimum.solution
        if node.changes is None:
            self._root_bound = optimum.bound
        if node.branched:
            column, up, value, before = node.branched
            self._brancher.record(column, up, value, before - max(optimum.bound, self.cutoff))
        if self._style.credit and math.isfinite(optimum.bound):
            self._brancher.credit(bounds, optimum.reduced, _MOST_CREDIT * (self._root_bound - self.cutoff))

    def _children(
        self, node: TreeNode, bounds: Bounds, optimum: Optimum, simplex: Simplex, budget: Budget
    ) -> list[TreeNode] | None:
        """The node's children, the more promising first, or None if its solution is integral."""
        cutoff, values, basis = self.cutoff, cast(np.ndarray, optimum.solution), simplex.basis()

        def strong_branch(column: int, up: int) -> float:
            part = bounds_of(branch(None, column, values.item(column), up), bounds)
            return (
                simplex.strong_branch(part, budget, cutoff, self._style.strong_pivots) if part else -math.inf
            )

        if (choice := self._brancher.choose(values, node.bound, cutoff, strong_branch)) is None:
            return None
        column, value = choice.column, values.item(choice.column)
        fixed = fix_by_reduced_cost(
            node.changes, bounds, self._integer, optimum.reduced, optimum.bound - cutoff
        )
        children = [
            TreeNode(
                bound, branch(fixed, column, value, up), basis, (column, up, value, node.bound), node.all_rows
            )
            for up, bound in enumerate(choice.bounds)
            if bound > cutoff
        ]
        # On a tie, a switch or a route is first set to 1, and a pick-up is rounded to the nearer value.
        if value % 1 >= 0.5 or self._program.value[column] <= 0:
            children.reverse()
        return sorted(children, key=lambda child: -child.bound)

    def _split_unsolved(self, node: TreeNode, bounds: Bounds) -> list[TreeNode]:
        """Halve a node that gave neither a solution nor a proof of infeasibility."""
        for column in np.flatnonzero(self._integer & (bounds[0] < bounds[1]))[:1].tolist():
            middle = bounds[0].item(column) + 0.5
            return [node._replace(changes=branch(node.changes, column, middle, up)) for up in (0, 1)]
        self._leave_unsettled(node.bound)
        return []

    def _leave_unsettled(self, bound: float) -> None:
        with self._lock:
            self._unsettled = max(self._unsettled, bound)

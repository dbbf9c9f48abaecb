"""The search for the repair assignment.

Several assignments are often equally good, and environments with `preprocess=True` show which was chosen. So
this search must keep breaking ties as it does, and stays apart from the optimiser's, which is free to change.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..branch_and_bound.branching import whole_within
from ..branch_and_bound.node_bounds import Changes, box_of, branch, fix_by_reduced_value
from ..budget import Budget
from ..lp.duality import Optimum
from ..model.program import Program
from .lazy_rows import LazyRelaxation

_STALLED = 0.003  # adding rows stops once it lowers the bound by less than this share of the gap


class _Node(NamedTuple):
    bound: float
    changes: Changes | None
    branched: tuple[int, int, float] | None = None  # the column, the direction, and the value it had


class Dives:
    """Dives for solutions worth more than `cutoff`, branching in the first of `groups` that is not whole."""

    def __init__(self, program: Program, groups: Sequence[Sequence[int]], cutoff: float) -> None:
        self._whole, self.cutoff = program, cutoff
        self._program, self._free = program.reduced()
        self._groups = [np.flatnonzero(np.isin(self._free, group)) for group in groups]
        self._integer = np.isin(np.arange(len(self._free)), np.concatenate(self._groups))
        self._relaxation, self._tolerance = LazyRelaxation(self._program), whole_within(self._program)
        self._loss, self._seen = np.zeros((2, 2, len(self._free)))  # per unit moved: down, then up
        self._open: list[tuple[float, int, _Node]] = []
        self._order, self._nodes = count(0, -1), 0
        self._root = self._program.low, self._program.high
        self._next: _Node | None = _Node(math.inf, None)

    @property
    def finished(self) -> bool:
        """Whether no node is left."""
        return self._next is None and not self._open

    def search(self, budget: Budget, seconds: float) -> Iterator[np.ndarray]:
        """Search for about `seconds`, yielding solutions."""
        until_s = budget.used_s + seconds
        while not self.finished and budget.used_s < until_s:
            node, self._next = self._next or heapq.heappop(self._open)[2], None
            if node.bound > self.cutoff and (solution := self._expand(node, budget)) is not None:
                yield self._whole.expand(self._free, solution)

    def _expand(self, node: _Node, budget: Budget) -> np.ndarray | None:
        if (box := box_of(node.changes, self._root)) is None:
            return None
        self._nodes, (low, high) = self._nodes + 1, box
        optimum = self._relaxation.optimise(low, high, budget, self._enough)
        bound, values = min(node.bound, optimum.bound), optimum.solution
        if node.branched and math.isfinite(loss := node.bound - max(bound, self.cutoff)):
            column, up, value = node.branched
            self._loss[up, column] += max(loss, 0) / max(abs(value % 1 - up), 0.05)
            self._seen[up, column] += 1
        if bound <= self.cutoff:
            return None
        if values is None:  # Glop has failed, so the box stays open
            for column in [column for group in self._groups for column in group[(low < high)[group]]][:1]:
                for up in (0, 1):
                    self._push(_Node(bound, branch(node.changes, column, low.item(column) + 0.5, up)))
            return None
        if (fractional := self._fractional(values)) is None:
            return np.where(self._program.quantum == 0, np.round(values), values)
        gap = optimum.bound - self.cutoff
        fixed = fix_by_reduced_value(node.changes, box, self._integer, optimum.reduced, gap)
        column = self._choose(fractional, values[fractional] % 1)
        value = values[column]
        children = [_Node(bound, branch(fixed, column, value, up), (column, up, value)) for up in (0, 1)]
        if value % 1 >= 0.5 or self._program.value[column] <= 0:
            children.reverse()
        self._next = children[0]
        self._push(children[1])
        return None

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (-node.bound, next(self._order), node))

    def _enough(self, optimum: Optimum, fall: float) -> bool:
        """Whether to stop adding violated rows. A whole solution must keep them all."""
        if optimum.bound <= self.cutoff:
            return True
        stalled = fall <= _STALLED * min(optimum.bound - self.cutoff, abs(optimum.bound)) and self._nodes > 1
        return stalled and optimum.solution is not None and self._fractional(optimum.solution) is not None

    def _fractional(self, values: np.ndarray) -> np.ndarray | None:
        is_fractional = np.abs(values - np.round(values)) > self._tolerance
        return next((found for group in self._groups if (found := group[is_fractional[group]]).size), None)

    def _choose(self, columns: np.ndarray, fractions: np.ndarray) -> int:
        """The column whose two branches have both lost the most."""
        typical = (self._loss.sum(axis=1, keepdims=True) + 1) / (self._seen.sum(axis=1, keepdims=True) + 1)
        seen = self._seen[:, columns]
        per_unit = np.where(seen > 0, self._loss[:, columns] / np.maximum(seen, 1), typical)
        losses = np.minimum(per_unit * [fractions, 1 - fractions], 1e100)
        return int(columns[np.argmax(np.maximum(losses, 1e-3 * losses.mean() + 1e-12).prod(axis=0))])

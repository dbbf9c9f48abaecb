"""The open nodes of a tree, which threads share."""

import heapq
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from ..lp.simplex.solver import Basis
from .node_bounds import Changes

_MOST_BYTES = 600e6
_BYTES_PER_NODE = 900  # not counting its basis


class TreeNode(NamedTuple):
    """A subproblem that is still to be searched."""

    bound: float
    changes: Changes | None = None
    basis: Basis | None = None
    branched: tuple[int, int, float, float] | None = None  # column, direction, its value and the bound before
    all_rows: bool = False  # whether the deferred rows have been added


class Frontier:
    """A heap by bound, and a stack for each thread that is diving.

    A node stays on its stack while it is being solved, so that `bound` never misses it.
    """

    def __init__(self) -> None:
        self._order = count(0, -1)  # among equals, the newest comes first
        self._heap = [(-math.inf, next(self._order), TreeNode(math.inf))]
        self._dives: dict[int, list[TreeNode]] = {}
        self._paused: list[list[TreeNode]] = []
        self._is_full = False
        self._lock = threading.Lock()

    @property
    def bound(self) -> float:
        """The best of all nodes' bounds, or minus infinity if none is left."""
        with self._lock:
            diving = (node.bound for dive in self._dives.values() for node in dive)
            return max(self.best_waiting, max(diving, default=-math.inf))

    @property
    def best_waiting(self) -> float:
        """The best bound in the heap."""
        return -top[0][0] if (top := self._heap[:1]) else -math.inf

    @contextmanager
    def dive(self) -> Iterator[list[TreeNode]]:
        """Lend a stack. Its nodes then go back to the heap or, if memory is short, wait for the next dive."""
        with self._lock:
            dive = self._paused.pop() if self._paused else []
            self._dives[id(dive)] = dive
        try:
            yield dive
        finally:
            with self._lock:
                if dive and self._is_full:
                    self._paused.append(dive)
                else:
                    self._push(self._dives.pop(id(dive)))

    def refill(self, dive: list[TreeNode]) -> bool:
        """Move the best node to an empty stack, if there is one."""
        with self._lock:
            if self._heap:
                dive.append(heapq.heappop(self._heap)[2])
        return bool(dive)

    def replace(self, dive: list[TreeNode], next_up: list[TreeNode], later: list[TreeNode]) -> None:
        """Put nodes in place of the top of the stack. Once memory is short, the search goes depth first."""
        basis = later[0].basis if later else None
        size = _BYTES_PER_NODE + (0 if basis is None else len(basis))
        with self._lock:
            dive.pop()
            if later:
                self._is_full = len(self._heap) * size >= _MOST_BYTES
            if self._is_full:
                dive += reversed(later)
            else:
                self._push(later[::-1])
            dive += next_up

    def _push(self, nodes: list[TreeNode]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (-node.bound, next(self._order), node))

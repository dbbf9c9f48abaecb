"""The portfolio's task of searching the whole model by branch and bound. It ends most proofs.

In the late periods the best plan serves every load, so their power flow seldom matters to a proof. The tree
therefore defers those rows until a node's other decisions are integral.
"""

import threading
from typing import NamedTuple

import numpy as np

from ..budget import Budget
from ..lp.set_points import complete
from ..model.recovery import RecoveryModel
from ..parameters import FOR_A_PROOF, PROVING
from ..state import SearchState
from .tree import Tree

_SLICE_S = 0.1  # between reports of the bound


class _Attempt(NamedTuple):
    model: RecoveryModel
    tree: Tree
    strict_storage: bool
    last_period: int  # the power flow of later periods is deferred


class TreeSearch:
    """One tree, which any number of workers may work on at once."""

    def __init__(self, state: SearchState, budget: Budget) -> None:
        self._state, self._budget = state, budget
        self._attempt: _Attempt | None = None
        self._lock = threading.Lock()
        self.finished = False

    def step(self, seconds: float) -> None:
        """Go on for about `seconds`."""
        state, budget = self._state, self._budget
        until_s = budget.used_s + seconds
        while (left_s := until_s - budget.used_s) > 0 and not (self.finished or state.settled):
            attempt = self._attempt or self._start_again(None, False, self._last_loss())
            model, tree, is_strict, last_period = attempt
            tree.raise_cutoff(state.cutoff)
            if best := state.best:
                tree.compare_with(model.pick_up_values(best.served))
            for solution in tree.search(budget, min(left_s, _SLICE_S)):
                if not state.offer(complete(model, solution, budget)) and not is_strict:
                    # The checker refused it, perhaps because the model let a battery waste energy.
                    self._start_again(attempt, True, last_period)
                tree.raise_cutoff(state.cutoff)
            is_over = tree.finished
            state.tighten(tree.bound, "branch and bound")
            is_misled = tree.deferrals_ended > max(PROVING.surprises, PROVING.surprising * tree.nodes)
            if not is_over and (wanted := max(last_period + is_misled, self._last_loss())) > last_period:
                self._start_again(attempt, is_strict, wanted)
            with self._lock:
                self.finished |= is_over and self._attempt is attempt

    def _last_loss(self) -> int:
        """The last period in which the best plan leaves a load dark. The tree may defer only later ones."""
        best = self._state.best
        if best is None:
            return self._state.scope.last
        return int(np.flatnonzero(~best.served.all(axis=0)).max(initial=-1)) + 1

    def _start_again(self, old: _Attempt | None, strict_storage: bool, last_period: int) -> _Attempt:
        """Replace the tree, unless another worker has already replaced `old`."""
        with self._lock:
            if self._attempt is None or self._attempt is old:
                model = RecoveryModel(self._state.scope, self._budget, strict_storage)
                tree = Tree(model.program, model.guide_to_proof(last_period), self._state.cutoff, FOR_A_PROOF)
                self._attempt, self.finished = _Attempt(model, tree, strict_storage, last_period), False
            return self._attempt

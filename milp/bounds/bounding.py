"""Lowering the bound by branching on routes in the early periods, in which most of the loss occurs."""

import threading
from typing import NamedTuple

import numpy as np

from ..branch_and_bound.tree import Tree
from ..budget import Budget
from ..model.program import TooLarge
from ..model.shedding import shedding_costs
from ..parameters import BOUNDING, FOR_A_BOUND
from ..state import SearchState
from .first_order_tree import FirstOrderTree
from .quick import period_bounds, value_before
from .relaxation import Relaxed, relax

_SLICE_S = 0.5


class _Stage(NamedTuple):
    periods: int  # how many the relaxation covers
    relaxed: Relaxed
    tree: Tree | FirstOrderTree


class Bounder:
    """The bound is that of a relaxation of the first periods, plus the quick bound on the later ones.

    The relaxation is lengthened once most of the remaining gap lies in the periods that it leaves out.
    """

    def __init__(self, state: SearchState, budget: Budget) -> None:
        self._state, self._budget = state, budget
        self._quick = np.zeros(0)  # the quick bound on each open period
        self._before = 0.0
        self._stage: _Stage | None = None
        self._periods, self._most_periods = 0, len(state.scope.window)  # how many the relaxation covers
        self._shrink = 1.0  # each lengthening leaves out a smaller share of the gap
        self._lock = threading.Lock()
        self.finished = False

    @property
    def takes_help(self) -> bool:
        """Whether further workers may call `step`, which the first-order method does not allow."""
        return (stage := self._stage) is not None and isinstance(stage.tree, Tree) and stage.tree.nodes > 1

    def step(self, seconds: float) -> None:
        """Go on for about `seconds`."""
        state, budget = self._state, self._budget
        until_s = budget.used_s + seconds
        while budget.used_s < until_s and not state.settled and (stage := self._present_stage()):
            periods, relaxed, tree = stage
            rest = self._before + float(self._quick[periods:].sum())
            earned = float(self._earned()[:periods].sum())
            # The relaxation admits the best plan, so its bound cannot fall below what that earns.
            tree.raise_cutoff(max(earned, state.cutoff - rest))
            tree.advance(budget, min(until_s - budget.used_s, _SLICE_S))
            is_over, bound = tree.finished, tree.bound
            state.tighten(rest + bound, "relaxation")
            if (solution := tree.fractional_solution) is not None:
                state.repair_order = relaxed.repair_order(solution)
            can_lengthen = periods < self._most_periods
            gap_after = rest + earned - state.objective if can_lengthen and state.best else 0.0
            with self._lock:
                if stage is self._stage and (is_over or bound - earned < BOUNDING.lengthen_at * gap_after):
                    self._stage, self.finished = None, not can_lengthen
        self.finished |= state.settled

    def _present_stage(self) -> _Stage | None:
        with self._lock:
            if self.finished:
                return None
            if not len(self._quick):
                self._before, self._quick = value_before(self._state.scope), period_bounds(self._state.scope)
            self._stage = self._stage or self._longer_stage()
            return self._stage

    def _earned(self) -> np.ndarray:
        """The worth that the best plan serves in each open period, less the cost of what it drops."""
        scope, best = self._state.scope, self._state.best
        if best is None:
            return np.zeros(len(scope.window))
        costs, window = (
            shedding_costs(scope.scenario, scope.grid.worth, best.served),
            np.array(scope.window) - 1,
        )
        return (scope.grid.worth[:, window] * best.served[:, window]).sum(axis=0) - costs[window]

    def _longer_stage(self) -> _Stage:
        scope, scenario = self._state.scope, self._state.scope.scenario
        gap_from = np.cumsum((self._quick - self._earned())[::-1])[::-1]
        per_period = len(scope.grid.loads) + len(scenario.damage) * min(
            len(scenario.damage), BOUNDING.crew_trips
        )
        self._most_periods = min(self._most_periods, max(BOUNDING.most_columns // (2 * per_period + 1), 1))
        is_small = per_period <= BOUNDING.simplex_size
        left_out = self._shrink * (self._left_out_by_time() if is_small else BOUNDING.first_order_left_out)
        wanted = max(int((gap_from > left_out * gap_from[0]).sum()), self._periods + 1)
        self._shrink /= 3
        while True:
            self._periods = min(wanted, self._most_periods)
            try:
                return self._stage_of(self._periods, is_small)
            except TooLarge:
                if (wanted := self._periods // 2) == 0:
                    self.finished = True
                    raise
                self._most_periods = wanted

    def _left_out_by_time(self) -> float:
        """The share of the gap to leave out. A longer relaxation is slower at first, but ends lower."""
        least, most = BOUNDING.left_out_range
        return min(
            max(BOUNDING.left_out_in_a_minute * (60 / max(self._budget.left_s, 1)) ** 0.5, least), most
        )

    def _stage_of(self, periods: int, is_small: bool) -> _Stage:
        scope, sizes = self._state.scope, self._state.scope.scenario.sizes
        last = scope.first + periods - 1
        if not is_small:
            relaxed = relax(scope, last, self._budget, BOUNDING.crew_trips, BOUNDING.source_trips)
            return _Stage(periods, relaxed, FirstOrderTree(relaxed.program, relaxed.routing, 0.0))
        trips = (
            BOUNDING.simplex_trips // (places * last + 1) for places in (sizes["faults"], 2 * sizes["sites"])
        )
        relaxed = relax(scope, last, self._budget, *trips)
        return _Stage(periods, relaxed, Tree(relaxed.program, relaxed.guide, 0.0, FOR_A_BOUND))

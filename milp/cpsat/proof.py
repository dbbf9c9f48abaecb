"""The proof of optimality: CP-SAT shows that the whole model has no plan better than the best."""

import math

import numpy as np

from ..budget import Budget
from ..lp.set_points import complete
from ..model.recovery import RecoveryModel
from ..parameters import PROVING, SIZES
from ..state import SearchState
from .exclusion import exclusion_row
from .options import ONE_THREAD, CpSatOptions
from .search import FOLLOW_THE_RELAXATION, Search

ENGINE = "CP-SAT"


class Proof:
    """CP-SAT cannot be paused, or told of a better plan while it runs, so each attempt starts afresh.

    So it skips some turns, and spends the time on attempts of growing length. CP-SAT's own branching order
    suits small models and feeders without ties. On the rest it branches on the early routing decisions first.

    It is always given a plan to beat, because it refutes quickly but completes plans slowly: it must give
    every flow an integer value.
    """

    def __init__(
        self, state: SearchState, budget: Budget, seed: int, options: CpSatOptions = ONE_THREAD
    ) -> None:
        self._state, self._budget, self._seed, self._options = state, budget, seed, options
        self._floor = -math.inf  # solutions up to here only looked better through rounding
        self._model: RecoveryModel | None = None
        self._strict_storage = False
        self._owed_s, self._next_s = 0.0, PROVING.first_attempt_s
        self.finished, self.until_s = False, math.inf

    def step(self, seconds: float) -> None:
        """Search for about `seconds`, on average."""
        budget = self._budget
        if self._options.threads > 1:  # it has cores of its own, so it need never give way
            seconds, self._owed_s = min(budget.left_s, self.until_s - budget.used_s), 0.0
        self._owed_s -= seconds
        if self._owed_s > 0:
            return
        self._owed_s = min(self._next_s, PROVING.most_of_rest * budget.left_s)
        self._next_s *= PROVING.growth
        until_s = min(budget.used_s + max(self._owed_s, seconds), self.until_s)
        while not self._state.settled and (left_s := until_s - budget.used_s) > 0 and not self.finished:
            self._attempt(left_s)

    def _attempt(self, seconds: float) -> None:
        state, budget = self._state, self._budget
        model = self._model = self._model or RecoveryModel(state.scope, budget, self._strict_storage)
        best_cutoff = state.cutoff
        cutoff = max(best_cutoff, self._floor)
        is_radial = not state.scope.grid.topology.cycles
        if len(model.program.value) <= SIZES.small or is_radial:
            search = Search(model.program, cutoff, seed=self._seed).tune(FOLLOW_THE_RELAXATION)
        else:
            first = model.routing_columns(PROVING.repairs_first, PROVING.sources_first)
            search = Search(model.program, cutoff, first, self._seed)
        self._options.apply_to(search)
        rejected: list[np.ndarray] = []

        def on_solution(solution: np.ndarray) -> None:
            if not state.offer(complete(model, solution, budget)):
                rejected.append(solution)
            search.abandon()

        state.listeners.append(search.abandon)
        try:
            if state.cutoff > best_cutoff:
                return
            answer = search.run(budget, seconds, on_solution, lambda bound: state.tighten(bound, ENGINE))
        finally:
            state.listeners.remove(search.abandon)
        state.tighten(answer.bound, ENGINE)
        self.finished = answer.complete
        if rejected:
            self._rule_out(model, rejected[0])
        elif answer.solution is not None and state.cutoff <= best_cutoff:
            # Only rounding made that plan look better. Look twice as far above the best, so that this ends.
            value = max(float(model.program.value @ answer.solution), cutoff)
            self._floor, self.finished = 2 * value - state.objective, False

    def _rule_out(self, model: RecoveryModel, solution: np.ndarray) -> None:
        """Cut off a solution that is no valid plan, which rounding or a battery that wastes energy let in."""
        if row := exclusion_row(model.program, solution, self._budget):
            model.program = model.program.with_row(*row)
        elif not self._strict_storage:
            self._model, self._strict_storage = None, True
        else:
            self.finished = True

"""Large neighbourhood search: solve a part of the best plan exactly, again and again."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..branch_and_bound.tree import Tree
from ..budget import Budget
from ..cpsat.search import FOLLOW_THE_RELAXATION, Search
from ..lp.set_points import complete, redispatch
from ..model.program import TooLarge
from ..model.propagation import narrow_flows
from ..model.recovery import RecoveryModel
from ..parameters import SHARES
from ..state import SearchState
from .neighbourhoods import NEIGHBOURHOODS, Neighbourhood

_ATTEMPT_S = 0.4
_LEAST_GAIN = 10  # times the objective's noise


@dataclass
class _Arm:
    """A bandit's arm: a neighbourhood on one engine, with its size, its time spent and its gains."""

    neighbourhood: Neighbourhood
    on_cp_sat: bool
    size: float = 0.2
    spent_s: float = 0.0
    gains: float = 0.0


class NeighbourhoodSearch:
    """A neighbourhood grows when it is solved in time, and shrinks when not. Gains earn it more time."""

    finished = False

    def __init__(self, state: SearchState, budget: Budget, seed: int) -> None:
        self._state, self._budget, self._rng = state, budget, np.random.default_rng(seed)
        size = min(0.25, 30 / max(len(state.scope.grid.loads), 1))
        self._arms = [_Arm(kind, on_cp_sat, size) for kind in NEIGHBOURHOODS for on_cp_sat in (True, False)]

    @property
    def is_worth_a_turn(self) -> bool:
        """Whether it has found a gain, or has had little of the time. On the largest storms it finds none."""
        spent_s = sum(arm.spent_s for arm in self._arms)
        return any(arm.gains for arm in self._arms) or spent_s <= SHARES.fruitless * self._budget.used_s

    def step(self, seconds: float) -> None:
        """Try neighbourhoods for about `seconds`."""
        budget, state = self._budget, self._state
        until_s = budget.used_s + seconds
        while budget.used_s < until_s and (best := state.best) and not state.settled:
            arm = min(self._arms, key=lambda arm: arm.spent_s / (1 + arm.gains))
            scope = arm.neighbourhood(state.scope, best, self._rng, arm.size)
            if scope is None:
                self._arms.remove(arm)
                continue
            started_s, is_solved = budget.used_s, False
            with suppress(TooLarge):
                model, cutoff = RecoveryModel(scope, budget), best.objective + _LEAST_GAIN * state.noise
                solution, is_solved = self._solve(model, cutoff, arm.on_cp_sat, min(_ATTEMPT_S, 4 * seconds))
                arm.gains += solution is not None and self._adopt(model, solution)
            arm.size = min(arm.size * (1.2 if is_solved else 0.75), 1.0)
            arm.spent_s += budget.used_s - started_s

    def _solve(
        self, model: RecoveryModel, cutoff: float, on_cp_sat: bool, seconds: float
    ) -> tuple[np.ndarray | None, bool]:
        program = narrow_flows(model.program)
        if on_cp_sat:
            search = Search(program, cutoff, seed=int(self._rng.integers(2**31)))
            answer = search.tune(f"{FOLLOW_THE_RELAXATION}  add_lp_constraints_lazily: false").run(
                self._budget, seconds
            )
            return answer.solution, answer.complete
        tree, solution = Tree(program, model.guide_to_plans(), cutoff), None
        for solution in tree.search(self._budget, seconds):
            tree.raise_cutoff(float(model.program.value @ solution) + _LEAST_GAIN * self._state.noise)
        return solution, tree.finished

    def _adopt(self, model: RecoveryModel, solution: np.ndarray) -> bool:
        state, periods = self._state, complete(model, solution, self._budget)
        if periods is None:
            return False
        if state.offer(periods):
            return True
        # Energy saved in the window can overfill a battery that the later periods go on to charge.
        return state.offer(redispatch(state.scope, periods, self._budget)) is not None

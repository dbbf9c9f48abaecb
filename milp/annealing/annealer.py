"""Rounds of annealing: where each starts, how hot, and when its result is offered to the solve."""

import math
from collections.abc import Iterator

import numpy as np

from ..budget import Budget
from ..parameters import SCREENED, THOROUGH, Cooling
from ..problem import standing_still
from ..state import SearchState
from .searcher import RouteSearcher, Temperatures
from .tours import Tour

_SECONDS_PER_OFFER_NODE_PERIOD = 2e-4  # offers are checked, and this keeps that to a tenth of the time
# The tours that a thorough round scores for each pair of visits: at least, and at most in the early rounds.
_SCORES_FOR_A_THOROUGH_ROUND = (3, 15)
_SHORTEST_SPLIT_S = 0.3  # a turn that is shorter than this is never split into several rounds
_ROUNDS_TO_DOUBLE = 40  # after this many rounds, each may be twice as long as the first
_GUIDED = (0.01, 0.002)  # the temperatures for a start from the relaxation's order of repairs
_POLISHING_URGENCY_SHARE = 0.5
_NEARLY_AS_GOOD = 0.997  # given only a plan's routes, the operator earns about this share of its objective


class Annealer:
    """One worker's annealing. While there is time, most rounds start afresh. The others start from the order
    of repairs in the linear relaxation, or reheat the best routes so far."""

    finished = False

    def __init__(self, state: SearchState, budget: Budget, seed: int) -> None:
        self._state, self._budget, self._seed = state, budget, seed
        self._searcher: RouteSearcher | None = None
        self._best: Tour | None = None
        self._best_objective = -np.inf
        self._rounds = 0

    def step(self, seconds: float) -> None:
        """Go on for about `seconds`. Thorough rounds end in many different local optima, so several short
        ones do better than one long one."""
        searcher = self._searcher = self._searcher or RouteSearcher(self._state.scope, self._seed)
        pairs = searcher.visits**2
        least_s, most_s = (searcher.seconds_for(scores * pairs) for scores in _SCORES_FOR_A_THOROUGH_ROUND)
        count = math.ceil(seconds / (max(most_s, _SHORTEST_SPLIT_S) * (1 + self._rounds / _ROUNDS_TO_DOUBLE)))
        for _ in range(count):
            if not (self._state.settled or self._budget.ended):
                self._round(searcher, seconds / count, THOROUGH if seconds >= least_s else SCREENED)

    def _round(self, searcher: RouteSearcher, seconds: float, cooling: Cooling) -> None:
        budget, started_s = self._budget, self._budget.used_s
        self._rounds += 1
        tour, temperatures = self._start(searcher, seconds * cooling.estimating_share, cooling)
        seconds -= min(budget.used_s - started_s, seconds * cooling.estimating_share)
        for share, stage, urgency_share in (
            (1 - cooling.polishing_share, temperatures, cooling.urgency_share),
            (cooling.polishing_share, cooling.polishing, _POLISHING_URGENCY_SHARE),
        ):
            tours = searcher.anneal(tour, budget, seconds * share, stage, urgency_share, cooling is SCREENED)
            tour = self._cool_to_the_end(searcher, tour, tours)
        self._offer(searcher, tour)

    def _start(
        self, searcher: RouteSearcher, estimating_s: float, cooling: Cooling
    ) -> tuple[Tour, Temperatures]:
        """The tour from which annealing by the operator's scores starts, and its temperatures."""
        budget, state = self._budget, self._state
        fresh_until_s = min(cooling.fresh_share * (budget.used_s + budget.left_s), cooling.fresh_until_s)
        if self._best and state.repair_order and self._rounds % 4 == 0:
            tour = searcher.with_repairs_first(self._best, state.repair_order)
            return searcher.anneal_estimates(tour, budget, estimating_s, _GUIDED), cooling.guided
        if self._best is None or (budget.used_s < fresh_until_s and self._rounds % 4 != 3):
            tour = searcher.tour_of(standing_still(state.scope))
            tour = searcher.anneal_estimates(tour, budget, estimating_s, cooling.estimating)
            if self._best is None:
                self._offer(searcher, tour)
            return tour, cooling.fresh
        if state.best and state.objective > self._best_objective:
            theirs = searcher.tour_of(state.best.periods)
            if theirs.value > self._best.value * _NEARLY_AS_GOOD:
                return theirs, cooling.reheated
        return self._best, cooling.reheated

    def _cool_to_the_end(self, searcher: RouteSearcher, best: Tour, tours: Iterator[Tour]) -> Tour:
        """Run the cooling to its end and return its best tour. Now and then the best so far is offered."""
        budget, scenario = self._budget, self._state.scope.scenario
        interval_s = max(_SECONDS_PER_OFFER_NODE_PERIOD * len(scenario.network.nodes) * scenario.periods, 0.2)
        offered_s = budget.used_s
        for best in tours:
            if budget.used_s > offered_s + interval_s:
                self._offer(searcher, best)
                offered_s = budget.used_s
            if self._state.settled:
                break
        return best

    def _offer(self, searcher: RouteSearcher, tour: Tour) -> None:
        if self._budget.ended and self._state.scope.first == 1 and tour.value <= self._state.objective:
            return  # checking it would only overrun the deadline
        if self._best is None or tour.value > self._best.value:
            self._best = tour.copy()
            if candidate := self._state.offer(searcher.periods_of(self._best)):
                self._best_objective = candidate.objective

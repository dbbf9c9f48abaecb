"""Rounds of route annealing."""

import math
from collections.abc import Iterator

import numpy as np

from ..budget import Budget
from ..parameters import SCREENED, THOROUGH, Cooling
from ..problem import standing_still
from ..state import SearchState
from .searcher import Heat, RouteSearcher
from .tours import Tour

_SECONDS_PER_OFFER_NODE_PERIOD = 2e-4  # keeps checking plans to about a tenth of the time
_SCORES_FOR_A_THOROUGH_ROUND = (3, 15)  # per pair of route stops: at least, and at most in early rounds
_SHORTEST_SPLIT_S, _ROUNDS_TO_DOUBLE = 0.3, 40
_GUIDED = (0.01, 0.002)  # the heat of estimates that start from the relaxation's repairs
_POLISHING_URGENCY_SHARE = 0.5
_NEARLY_AS_GOOD = 0.997  # the operator earns about this share of a plan from its routes alone


class Annealer:
    """Rounds start afresh, where time allows, or from the relaxation's repairs, or reheat the best routes."""

    finished = False

    def __init__(self, state: SearchState, budget: Budget, seed: int) -> None:
        self._state, self._budget, self._seed = state, budget, seed
        self._searcher: RouteSearcher | None = None
        self._best: Tour | None = None
        self._best_objective = -np.inf
        self._rounds = 0

    def step(self, seconds: float) -> None:
        """Go on for about `seconds`. Thorough rounds end in many different places, so more beat longer."""
        searcher = self._searcher = self._searcher or RouteSearcher(self._state.scope, self._seed)
        scenario = self._state.scope.scenario
        pairs = (len(scenario.damage) + 3 * len(scenario.mobile_sources) + 1) ** 2
        least_s, most_s = (searcher.seconds_for(scores * pairs) for scores in _SCORES_FOR_A_THOROUGH_ROUND)
        count = math.ceil(seconds / (max(most_s, _SHORTEST_SPLIT_S) * (1 + self._rounds / _ROUNDS_TO_DOUBLE)))
        for _ in range(count):
            if not (self._state.settled or self._budget.ended):
                self._round(searcher, seconds / count, THOROUGH if seconds >= least_s else SCREENED)

    def _round(self, searcher: RouteSearcher, seconds: float, cooling: Cooling) -> None:
        budget, started_s = self._budget, self._budget.used_s
        self._rounds += 1
        tour, heat = self._start(searcher, seconds * cooling.estimating_share, cooling)
        seconds -= min(budget.used_s - started_s, seconds * cooling.estimating_share)
        for share, stage, urgency_share in (
            (1 - cooling.polishing_share, heat, cooling.urgency_share),
            (cooling.polishing_share, cooling.polishing, _POLISHING_URGENCY_SHARE),
        ):
            tours = searcher.anneal(tour, budget, seconds * share, stage, urgency_share, cooling is SCREENED)
            tour = self._follow(searcher, tour, tours)
        self._offer(searcher, tour)

    def _start(self, searcher: RouteSearcher, estimating_s: float, cooling: Cooling) -> tuple[Tour, Heat]:
        """The tour that the operator's scores go on from, and how hot."""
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

    def _follow(self, searcher: RouteSearcher, best: Tour, tours: Iterator[Tour]) -> Tour:
        """The last of the tours. Now and then one is offered on the way."""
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

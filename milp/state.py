"""The best plan and the best bound so far, which all threads share."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.checking.checker import referee, with_user_rules
from ..core.model.plan import PROVEN_GAP, Period, is_proven
from .budget import Budget
from .certificate import least_term, resolution
from .model.scope import Scope

DEFAULT_GAP = PROVEN_GAP
_GRACE_S = 1.0
_SECONDS_PER_NODE_PERIOD = 1e-5  # what checking a plan costs


@dataclass(frozen=True)
class Incumbent:
    """A plan that has passed the checker."""

    periods: tuple[Period, ...]  # in the scope's working units
    periods_kw: tuple[Period, ...]
    objective: float
    served: np.ndarray  # by load and period
    added: float = 0.0  # the part of the objective that a user's rules give


class SearchState:
    """A plan is kept only if the checker accepts it, and at the objective that the checker computes."""

    def __init__(self, scope: Scope, gap: float, budget: Budget, loss_gap: float = 0.0) -> None:
        self.scope, self._gap, self._budget = scope, gap, budget
        self._loss_gap, self._all_demand = loss_gap, float(scope.grid.worth.sum())
        self.without_rules: SearchState | None = None
        self.best: Incumbent | None = None
        self._bound = math.inf, ""
        self.repair_order: list[str] = []  # the order that the bound's relaxation suggests to the annealer
        self.least_term = least_term(scope.scenario)
        self.check_s = 0.0  # how long the latest plan took to check
        self.listeners: list[Callable[[], object]] = []  # called after each better plan
        self._within_gap_since_s: float | None = None
        self._lock = threading.Lock()

    @property
    def objective(self) -> float:
        """The best plan's objective, or minus infinity."""
        return self.best.objective if self.best else -math.inf

    @property
    def bound(self) -> float:
        """No plan of the scope earns more."""
        return self.bound_and_engine[0]

    @property
    def bound_and_engine(self) -> tuple[float, str]:
        """The bound, and what gave it. Rules only forbid plans, apart from what they add to the objective."""
        if self.without_rules is None:
            return self._bound
        bound, engine = self.without_rules.bound_and_engine
        return min(self._bound, (bound + self.scope.rules.most_added, engine))

    @property
    def _demand_worth(self) -> float:
        """The objective at which the best plan would have no loss."""
        return self._all_demand + (self.best.added if self.best else 0.0)

    def also_search_without_rules(self, scope: Scope) -> "SearchState":
        """The state of a search of that scope, whose plans are tried here and whose bound holds here."""
        other = self.without_rules = SearchState(scope, self._gap, self._budget, self._loss_gap)
        other.listeners.append(lambda: other.best and self.offer(other.best.periods))
        return other

    @property
    def noise(self) -> float:
        """The difference from the best objective that floating point could cause."""
        return resolution(self.objective, self._demand_worth, self.least_term) / 10

    @property
    def cutoff(self) -> float:
        """What a plan must exceed to be worth looking for. A loose gap raises this, and so prunes."""
        if self.best is None:
            return -math.inf
        return self.objective + max(0.999 * self._allowance, 2 * self.noise)

    @property
    def _allowance(self) -> float:
        """How far below the bound the caller is content to stop, if that is looser than the default."""
        by_gap = self._gap * abs(self.objective) if self._gap > DEFAULT_GAP else 0.0
        return max(by_gap, self._loss_gap * (self._demand_worth - self.objective))

    @property
    def settled(self) -> bool:
        """Whether the search may end. Once its plan is optimal, it gets a second more to reach a gap of 0."""
        if self.best is None:
            return self.bound == -math.inf
        missing = self.bound - self.objective
        if missing <= max(5 * self.noise, self._allowance):
            return True
        if not is_proven(self.objective, self.bound, self._demand_worth, self._gap):
            return False
        if self._within_gap_since_s is None:
            self._within_gap_since_s = self._budget.used_s
        return self._budget.used_s > self._within_gap_since_s + _GRACE_S

    def judge(self, periods: tuple[Period, ...] | None) -> Incumbent | None:
        """A plan of the search with its score, if it is valid.

        The checker's tolerances are in kW, so it judges in the units in which they are the stricter.
        """
        if periods is None:
            return None
        units = self.scope.units
        return self._judged(periods, units.to_kw(periods), in_kw=units.kw >= 1)

    def offer(self, periods: tuple[Period, ...] | None) -> Incumbent | None:
        """Keep a plan of the search if it is valid and better. Returns it if it is valid."""
        return self._keep_if_better(self.judge(periods))

    def offer_given(self, periods_kw: tuple[Period, ...]) -> None:
        """Keep a plan of the given scenario if it is valid and better."""
        self._keep_if_better(self._judged(self.scope.units.from_kw(periods_kw), periods_kw, in_kw=True))

    def _judged(
        self, periods: tuple[Period, ...], periods_kw: tuple[Period, ...], in_kw: bool
    ) -> Incumbent | None:
        scope, started_s = self.scope, time.monotonic()
        self._budget.charge(_SECONDS_PER_NODE_PERIOD * len(scope.scenario.network.nodes) * len(periods))
        result = referee(scope.units.given, periods_kw) if in_kw else referee(scope.scenario, periods)
        # The history has been checked already, in kW, and may lean on a tolerance that is stricter here.
        is_valid = all(violation.period < scope.first for violation in result.violations)
        if is_valid and scope.rules:
            result = result if in_kw else referee(scope.units.given, periods_kw)  # the rules are in kW
            result = with_user_rules(replace(result, violations=()), periods_kw, scope.rules)
            is_valid = result.valid
        self.check_s = time.monotonic() - started_s
        if not is_valid:
            return None
        served = scope.grid.served_in(periods)
        if (scope.must_serve & ~served).any():
            return None
        return Incumbent(periods, periods_kw, result.objective, served, result.added_to_objective)

    def _keep_if_better(self, candidate: Incumbent | None) -> Incumbent | None:
        with self._lock:
            better = candidate is not None and candidate.objective > self.objective
            if better:
                self.best = candidate
        if better:
            for listener in list(self.listeners):
                listener()
        return candidate

    def tighten(self, bound: float, engine: str) -> None:
        """Keep a bound on every plan of the scope, if it is lower. The plan records the `engine`."""
        with self._lock:
            if bound < self._bound[0]:
                self._bound = bound, engine

"""Solving again with tighter limits until the plan passes a fuller check."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pydantic import JsonValue

from ...core.checking.checker import CheckResult, check
from ...core.checking.rules import RULES
from ...core.model.plan import Plan
from ...core.model.records import FrozenDict
from ...core.model.scenario import Scenario
from ..certificate import certified, least_term
from ..progress import Progress
from ..settings import Clock, Settings
from .margins import Margins

# Shares of the time limit: one solve on given routes, and new routes.
_MEND_SHARE, _SECOND_SHARE = 0.05, 0.3
_LEAST_SOLVE_S, _LONGEST_MEND_S = 0.3, 10.0
_ROUNDS = 12


class Judge(NamedTuple):
    """A fuller check. `key` names it in the plan's settings.

    `shed` makes a plan that it has failed into one that serves less and should pass. It may take the given
    seconds, and more if it has no such plan by then.
    """

    key: str
    check: Callable[[Plan], CheckResult]
    margins: Margins
    shed: Callable[[Plan, float], Plan] | None = None
    remarks: Mapping[str, JsonValue] = FrozenDict()  # also for the plan's settings


class StopError(Exception):
    """There is no time or round left for another solve."""


class SafeSearch:
    """The best plan that has passed, and the margins and clock that the solves share."""

    def __init__(
        self,
        scenario: Scenario,
        judge: Judge,
        solve_with: Callable[..., Plan],
        settings: Settings,
        clock: Clock,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self.scenario, self.margins, self._judge = scenario, judge.margins, judge
        self.best: Plan | None = None
        self.lossless: Plan | None = None  # the first solve's, whose bound is the scenario's
        self.lossless_objective = -math.inf
        self.interrupted, self.reproducible = False, settings.reproducible
        self._solve_with, self._on_progress = solve_with, on_progress
        self._settings, self._clock = settings, clock
        self._check_s, self._least_term = 0.0, least_term(scenario)
        self._stuck = False  # whether the latest plan failed in a way that no margin answers

    @property
    def mend_s(self) -> float:
        """The time for one solve on given routes."""
        return min(max(self._clock.limit_s * _MEND_SHARE, _LEAST_SOLVE_S), _LONGEST_MEND_S)

    @property
    def left_s(self) -> float:
        """The time for solving, after that of judging the result."""
        return self._clock.left_s - self._check_s

    def solve(self, share_s: float, **changes: Any) -> Plan:
        """A plan for the scenario with the present margins."""
        limit_s = max(min(share_s, self.left_s), min(share_s, _LEAST_SOLVE_S))
        plan = self._solve_with(
            self.margins.scenario(),
            time_limit_s=limit_s,
            on_progress=self._on_progress and self.report,
            **changes,
        )
        self.lossless = self.lossless or plan
        self.interrupted |= bool(plan.settings["interrupted"])
        self.reproducible &= bool(plan.settings["reproducible"]) and limit_s == share_s
        return plan

    def report(self, inner: Progress) -> None:
        """Only a plan that has passed is reported, since no other can be returned."""
        if self._on_progress:
            plan = self.best and self.result(self.best, final=False)
            bound = self._bound if self.lossless else inner.bound
            self._on_progress(Progress(self._clock.elapsed_s, plan and plan.objective, bound, plan=plan))

    @property
    def _bound(self) -> float:
        return math.inf if self.lossless is None or self.lossless.bound is None else self.lossless.bound

    def result(self, best: Plan, final: bool = True) -> Plan:
        """The plan with the first solve's bound, and what safety has cost."""
        header, interrupted = self.lossless or best, self.interrupted or not final
        lossless_objective = max(header.objective, self.lossless_objective)
        safety = {
            "lossless_objective": lossless_objective,
            "cost": float(f"{lossless_objective - best.objective:.10g}"),
            "rounds": self.margins.rounds,
            "margins": [*self.margins.described()],
            **self._judge.remarks,
        }
        plan = header.model_copy(update={"periods": best.periods, "objective": best.objective}).with_settings(
            time_limit_s=self._settings.to_dict()["time_limit_s"],
            interrupted=interrupted,
            reproducible=self.reproducible and not interrupted,
            **{self._judge.key: safety},
        )
        return certified(plan, self._bound, self._settings.gap, self._least_term, quietly=not final)

    def passes(self, plan: Plan, *, tighten: bool = True) -> bool:
        """Judge a plan on the scenario itself, and keep it or learn from it."""
        before_s = time.monotonic()
        result = self._judge.check(plan)
        self._check_s = max(self._check_s, time.monotonic() - before_s)
        if not any(violation.rule in RULES for violation in result.violations):
            self.lossless_objective = max(self.lossless_objective, result.objective)
        if result.valid and (self.best is None or result.objective > self.best.objective):
            self.best = plan.model_copy(update={"objective": result.objective})
        elif not result.valid and tighten:
            self._stuck = not self.margins.tighten(result, plan)
            if self._judge.shed:
                spare_s = math.inf if self._settings.reproducible else min(self.mend_s, self.left_s)
                self.passes(self._judge.shed(plan, spare_s), tighten=False)
        return result.valid

    def mend(self, plan: Plan) -> bool:
        """Solve on the plan's routes until the result passes. Returns whether it passed as it was."""
        routes = {unit.id: plan.route_of(unit.id) for unit in (*self.scenario.crews, *self.scenario.sources)}
        rounds = self.margins.rounds
        while not self.passes(plan):
            if self._stuck and self._judge.shed:
                break
            if self.left_s < _LEAST_SOLVE_S or self.margins.rounds > _ROUNDS:
                self.reproducible &= self.margins.rounds > _ROUNDS
                raise StopError
            plan = self.solve(self.mend_s, fixed_routes=routes)
            if self.best and plan.objective <= self.best.objective:
                break
        return self.margins.rounds == rounds

    def improve(self) -> None:
        """Look for other routes, which the margins may favour, with time kept back to mend them."""
        while self.best and not self.interrupted:
            share_s = self.left_s - 2 * (self.mend_s + self._check_s)
            if self._settings.reproducible:
                share_s = self._clock.limit_s * _SECOND_SHARE
            if min(share_s, self.left_s) < self.mend_s:
                return
            start = self.best if check(self.margins.scenario(), self.best) else None
            plan, margins = self.solve(share_s, warm_start=start), list(self.margins.described())
            if plan.objective <= self.best.objective or self.mend(plan) or self._settings.reproducible:
                return
            if plan.status == "optimal" and margins == list(self.margins.described()):
                return  # the next solve would be the same

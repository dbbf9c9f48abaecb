"""Searching the linear model until a plan passes a fuller check too.

The first search is of the scenario as it is, and gives the bound. It runs on for as long as its plans pass.
A plan that fails is answered in two ways: loads are postponed until that plan passes, and limits are
tightened so that the next search can choose other switches, outputs and routes.

Where one check takes a large part of the time limit, checks are *slow*. Then the plans of a running search
are not checked, and loads are postponed only once, in the last plan.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ....core.checking.checker import CheckResult, check
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ....core.physics.verdict import FullerCheck
from ...certificate import certified
from ...editing.drafts import with_decisions
from ...portfolio.optimising import NoPlanError, RecoveryProblem, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..finishing import finish_repairs
from .candidates import Candidates, keeps_the_rules
from .margins import Margins
from .shedding import shed_loads

_FAILING_SHARE, _LONGEST_FAILING_S = 0.3, 120.0  # of the limit, for a search whose plans fail
_MEND_SHARE, _LONGEST_MEND_S = 0.05, 10.0  # of the limit, for a search on fixed routes
_LEAST_SOLVE_S = 0.3
_WATCHING_SHARE = 0.1  # of a search's time goes to checking the plans that it finds
_CHECKS_IN_SHEDDING = 4  # Postponing loads takes about as long as this many checks of a whole plan.
_ROUNDS = 12


class SafeSearch:
    """The searches of one problem, and the time that each gets."""

    def __init__(
        self,
        problem: RecoveryProblem,
        fuller: FullerCheck,
        margins: Margins,
        settings: Settings,
        clock: Clock,
        on_progress: Callable[[Progress], None] | None,
        may_drop: bool,
    ) -> None:
        self._problem, self._fuller, self._margins = problem, fuller, margins
        self._settings, self._clock, self._on_progress = settings, clock, on_progress
        self._plans, self._may_drop = Candidates(problem, fuller, may_drop), may_drop
        self._mend_s = min(max(clock.limit_s * _MEND_SHARE, _LEAST_SOLVE_S), _LONGEST_MEND_S)
        self._last_round = margins.rounds + _ROUNDS
        self._first: Plan | None = None  # of the first search, whose settings and conditions the result gets
        self._latest: Plan | None = None  # of any search
        self._to_shed: Plan | None = None  # the latest that has failed, where checks are slow
        self._bound = math.inf
        self._interrupted, self._reproducible = False, settings.reproducible
        self._is_failing = bool(margins.inherited)  # whether the next plan is expected to fail
        self._holds_all = True  # false once the searches no longer ask for all the kept loads

    def run(self, warm_start: Plan | None) -> Plan:
        """The best plan that passes. It overruns the time limit rather than return none."""
        history, plans = self._problem.history, self._plans
        if history and (violations := self._fuller.violations(history.periods)):
            raise NoPlanError(
                f"The episode so far fails the scenario's physics, so no plan that continues it passes: "
                f'{violations[0]}. To continue it in the linear model alone, give physics="linear".'
            )
        if self._is_slow:  # There is time for one search, and without those margins its plan would fail.
            self._margins.adopt_inherited()
        with self._fuller.strictly():
            try:
                self._find_best(warm_start)
            except KeyboardInterrupt:
                self._interrupted = True
                if self._latest is None:
                    raise
            if plans.best is None and self._latest:
                self._shed(self._latest, 0.0)
        if plan := plans.choice():
            return self._result(plan, final=True)
        is_voltage = plans.cause is not None and plans.cause.equation == "26"
        raise NoPlanError(
            f"No plan was found that passes the physics ({self._fuller.physics})"
            f"{' and keeps the loads already served' * bool(plans.kept)}. The best breaks {plans.cause}. "
            f"{'Raise `voltage_tolerance_pu` if that can be borne. ' * is_voltage}"
            "To plan in the linear model alone, use --physics linear."
        )

    @property
    def _shedding_s(self) -> float:
        """The time to keep back for postponing loads."""
        return (
            _CHECKS_IN_SHEDDING * self._fuller.longest_check_s if self._is_failing or self._to_shed else 0.0
        )

    @property
    def _is_slow(self) -> bool:
        return self._shedding_s > 2 * self._mend_s and not self._settings.reproducible

    @property
    def _left_s(self) -> float:
        """The time for searching, after that of checking the result and making it pass."""
        kept_s = self._fuller.longest_check_s + self._shedding_s
        return 0.0 if self._interrupted else self._clock.left_s - kept_s

    def _find_best(self, warm_start: Plan | None) -> None:
        """Search all routes and mend the plan, for as long as new margins may give a better one."""
        plans, margins, is_first = self._plans, self._margins, True
        while True:
            searched = margins.described()
            plan, was_stopped = self._search_all_routes(plans.best or warm_start)
            if is_first and warm_start and not (self._is_slow and margins.inherited):
                plans.judge(warm_start)
            if plan is None:
                break
            self._mend(plan)
            may_gain = was_stopped or (searched != margins.described() and plans.is_improved_by(plan))
            has_time = self._left_s >= (2 if self._is_slow else 3) * self._mend_s
            has_rounds = margins.rounds <= self._last_round and (is_first or not self._settings.reproducible)
            if not (may_gain and has_time and has_rounds):
                break
            is_first = False
        if self._to_shed and plans.is_improved_by(self._to_shed):
            self._shed(self._to_shed, self._left_s)

    def _search_all_routes(self, start: Plan | None) -> tuple[Plan | None, bool]:
        """The search's plan, and whether it was stopped with more to do.

        It gets all the time that is left while its plans pass, and otherwise a share of the limit.
        """
        clock, is_reproducible = self._clock, self._settings.reproducible
        share_s = _FAILING_SHARE * clock.limit_s
        stop_failing_s = clock.elapsed_s + min(share_s, _LONGEST_FAILING_S)
        self._is_failing = self._is_slow
        is_watched, was_stopped = not self._is_slow and not is_reproducible, False
        checked_objective, next_check_s = -math.inf, 0.0

        def watch(plan: Plan) -> None:
            nonlocal checked_objective, next_check_s
            if (
                is_watched
                and plan.objective > checked_objective
                and (now_s := clock.elapsed_s) >= next_check_s
            ):
                checked_objective = plan.objective
                self._check_meanwhile(plan)
                next_check_s = now_s + (clock.elapsed_s - now_s) / _WATCHING_SHARE

        def stop() -> bool:
            nonlocal was_stopped
            is_late = self._left_s < (0 if self._is_slow else 2) * self._mend_s
            was_stopped = is_late or (is_watched and self._is_failing and clock.elapsed_s > stop_failing_s)
            return was_stopped

        limit_s = share_s if is_reproducible else self._left_s - (0 if self._is_slow else self._mend_s)
        return self._optimise(self._problem, limit_s, start, watch, stop), was_stopped

    def _check_meanwhile(self, plan: Plan) -> None:
        """Check a running search's plan, so that a safe one is at hand and the next search has margins."""
        result = self._plans.judge(plan, beside_search=True)
        self._is_failing = not result.valid
        if self._is_failing and not self._is_slow:
            plan, result = self._or_finished(plan, result)
            self._is_failing = not result.valid
        if self._is_failing:
            self._margins.tighten(result, plan)
        if self._plans.best is None and self._on_progress and not self._is_slow:
            self._shed(plan, 0.0)

    def _mend(self, plan: Plan | None) -> None:
        """Search on the plan's routes, with tighter limits each time, until nothing better can pass."""
        plans, margins, scenario = self._plans, self._margins, self._problem.scenario
        # Of two equal plans the later is tidier, and so worth a check.
        while plan and plans.rank(plan) >= plans.rank(plans.best):
            # Where checks are slow, only the finished plan gets one.
            is_spared = self._is_slow and check(scenario, plan, rules=self._problem.rules).valid
            plan, result = self._or_finished(plan, None if is_spared else plans.judge(plan))
            if result.valid or not plans.is_improved_by(plan):
                return
            margins.adopt_inherited()
            margins.tighten(result, plan)
            margins.rounds += 1
            self._is_failing = True
            if self._is_slow:
                self._to_shed = plan
                return
            self._shed(plan, math.inf if self._settings.reproducible else min(self._mend_s, self._left_s))
            if check(margins.scenario(), plan) or margins.rounds > self._last_round:
                return
            if self._left_s < _LEAST_SOLVE_S + self._fuller.longest_check_s:
                self._reproducible = False
                return
            routes = {unit.id: plan.route_of(unit.id) for unit in (*scenario.crews, *scenario.sources)}
            plan = self._optimise(replace(self._problem, fixed_routes=routes), self._mend_s, plans.best)

    def _or_finished(self, plan: Plan, result: CheckResult | None) -> tuple[Plan, CheckResult]:
        """The plan with its `result`; or, if that fails less, the same plan with the job finished.

        The linear model gladly leaves a fault, and feeds its loads over a tie that is close to every limit.
        """
        if result is not None and (result.valid or not keeps_the_rules(result)):
            return plan, result
        problem, tightened = self._problem, self._margins.scenario()
        # Finishing must keep the margins, or it would pick up the very loads that they keep off.
        done = finish_repairs(
            tightened if check(tightened, plan, rules=problem.rules) else problem.scenario,
            Plan(periods=plan.periods),
            keep_routes=problem.fixed_routes or (),
            history=problem.history,
            rules=problem.rules,
        )
        verdict = self._plans.judge(finished := with_decisions(plan, done))
        return (
            (plan, result) if result is not None and _harm(result) < _harm(verdict) else (finished, verdict)
        )

    def _shed(self, plan: Plan, seconds: float) -> None:
        history, kept = self._problem.history, self._plans.kept
        played = len(history.periods) if history and self._problem.scenario.may_shed else 0
        self._plans.judge(shed_loads(self._fuller, plan, kept, self._may_drop, seconds, played))
        self._report()

    def _optimise(
        self,
        problem: RecoveryProblem,
        share_s: float,
        start: Plan | None,
        watch: Callable[[Plan], object] = bool,
        stop: Callable[[], bool] = bool,
    ) -> Plan | None:
        """One search within the present margins. None if they leave no plan that keeps what is given."""
        scenario, plans, is_first = self._margins.scenario(), self._plans, self._latest is None
        # Only a search without margins or further conditions bounds the problem.
        is_exact = scenario is problem.scenario and problem is self._problem and self._holds_all
        # The user's start goes to the first search as it is, so that `optimise` says what is wrong with it.
        may_start = start is None or (is_first and is_exact) or self._fits(start, problem, scenario)
        settings = replace(self._settings, time_limit_s=max(min(share_s, self._left_s), _LEAST_SOLVE_S))
        self._reproducible &= settings.limit_s >= share_s

        def note(plan: Plan) -> None:
            self._latest, self._first = plan, plan if is_first else self._first
            if is_exact and plan.bound is not None:
                self._bound = min(self._bound, plan.bound)

        def on_progress(progress: Progress) -> None:
            if progress.plan:
                note(progress.plan)
                watch(progress.plan)
            self._report()

        try:
            tightened = replace(problem, scenario=scenario)
            plan = optimise(tightened, settings, None, start if may_start else None, on_progress, stop)
        except NoPlanError:
            if is_first and is_exact:
                raise
            self._latest = self._latest or start
            if not (self._holds_all and plans.best and plans.dropped(plans.best)):
                return None
            # The loads that the best plan has had to drop are given up, which may make room for others.
            held, self._holds_all = plans.kept - plans.dropped(plans.best), False
            self._problem = replace(self._problem, keep_served=held)
            return self._optimise(replace(problem, keep_served=held), share_s, plans.best, watch, stop)
        note(plan)
        self._interrupted |= bool(plan.settings["interrupted"])
        self._reproducible &= bool(plan.settings["reproducible"])
        return plan

    def _fits(self, plan: Plan, problem: RecoveryProblem, tightened: Scenario) -> bool:
        """Whether the plan keeps the problem's routes and loads, and the margins."""
        return (
            all(plan.route_of(unit) == tuple(route) for unit, route in (problem.fixed_routes or {}).items())
            and self._plans.dropped(plan).isdisjoint(map(str, problem.keep_served))
            and check(tightened, plan, rules=problem.rules).valid
        )

    def _report(self) -> None:
        """Only a plan that has passed is reported, since no other can be returned."""
        if self._on_progress:
            plan = self._plans.best and self._result(self._plans.best, final=False)
            self._on_progress(
                Progress(self._clock.elapsed_s, plan and plan.objective, self._bound, plan=plan)
            )

    def _result(self, best: Plan, final: bool) -> Plan:
        """The plan with the linear model's bound, and what safety has cost."""
        plans, interrupted = self._plans, self._interrupted or not final
        safety = {
            **cost_of_safety(best, plans.lossless_objective, plans.cause),
            "rounds": self._margins.rounds,
            "margins": self._margins.described(),
            "excused": [str(violation) for violation in self._fuller.excused],
            **self._fuller.named_script,
        }
        plan = with_decisions(self._first or best, best).with_settings(
            time_limit_s=self._settings.to_dict()["time_limit_s"],
            interrupted=interrupted,
            reproducible=self._reproducible and not interrupted,
            **{f"{self._fuller.physics}_safe": safety},
        )
        if plans.dropped(best):  # The bound is only on the plans that keep all the loads.
            return plan.model_copy(update={"status": "feasible", "bound": None, "conditions": ()})
        return certified(plan, self._bound, self._settings.gap, plans.least_term, quietly=not final)


def cost_of_safety(plan: Plan, lossless_objective: float, cause: object) -> dict[str, Any]:
    """For the plan's settings: what it earns less than the best plan of the linear model, and why."""
    cost = float(f"{max(lossless_objective - plan.objective, 0):.10g}")
    return {
        "lossless_objective": lossless_objective,
        "cost": cost,
        "cause": str(cause) if cost and cause else None,
    }


def _harm(result: CheckResult) -> tuple[int, int]:
    """A late violation is the worst, since a load that is postponed is dark in every earlier period (23)."""
    return max((violation.period for violation in result.violations), default=0), len(result.violations)

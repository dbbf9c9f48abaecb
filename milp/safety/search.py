"""Searching the linear model until a plan passes a fuller check too.

The first search is of the scenario as it is, and gives the bound. It runs on for as long as its plans pass.
A plan that fails is answered in two ways: loads are postponed until that plan passes, and limits are
tightened so that the next search can choose other switches, outputs and routes.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from pydantic import JsonValue

from ...core.checking.checker import CheckResult, Violation, check
from ...core.checking.fuller import FullerCheck
from ...core.checking.rules import RULES
from ...core.model.plan import Period, Plan
from ..certificate import certified, least_term
from ..finishing import finish_repairs
from ..optimising import NoPlanError, Problem, optimise
from ..progress import Progress
from ..settings import Clock, Settings
from .margins import Margins
from .shedding import Shedder

# Shares of the time limit: a first search whose plans fail, one on given routes, and each later one.
_FAILING_SHARE, _MEND_SHARE, _SECOND_SHARE = 0.3, 0.05, 0.3
_LEAST_SOLVE_S, _LONGEST_MEND_S = 0.3, 10.0
_WATCHING_SHARE = 0.1  # of a search's time, which goes to checking the plans that it finds
_CHECKS_IN_SHEDDING = 3  # postponing loads takes about as long as this many checks of a whole plan
_ROUNDS = 12


class SafeSearch:
    """The best plan that has passed, and the margins and clock that the searches share."""

    def __init__(
        self,
        problem: Problem,
        fuller: FullerCheck,
        margins: Margins,
        settings: Settings,
        clock: Clock,
        may_drop: bool,
    ) -> None:
        self._problem, self._fuller, self._margins = problem, fuller, margins
        self._settings, self._clock, self._may_drop = settings, clock, may_drop
        self._on_progress: Callable[[Progress], None] | None = None
        self._past = problem.history.periods if problem.history else ()
        self._kept = {*map(str, problem.keep_served), *(self._past[-1].served if self._past else ())}
        self._shedder = Shedder(fuller, self._kept)
        self._best: Plan | None = None
        self._latest: Plan | None = None  # of the search that is running
        self._unmended: Plan | None = None  # the latest that has failed, if no loads were postponed in it yet
        self._header: Plan | None = None  # of the first search
        self._bound, self._lossless_objective = math.inf, -math.inf
        self._interrupted, self._reproducible = False, settings.reproducible
        self._least_term = least_term(problem.scenario)
        self._watched, self._next_look_s = -math.inf, 0.0  # the objective last checked, and the next time
        self._failure: Violation | None = None  # of the plan last checked
        self._cause: Violation | None = None  # of the best plan that has failed
        self._has_given_up = False  # on holding all the kept loads
        self._searched: list[str] = []  # the margins of the latest search over all routes
        self._last_round = margins.rounds + _ROUNDS

    def run(self, warm_start: Plan | None, on_progress: Callable[[Progress], None] | None) -> Plan:
        """The best plan that passes. It overruns the time limit rather than return none."""
        self._on_progress = on_progress
        try:
            self._require_safe_past()
            plan = self._search(_FAILING_SHARE, warm_start, is_first=True)
            if warm_start is not None:
                self._judge(warm_start)
            while plan and not self._is_done(plan):
                plan = self._search(_SECOND_SHARE, self._best)
            if self._unmended and not self._is_beaten(self._unmended, by_equal=True):
                self._judge(self._shedder.shed(self._unmended, self._left_s))
        except KeyboardInterrupt:
            self._interrupted = True
            if self._best is None and self._latest is None:
                raise
        if self._best is None and self._latest:
            self._judge(self._shedder.shed(self._latest, 0.0))
        if self._best is None:
            raise NoPlanError(
                f"No plan was found that passes the physics ({self._fuller.physics})"
                f"{' and keeps the loads already served' * bool(self._kept)}. The nearest breaks "
                f"{self._failure}. To plan in the linear model alone, use --physics linear."
            )
        return self._result(self._best, final=True)

    def _require_safe_past(self) -> None:
        for violation in self._fuller.violations(self._past) if self._past else ():
            raise NoPlanError(
                f"The episode so far fails the scenario's physics, so no plan that continues it passes: "
                f'{violation}. To continue it in the linear model alone, give physics="linear".'
            )

    @property
    def _mend_s(self) -> float:
        """The time for one search on given routes, or for bringing postponed loads forward."""
        return min(max(self._clock.limit_s * _MEND_SHARE, _LEAST_SOLVE_S), _LONGEST_MEND_S)

    @property
    def _shedding_s(self) -> float:
        """The time for postponing loads, once a plan has failed."""
        return _CHECKS_IN_SHEDDING * self._fuller.longest_check_s if self._failure or self._unmended else 0.0

    @property
    def _is_slow(self) -> bool:
        """Whether checks take so long that loads are postponed only once, in the last plan."""
        return self._shedding_s > 2 * self._mend_s and not self._settings.reproducible

    @property
    def _left_s(self) -> float:
        """The time for searching, after that of checking the result and making it pass."""
        # A plan that fails is finished before it is mended, so the time kept back for that serves here.
        shedding_s = max(self._shedding_s - self._clock.kept_s, 0.0)
        return 0.0 if self._interrupted else self._clock.left_s - self._fuller.longest_check_s - shedding_s

    def _is_done(self, plan: Plan) -> bool:
        """Mend the plan of a search over all routes. Returns whether another such search is of no use."""
        self._mend(plan)
        has_learnt = self._searched != list(self._margins.described())
        if (not has_learnt or self._is_beaten(plan, by_equal=True)) and (
            plan.status == "optimal" or self._meets_gaps(plan)
        ):
            return True
        if self._settings.reproducible and plan is not self._header:
            return True
        return (
            self._left_s < (2 if self._is_slow else 3) * self._mend_s
            or self._margins.rounds > self._last_round
        )

    def _meets_gaps(self, plan: Plan) -> bool:
        return plan.loss_gap is not None and plan.loss_gap <= (self._settings.loss_gap or 0.0)

    def _mend(self, plan: Plan | None) -> None:
        """Search on the plan's routes, with tighter limits each time, until nothing better can pass."""
        units = (*self._problem.scenario.crews, *self._problem.scenario.sources)
        while plan and not self._is_beaten(plan, by_equal=False):
            plan, result = self._settled(plan)
            if result.valid or self._is_beaten(plan, by_equal=True):
                return
            has_learnt = self._margins.tighten(result, plan)
            if self._is_slow:
                self._unmended = plan
                return
            spare_s = math.inf if self._settings.reproducible else min(self._mend_s, self._left_s)
            self._judge(self._shedder.shed(plan, spare_s))
            if not has_learnt or self._margins.rounds > self._last_round:
                return
            if self._left_s < _LEAST_SOLVE_S + self._fuller.longest_check_s:
                self._reproducible = False
                return
            routes = {unit.id: plan.route_of(unit.id) for unit in units}
            plan = self._optimise(replace(self._problem, fixed_routes=routes), self._mend_s, self._best)

    def _is_beaten(self, plan: Plan, by_equal: bool) -> bool:
        """Whether the best plan is better. Of two equal ones the later is tidier, and so worth a check."""
        if self._best is None:
            return False
        ranks = self._rank(self._best), self._rank(plan)
        return ranks[0] >= ranks[1] if by_equal else ranks[0] > ranks[1]

    def _rank(self, plan: Plan) -> tuple[float, float]:
        """Loads that have power come before the objective."""
        dropped = self._kept.difference(self._first_open(plan).served)
        nodes = self._problem.scenario.network.nodes if dropped else ()
        lost = sum(node.weight * node.p_kw + self._least_term for node in nodes if node.id in dropped)
        return -lost, float(f"{plan.objective:.11g}")

    def _first_open(self, plan: Plan) -> Period:
        return plan.periods[min(len(self._past), len(plan.periods) - 1)]

    def _search(self, share: float, start: Plan | None, is_first: bool = False) -> Plan | None:
        """Over all routes. It gets that share of the limit, or all that is left while its plans pass."""
        share_s, started_s = share * self._clock.limit_s, self._clock.elapsed_s
        self._watched, self._failure, self._searched = -math.inf, None, list(self._margins.described())

        def stop() -> bool:
            is_failing = self._failure is not None and self._clock.elapsed_s - started_s > share_s
            return is_failing or self._left_s < (0 if self._is_slow else 2) * self._mend_s

        limit_s = (
            share_s if self._settings.reproducible else self._left_s - self._mend_s * (not self._is_slow)
        )
        if is_first and start and not check(self._margins.scenario(), start) and self._margins.rounds:
            start = None
        return self._optimise(self._problem, limit_s, start, stop, is_first)

    def _optimise(
        self,
        problem: Problem,
        share_s: float,
        start: Plan | None,
        stop: Callable[[], bool] | None = None,
        is_first: bool = False,
    ) -> Plan | None:
        """Within the present margins. None if they leave no plan that keeps what is given."""
        scenario = self._margins.scenario()
        is_exact = scenario is problem.scenario and problem is self._problem and not self._has_given_up
        if start and not is_first:
            routes = (problem.fixed_routes or {}).items()
            fits = all(start.route_of(unit) == tuple(route) for unit, route in routes)
            fits &= set(self._first_open(start).served).issuperset(map(str, problem.keep_served))
            start = start if fits and check(scenario, start) else None
        limit_s = max(min(share_s, self._left_s), _LEAST_SOLVE_S)
        self._reproducible &= limit_s >= share_s

        def watch(progress: Progress) -> None:
            if progress.plan:
                self._note(progress.plan, is_exact)
                if stop and not self._settings.reproducible and not (self._is_slow and not is_first):
                    self._look_at(progress.plan)
            self._report()

        settings = replace(self._settings, time_limit_s=limit_s)
        try:
            plan = optimise(replace(problem, scenario=scenario), settings, None, start, watch, stop or bool)
        except NoPlanError:
            if is_first:
                raise
            if not (self._best and self._rank(self._best)[0]) or self._has_given_up:
                return None
            # The loads that the best plan has had to drop are given up, which may make room for others.
            held = self._kept.intersection(self._best.periods[0].served)
            self._problem, self._has_given_up = replace(self._problem, keep_served=held), True
            return self._optimise(replace(problem, keep_served=held), share_s, self._best, stop)
        self._note(plan, is_exact)
        self._header = plan if is_first else self._header
        self._interrupted |= bool(plan.settings["interrupted"])
        self._reproducible &= bool(plan.settings["reproducible"])
        return plan

    def _note(self, plan: Plan, is_exact: bool) -> None:
        """Only a search without margins or further conditions bounds the problem."""
        self._latest, self._header = plan, self._header or plan
        if is_exact and plan.bound is not None:
            self._bound = min(self._bound, plan.bound)

    def _look_at(self, plan: Plan) -> None:
        """Check a running search's new plan, if there is time, so that a safe one is always at hand."""
        if plan.objective > self._watched and (started_s := self._clock.elapsed_s) >= self._next_look_s:
            self._watched, result = plan.objective, self._judge(plan)
            if not self._is_slow:
                plan, result = self._settled(plan)
            if result.violations:
                self._margins.tighten(result, plan, counts=False)
            if self._best is None and self._on_progress and not self._is_slow:
                self._judge(self._shedder.shed(plan, 0.0))
            self._failure = next(iter(result.violations), None)
            self._next_look_s = started_s + (self._clock.elapsed_s - started_s) / _WATCHING_SHARE

    def _settled(self, plan: Plan) -> tuple[Plan, CheckResult]:
        """The plan with its verdict; or, if that fails less, the same plan with the job finished.

        The linear model gladly leaves a fault, and feeds its loads over a tie that is close to every limit.
        """
        # Where checks are slow and plans have been failing, only the finished one is checked.
        is_hopeless = self._is_slow and check(self._problem.scenario, plan).valid
        result = None if is_hopeless else self._judge(plan)
        if result is not None and (result.valid or any(v.rule in RULES for v in result.violations)):
            return plan, result
        # Within the margins, or it would pick up the very loads that they keep off.
        scenario = (
            self._margins.scenario() if check(self._margins.scenario(), plan) else self._problem.scenario
        )
        finished = finish_repairs(
            scenario,
            Plan(periods=plan.periods),
            keep_routes=self._problem.fixed_routes or (),
            history=self._problem.history,
        )
        update = {"periods": finished.periods, "objective": finished.objective}
        finished = plan.model_copy(update=update).with_settings(
            finish_repairs=finished.settings["finish_repairs"]
        )
        verdict = self._judge(finished)
        return (
            (plan, result)
            if result is not None and _badness(result) < _badness(verdict)
            else (finished, verdict)
        )

    def _judge(self, plan: Plan) -> CheckResult:
        """Check a plan on the scenario itself, and keep it if it passes and is the best."""
        before_s = time.monotonic()
        result = self._fuller.check(plan)
        self._fuller.longest_check_s = max(self._fuller.longest_check_s, time.monotonic() - before_s)
        plan = plan.model_copy(update={"objective": result.objective})
        self._failure = next(iter(result.violations), self._failure)
        if result.objective >= self._lossless_objective and not any(
            v.rule in RULES for v in result.violations
        ):
            self._lossless_objective, self._cause = result.objective, next(iter(result.violations), None)
        keeps = self._may_drop or (not self._rank(plan)[0] and plan.periods[: len(self._past)] == self._past)
        if result.valid and keeps and not self._is_beaten(plan, by_equal=False):
            self._best = plan
            self._report()
        return result

    def _report(self) -> None:
        """Only a plan that has passed is reported, since no other can be returned."""
        if self._on_progress:
            plan = self._best and self._result(self._best, final=False)
            self._on_progress(
                Progress(self._clock.elapsed_s, plan and plan.objective, self._bound, plan=plan)
            )

    def _result(self, best: Plan, final: bool) -> Plan:
        """The plan with the linear model's bound, and what safety has cost."""
        interrupted, lossless_objective = self._interrupted or not final, self._lossless_objective
        cost = float(f"{max(lossless_objective - best.objective, 0):.10g}")
        safety: dict[str, JsonValue] = {
            "lossless_objective": lossless_objective,
            "cost": cost,
            "cause": str(self._cause) if cost and self._cause else None,
            "rounds": self._margins.rounds,
            "margins": [*self._margins.described()],
            "excused": [str(violation) for violation in self._fuller.excused],
            **self._fuller.named_script,
        }
        update = {"periods": best.periods, "objective": best.objective}
        plan = (
            (self._header or best)
            .model_copy(update=update)
            .with_settings(
                time_limit_s=self._settings.to_dict()["time_limit_s"],
                interrupted=interrupted,
                reproducible=self._reproducible and not interrupted,
                **{f"{self._fuller.physics}_safe": safety},
            )
        )
        if "finish_repairs" in best.settings:
            plan = plan.with_settings(finish_repairs=best.settings["finish_repairs"])
        if self._rank(best)[0]:  # the bound is on the plans that keep those loads
            return plan.model_copy(update={"status": "feasible", "bound": None, "conditions": ()})
        return certified(plan, self._bound, self._settings.gap, self._least_term, quietly=not final)


def _badness(result: CheckResult) -> tuple[int, int]:
    """A late violation is the worst, since a load that is postponed is dark in every earlier period (23)."""
    return max((violation.period for violation in result.violations), default=0), len(result.violations)

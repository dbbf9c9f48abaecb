"""Searching the linear model until a plan passes a fuller check too.

The first search is of the scenario as it is, and gives the bound. It runs on for as long as its plans pass.
A plan that fails is answered in two ways: loads are postponed until that plan passes, and limits are
tightened so that the next search can choose other switches, outputs and routes.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from pydantic import JsonValue

from ....core.checking.checker import CheckResult, check
from ....core.model.plan import Plan
from ....core.physics.verdict import FullerCheck
from ...certificate import certified
from ...portfolio.optimising import NoPlanError, Problem, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..finishing import finish_repairs
from .margins import Margins
from .shedding import Shedder
from .shortlist import Shortlist, keeps_the_rules

_FAILING_SHARE, _MEND_SHARE = (
    0.3,
    0.05,
)  # of the time limit: a search whose plans fail, and one on given routes
_LEAST_SOLVE_S, _LONGEST_MEND_S, _LONGEST_FAILING_S = 0.3, 10.0, 120.0
_WATCHING_SHARE = 0.1  # of a search's time, which goes to checking the plans that it finds
_CHECKS_IN_SHEDDING = 4  # postponing loads takes about as long as this many checks of a whole plan
_ROUNDS = 12


class SafeSearch:
    """The searches of one problem, and the time that each gets."""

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
        self._settings, self._clock = settings, clock
        self._plans = Shortlist(problem, fuller, may_drop)
        self._shedder = Shedder(fuller, self._plans.kept, may_drop)
        self._on_progress: Callable[[Progress], None] | None = None
        self._header: Plan | None = None  # of the first search
        self._latest: Plan | None = None  # of the search that is running
        self._unmended: Plan | None = None  # the latest that has failed, if no loads were postponed in it yet
        self._inherited: list[str] = []
        self._bound = math.inf
        self._interrupted, self._reproducible = False, settings.reproducible
        self._watched, self._next_look_s = -math.inf, 0.0  # the objective last checked, and the next time
        self._is_failing = False  # whether the plan that was last looked at fails
        self._is_watched = False  # whether the plans of the search over all routes are checked as they come
        self._was_stopped = False  # whether the latest search over all routes had more to do
        self._has_given_up = False  # on holding all the kept loads
        self._last_round = margins.rounds + _ROUNDS

    def run(
        self, warm_start: Plan | None, on_progress: Callable[[Progress], None] | None, inherited: list[str]
    ) -> Plan:
        """The best plan that passes. It overruns the time limit rather than return none.

        The `inherited` margins are taken over as soon as a plan fails.
        """
        self._inherited, self._is_failing = inherited, bool(inherited)
        if self._is_slow:  # There is time for one search, and without those margins its plan would fail.
            self._margins.adopt(inherited)
        self._on_progress, history = on_progress, self._problem.history
        for violation in self._fuller.violations(history.periods) if history else ():
            raise NoPlanError(
                f"The episode so far fails the scenario's physics, so no plan that continues it passes: "
                f'{violation}. To continue it in the linear model alone, give physics="linear".'
            )
        with self._fuller.strictly():
            try:
                self._find_best(warm_start)
            except KeyboardInterrupt:
                self._interrupted = True
                if self._latest is None:
                    raise
            if self._plans.best is None and self._latest:
                self._shed(self._latest, 0.0)
        if (plan := self._plans.choice()) is None:
            cause = self._plans.cause
            mend = (
                "Raise `voltage_tolerance_pu` if that can be borne. "
                if cause and cause.equation == "26"
                else ""
            )
            raise NoPlanError(
                f"No plan was found that passes the physics ({self._fuller.physics})"
                f"{' and keeps the loads already served' * bool(self._plans.kept)}. The best breaks "
                f"{cause}. {mend}To plan in the linear model alone, use --physics linear."
            )
        return self._result(plan, final=True)

    @property
    def _mend_s(self) -> float:
        """The time for one search on given routes, or for bringing postponed loads forward."""
        return min(max(self._clock.limit_s * _MEND_SHARE, _LEAST_SOLVE_S), _LONGEST_MEND_S)

    @property
    def _shedding_s(self) -> float:
        """The time for postponing loads, once a plan has failed."""
        is_needed = self._is_failing or self._unmended
        return _CHECKS_IN_SHEDDING * self._fuller.longest_check_s if is_needed else 0.0

    @property
    def _is_slow(self) -> bool:
        """Whether plans fail and checks take so long that loads are postponed only once, in the last plan."""
        return self._shedding_s > 2 * self._mend_s and not self._settings.reproducible

    @property
    def _left_s(self) -> float:
        """The time for searching, after that of checking the result and making it pass."""
        return (
            0.0 if self._interrupted else self._clock.left_s - self._fuller.longest_check_s - self._shedding_s
        )

    def _find_best(self, warm_start: Plan | None) -> None:
        plans, is_first = self._plans, True
        while True:
            searched = list(self._margins.described())
            plan = self._search(warm_start if is_first else plans.best or warm_start, is_first)
            if is_first and warm_start and not (self._is_slow and self._inherited):
                plans.judge(warm_start)
            if plan is None:
                break
            self._mend(plan)
            if not self._was_stopped and (
                searched == list(self._margins.described()) or plans.beats(plan, or_equals=True)
            ):
                break
            is_late = self._left_s < (2 if self._is_slow else 3) * self._mend_s
            if (
                is_late
                or self._margins.rounds > self._last_round
                or (self._settings.reproducible and not is_first)
            ):
                break
            is_first = False
        if self._unmended and not plans.beats(self._unmended, or_equals=True):
            self._shed(self._unmended, self._left_s)

    def _search(self, start: Plan | None, is_first: bool) -> Plan | None:
        """Over all routes. It gets a share of the limit, or all that is left while its plans pass."""
        share_s, started_s = _FAILING_SHARE * self._clock.limit_s, self._clock.elapsed_s
        # Where checks are slow and plans are known to fail, looking would only take the search's time.
        self._is_watched = not self._is_slow and not self._settings.reproducible
        self._watched, self._is_failing, self._was_stopped = -math.inf, self._is_slow, False

        def stop() -> bool:
            has_had_share = self._is_watched and self._clock.elapsed_s - started_s > min(
                share_s, _LONGEST_FAILING_S
            )
            is_late = self._left_s < (0 if self._is_slow else 2) * self._mend_s
            self._was_stopped = is_late or (self._is_failing and has_had_share)
            return self._was_stopped

        limit_s = (
            share_s if self._settings.reproducible else self._left_s - self._mend_s * (not self._is_slow)
        )
        return self._optimise(self._problem, limit_s, start, stop, is_first)

    def _mend(self, plan: Plan | None) -> None:
        """Search on the plan's routes, with tighter limits each time, until nothing better can pass."""
        units = (*self._problem.scenario.crews, *self._problem.scenario.sources)
        # Of two equal plans the later is tidier, and so worth a check.
        while plan and not self._plans.beats(plan):
            plan, result = self._settled(plan)
            if result.valid or self._plans.beats(plan, or_equals=True):
                return
            self._margins.adopt(self._inherited)
            self._margins.tighten(result, plan)
            self._is_failing = True
            if self._is_slow:
                self._unmended = plan
                return
            self._shed(plan, math.inf if self._settings.reproducible else min(self._mend_s, self._left_s))
            if check(self._margins.scenario(), plan) or self._margins.rounds > self._last_round:
                return
            if self._left_s < _LEAST_SOLVE_S + self._fuller.longest_check_s:
                self._reproducible = False
                return
            routes = {unit.id: plan.route_of(unit.id) for unit in units}
            plan = self._optimise(replace(self._problem, fixed_routes=routes), self._mend_s, self._plans.best)

    def _shed(self, plan: Plan, seconds: float) -> None:
        self._plans.judge(self._shedder.shed(plan, seconds))
        self._report()

    def _optimise(
        self,
        problem: Problem,
        share_s: float,
        start: Plan | None,
        stop: Callable[[], bool] | None = None,
        is_first: bool = False,
    ) -> Plan | None:
        """Within the present margins. None if they leave no plan that keeps what is given."""
        scenario, plans = self._margins.scenario(), self._plans
        given = start
        # Only a search without margins or further conditions bounds the problem.
        is_exact = scenario is problem.scenario and problem is self._problem and not self._has_given_up
        if start and not (is_first and is_exact):  # which leaves it to `optimise` to refuse the user's
            fits = all(start.route_of(u) == tuple(route) for u, route in (problem.fixed_routes or {}).items())
            fits &= plans.dropped(start).isdisjoint(map(str, problem.keep_served))
            start = start if fits and check(scenario, start) else None
        limit_s = max(min(share_s, self._left_s), _LEAST_SOLVE_S)
        self._reproducible &= limit_s >= share_s

        def note(plan: Plan) -> None:
            self._latest, self._header = plan, plan if is_first else self._header
            if is_exact and plan.bound is not None:
                self._bound = min(self._bound, plan.bound)

        def watch(progress: Progress) -> None:
            if progress.plan:
                note(progress.plan)
                if stop and self._is_watched:
                    self._look_at(progress.plan)
            self._report()

        settings = replace(self._settings, time_limit_s=limit_s)
        try:
            plan = optimise(replace(problem, scenario=scenario), settings, None, start, watch, stop or bool)
        except NoPlanError:
            if is_first and is_exact:
                raise
            self._latest = self._latest or given
            if self._has_given_up or not (plans.best and plans.dropped(plans.best)):
                return None
            # The loads that the best plan has had to drop are given up, which may make room for others.
            held, self._has_given_up = plans.kept - plans.dropped(plans.best), True
            self._problem = replace(self._problem, keep_served=held)
            return self._optimise(replace(problem, keep_served=held), share_s, plans.best, stop)
        note(plan)
        self._interrupted |= bool(plan.settings["interrupted"])
        self._reproducible &= bool(plan.settings["reproducible"])
        return plan

    def _look_at(self, plan: Plan) -> None:
        """Check a running search's new plan, if there is time, so that a safe one is at hand."""
        if plan.objective <= self._watched or (started_s := self._clock.elapsed_s) < self._next_look_s:
            return
        self._watched, result = plan.objective, self._plans.judge(plan, shares_cores=True)
        self._is_failing = not result.valid
        if self._is_failing and not self._is_slow:
            plan, result = self._settled(plan, result)
            self._is_failing = not result.valid
        if self._is_failing:
            self._margins.tighten(result, plan, counts=False)
        if self._plans.best is None and self._on_progress and not self._is_slow:
            self._shed(plan, 0.0)
        self._next_look_s = started_s + (self._clock.elapsed_s - started_s) / _WATCHING_SHARE

    def _settled(self, plan: Plan, result: CheckResult | None = None) -> tuple[Plan, CheckResult]:
        """The plan with its verdict; or, if that fails less, the same plan with the job finished.

        The linear model gladly leaves a fault, and feeds its loads over a tie that is close to every limit.
        """
        problem, tightened = self._problem, self._margins.scenario()
        # Where checks are slow, only the finished plan gets one.
        if result is None and not (self._is_slow and check(problem.scenario, plan)):
            result = self._plans.judge(plan)
        if result is not None and (result.valid or not keeps_the_rules(result)):
            return plan, result
        # Within the margins, or it would pick up the very loads that they keep off.
        scenario = tightened if check(tightened, plan) else problem.scenario
        done = finish_repairs(
            scenario,
            Plan(periods=plan.periods),
            keep_routes=problem.fixed_routes or (),
            history=problem.history,
        )
        finished = plan.model_copy(update={"periods": done.periods, "objective": done.objective})
        finished = finished.with_settings(finish_repairs=done.settings["finish_repairs"])
        verdict = self._plans.judge(finished)
        return (
            (plan, result)
            if result is not None and _badness(result) < _badness(verdict)
            else (finished, verdict)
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
        interrupted = self._interrupted or not final
        safety: dict[str, JsonValue] = {
            **self._plans.cost_of(best),
            "rounds": self._margins.rounds,
            "margins": [*self._margins.described()],
            "excused": [str(violation) for violation in self._fuller.excused],
            **self._fuller.named_script,
        }
        plan = (self._header or best).model_copy(
            update={"periods": best.periods, "objective": best.objective}
        )
        plan = plan.with_settings(
            time_limit_s=self._settings.to_dict()["time_limit_s"],
            interrupted=interrupted,
            reproducible=self._reproducible and not interrupted,
            **{f"{self._fuller.physics}_safe": safety},
            **{key: value for key, value in best.settings.items() if key == "finish_repairs"},
        )
        if self._plans.dropped(best):  # the bound is on the plans that keep those loads
            return plan.model_copy(update={"status": "feasible", "bound": None, "conditions": ()})
        return certified(plan, self._bound, self._settings.gap, self._plans.least_term, quietly=not final)


def _badness(result: CheckResult) -> tuple[int, int]:
    """A late violation is the worst, since a load that is postponed is dark in every earlier period (23)."""
    return max((violation.period for violation in result.violations), default=0), len(result.violations)

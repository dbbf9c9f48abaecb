"""Plans that can be acted on: they pass the scenario's physics, and in a real event they finish the job."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ....core.checking.checker import CheckResult
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ....core.physics.verdict import FullerCheck
from ...portfolio.optimising import NoPlanError, RecoveryProblem, Routes, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..finishing import finish_repairs
from .margins import Margins
from .search import SafeSearch, cost_of_safety

_SECONDS_PER_NODE_PERIOD = {"linear": 5e-6, "ac": 2e-5, "opendss": 8e-5, "finishing": 8e-5}
_MOST_FINISHING_SHARE = 0.15  # of the time limit
_CHECKS_IN_FINISHING = 3
_REROUTING_SHARE, _LEAST_REROUTING_S = 0.05, 0.5  # for a search on the routes that repair every fault


def estimated_s(task: str, scenario: Scenario) -> float:
    """About how long it takes to check a plan in the physics of that name, or for "finishing" it."""
    return _SECONDS_PER_NODE_PERIOD[task] * len(scenario.network.nodes) * scenario.periods


class Planner:
    """Solves problems of one scenario, so that their plans pass the `fuller` check if there is one.

    The margins that one solve has learnt serve the next, as do those of an `earlier` plan once a plan fails.
    """

    def __init__(
        self,
        scenario: Scenario,
        fuller: FullerCheck | None,
        finishes: bool | None,
        earlier: Plan | None = None,
    ) -> None:
        self._scenario, self.fuller = scenario, fuller
        self._finishes = scenario.is_real if finishes is None else finishes
        self._key = f"{fuller.physics if fuller else 'linear'}_safe"
        record = earlier and earlier.settings.get(self._key)
        margins = record.get("margins") if isinstance(record, dict) else None
        self._inherited = [str(text) for text in margins] if isinstance(margins, list) else []
        self._margins = fuller and Margins(scenario, self._inherited)
        if fuller and self._inherited:  # The search must know before its first check whether checks are slow.
            fuller.longest_check_s = estimated_s(fuller.physics, scenario)

    def likely_scenario(self) -> Scenario:
        """The scenario within the earlier plan's margins, where a linear plan stands a better chance."""
        margins = Margins(self._scenario, self._inherited)
        margins.adopt_inherited()
        return margins.scenario()

    def solve(
        self,
        problem: RecoveryProblem,
        settings: Settings,
        clock: Clock | None = None,
        warm_start: Plan | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        may_drop: bool = False,
    ) -> Plan:
        """The best plan found that passes. With `may_drop`, the physics can force a kept load off."""
        if not self.fuller or not self._margins:
            return optimise(problem, settings, clock, warm_start, on_progress)
        clock = clock or Clock(settings)
        return SafeSearch(problem, self.fuller, self._margins, settings, clock, on_progress, may_drop).run(
            warm_start
        )

    def finishing_s(self, clock: Clock) -> float:
        """The time to keep back for `finished`."""
        needed_s = estimated_s("finishing", self._scenario) if self._finishes else 0.0
        return min(needed_s, _MOST_FINISHING_SHARE * clock.limit_s)

    def finished(self, problem: RecoveryProblem, plan: Plan, settings: Settings, clock: Clock) -> Plan:
        """The plan with the job finished, if that is asked for. Ctrl-C keeps it as it is."""
        fuller, given = self.fuller, plan

        def solve_on(crews: Routes) -> Plan | None:
            limit_s = max(_REROUTING_SHARE * clock.limit_s, _LEAST_REROUTING_S)
            routes = {**crews, **(problem.fixed_routes or {})}
            with suppress(NoPlanError):
                rerouted = replace(problem, restriction=None, fixed_routes=routes)
                return self.solve(rerouted, replace(settings, time_limit_s=limit_s))

        def is_late() -> bool:
            check_s = fuller.longest_check_s if fuller else 0.0
            return not settings.reproducible and clock.left_s < _CHECKS_IN_FINISHING * check_s

        # The search finishes a plan that fails before it mends it, and a second time gains little.
        if not self._finishes or ("finish_repairs" in plan.settings and is_late()):
            return plan
        with suppress(KeyboardInterrupt):
            plan = finish_repairs(
                self._scenario,
                plan,
                keep_routes=problem.fixed_routes or (),
                accept=fuller and (lambda finished: _as_strictly_as(fuller, given, finished)),
                solve_on=solve_on,
                history=problem.history,
                is_late=is_late,
                rules=problem.rules,
            )
        # Finishing may pick up loads that the search left off, which lowers what safety has cost.
        record = plan.plain_settings().get(self._key)
        if record and record["lossless_objective"] - plan.objective < record["cost"]:
            record |= cost_of_safety(plan, record["lossless_objective"], record["cause"])
            return plan.with_settings(**{self._key: record})
        return plan


def _as_strictly_as(fuller: FullerCheck, given: Plan, plan: Plan) -> CheckResult:
    """The verdict on `plan`, which may use the tolerance for voltage only if the `given` one does."""
    with fuller.strictly():
        result = fuller.check(plan)
        if result.valid or not fuller.violations(given.periods):
            return result
    return fuller.check(plan)

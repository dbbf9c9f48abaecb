"""Plans that can be acted on: they pass the scenario's physics, and in a real event they finish the job."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ....core.checking.checker import CheckResult
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ....core.physics.verdict import FullerCheck
from ...portfolio.optimising import NoPlanError, Problem, Routes, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..finishing import finish_repairs
from .margins import Margins
from .search import SafeSearch

_FINISHING_S_PER_NODE_PERIOD, _MOST_FINISHING_SHARE = 8e-5, 0.15
_CHECKS_IN_FINISHING = 3
_CHECK_S = {"ac": 2e-5, "opendss": 8e-5}  # for each node and period, until a check has been timed
_REROUTING_SHARE, _LEAST_REROUTING_S = 0.05, 0.5  # for a search on the routes that repair every fault


class Planner:
    """Solves problems of one scenario. What one solve learns of the `fuller` check serves the next.

    So do the margins of an `earlier` plan, once a plan fails.
    """

    def __init__(
        self,
        scenario: Scenario,
        fuller: FullerCheck | None,
        finishes: bool | None,
        earlier: Plan | None = None,
    ) -> None:
        record = earlier and fuller and earlier.settings.get(f"{fuller.physics}_safe")
        margins = record.get("margins") if isinstance(record, dict) else None
        self._inherited = [str(text) for text in margins] if isinstance(margins, list) else []
        if fuller and self._inherited:
            fuller.longest_check_s = _CHECK_S[fuller.physics] * len(scenario.network.nodes) * scenario.periods
        self._scenario, self._fuller = scenario, fuller
        self._finishes = scenario.is_real if finishes is None else finishes
        self.has_physics = fuller is not None
        self._margins = fuller and Margins(scenario)

    def likely_scenario(self) -> Scenario:
        """The scenario within the earlier plan's margins, where a linear plan stands a better chance."""
        margins = Margins(self._scenario)
        margins.adopt(self._inherited)
        return margins.scenario()

    def passes(self, plan: Plan) -> bool:
        """Whether a plan that keeps the rules passes the physics too."""
        return not (self._fuller and self._fuller.violations(plan.periods))

    def solve(
        self,
        problem: Problem,
        settings: Settings,
        clock: Clock | None = None,
        warm_start: Plan | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        may_drop: bool = False,
    ) -> Plan:
        """The best plan found that passes. With `may_drop`, the physics can force a kept load off."""
        if not self._fuller or not self._margins:
            return optimise(problem, settings, clock, warm_start, on_progress)
        search = SafeSearch(
            problem, self._fuller, self._margins, settings, clock or Clock(settings), may_drop
        )
        return search.run(warm_start, on_progress, self._inherited)

    def finishing_s(self, clock: Clock) -> float:
        """The time to keep back for `finished`."""
        size = len(self._scenario.network.nodes) * self._scenario.periods * self._finishes
        return min(_FINISHING_S_PER_NODE_PERIOD * size, _MOST_FINISHING_SHARE * clock.limit_s)

    def finished(self, problem: Problem, plan: Plan, settings: Settings, clock: Clock) -> Plan:
        """The plan with the job finished, if that is asked for. Ctrl-C keeps it as it is."""

        def solve_on(crews: Routes) -> Plan | None:
            limit_s = max(_REROUTING_SHARE * clock.limit_s, _LEAST_REROUTING_S)
            rerouted = replace(
                problem, restriction=None, fixed_routes={**crews, **(problem.fixed_routes or {})}
            )
            with suppress(NoPlanError):
                return self.solve(rerouted, replace(settings, time_limit_s=limit_s))

        # The search finishes a plan that fails before it mends it, and a second time gains little.
        if not self._finishes or ("finish_repairs" in plan.settings and self._is_late(settings, clock)):
            return plan
        with suppress(KeyboardInterrupt):
            plan = finish_repairs(
                self._scenario,
                plan,
                keep_routes=problem.fixed_routes or (),
                accept=self._fuller and partial(_as_strictly_as, self._fuller, plan),
                solve_on=solve_on,
                history=problem.history,
                is_late=partial(self._is_late, settings, clock),
            )
        return self._with_cost(plan)

    def _is_late(self, settings: Settings, clock: Clock) -> bool:
        check_s = self._fuller.longest_check_s if self._fuller else 0.0
        return not settings.reproducible and clock.left_s < _CHECKS_IN_FINISHING * check_s

    def _with_cost(self, plan: Plan) -> Plan:
        """Finishing may pick up loads that the search left off, which lowers what safety has cost."""
        key = f"{self._fuller and self._fuller.physics}_safe"
        if not (record := plan.to_dict()["settings"].get(key)):
            return plan
        cost = float(f"{min(record['cost'], max(record['lossless_objective'] - plan.objective, 0)):.10g}")
        return plan.with_settings(
            **{key: record | {"cost": cost, "cause": record["cause"] if cost else None}}
        )


def _as_strictly_as(fuller: FullerCheck, given: Plan, plan: Plan) -> CheckResult:
    """The verdict on `plan`, which may lean on the tolerance for voltage only if the `given` one does."""
    with fuller.strictly():
        result = fuller.check(plan)
        if result.valid or not fuller.violations(given.periods):
            return result
    return fuller.check(plan)

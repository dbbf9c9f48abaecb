"""The several solves of a replan, which share one time limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....core.errors import InputError
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ...portfolio.optimising import RecoveryProblem, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..safety.planner import Planner, estimated_s

_LEAST_S, _GRACE_S = 0.01, 1.0


class Attempts:
    """Gives each solve a share of the time that is left. Ctrl-C in any of them ends the time for all."""

    def __init__(self, settings: Settings, clock: Clock, planner: Planner) -> None:
        self.settings, self.planner, self._clock = settings, planner, clock
        self.interrupted = False
        self.kept_s = 0.0  # the time that is kept back for later solves
        self._setting_up_s = 0.0  # what the last solve took before its first plan, which no limit shortens

    @property
    def left_s(self) -> float:
        """The time in which solves can still search."""
        return 0.0 if self.interrupted else max(self._clock.left_s - self.kept_s - self._setting_up_s, 0.0)

    def can_check(self, scenario: Scenario) -> bool:
        """Whether two more checks of a whole plan would end within about a second of the limit."""
        return self._clock.left_s + _GRACE_S > 2 * estimated_s("linear", scenario)

    def has_time(self) -> bool:
        """Whether another solve fits in."""
        return self.left_s > _LEAST_S

    def solve(
        self,
        problem: RecoveryProblem,
        share: float,
        warm_start: Plan | None = None,
        *,
        is_safe: bool = False,
        on_progress: Callable[[Progress], None] | None = None,
        **settings: Any,
    ) -> Plan:
        """A plan from that share of the time that is left. Only if it `is_safe` does it pass the physics."""
        started_s, reports_s = self._clock.elapsed_s, []

        def report(progress: Progress) -> None:
            reports_s.append(self._clock.elapsed_s)
            if on_progress:
                on_progress(replace(progress, seconds=self._clock.elapsed_s, scenario=problem.scenario))

        limit_s = self.left_s and self.left_s * share + self._setting_up_s
        own = replace(self.settings, time_limit_s=max(limit_s, _LEAST_S), **settings)
        search = partial(self.planner.solve, may_drop=True) if is_safe else optimise
        plan = search(problem, own, None, warm_start, report)
        self._setting_up_s = min(reports_s, default=started_s) - started_s
        self.interrupted |= bool(plan.settings.get("interrupted"))
        return plan

    def try_solve(self, *arguments: Any, **options: Any) -> Plan | None:
        """As `solve`, but None if there is no time, or no plan is found that serves the kept loads."""
        try:
            return self.solve(*arguments, **options) if self.has_time() else None
        except InputError:
            return None

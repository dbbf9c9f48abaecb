"""Several solves within one time limit."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from ....core.errors import InputError
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ...portfolio.optimising import Problem, optimise
from ...progress import Progress
from ...settings import Clock, Settings
from ..safety.planner import Planner

_LEAST_S, _GRACE_S = 0.01, 1.0
_CHECK_S_PER_NODE_PERIOD = 5e-6


def checking_s(scenario: Scenario) -> float:
    """About how long the checker takes for a plan, which nothing can cut short."""
    return _CHECK_S_PER_NODE_PERIOD * len(scenario.network.nodes) * scenario.periods


class Attempts:
    """Ctrl-C in any of them ends the time."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings, self.interrupted, self._clock = settings, False, clock
        self._kept_s = 0.0
        self._setting_up_s = 0.0  # before a solve's first plan, which no limit shortens

    @property
    def left_s(self) -> float:
        """The time in which solves can still search."""
        return 0.0 if self.interrupted else max(self._clock.left_s - self._kept_s - self._setting_up_s, 0.0)

    @contextmanager
    def keeping(self, share: float) -> Iterator[None]:
        """Within the block, that share of the time that is left is kept for later."""
        before_s = self._kept_s
        self._kept_s += self.left_s * share if math.isfinite(self.left_s) else 0.0
        try:
            yield
        finally:
            self._kept_s = before_s

    def can_check(self, scenario: Scenario) -> bool:
        """Whether two more checks of a whole plan would end within about a second of the limit."""
        return self._clock.left_s + _GRACE_S > 2 * checking_s(scenario)

    def has_time(self) -> bool:
        """Whether another solve fits in."""
        return self.left_s > _LEAST_S

    def solve(
        self,
        problem: Problem,
        share: float,
        warm_start: Plan | None = None,
        *,
        planner: Planner | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        **settings: Any,
    ) -> Plan:
        """With that share of the time that is left; in the linear model alone unless a `planner` is given."""
        started_s, reports_s = self._clock.elapsed_s, []

        def report(progress: Progress) -> None:
            reports_s.append(self._clock.elapsed_s)
            if on_progress:
                on_progress(replace(progress, seconds=self._clock.elapsed_s))

        limit_s = self.left_s and self.left_s * share + self._setting_up_s
        own = replace(self.settings, time_limit_s=max(limit_s, _LEAST_S), **settings)
        search = partial(planner.solve, may_drop=True) if planner else optimise
        plan = search(problem, own, None, warm_start, report)
        self._setting_up_s = min(reports_s, default=started_s) - started_s
        self.interrupted |= bool(plan.settings.get("interrupted"))
        return plan

    def try_solve(self, problem: Problem, share: float, *arguments: Any, **options: Any) -> Plan | None:
        """None if no plan is found that serves the loads that must be kept."""
        try:
            return self.solve(problem, share, *arguments, **options)
        except InputError:
            return None

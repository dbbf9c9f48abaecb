"""Several solves within one time limit."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.model.plan import Plan
from ...core.model.scenario import Scenario
from ..progress import Progress
from ..settings import Clock, Settings
from ..solving import solve

_LEAST_S = 0.01


class Safety(NamedTuple):
    """A solve whose plans pass a fuller power flow, and that check."""

    solve: Callable[..., Plan]
    accept: Callable[[Plan], object]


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

    def has_time(self) -> bool:
        """Whether another solve fits in."""
        return self.left_s > _LEAST_S

    def solve(
        self,
        scenario: Scenario,
        share: float,
        optimise: Callable[..., Plan] = solve,
        on_progress: Callable[[Progress], None] | None = None,
        **options: Any,
    ) -> Plan:
        """With that share of the time that is left."""
        started_s, reports_s = self._clock.elapsed_s, []

        def report(progress: Progress) -> None:
            reports_s.append(self._clock.elapsed_s)
            if on_progress:
                on_progress(replace(progress, seconds=self._clock.elapsed_s))

        limit_s = self.left_s and self.left_s * share + self._setting_up_s
        settings = asdict(self.settings) | {"time_limit_s": max(limit_s, _LEAST_S)}
        plan = optimise(scenario, on_progress=report, **settings | options)
        self._setting_up_s = min(reports_s, default=started_s) - started_s
        self.interrupted |= bool(plan.settings.get("interrupted"))
        return plan

    def try_solve(self, scenario: Scenario, share: float, **options: Any) -> Plan | None:
        """None if no plan is found that serves the loads that must be kept."""
        try:
            return self.solve(scenario, share, **options)
        except InputError:
            return None

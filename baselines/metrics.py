"""What a plan achieves, from the checker's account of it alone."""

import math
from typing import Any, Literal

from ..core import CheckResult, Plan, Scenario
from ..core.model.plan import switch_actions, travel_periods
from ..core.model.records import Record

_LOAD_TOLERANCE = 1e-9


class Metrics(Record):
    """The measures of one episode. A failed one has only its `cause`.

    `hours_to_50` is when the first period that serves half of its demand begins, or None if none does.
    `masked_actions` counts the units' choices that the mask forbade. Control-v0 has no mask, and gives None.
    """

    status: Literal["ok", "invalid", "failed"]
    cause: str = ""
    objective: float | None = None
    energy_not_served_kwh: float | None = None
    hours_to_50: float | None = None
    hours_to_90: float | None = None
    hours_to_100: float | None = None
    travel_periods: int | None = None
    switch_operations: int | None = None
    violations: int | None = None
    decision_ms: float | None = None
    masked_actions: int | None = None


OBSERVED = {"decision_ms", "masked_actions"}  # the measures that are seen in play, and that no plan shows


def measure(scenario: Scenario, plan: Plan, result: CheckResult, **observed: Any) -> Metrics:
    """The measures of a plan, given the checker's `result` for it, and any of those in `OBSERVED`."""
    periods = list(zip(result.outcome.served_kw, scenario.demand_kw(), strict=True))

    def hours_to(share: float) -> float | None:
        reached = (t for t, (kw, demand) in enumerate(periods) if kw >= (share - _LOAD_TOLERANCE) * demand)
        return next((t * scenario.period_hours for t in reached), None)

    unserved_kw = math.fsum(max(demand - kw, 0.0) for kw, demand in periods)
    all_kw = math.fsum(demand for _, demand in periods)
    decimals = 6 if all_kw >= 1 else 12
    return Metrics(
        status="ok" if result.valid else "invalid",
        cause="" if result.valid else str(result.violations[0]),
        objective=result.objective,
        energy_not_served_kwh=round(unserved_kw * scenario.period_hours, decimals),
        hours_to_50=hours_to(0.5),
        hours_to_90=hours_to(0.9),
        hours_to_100=hours_to(1.0),
        travel_periods=travel_periods(scenario, plan),
        switch_operations=len(switch_actions(scenario, plan)),
        violations=len(result.violations),
        **observed,
    )

"""The plan for a scenario that carries on: loads held, crews on their orders, and an honest bound."""

from collections.abc import Callable
from contextlib import suppress

from pydantic import JsonValue

from ....core.model.plan import Plan
from ....core.model.records import FrozenDict
from ....core.replanning.carrying import CarriedOn
from ...certificate import certified, least_term
from ...portfolio.optimising import Problem
from ...progress import Progress
from ..safety.planner import Planner
from .attempts import Attempts
from .holding import hold_loads
from .keeping import on_orders, routes_on_orders

_HOLDING_SHARE, _FREE_SHARE, _CHECKED_SHARE = 0.25, 0.6, 0.85  # of the time that is left


def plan_on(
    carried: CarriedOn,
    keep_orders: float,
    attempts: Attempts,
    planner: Planner,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Its bound is on all plans that hold the same loads, whatever their crews do."""
    scenario = carried.scenario
    with attempts.keeping(1 - _HOLDING_SHARE):
        held = hold_loads(carried, planner.likely_scenario(), routes_on_orders(carried), attempts)
    # Where plans must be checked, making one pass takes the time that keeping orders would.
    share = _CHECKED_SHARE if planner.has_physics else _FREE_SHARE
    problem = Problem(scenario, keep_served=held.loads)
    plan = best = attempts.solve(problem, share, held.plan, planner=planner, on_progress=on_progress)
    with suppress(KeyboardInterrupt):
        plan = on_orders(carried, held, best, keep_orders, attempts, planner)
    cost = max(best.objective - plan.objective, 0.0)
    record: JsonValue = {"keep_orders": keep_orders, "cost_of_keeping_orders": cost}
    result = best.model_copy(update={"periods": plan.periods, "objective": plan.objective})
    result = result.with_settings(replan=record, interrupted=attempts.interrupted)
    if plan is not best:  # whether it is finished is the chosen plan's to say
        result = result.model_copy(
            update={
                "settings": FrozenDict({k: v for k, v in result.settings.items() if k != "finish_repairs"})
            }
        )
    if best.bound is None:
        return result
    return certified(result, best.bound, attempts.settings.gap, least_term(scenario))

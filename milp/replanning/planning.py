"""The plan for a scenario that carries on: loads held, crews on their orders, and an honest bound."""

from collections.abc import Callable
from contextlib import suppress

from pydantic import JsonValue

from ...core.checking.checker import check
from ...core.model.plan import Plan
from ...core.model.scenario import Scenario
from ...core.replanning.carrying import CarriedOn
from ..certificate import certified, least_term
from ..progress import Progress
from .attempts import Attempts, Safety
from .holding import Held, hold_loads, reweighted
from .keeping import on_orders, routes_on_orders

_HOLDING_SHARE, _FREE_SHARE, _SAFE_SHARE = 0.35, 0.5, 0.5  # of the time that is left
_HELD_WEIGHT = 1000.0


def plan_on(
    carried: CarriedOn,
    keep_orders: float,
    attempts: Attempts,
    safety: Safety | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Its bound is on all plans that hold the same loads, whatever their crews do."""
    scenario = carried.scenario
    with attempts.keeping(_SAFE_SHARE if safety else 0.0):
        with attempts.keeping(1 - _HOLDING_SHARE):
            held = hold_loads(carried, routes_on_orders(carried), attempts)
        plan = best = attempts.solve(
            scenario, _FREE_SHARE, keep_served=held.loads, warm_start=held.plan, on_progress=on_progress
        )
        with suppress(KeyboardInterrupt):
            plan = on_orders(carried, held, best, keep_orders, attempts)
    cost = max(best.objective - plan.objective, 0.0)
    if safety:
        plan = _made_safe(scenario, plan, held, safety, attempts)
    result = best.model_copy(update={"periods": plan.periods, "objective": check(scenario, plan).objective})
    record: JsonValue = {"keep_orders": keep_orders, "cost_of_keeping_orders": cost}
    result = result.with_settings(replan=record, interrupted=attempts.interrupted)
    if best.bound is None or not set(plan.periods[0].served).issuperset(held.loads):
        return result.model_copy(update={"status": "feasible", "bound": None, "conditions": ()})
    return certified(result, best.bound, attempts.settings.gap, least_term(scenario))


def _made_safe(scenario: Scenario, plan: Plan, held: Held, safety: Safety, attempts: Attempts) -> Plan:
    """With the same crews' routes. The power flow may force a held load off, so those only weigh far more."""
    if safety.accept(plan):
        return plan
    routes = {crew.id: plan.route_of(crew.id) for crew in scenario.crews}
    weights = {node.id: node.weight * _HELD_WEIGHT for node in scenario.network.nodes}
    weighted = reweighted(scenario, {load: weights[load] for load in held.loads})
    options = {"fixed_routes": routes, "warm_start": plan, "gap": attempts.settings.gap / _HELD_WEIGHT}
    return attempts.solve(weighted, 1.0, safety.solve, **options)

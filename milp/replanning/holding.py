"""Which of the loads that have power can keep it."""

from collections.abc import Mapping
from typing import NamedTuple

from ...core.checking.checker import check
from ...core.model.plan import Plan
from ...core.model.scenario import Scenario
from ...core.replanning.carrying import CarriedOn, carry_on
from ..solving import Routes
from .attempts import Attempts

_SHARE_EACH = 0.4  # of the time that is left


class Held(NamedTuple):
    """Loads, and a valid plan that serves them from period 1."""

    loads: tuple[str, ...]
    plan: Plan


def hold_loads(carried: CarriedOn, on_orders: Routes, attempts: Attempts) -> Held:
    """All of them, if the old plan still works. Otherwise the most weighted load for which a plan is found.

    A load that is served in period 1 stays served (23), so it must have power to the horizon.
    """
    scenario, rest = carried.scenario, carried.rest
    had_power = set(scenario.handover.served if scenario.handover else ())
    nodes = [node for node in scenario.network.nodes if node.id in had_power]
    worth = {node.id: node.weight * node.p_kw * scenario.profile_of(node)[0] for node in nodes}

    def held_by(plan: Plan) -> Held:
        served = set(plan.periods[0].served)
        return Held(tuple(load for load in worth if load in served), plan)

    if check(scenario, rest):
        return held_by(rest)
    exact = {"gap": 0.0, "loss_gap": None}  # so that no small load is given up within a gap

    # No plan holds more than the best for period 1 alone. If that can last, the second solve ends at once.
    first = carry_on(scenario, rest, 0, periods=1).scenario
    first = reweighted(first, dict.fromkeys(worth, 1.0), 0.0)
    possible = set(attempts.solve(first, _SHARE_EACH, **exact).periods[0].served)
    wanted = [load for load in worth if load in possible or not worth[load]]
    for_them = reweighted(scenario, dict.fromkeys(wanted, 1.0), 0.0)
    best = held_by(attempts.solve(for_them, _SHARE_EACH, fixed_routes=on_orders, **exact))
    if set(best.loads).issuperset(wanted):
        return best
    if attempts.has_time() and (plan := attempts.try_solve(for_them, _SHARE_EACH, keep_served=wanted)):
        return held_by(plan)

    # They cannot all last. The worthiest are tried first, each beside those that are held already.
    chosen: list[str] = []
    proof = best
    for load in sorted(worth, key=lambda load: -worth[load]):
        if load not in proof.loads and attempts.has_time():
            loads = [*chosen, load]
            variant = reweighted(scenario, dict.fromkeys(loads, 1.0), 0.0)
            if plan := attempts.try_solve(variant, _SHARE_EACH / 2, keep_served=loads):
                proof = held_by(plan)
        chosen += [load] * (load in proof.loads)
    return max(best, proof, key=lambda held: sum(worth[load] for load in held.loads))


def reweighted(scenario: Scenario, factors: Mapping[str, float], others: float) -> Scenario:
    """The same rules, with the loads' weights multiplied. Travel counts like the `others`."""
    nodes = tuple(
        node.model_copy(update={"weight": node.weight * factors.get(node.id, others)})
        for node in scenario.network.nodes
    )
    network = scenario.network.model_copy(update={"nodes": nodes})
    return scenario.model_copy(
        update={"network": network, "travel_penalty": scenario.travel_penalty * others}
    )

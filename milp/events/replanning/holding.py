"""Choosing the loads to *hold*: those that have power now, and can keep it to the end of the horizon."""

from collections.abc import Iterable
from typing import NamedTuple

from ....core.checking.checker import check
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ....core.replanning.carrying import CarriedOn, carry_on
from ...annealing.operated import operated_periods
from ...portfolio.optimising import RecoveryProblem, Routes
from ...problem import frame_problem
from .attempts import Attempts

_SHARE_EACH, _SHARE_FOR_ONE = 0.4, 0.2  # of the time that is left
_WEIGHTLESS = 1e-3  # A load without weight counts for this share of the least weight that any has.


class Held(NamedTuple):
    """Loads, and a valid plan that serves them from period 1."""

    loads: tuple[str, ...]
    plan: Plan


def hold_loads(carried: CarriedOn, likely: Scenario, on_orders: Routes, attempts: Attempts) -> Held:
    """All of them, if the old plan still works. Otherwise the most weighted load for which a plan is found.

    A load that is served in period 1 stays served (23), so it must have power to the horizon.
    The search is of the `likely` scenario, whose margins keep out loads that the physics would force off.
    """
    if check(carried.scenario, carried.rest):
        return _Holder(carried.scenario, attempts).held_by(carried.rest)
    held = _Holder(likely, attempts).most_held(carried.rest, on_orders)
    if likely is carried.scenario or check(carried.scenario, held.plan):
        return held
    return _Holder(carried.scenario, attempts).most_held(carried.rest, on_orders)


class _Holder:
    """Solves variants of the scenario in which only the loads that have power are worth anything."""

    def __init__(self, scenario: Scenario, attempts: Attempts) -> None:
        self._scenario, self._attempts = scenario, attempts
        had_power = set(scenario.handover.served if scenario.handover else ())
        nodes = [node for node in scenario.network.nodes if node.id in had_power]
        weights = {node.id: scenario.weight_of(node) for node in nodes}
        least = min(filter(None, weights.values()), default=1.0)
        self._weights = {name: weight or least * _WEIGHTLESS for name, weight in weights.items()}
        self._worth = {n.id: self._weights[n.id] * n.p_kw * scenario.profile_of(n)[0] for n in nodes}

    def held_by(self, plan: Plan) -> Held:
        served = set(plan.periods[0].served)
        return Held(tuple(load for load in self._worth if load in served), plan)

    def most_held(self, rest: Plan, on_orders: Routes) -> Held:
        """Try ever slower ways, until one holds all that can be held. `rest` is the old plan from now."""
        # No plan holds more than the best for period 1 alone.
        first_period = carry_on(self._scenario, rest, 0, periods=1).scenario
        possible = set(self._most_of(RecoveryProblem(self._variant(first_period, self._worth))).loads)
        wanted = [load for load, worth in self._worth.items() if load in possible or not worth]
        variant = self._variant(self._scenario, wanted)
        found = self._by_operator(variant, rest, on_orders, wanted)
        if not (found and set(found.loads).issuperset(wanted)):
            found = self._most_of(RecoveryProblem(variant, fixed_routes=on_orders), found and found.plan)
        if set(found.loads).issuperset(wanted):
            return found
        if everything := self._all_of(wanted, _SHARE_EACH):
            return everything
        options = self._one_by_one(found, found.loads), self._one_by_one(found, ())
        return max(options, key=lambda held: (sum(map(self._worth.__getitem__, held.loads)), len(held.loads)))

    def _by_operator(self, variant: Scenario, rest: Plan, crews: Routes, loads: list[str]) -> Held | None:
        """With no search, so in any time: all those loads if the operator holds them, or else its choice."""
        for kept in (loads, ()):
            periods = operated_periods(frame_problem(variant, None, None, crews, kept), rest.periods)
            if periods and check(self._scenario, plan := Plan(periods=periods)):
                return self.held_by(plan)
        return None

    def _most_of(self, problem: RecoveryProblem, start: Plan | None = None) -> Held:
        # The gap is 0, since within any other a small load could be given up.
        return self.held_by(self._attempts.solve(problem, _SHARE_EACH, start, gap=0.0, loss_gap=None))

    def _all_of(self, loads: list[str], share: float) -> Held | None:
        if not self._attempts.has_time():  # Even making the variant takes long, if done for every load.
            return None
        plan = self._attempts.try_solve(
            RecoveryProblem(self._variant(self._scenario, loads), keep_served=loads), share
        )
        return plan and self.held_by(plan)

    def _one_by_one(self, held: Held, certain: Iterable[str]) -> Held:
        """Beside the `certain` loads, try to hold each other one in turn, the worthiest first."""
        chosen = dict.fromkeys(certain)
        for load in sorted(self._worth, key=self._worth.__getitem__, reverse=True):
            if load not in held.loads:
                held = self._all_of([*chosen, load], _SHARE_FOR_ONE) or held
            if load in held.loads:
                chosen[load] = None
        return held

    def _variant(self, scenario: Scenario, loads: Iterable[str]) -> Scenario:
        """The same rules, where only those loads are worth anything and travel is free."""
        weights = {name: self._weights[name] for name in loads}
        nodes = tuple(
            n.model_copy(update={"weight": weights.get(n.id, 0.0), "value": None})
            for n in scenario.network.nodes
        )
        network = scenario.network.model_copy(update={"nodes": nodes})
        return scenario.model_copy(update={"network": network, "travel_penalty": 0.0})

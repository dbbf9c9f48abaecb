"""Which of the loads that have power can keep it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ....core.checking.checker import check
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario
from ....core.replanning.carrying import CarriedOn, carry_on
from ...annealing.operated import operated_periods
from ...portfolio.optimising import Problem, Routes
from ...problem import frame_problem
from .attempts import Attempts

_SHARE_EACH, _SHARE_FOR_ONE = 0.4, 0.2  # of the time that is left
_WEIGHTLESS = 1e-3  # what a load without weight counts for, against the least that has one


class Held(NamedTuple):
    """Loads, and a valid plan that serves them from period 1."""

    loads: tuple[str, ...]
    plan: Plan


def hold_loads(carried: CarriedOn, likely: Scenario, on_orders: Routes, attempts: Attempts) -> Held:
    """All of them, if the old plan still works. Otherwise the most weighted load for which a plan is found.

    A load that is served in period 1 stays served (23), so it must have power to the horizon.
    The search is of the `likely` scenario, whose margins keep out loads that the physics would force off.
    """
    search = _Search(carried.scenario, attempts)
    if check(carried.scenario, carried.rest):
        return search.held_by(carried.rest)
    held = _most_held(likely, carried, on_orders, attempts)
    if likely is carried.scenario or check(carried.scenario, held.plan):
        return held
    return _most_held(carried.scenario, carried, on_orders, attempts)


def _most_held(scenario: Scenario, carried: CarriedOn, on_orders: Routes, attempts: Attempts) -> Held:
    search = _Search(scenario, attempts)
    # No plan holds more than the best for period 1 alone. If that can last, the second solve ends at once.
    first = carry_on(scenario, carried.rest, 0, periods=1).scenario
    possible = set(search.most_of(first, search.worth).loads)
    wanted = [load for load, worth in search.worth.items() if load in possible or not worth]
    # However little time there is, the operator holds what it can on the old routes.
    found = search.operated(carried.rest, on_orders, wanted)
    if not (found and set(found.loads).issuperset(wanted)):
        found = search.most_of(scenario, wanted, on_orders, found and found.plan)
    if set(found.loads).issuperset(wanted):
        return found
    if everything := search.all_of(wanted, _SHARE_EACH):
        return everything
    options = search.one_by_one(found, found.loads), search.one_by_one(found, ())
    return max(options, key=lambda held: (sum(map(search.worth.__getitem__, held.loads)), len(held.loads)))


class _Search:
    """Solves in which only loads that have power are worth anything. `worth` is theirs in period 1."""

    def __init__(self, scenario: Scenario, attempts: Attempts) -> None:
        self._scenario, self._attempts = scenario, attempts
        had_power = set(scenario.handover.served if scenario.handover else ())
        nodes = [node for node in scenario.network.nodes if node.id in had_power]
        least = min((node.weight for node in nodes if node.weight), default=1.0)
        self._weights = {node.id: node.weight or least * _WEIGHTLESS for node in nodes}
        self.worth = {n.id: self._weights[n.id] * n.p_kw * scenario.profile_of(n)[0] for n in nodes}

    def held_by(self, plan: Plan) -> Held:
        served = set(plan.periods[0].served)
        return Held(tuple(load for load in self.worth if load in served), plan)

    def operated(self, rest: Plan, crews: Routes, loads: list[str]) -> Held | None:
        """With no search: all those loads if the operator can hold them, or else those that it picks."""
        variant = self._for(self._scenario, loads)
        for kept in (loads, ()):
            periods = operated_periods(frame_problem(variant, None, None, crews, kept), rest.periods)
            if periods and check(self._scenario, plan := Plan(periods=periods)):
                return self.held_by(plan)
        return None

    def most_of(
        self,
        scenario: Scenario,
        loads: Iterable[str],
        routes: Routes | None = None,
        start: Plan | None = None,
    ) -> Held:
        """Without a gap, within which a small load could be given up."""
        problem = Problem(self._for(scenario, loads), fixed_routes=routes)
        return self.held_by(self._attempts.solve(problem, _SHARE_EACH, start, gap=0.0, loss_gap=None))

    def all_of(self, loads: list[str], share: float) -> Held | None:
        if not self._attempts.has_time():
            return None
        plan = self._attempts.try_solve(Problem(self._for(self._scenario, loads), keep_served=loads), share)
        return plan and self.held_by(plan)

    def one_by_one(self, held: Held, certain: Iterable[str]) -> Held:
        """Beside the `certain` ones, each load is tried in turn, the worthiest first."""
        chosen = dict.fromkeys(certain)
        for load in sorted(self.worth, key=self.worth.__getitem__, reverse=True):
            if load not in held.loads:
                held = self.all_of([*chosen, load], _SHARE_FOR_ONE) or held
            if load in held.loads:
                chosen[load] = None
        return held

    def _for(self, scenario: Scenario, loads: Iterable[str]) -> Scenario:
        weights = {node.id: 0.0 for node in scenario.network.nodes} | {n: self._weights[n] for n in loads}
        return reweighted(scenario.model_copy(update={"travel_penalty": 0.0}), weights)


def reweighted(scenario: Scenario, weights: Mapping[str, float]) -> Scenario:
    """The same rules, with other weights for some loads."""
    nodes = (n.model_copy(update={"weight": weights.get(n.id, n.weight)}) for n in scenario.network.nodes)
    return scenario.model_copy(
        update={"network": scenario.network.model_copy(update={"nodes": tuple(nodes)})}
    )

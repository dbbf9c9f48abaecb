"""More repairs, for crews that have finished those of the plan."""

import random
from collections.abc import Collection
from typing import NamedTuple

from ...core.checking.outcome import RESOURCE_TOLERANCE, last_repair, on_shift, repairs_along, soonest_finish
from ...core.model.plan import Period, Plan
from ...core.model.scenario import Crew, Damage, Scenario
from ..drafts import with_crew_routes

_ATTEMPTS = 200


class FreeCrew(NamedTuple):
    """A crew after its latest repair."""

    crew: Crew
    route: tuple[str | None, ...]
    place: str
    resources: float


def with_more_repairs(scenario: Scenario, plan: Plan, keep_routes: Collection[str]) -> tuple[Period, ...]:
    """As many as a number of greedy attempts find, and of those the soonest."""
    routes = {crew.id: plan.route_of(crew.id) for crew in scenario.crews}
    repairs, _, used = repairs_along(scenario, routes)
    free = []
    for crew in (crew for crew in scenario.crews if crew.id not in keep_routes):
        busy_until, place = last_repair(crew, repairs)
        route = routes[crew.id][: max(busy_until, crew.available_from - 1)]
        free.append(FreeCrew(crew, route, place, crew.capacity - used[crew.id]))
    left, rng = [fault for fault in scenario.damage if fault.branch not in repairs], random.Random(0)
    attempts = (_assign(scenario, free, left, rng if number else None) for number in range(_ATTEMPTS))
    _, best = min(attempts, key=lambda attempt: (-len(attempt[0]), sum(attempt[0])))
    for before, after in zip(free, best, strict=True):
        if after is not before:
            routes[after.crew.id] = (*after.route, *[after.place] * scenario.periods)
    return with_crew_routes(plan.periods, routes)


def _assign(
    scenario: Scenario, crews: list[FreeCrew], faults: list[Damage], rng: random.Random | None
) -> tuple[list[int], list[FreeCrew]]:
    """Give each fault, the cheapest first or at random, to a crew. Returns when each ends, and the crews."""
    crews, finishes = list(crews), []
    for fault in sorted(faults, key=lambda fault: (1 + fault.resources) * (rng.random() if rng else 1)):
        offers = [
            (n, after) for n, free in enumerate(crews) if (after := after_repair(scenario, free, fault))
        ]
        if offers:
            number, after = min(
                offers, key=lambda offer: len(offer[1].route) * (1 + rng.random() if rng else 1)
            )
            crews[number] = after
            finishes.append(len(after.route))
    return finishes, crews


def after_repair(scenario: Scenario, free: FreeCrew, fault: Damage) -> FreeCrew | None:
    """The crew after that repair too (4, 6, 9), unless it cannot make it within its shift and the horizon."""
    travel = scenario.crew_travel(free.place, fault.branch)
    if travel is None or fault.resources > free.resources + RESOURCE_TOLERANCE:
        return None
    finish = soonest_finish(free.crew, fault, len(free.route), travel)
    if finish > scenario.periods or not on_shift(free.crew, finish):
        return None
    route = (*free.route, *[None] * travel, *[fault.branch] * (finish - len(free.route) - travel))
    return FreeCrew(free.crew, route, fault.branch, free.resources - fault.resources)

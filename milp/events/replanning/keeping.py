"""Keeping crews on their orders, where that costs little against the best plan."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice

from ....core.checking.checker import check, referee
from ....core.checking.outcome import repairs_along, repairs_of
from ....core.model.crew_clock import Route
from ....core.model.plan import Plan, loss_of
from ....core.model.scenario import Scenario
from ....core.replanning.carrying import CarriedOn
from ....core.replanning.changes import outlook, places_of
from ...editing.drafts import Periods, scored, with_crew_routes
from ...portfolio.optimising import RecoveryProblem
from ..finishing.repairs import FreeCrew
from .attempts import Attempts

_SHARE_EACH = 0.15  # of the time that is left. With all routes fixed, the first plans are nearly the best.
_MOST_RANKED, _MOST_SOLVED = 300, 12  # For each number of crews to release, so many choices are looked at.


def routes_on_orders(carried: CarriedOn) -> dict[str, Route]:
    """Each crew's remaining jobs in their old order, as soon as it can now do them."""
    return _routes(carried.scenario, _orders(carried), ())


def keep_crews_on_orders(
    carried: CarriedOn, problem: RecoveryProblem, holding: Plan, best: Plan, share: float, attempts: Attempts
) -> Plan:
    """A plan within that `share` of the loss of `best`, in which as few crews as possible get new orders.

    Like `best` and `holding`, it serves the problem's kept loads from period 1. The crews' travel is left out
    of the comparison, or a repair that was ordered to finish the job would be called off when nothing else is
    lost.
    """
    scenario, fuller, held = carried.scenario, attempts.planner.fuller, set(problem.keep_served)

    def worth(plan: Plan) -> float:
        driven = sum(crew.clock.road_periods(plan.route_of(crew.id)) for crew in scenario.crews)
        return plan.objective + scenario.travel_penalty * driven

    def if_valid(periods: Periods) -> Plan | None:
        """Their plan, if it holds the loads and passes. The cheaper checks come first."""
        result = held.issubset(periods[0].served) and referee(scenario, periods, problem.rules)
        passes = result and not (fuller and fuller.violations(periods))
        return scored(Plan(periods=periods), result) if result and passes else None

    def is_good(plan: Plan) -> bool:
        beats_old_plan = rest is None or plan.objective >= rest.objective
        return held.issubset(plan.periods[0].served) and worth(plan) >= target and beats_old_plan

    target = worth(best) - share * loss_of(worth(best), scenario.demand_worth() + best.added_to_objective)
    target -= 1e-9 * abs(target)
    if (rest := if_valid(carried.rest.periods)) and is_good(rest):
        return rest
    for routes in _choices(carried, best) if attempts.can_check(scenario) else ():
        # A plan's switching and outputs still hold if no repair that they count on is later.
        known = (if_valid(with_crew_routes(each.periods, routes)) for each in (best, holding))
        plan = next(filter(None, known), None)
        if not (plan and is_good(plan)):
            plan = attempts.try_solve(replace(problem, fixed_routes=routes), _SHARE_EACH, plan, is_safe=True)
        if plan and is_good(plan):
            return plan
        if not (attempts.has_time() and attempts.can_check(scenario)):
            break
    return best


def _orders(carried: CarriedOn) -> dict[str, tuple[str, ...]]:
    return {crew.id: places_of(carried.foreseen.jobs.get(crew.id, ())) for crew in carried.scenario.crews}


def _choices(carried: CarriedOn, best: Plan) -> Iterator[dict[str, Route]]:
    """All crews' routes, with none released from its orders, then one, and so on; the likeliest first.

    A crew that is released does what it does in `best`. What that leaves of `best` goes to whoever can finish
    it first, after its own jobs.
    """
    scenario, orders = carried.scenario, _orders(carried)
    ideal = {crew: places_of(dues) for crew, dues in outlook(scenario, best).jobs.items()}
    differing = [crew for crew, jobs in orders.items() if ideal[crew][: len(jobs)] != jobs]
    due, rewards = repairs_of(scenario, best), check(scenario, best).outcome.rewards
    gains = [max(later - now, 0.0) for now, later in zip(rewards, (*rewards[1:], 0.0), strict=True)]

    def delay(routes: Mapping[str, Route]) -> float:
        """Each repair's lateness, weighted by what `best` gains right after it."""
        done = {fault: repair.period for fault, repair in repairs_along(scenario, routes)[0].items()}
        return sum((done.get(fault, scenario.periods) - t) * gains[t - 1] for fault, (_, t) in due.items())

    def releasing(crews: Collection[str]) -> Iterator[dict[str, Route]]:
        kept = {fault for crew, jobs in orders.items() if crew not in crews for fault in jobs}
        jobs = {crew: () if crew in crews else own for crew, own in orders.items()}
        for taking in (orders, crews):  # crews that keep their orders may add their own of `best`, or not
            more = {crew: [fault for fault in ideal[crew] if fault not in kept] for crew in taking}
            yield _routes(scenario, {crew: (*own, *more.get(crew, ())) for crew, own in jobs.items()}, due)

    seen: list[dict[str, Route]] = []
    for count in range(len(differing)):
        released = islice(combinations(differing, count), _MOST_RANKED)
        likeliest = (min(releasing(crews), key=delay) for crews in released)
        options = {tuple(routes.values()): routes for routes in likeliest}
        fresh = [routes for routes in sorted(options.values(), key=delay) if routes not in seen]
        seen += fresh[:_MOST_SOLVED]
        yield from fresh[:_MOST_SOLVED]


def _routes(
    scenario: Scenario, jobs: Mapping[str, Sequence[str]], others: Collection[str]
) -> dict[str, Route]:
    """Jobs that a crew cannot do are left out. Those of the `others` that nobody has are added at the end."""
    faults = {fault.branch: fault for fault in scenario.damage}
    crews, taken = {crew.id: FreeCrew.at_start(crew) for crew in scenario.crews}, set()
    for crew, own in jobs.items():
        for fault in own:
            if fault not in taken and (later := crews[crew].after_repair(scenario, faults[fault])):
                crews[crew] = later
                taken.add(fault)
    for fault in (faults[name] for name in others if name not in taken):
        offers = filter(None, (free.after_repair(scenario, fault) for free in crews.values()))
        if soonest := min(offers, key=lambda free: len(free.route), default=None):
            crews[soonest.crew.id] = soonest
    return {crew: free.whole_route(scenario) for crew, free in crews.items()}

"""From the arguments of a solve to the scope of its decisions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.checking.checker import check
from ..core.checking.outcome import repairs_along
from ..core.errors import InputError, suggest
from ..core.model.plan import CrewDecision, History, Period, SourceDecision
from ..core.model.restriction import Restriction
from ..core.model.scenario import Crew, Scenario
from ..core.user_rules.rules import NO_RULES, Rules
from .model.grid import Grid
from .model.scope import Route, Scope, last_place
from .model.source_limits import fixed_sites
from .model.units import WorkingUnits
from .model.visible import Visible


def frame_problem(
    scenario: Scenario,
    restriction: Restriction | None = None,
    history: History | None = None,
    fixed_routes: Mapping[str, Sequence[str | None]] | None = None,
    keep_served: Collection[str] = (),
    rules: Rules = NO_RULES,
    visible: Visible | None = None,
) -> Scope:
    """Every decision that the restriction, the history, the fixed routes and the kept loads leave open.

    The model is reduced only in ways that the `rules` cannot see, unless `visible` says what else they may.
    """
    restriction, history = restriction or Restriction(), history or History()
    restriction.require_names_of(scenario)
    if violations := check(scenario, history).violations:
        raise InputError(f"The episode so far breaks a rule, so no valid plan continues it: {violations[0]}")
    working = WorkingUnits(scenario)
    scenario, before = working.scenario, working.from_kw(history.periods)
    starts = {crew.id: crew.depot for crew in scenario.crews} | {s.id: s.start for s in scenario.sources}
    decided = {unit: tuple(period.place_of(unit) for period in history.periods) for unit in starts}
    for name, units in (("fixed_routes", fixed_routes or {}), ("history.destinations", history.destinations)):
        for unit in units:
            if unit not in starts:
                raise InputError(f"{name}: {unit!r} is not a crew or source. {suggest(unit, starts)}")
    for unit, route in (fixed_routes or {}).items():
        decided[unit] = _whole_route(scenario, unit, route, decided[unit])
    fleet = (*scenario.crews, *scenario.sources)
    held_until = {unit.id: min(unit.available_from - 1, scenario.periods) for unit in fleet}
    held_until |= {source.id: scenario.periods for source in scenario.sources if source.fixed}
    for unit, last in held_until.items():
        decided[unit] += (starts[unit],) * (last - len(decided[unit]))
    destinations = {
        u: place for u, place in history.destinations.items() if len(decided[u]) < scenario.periods
    }
    for crew in scenario.crews:
        if crew.id in destinations:
            decided[crew.id] = _through_commitment(scenario, crew, decided, destinations[crew.id])

    places: dict[str, tuple[str, ...]] = {
        crew.id: tuple(f.branch for f in scenario.damage if restriction.allows_repair(crew, f.branch))
        for crew in scenario.crews
    }
    heading, used_sites, source_places, yards = {}, set(), scenario.source_places, scenario.yards
    for source in scenario.sources:
        origin = last_place(decided[source.id], source.start)[0]
        if source.id in destinations:
            heading[source.id] = destinations[source.id]
            _require_way(
                source.id, origin, heading[source.id], scenario.source_travel(origin, heading[source.id])
            )
        kept = (origin, heading.get(source.id), *yards)
        places[source.id] = tuple(
            place
            for place in ([source.start] if source.fixed else source_places)
            if (place in kept or restriction.allows_site(source, place))
            and scenario.source_travel(origin, place) is not None
        )
        is_decided = len(decided[source.id]) == scenario.periods
        used_sites.update(decided[source.id], () if is_decided else places[source.id])

    crew_routes = {crew.id: decided[crew.id] for crew in scenario.crews}
    repairs = repairs_along(scenario, crew_routes)[0]
    repairable = {*repairs, *(fault for crew in scenario.crews for fault in places[crew.id])}
    sites = [site.node for site in scenario.sites if site.node in used_sites]
    visible = visible or Visible.to(rules, scenario)
    grid = Grid(scenario, list(dict.fromkeys(sites + fixed_sites(scenario))), repairable, visible)
    first = len(before) + 1
    must_serve = grid.served_in(before)
    must_serve[:, first - 1 : first] |= _kept(grid, keep_served)[:, None]
    if not scenario.may_shed:
        must_serve = np.logical_or.accumulate(must_serve, axis=1)  # (23)
    may_serve = must_serve | (grid.fits & (np.arange(scenario.periods) >= len(before)))
    scope = Scope(grid, first, scenario.periods, before, decided, places, may_serve, must_serve, working)
    return replace(scope, heading=heading, reserved=_reserved(scenario, crew_routes), rules=rules)


def _kept(grid: Grid, keep_served: Collection[str]) -> np.ndarray:
    """Whether each load must be served in the first open period."""
    nodes, kept = {node.id for node in grid.scenario.network.nodes}, set(map(str, keep_served))
    for name in sorted(kept - nodes):
        raise InputError(f"keep_served: {name!r} is not a node. {suggest(name, nodes)}")
    return np.array([node.id in kept for node in grid.loads], bool)


def _reserved(scenario: Scenario, routes: Mapping[str, Route]) -> frozenset[str]:
    """The faults that other crews leave alone, because taking one would change what a decided crew can
    afford."""
    repairs, work, _ = repairs_along(scenario, routes)
    damage = {fault.branch: fault for fault in scenario.damage}
    overspent = any(
        periods >= damage[fault].periods_for(crew) and (fault not in repairs or repairs[fault].crew != crew)
        for (crew, fault), periods in work.items()
    )
    return frozenset(
        fault for fault, repair in repairs.items() if overspent or len(routes[repair.crew]) < scenario.periods
    )


def _whole_route(scenario: Scenario, unit: str, given: Sequence[str | None], past: Route) -> Route:
    route = tuple(None if place is None else str(place) for place in given)
    if len(route) != scenario.periods:
        raise InputError(
            f"fixed_routes: {unit!r} has {len(route)} places for {scenario.periods} periods. "
            "Give one per period, with None for the road."
        )
    if route[: len(past)] != past:
        raise InputError(f"fixed_routes: {unit!r} starts {route[: len(past)]}, but its history is {past}.")
    return route


def _require_way(unit: str, origin: str, destination: str, travel: int | None) -> int:
    if travel is None:
        raise InputError(f"history.destinations: no way leads {unit!r} from {origin!r} to {destination!r}.")
    return travel


def _through_commitment(scenario: Scenario, crew: Crew, decided: Mapping[str, Route], place: str) -> Route:
    """The crew's route until it has reached `place` and, if it can, repaired it."""
    route = decided[crew.id]
    origin, left = last_place(route, crew.depot)
    travel = _require_way(crew.id, origin, place, scenario.crew_travel(origin, place))
    road_periods = max(crew.clock.ticks(left) + travel - crew.clock.ticks(len(route)), 0)
    arrival = crew.clock.after(len(route), road_periods + 1)
    staying = crew.clock.continued(crew.depot, route, [*[None] * road_periods, place], scenario.periods)
    repair = repairs_along(scenario, {**decided, crew.id: staying})[0].get(place)
    if repair and repair.crew == crew.id and repair.period > len(route):
        return staying[: repair.period]
    return route if origin == place and left == len(route) else staying[:arrival]


def standing_still(scope: Scope) -> tuple[Period, ...]:
    """The plan that follows what is decided and does nothing more. Without a history or fixed routes it is
    valid."""
    scenario = scope.scenario
    routes = {start.crew.id: start.route_through([]) for start in scope.crews}
    for source in scenario.sources:
        route = scope.decided[source.id]
        origin, left = last_place(route, source.start)
        site = scope.heading.get(source.id, origin)
        road_periods = left + (scenario.source_travel(origin, site) or 0) - len(route)
        routes[source.id] = (*route, *[None] * road_periods, *[site] * scenario.periods)
    latest = scope.before[-1] if scope.before else Period()
    return scope.before + tuple(
        Period(
            crews={crew.id: CrewDecision(at=routes[crew.id][t - 1]) for crew in scenario.crews},
            sources={source.id: SourceDecision(at=routes[source.id][t - 1]) for source in scenario.sources},
            closed=latest.closed,
            served=() if scenario.may_shed else latest.served,
        )
        for t in scope.window
    )

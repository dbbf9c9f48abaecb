"""Routes for mobile sources that leave out a journey."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...core.model.crew_clock import Route
from ...core.model.scenario import Generator, Scenario, Storage


class Journey(NamedTuple):
    """A source is at `origin` before index `leaves` of its route, and at `destination` from `arrives`."""

    origin: str
    destination: str | None  # None if the route ends on the road
    leaves: int
    arrives: int


def journeys(start: str, route: Route) -> list[Journey]:
    """Every time that the route leaves a place."""
    found, origin, leaves = [], start, 0
    for index, place in enumerate(route):
        if place is not None:
            if place != origin or index > leaves:
                found.append(Journey(origin, place, leaves, index))
            origin, leaves = place, index + 1
    return [*found, Journey(origin, None, leaves, len(route))] if leaves < len(route) else found


def shorter_routes(
    scenario: Scenario, routes: Mapping[str, Route], unit: Generator | Storage, t: int
) -> Iterator[dict[str, Route]]:
    """Changes to the routes that may spare the journey on which `unit` sets out in period `t`, if any."""
    own, first = routes[unit.id], t - 1
    if (own[first - 1] if first else unit.start) in (None, own[first]):
        return
    starts = {source.id: source.start for source in scenario.mobile_sources}
    this, *later = [journey for journey in journeys(unit.start, own) if journey.leaves >= first]
    back = [journey.arrives for journey in later if journey.destination == this.origin]
    ends = dict.fromkeys([len(own), *back[:1], *(journey.arrives for journey in later[:1])])

    def changes() -> Iterator[dict[str, Route]]:
        for end in ends:
            staying = _spliced(own, first, end, (this.origin,) * len(own))
            yield {unit.id: staying}
            for name, start in starts.items():
                # Whoever comes to take its place goes where it would have gone.
                for other in journeys(start, routes[name]) if name != unit.id else ():
                    if other.destination == this.origin and first <= other.arrives < end:
                        onward = (None,) * this.arrives + own[this.arrives :]
                        yield {
                            unit.id: _spliced(staying, other.arrives, end, routes[name]),
                            name: _spliced(routes[name], other.leaves, end, onward),
                        }
                        break
            # Several may have changed places in a ring.
            places = {name: routes[name][first - 1] if first else start for name, start in starts.items()}
            yield {n: _spliced(routes[n], first, end, (at,) * len(own)) for n, at in places.items() if at}
        if later:
            yield {unit.id: _spliced(own, first, later[0].arrives, (later[0].destination,) * len(own))}
        yield {unit.id: own}

    seen = []
    for change in changes():
        for is_early in (False, True):
            direct = {n: _direct(scenario, starts[n], route, is_early) for n, route in change.items()}
            if direct not in seen:
                seen.append(direct)
                yield {name: route for name, route in direct.items() if route != routes[name]}


def _spliced(route: Route, first: int, end: int, other: Route) -> Route:
    return route[:first] + other[first:end] + route[end:]


def _direct(scenario: Scenario, start: str, route: Route, is_early: bool) -> Route:
    """(11): the route with just the time that each journey takes. It keeps its departures if it `is_early`,
    and otherwise its arrivals."""
    direct = list(route)
    for origin, destination, leaves, arrives in journeys(start, route):
        needed = scenario.source_travel(origin, destination or origin) or 0
        road = range(leaves, leaves + needed) if is_early else range(arrives - needed, arrives)
        for index in range(max(min(leaves, road.start), 0), min(max(arrives, road.stop), len(route))):
            direct[index] = None if index in road else origin if index < road.start else destination or origin
    return tuple(direct)

"""Sources as flows through time between sites and yards. A fixed one has its whole route decided."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.model.scenario import Generator, Storage
from .journeys import add_journeys, add_travel_penalty, route_in
from .program import ONE, ZERO, Builder, ones
from .scope import Route, Scope, last_place


@dataclass(frozen=True)
class Presence:
    """`connected[t][site]` is the column that counts how many of `count` identical sources stand there."""

    unit: Generator | Storage
    connected: dict[int, dict[str, int]]
    count: int = 1


class SourceRoutes:
    """The sources' journeys. Waiting on the road is of use only where a site may have no free slot."""

    def __init__(self, builder: Builder, scope: Scope) -> None:
        self._builder, self._scope = builder, scope
        scenario = scope.scenario
        mobile = len(scenario.mobile_sources)
        self._crowded = {site.node for site in scenario.sites if site.slots < mobile}
        self.near_by_period: dict[int, list[int]] = defaultdict(list)
        self.fleet = [Presence(unit, self._add_source(unit)) for unit in scope.grid.sources]
        for presence in self.fleet:
            add_travel_penalty(builder, presence.connected, scenario.travel_penalty, scenario.periods)
        add_slots(builder, scope, self.fleet)

    def _add_source(self, unit: Generator | Storage) -> dict[int, dict[str, int]]:
        builder, scope = self._builder, self._scope
        scenario, route = scope.scenario, scope.decided[unit.id]
        known = list(enumerate(route, start=1))
        known += [
            (t, p.place_of(unit.id)) for t, p in enumerate(scope.after, scope.last + 1) if t > len(route)
        ]
        connected: dict[int, dict[str, int]] = {t: {} if site is None else {site: ONE} for t, site in known}
        if len(route) >= scope.last:
            return connected
        rejoin = next(((site, t) for t, site in known[len(route) :] if site is not None), None)
        places, periods = scope.places[unit.id], range(len(route) + 1, scope.last + 1)
        may_wait_outside = places if unit.id in scope.grid.visible.places else self._crowded
        journeys = add_journeys(
            builder,
            periods,
            places,
            scenario.source_travel,
            first_arrivals(scope, unit),
            may_wait_outside,
            rejoin,
        )
        connected |= journeys.at
        for t, near in journeys.near.items():
            self.near_by_period[t] += near.values()
        if unit.id in scope.heading:
            self._connect_first_at(scope.heading[unit.id], connected, len(route) + 1)
        return connected

    def _connect_first_at(self, heading: str, connected: dict[int, dict[str, int]], first: int) -> None:
        """Waiting near the site for which a source is bound does not count as having been there."""
        so_far: list[int] = []
        for t in range(first, self._scope.scenario.periods + 1):
            if elsewhere := [column for site, column in connected[t].items() if site != heading]:
                self._builder.row(ones(elsewhere) + ones(so_far, -1), high=0)
            so_far.append(connected[t].get(heading, ZERO))

    def routes(self, solution: np.ndarray) -> dict[str, Route]:
        """Each source's whole route, also of those that the model leaves out."""
        scope = self._scope
        return {source.id: scope.decided[source.id] for source in scope.scenario.sources} | {
            presence.unit.id: route_in(solution, presence.connected, scope.scenario.periods)
            for presence in self.fleet
        }


def first_arrivals(scope: Scope, unit: Generator | Storage) -> list[tuple[str, int]]:
    """The sites that a source can make for when its decided route ends, and its first period at each."""
    route = scope.decided[unit.id]
    origin, left = last_place(route, unit.start)
    sites = [scope.heading[unit.id]] if unit.id in scope.heading else scope.places[unit.id]
    trips = [(site, scope.scenario.source_travel(origin, site)) for site in sites]
    return [(site, max(left + travel, len(route)) + 1) for site, travel in trips if travel is not None]


def add_slots(builder: Builder, scope: Scope, fleet: list[Presence]) -> None:
    """(12): a site holds no more mobile sources than it has slots."""
    fleet = [presence for presence in fleet if not presence.unit.fixed]
    for site in scope.scenario.sites:
        for t in scope.window:
            builder.row(
                ones(presence.connected[t].get(site.node, ZERO) for presence in fleet), high=site.slots
            )

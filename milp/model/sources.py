"""Sources as flows through time between sites and yards. A fixed one has its whole route decided."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.model.scenario import Generator, Storage
from .program import ONE, ZERO, Builder, ones
from .scope import Route, Scope, last_place


@dataclass(frozen=True)
class Presence:
    """`connected[t][site]` is the column that counts how many of `count` identical sources stand there."""

    unit: Generator | Storage
    connected: dict[int, dict[str, int]]
    count: int = 1


class SourceRoutes:
    """A source is *near* a site when it is connected there or waits on the road for a slot.

    Travel times obey the triangle inequality, so leaving from near a site is never sooner than the rules
    allow.
    """

    def __init__(self, builder: Builder, scope: Scope) -> None:
        self._builder, self._scope = builder, scope
        scenario = scope.scenario
        mobile = len(scenario.mobile_sources)
        self._crowded = {site.node for site in scenario.sites if site.slots < mobile}
        self.near_by_period: dict[int, list[int]] = defaultdict(list)
        self.fleet = [Presence(unit, self._add_source(unit)) for unit in scope.grid.sources]
        for presence in self.fleet:  # (13, 30)
            builder.value[ONE] -= scenario.travel_penalty * scenario.periods
            for columns in presence.connected.values():
                for column in columns.values():
                    builder.value[column] += scenario.travel_penalty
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
        arriving: dict[tuple[str, int], list[tuple[int, float]]] = defaultdict(list)

        def can_be_near(site: str, t: int) -> bool:
            if rejoin is None:
                return t <= scope.last
            travel = scenario.source_travel(site, rejoin[0])
            return t <= scope.last and travel is not None and t + travel < rejoin[1]

        first_moves = []
        for site, t in first_arrivals(scope, unit):
            if can_be_near(site, t):
                first_moves.append(builder.column())
                arriving[site, t].append((first_moves[-1], 1))
        # Not arriving anywhere, here and below, is a trip that lasts beyond the window.
        builder.row(ones(first_moves), high=1)
        for t in range(len(route) + 1, scope.last + 1):
            connected[t] = {}
            for site in scope.places[unit.id]:
                if not arriving[site, t]:
                    continue
                near = connected[t][site] = builder.column()
                self.near_by_period[t].append(near)
                builder.row([(near, -1), *arriving[site, t]], low=0, high=0 if rejoin is None else np.inf)
                if site in self._crowded:
                    connected[t][site] = builder.column()
                    builder.row([(connected[t][site], 1), (near, -1)], high=0)
                staying: list[tuple[int, float]] = [(near, 1)]
                for other in scope.places[unit.id]:
                    travel = scenario.source_travel(site, other)
                    if (
                        other != site and travel is not None and can_be_near(other, t + travel + 1)
                    ):  # (10, 11)
                        move = builder.column()
                        staying.append((move, -1))
                        arriving[other, t + travel + 1].append((move, 1))
                if can_be_near(site, t + 1):
                    arriving[site, t + 1] += staying
                else:
                    builder.row(staying, low=0)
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
            presence.unit.id: tuple(
                next((site for site, column in presence.connected[t].items() if solution[column] > 0.5), None)
                for t in range(1, scope.scenario.periods + 1)
            )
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

"""Travel times that a scenario's tables lack, in keeping with those that they have."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError, suggest
from ..model.records import LARGEST_COUNT, FrozenDict
from ..model.scenario import Scenario, Travel
from ..model.shortest_travel import Table, shortest_times, travel_matrix, travel_table
from .geography import Floats, Geography

Kind = Literal["crews", "sources"]

_KINDS: tuple[Kind, ...] = ("crews", "sources")
_SPEEDS_TRIED = np.linspace(0.7, 1.4, 141)  # as multiples of a first guess
_MOST_FITTED = 100  # places; more would only take longer


class _Speed(NamedTuple):
    """A time is the distance times `periods`, rounded up, and at least `least`. The feeder is 1 across."""

    periods: float
    least: int

    def times(self, distances: Floats) -> Floats:
        return np.maximum(np.ceil(self.periods * distances - 1e-9), self.least)


class TravelEstimator:
    """It fits a speed for crews and one for sources to the stated times, and puts depots where those fit.

    `depots` gives the node of any depot outright, and `max_travel_periods` the time to cross the feeder.
    """

    def __init__(
        self, scenario: Scenario, depots: Mapping[str, str], max_travel_periods: float | None
    ) -> None:
        network, self._scenario = scenario.network, scenario
        self._geography = geography = Geography.of(network)
        self._nodes = dict(zip((node.id for node in network.nodes), geography.nodes, strict=True))
        branches = dict(zip((branch.id for branch in network.branches), geography.branches, strict=True))
        self._points: dict[Kind, dict[str, Floats]] = {"crews": branches, "sources": self._nodes}
        stated = {kind: self._stated_pairs(kind) for kind in _KINDS}
        fitted = {kind: _fit(*pairs) for kind, pairs in stated.items()}
        given = None if max_travel_periods is None else _Speed(max_travel_periods, 1)
        self._speeds = {
            kind: given or fitted[kind] or fitted["crews"] or fitted["sources"] for kind in _KINDS
        }
        for depot in depots:
            if depot not in scenario.depots:
                raise InputError(
                    f"`depots` has {depot!r}, which is no depot. {suggest(depot, scenario.depots)}"
                )
        self._depots = {depot: self._node(node) for depot, node in depots.items()}

    def __str__(self) -> str:
        """What was assumed, for a note beside results."""
        times = [f"{speed.periods:.1f} for {kind}" for kind, speed in self._speeds.items() if speed]
        across = f"Periods to cross the feeder: {', '.join(times)}."
        return f"Travel times that the scenario lacks are estimated. {across}"

    def completed(
        self, storm: Scenario, moved: Mapping[str, str] = FrozenDict(), also: Sequence[str] = ()
    ) -> Scenario:
        """The storm with times between all its places, and the branches `also`. Those that it has are kept.

        `moved` gives the node of each depot that is new, or whose times no longer hold.
        """
        tables = {}
        in_use: dict[Kind, tuple[bool, tuple[str, ...]]] = {
            "crews": (bool(storm.crews), (*storm.crew_places, *also)),
            "sources": (bool(storm.mobile_sources), storm.source_places),
        }
        for kind, (units, places) in in_use.items():
            table = getattr(storm.travel, kind)
            tables[kind] = (
                self._completed(kind, table, list(dict.fromkeys(places)), moved) if units else table
            )
        return storm.model_copy(update={"travel": Travel(**tables)})

    def _completed(self, kind: Kind, table: Table, places: list[str], moved: Mapping[str, str]) -> Table:
        listed = _listed(table) - set(moved)
        known, new = [p for p in places if p in listed], [p for p in places if p not in listed]
        places, times = known + new, np.zeros((len(places), len(places)))
        times[: len(known), : len(known)] = shortest_times(travel_matrix(known, table))
        is_lacking = times > LARGEST_COUNT
        for a, b in np.argwhere(is_lacking):  # null says that there is no way, but a gap says nothing
            is_lacking[a, b] = places[b] not in table.get(places[a], {}) and places[a] not in table.get(
                places[b], {}
            )
        if (new and len(places) > 1) or is_lacking.any():
            points = np.array([self._point(kind, place, moved) for place in places])
            estimates = self._speed(kind).times(self._geography.distances(points, points))
            times[is_lacking] = estimates[is_lacking]
            for at in range(max(len(known), 1), len(places)):
                times[at, :at] = times[:at, at] = _without_short_cuts(estimates[at, :at], times[:at, :at])
        return travel_table(places, shortest_times(times.astype(np.int32)))

    def _speed(self, kind: Kind) -> _Speed:
        if (speed := self._speeds[kind]) is None:
            raise InputError(
                f"{self._scenario.name}: has no time between two faults or two sites, from which to tell "
                "how fast units drive. Give `max_travel_periods`, the time to cross the whole feeder."
            )
        return speed

    def _point(self, kind: Kind, place: str, moved: Mapping[str, str]) -> Floats:
        if place in moved:
            return self._node(moved[place])
        is_site = kind == "sources" and place in self._nodes
        if place not in self._scenario.depots or is_site:
            return self._points[kind][place]
        if place not in self._depots:
            self._depots[place] = self._locate(place)
        return self._depots[place]

    def _node(self, name: str) -> Floats:
        if name not in self._nodes:
            raise InputError(
                f"{name!r} is not a node, so no depot can stand there. {suggest(name, self._nodes)}"
            )
        return self._nodes[name]

    def _locate(self, depot: str) -> Floats:
        """The node from which the estimates come closest to the depot's stated times."""
        errors = []
        for kind in _KINDS:
            table = getattr(self._scenario.travel, kind)
            places = self._located(kind)
            times = travel_matrix([depot, *places], table)[0, 1:]
            if (is_stated := times <= LARGEST_COUNT).any():
                points = np.array([self._points[kind][place] for place in places])[is_stated]
                distances = self._geography.distances(self._geography.nodes, points)
                errors.append(_misfit(self._speed(kind), distances, times[is_stated].astype(float)))
        if errors:
            return self._geography.nodes[np.argmin(np.sum(errors, axis=0))]
        if depot in self._nodes:
            return self._nodes[depot]
        raise InputError(
            f"{self._scenario.name}: the depot {depot!r} has no time to a fault or site, from which to "
            f"tell where it is. Give its node, as in depots={{{depot!r}: {next(iter(self._nodes))!r}}}."
        )

    def _located(self, kind: Kind) -> list[str]:
        """The places in the scenario's table that lie on the feeder."""
        listed = _listed(getattr(self._scenario.travel, kind)) - set(
            self._scenario.yards if kind == "sources" else self._scenario.depots
        )
        return [place for place in self._points[kind] if place in listed][:_MOST_FITTED]

    def _stated_pairs(self, kind: Kind) -> tuple[Floats, Floats]:
        """The distance and the stated time of each journey between two places on the feeder."""
        if len(places := self._located(kind)) < 2:
            return np.zeros(0), np.zeros(0)
        points = np.array([self._points[kind][place] for place in places])
        times = travel_matrix(places, getattr(self._scenario.travel, kind))
        is_stated = (times <= LARGEST_COUNT) & ~np.eye(len(places), dtype=bool)
        return self._geography.distances(points, points)[is_stated], times[is_stated].astype(float)


def _listed(table: Table) -> set[str]:
    return set(table).union(*table.values())


def _fit(distances: Floats, times: Floats) -> _Speed | None:
    """Rounding up adds half a period on average, which gives the first guess."""
    if not distances.any():
        return None
    guess, least = np.maximum(times - 0.5, 0).sum() / distances.sum(), int(min(times.min(), 1))
    return min(
        (_Speed(guess * each, least) for each in _SPEEDS_TRIED), key=lambda s: _misfit(s, distances, times)
    )


def _misfit(speed: _Speed, distances: Floats, times: Floats) -> Floats:
    """The squared error over the last axis. Rounding makes many ties, which the unrounded error settles."""
    unrounded = speed.periods * distances + 0.5 - times
    return ((speed.times(distances) - times) ** 2 + 1e-3 * unrounded**2).sum(axis=-1)


def _without_short_cuts(estimates: Floats, times: Floats) -> Floats:
    """A new place's times to the others, raised so that no way between those is shorter through it.

    Otherwise adding a site would shorten other journeys, and seem to help for that reason.
    """
    longest = np.maximum(times, times.T)
    estimates = (estimates + longest).min(axis=1)
    needed = (np.where(longest > LARGEST_COUNT, 0, longest) - estimates).max(axis=1)
    return np.maximum(estimates, np.ceil((estimates + needed) / 2))

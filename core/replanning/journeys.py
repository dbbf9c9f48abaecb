"""Travel times after the news, between the places that were known and new ones."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from ..checking.powerflow import closed_links, walk
from ..errors import InputError
from ..importers.assembly.places import Places
from ..importers.assembly.travel import Times
from ..importers.news.news import News
from ..importers.notes import Notes
from ..importers.tables.timeline import whole_periods
from ..model.plan import Period
from ..model.scenario import Scenario
from ..model.shortest_travel import shortest_times
from .past import Position

Table = dict[str, dict[str, int | None]]


class Journeys:
    """The shortest times of "crews" or of "sources". A temporary depot at a branch counts as that branch."""

    def __init__(self, scenario: Scenario, kind: str, new: Sequence[str], news: News, notes: Notes) -> None:
        self._scenario, self._kind, self._notes = scenario, kind, notes
        self._temporary = scenario.handover.stops if scenario.handover else {}
        in_use = scenario.crew_places if kind == "crews" else scenario.source_places
        old_names = {self.base(place): place for place in in_use}
        self._new = [place for place in dict.fromkeys(map(self.base, new)) if place not in old_names]
        self.places = [*old_names, *self._new]
        self._index = {place: number for number, place in enumerate(self.places)}
        self._table: Mapping[str, Mapping[str, int | None]] = getattr(scenario.travel, kind)
        known = {
            (self.base(a), self.base(b)): math.inf if periods is None else periods
            for a, row in self._table.items()
            for b, periods in row.items()
        }
        given = self._matrix(known)
        self._before = np.where(np.isnan(given), math.inf, given)
        self._times, self._is_given = self._updated(given, news)

    def base(self, place: str) -> str:
        """The branch at which a temporary depot is, or else the place itself."""
        return self._temporary.get(place) or place

    def between(self, origin: str, destination: str) -> float:
        """The periods from one place to another, which are infinite if there is no way."""
        return self._times[self._index[self.base(origin)], self._index[self.base(destination)]]

    def from_the_road(self, position: Position, destination: str) -> float:
        """The quicker of driving on and turning back, so that no journey is shorter than (4, 11) allow."""
        origin, towards = position.place, position.towards or position.place
        planned = self._before[self._index[self.base(origin)], self._index[self.base(towards)]]
        back = min(position.driven, planned)
        onward = planned - back
        if onward and self.between(origin, towards) > planned:  # the closure may lie ahead
            onward = math.inf
        return min(onward + self.between(towards, destination), back + self.between(origin, destination))

    def table(self, beside: Mapping[str, str], on_road: Mapping[str, Position]) -> Table:
        """The new travel table, with temporary depots `beside` branches and `on_road`. Those are one-way."""
        ends = {place: place for place in self.places if place not in self._temporary} | dict(beside)
        table: Table = {
            a: {b: periods for b, periods in row.items() if b not in self._temporary}
            for a, row in self._table.items()
            if a not in self._temporary  # Intact branches are kept, since they may fail later.
        }
        for name, place in ends.items():
            row = {
                other: _entry(self.between(place, end))
                for other, end in ends.items()
                if other != name and self._is_given[self._index[place], self._index[end]]
            }
            table[name] = table.get(name, {}) | row | dict.fromkeys(on_road)
        for name, position in on_road.items():
            table[name] = {other: _entry(self.from_the_road(position, end)) for other, end in ends.items()}
        return table

    def _matrix(self, times: Times) -> Any:
        """NaN where no time is given. A direction that is not given equals the other."""
        matrix = np.full((len(self.places),) * 2, np.nan)
        for (a, b), periods in times.items():
            if a in self._index and b in self._index:
                whole = whole_periods(periods) if periods < math.inf else periods
                matrix[self._index[a], self._index[b]] = whole
        np.fill_diagonal(matrix, 0)
        return np.where(np.isnan(matrix), matrix.T, matrix)

    def _updated(self, given: Any, news: News) -> tuple[Any, Any]:
        """The times, and the pairs of which anything is known. Others can still be measured later."""
        stated = self._matrix(news.travel.get(self._kind, {}))
        on_a_map = [place for place in self.places if place not in self._temporary]
        has_news = self._new or news.roads_closed or news.travel.get(self._kind)
        measured = self._matrix(news.measure(self._kind, on_a_map) if has_news else {})
        times = np.fmax(given, measured) if news.roads_closed else np.where(np.isnan(given), measured, given)
        times = np.where(np.isnan(stated), times, stated)
        is_given = ~np.isnan(times)
        times[~is_given] = math.inf
        is_sure = ~np.isnan(stated) | (news.roads_closed & (times == measured))
        self._forget_ways_over(times, is_sure, np.where(measured > self._before, measured, math.inf))
        shortest: Any = shortest_times(times)
        for a, b in np.argwhere(np.triu(shortest < stated)):
            way = f"{self.places[a]} to {self.places[b]} in {shortest[a, b]:g} periods"
            self._notes.add("assumed", "journeys are quicker by way of other places than the news says", way)
        self._estimate(shortest, [place for place in self._new if is_given[self._index[place]].sum() == 1])
        return shortest, is_given | np.isfinite(shortest) | np.isfinite(shortest.T)

    def _forget_ways_over(self, times: Any, is_sure: Any, longer_ways: Any) -> None:
        """Drop each old time that may be that of a way over a journey which has now become longer."""
        before = self._before
        for a, b in np.argwhere((times > before) & (before > 0)):
            is_as_long = before[:, a, None] + before[a, b] + before[b] == before
            hidden = is_as_long & (before < math.inf) & ~is_sure
            times[hidden] = longer_ways[hidden]
            pairs = [f"{self.places[x]} to {self.places[y]}" for x, y in np.argwhere(hidden)]
            if pairs:
                self._notes.add("assumed", "journeys that may have used a closed road take a detour", *pairs)

    def _estimate(self, times: Any, unknown: Collection[str]) -> None:
        """Guess the times to places that have none, by way of the nearest known place, so no way shortens.

        The last leg is the distance at the pace of the known journeys or, without coordinates, a median one.
        """
        if not unknown:
            return
        known = [place for place in self.places if place not in unknown]
        journeys = times[np.isfinite(times) & (times > 0)]
        typical = math.ceil(np.median(journeys)) if len(journeys) else 1
        feeder = Places(self._scenario.network)
        points = {place: xy for place in self.places if (xy := feeder.locate(self._kind, place).position)}
        pace = self._pace(times, {place: points[place] for place in known if place in points})
        for place in unknown:
            if pace and place in points:
                ways = ((math.dist(points[place], points[p]) * pace, p) for p in known if p in points)
                exact, near = min(ways)
                further, direct = round(exact), max(whole_periods(exact), 1)
                text = "travel times are estimated from coordinates, at the pace of the known journeys"
                known.append(place)
            else:
                further, direct, near = typical, typical, self._nearest(place, known)
                text = "travel times are estimated as those of the nearest known place, plus periods: "
                text += str(typical)
            at, beside = self._index[place], self._index[near]
            times[at], times[:, at] = times[beside] + further, times[:, beside] + further
            times[at, beside] = times[beside, at] = direct
            times[at, at] = 0
            self._notes.add("assumed", text, f"{place} from {near}")

    def _pace(self, times: Any, points: Mapping[str, tuple[float, float]]) -> float | None:
        """Periods for each unit of distance. Times are rounded up, so the longest journeys show it best."""
        pairs = [(math.dist(points[a], points[b]), a, b) for a, b in permutations(points, 2)]
        ways = [(far, times[self._index[a], self._index[b]]) for far, a, b in pairs if far]
        ways = sorted((way for way in ways if way[1] < math.inf), reverse=True)
        longest = ways[: math.ceil(len(ways) / 4)]
        return sum(periods for _, periods in longest) / sum(far for far, _ in longest) if ways else None

    def _nearest(self, place: str, known: Sequence[str]) -> str:
        """The known place that is the fewest branches away or, if none is on the feeder, a depot."""
        scenario = self._scenario
        links = closed_links(scenario, Period(closed=scenario.switchable))
        ends = {b.id: b.to_node for b in scenario.network.branches} if self._kind == "crews" else {}
        at = {ends.get(other, other): other for other in known}
        root = ends.get(place, place)
        for node in (root, *walk(root, links)[0]) if root in links else ():
            if node in at:
                return at[node]
        if root in links and (depot := next((p for p in known if p not in self._temporary), None)):
            return depot
        raise InputError(
            f"There are no travel times for {self._kind} to {place!r}. Give them in a table new_travel, or "
            "give --roads GRAPH, or --speed-kmh with --coordinate-unit."
        )


def _entry(periods: float) -> int | None:
    return int(periods) if periods < math.inf else None

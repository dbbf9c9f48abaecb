"""The fleet's routes, relaxed to be small: identical units share one flow, and long trips share one hub.

A trip through the hub takes as long as the shortest of the trips that it stands for, crews that share a flow
work as fast as the fastest, their resources are pooled, and travel is free. Each of these only admits more
plans. So does work at a fault before it is available, with the branch held open until its repair could end.
That also covers the plans in which a crew breaks off one repair for another.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...core.model.scenario import Generator, Storage
from ..model.crews import add_repair_states, closable_states
from ..model.program import ONE, Builder, ones
from ..model.scope import CrewStart, Scope
from ..model.sources import Presence, add_slots, first_arrivals

Trips = list[tuple[str | None, int]]  # destination (None for the hub) and periods on the road


def _trips(places: Sequence[str], travel: Callable[[str, str], int | None], nearest: int) -> dict[str, Trips]:
    """From each place, trips to at most `nearest` others and one to the hub for the rest."""
    trips = {}
    for origin in places:
        reachable = [
            (p, periods) for p in places if p != origin and (periods := travel(origin, p)) is not None
        ]
        reachable.sort(key=lambda trip: trip[1])
        hub: Trips = [(None, periods) for _, periods in reachable[nearest : nearest + 1]]
        trips[origin] = [trip for trip in reachable[:nearest] if not hub or trip[1] < hub[0][1]] + hub
    return trips


def add_crews(builder: Builder, scope: Scope, nearest: int) -> dict[str, list[int]]:
    """The columns that say whether each fault's branch may close in each period."""
    teams: dict[object, list[CrewStart]] = defaultdict(list)
    for start in scope.crews:
        at_once = tuple(
            f.model_copy(update={"available_from": 1})
            for f in start.faults
            if start.job(f) or f.available_from == 1
        )
        teams[tuple(fault.branch for fault in at_once), start.last_finish, start.crew.shifts].append(
            replace(start, faults=at_once)
        )
    late = {fault.branch for fault in scope.scenario.damage if fault.available_from > 1}
    finishes: dict[tuple[str, int], list[int]] = defaultdict(list)
    for team in teams.values():
        for (fault, t), columns in _add_team(builder, scope, team, nearest).items():
            finishes[fault, max(t, scope.soonest_ends[fault]) if fault in late else t] += columns
    return closable_states(scope, add_repair_states(builder, scope, finishes))


def _add_team(
    builder: Builder, scope: Scope, team: list[CrewStart], nearest: int
) -> dict[tuple[str, int], list[int]]:
    faults = {fault.branch: fault for fault in team[0].faults}
    work = {fault: min(start.work_left[fault] for start in team) for fault in faults}
    finishes: dict[tuple[str, int], list[int]] = defaultdict(list)
    too_late, after = min(scope.last, team[0].last_finish + 1), team[0].clock.after

    def jobs(ends: list[tuple[str, int]]) -> list[int]:
        in_time = [end for end in ends if end[1] < min(too_late, scope.decided_repairs.get(end[0], too_late))]
        for end in in_time:
            finishes[end].append(builder.column())
        return [finishes[end][-1] for end in in_time]

    first_ends: dict[tuple[tuple[str, int], ...], int] = defaultdict(int)
    for start in team:
        first_ends[
            tuple((job.fault.branch, job.finish) for job in filter(None, map(start.job, start.faults)))
        ] += 1
    for ends, count in first_ends.items():
        builder.row(ones(jobs(list(ends))), high=count)
    trips, at_hub = _trips(list(faults), scope.scenario.crew_travel, nearest), defaultdict(list)
    for t in range(1, scope.last):
        for fault in faults:
            if not finishes.get((fault, t)):
                continue
            leaving = jobs(
                [(to, after(t, periods + work[to])) for to, periods in trips[fault] if to is not None]
            )
            for periods in (periods for to, periods in trips[fault] if to is None):
                leaving.append(builder.column())
                at_hub[after(t, periods)].append(leaving[-1])
            builder.row(ones(leaving) + ones(finishes[fault, t], -1), high=0)
        if at_hub[t]:
            builder.row(
                ones(jobs([(fault, after(t, work[fault])) for fault in faults])) + ones(at_hub[t], -1), high=0
            )
    spent = [
        (column, faults[fault].resources) for (fault, _), columns in finishes.items() for column in columns
    ]
    builder.row(spent, high=sum(start.resources_left for start in team))
    return finishes


class SourceFlow:
    """Identical sources as one flow. Its columns count those at, leaving or reaching a (site, period)."""

    def __init__(
        self, builder: Builder, scope: Scope, units: list[Generator | Storage], nearest: int
    ) -> None:
        unit, count = units[0], len(units)
        route, sites = scope.decided[unit.id], scope.places[unit.id]
        self.presence = Presence(unit, {t: {} for t in range(1, scope.last + 1)}, count)
        self.near: dict[tuple[str, int], int] = {}
        self.leaving: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.arriving: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.first_moves: dict[tuple[str, int], int] = {}
        for t, site in enumerate(route[: scope.last], start=1):
            self.presence.connected[t] = {} if site is None else {site: ONE}
        if len(route) >= scope.last:
            return
        self.first_moves = {
            end: builder.column(0, count) for end in first_arrivals(scope, unit) if end[1] <= scope.last
        }
        builder.row(ones(self.first_moves.values()), high=count)
        trips, at_hub = _trips(sites, scope.scenario.source_travel, nearest), defaultdict(list)
        for t in range(len(route) + 1, scope.last + 1):
            if at_hub[t]:
                for site in sites:
                    self.arriving[site, t].append(builder.column(0, count))
                builder.row(ones(self.arriving[site, t][-1] for site in sites) + ones(at_hub[t], -1), high=0)
            for site in sites:
                inflow = ones(self.arriving[site, t]) + self.staying(site, t - 1)
                inflow += ones([self.first_moves[site, t]] if (site, t) in self.first_moves else [])
                if not inflow:
                    continue
                near = self.near[site, t] = builder.column(0, count)
                builder.row([(near, -1), *inflow], 0, 0)
                connected = self.presence.connected[t][site] = builder.column(0, count)
                builder.row([(connected, 1), (near, -1)], high=0)
                for to, periods in trips[site]:
                    if t + periods < scope.last:
                        self.leaving[site, t].append(builder.column(0, count))
                        ends = at_hub[t + periods + 1] if to is None else self.arriving[to, t + periods + 1]
                        ends.append(self.leaving[site, t][-1])
                builder.row(self.staying(site, t), low=0)

    def staying(self, site: str, t: int) -> list[tuple[int, float]]:
        """Those near the site in period t that are still there in the next."""
        return [(self.near[site, t], 1.0), *ones(self.leaving[site, t], -1)] if (site, t) in self.near else []


def add_sources(builder: Builder, scope: Scope, nearest: int) -> list[SourceFlow]:
    """One flow for each kind of source."""
    kinds: dict[object, list[Generator | Storage]] = defaultdict(list)
    for unit in scope.grid.sources:
        is_decided = len(scope.decided[unit.id]) >= scope.first
        state = (
            scope.places[unit.id],
            tuple(first_arrivals(scope, unit)),
            scope.energy_before_kwh.get(unit.id),
            scope.fuel_kwh.get(unit.id),
        )
        kinds[unit.id if is_decided else (unit.model_copy(update={"id": "", "start": ""}), state)].append(
            unit
        )
    flows = [SourceFlow(builder, scope, units, nearest) for units in kinds.values()]
    add_slots(builder, scope, [flow.presence for flow in flows])
    return flows

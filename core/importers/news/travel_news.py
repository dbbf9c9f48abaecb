"""The travel times that the news states, and those that its maps can give for new places."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...model.scenario import Scenario
from ..assembly.assembling import travel_time_function
from ..assembly.places import Gazetteer
from ..assembly.travel_table import read_travel
from ..names import BranchNames, Names
from ..notes import Notes
from ..tables.sheets import Grid
from ..tables.table import Reading
from ..tables.timeline import Timeline, whole_periods
from .log import Unheard
from .news import NewsFiles, Times
from .register import Register

_KINDS = ("crews", "sources")


def read_travel_news(
    scenario: Scenario,
    new_travel: Unheard,
    found: Mapping[str, list[Grid]],
    files: NewsFiles,
    gazetteer: Gazetteer,
    depots: Sequence[str],
    register: Register,
    timeline: Timeline,
    reading: Reading,
) -> tuple[dict[str, Times], Callable[[str, Sequence[str]], Times]]:
    """`News.travel` and `News.measure`."""
    network = scenario.network
    branches = {branch.id: (branch.id, branch.from_node, branch.to_node) for branch in network.branches}
    depots = [depot for depot in dict.fromkeys(depots) if depot not in branches]
    known = {
        "crews": BranchNames(branches.values(), depots),
        "sources": Names("node", (*(node.id for node in network.nodes), *depots)),
    }
    stated, heard, listed = (
        read_travel(grids, known, timeline.units, reading) if grids else {kind: {} for kind in _KINDS}
        for grids in (new_travel.new, new_travel.old, found.get("travel"))
    )
    closed = found.get("closed_roads")
    may_shorten = register.is_whole and not register.is_marked("journeys have changed")
    if closed or any(stated.values()):
        register.mark("journeys have changed")
    for kind in _KINDS:
        overruled = _both_ways(heard[kind] | stated[kind])
        own = {pair: periods for pair, periods in listed[kind].items() if pair not in overruled}
        stated[kind] = _changed(scenario, kind, own, may_shorten, reading.notes) | stated[kind]
    minutes = travel_time_function(files.roads, closed, files.speed_kmh, files.coordinate_unit, reading)

    def measure(kind: str, names: Sequence[str]) -> Times:
        places = {
            name: gazetteer.of_branch(name)
            if kind == "crews" and name in branches
            else gazetteer.of_node(name)
            for name in names
        }
        times = {pair: m / timeline.period_minutes for pair, m in minutes(places).items()} if minutes else {}
        return times | _both_ways(listed[kind]) | _both_ways(heard[kind])

    return stated, measure


def _both_ways(times: Times) -> Times:
    return {(b, a): periods for (a, b), periods in times.items()} | times


def _changed(scenario: Scenario, kind: str, listed: Times, may_shorten: bool, notes: Notes) -> Times:
    """The rows of `travel` that no longer fit the scenario, whose times are the shortest by any way.

    Once news has lengthened journeys, a shorter time in that table is more likely old than new.
    """
    stops = scenario.handover.stops if scenario.handover else {}
    in_use = scenario.crew_places if kind == "crews" else scenario.source_places
    names = {stops.get(place) or place: place for place in in_use}
    table = getattr(scenario.travel, kind)
    via = [
        place
        for place in {*table, *in_use, *(b for row in table.values() for b in row)}
        if place not in stops
    ]
    time = partial(_periods, scenario.crew_travel if kind == "crews" else scenario.source_travel)
    changed = {}
    for (a, b), exact in listed.items():
        if a in names and b in names and a != b:
            told, have = whole_periods(exact) if exact < math.inf else exact, time(names[a], names[b])
            others = (place for place in via if place not in (a, b))
            if told < have and not may_shorten:
                text = (
                    "journeys stay longer than `travel` says, as after earlier news; new_travel shortens them"
                )
                notes.add("warning", text, f"{a} to {b}")
            elif told < have or (
                told > have and all(time(names[a], p) + time(p, names[b]) != have for p in others)
            ):
                notes.add("assumed", "rows that are new or have changed are news", f"{a} to {b}")
                changed |= {(a, b): exact, (b, a): listed.get((b, a), exact)}
    return changed


def _periods(travel: Callable[[str, str], int | None], origin: str, destination: str) -> float:
    periods = travel(origin, destination)
    return math.inf if periods is None else periods

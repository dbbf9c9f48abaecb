"""Routes in a form in which every change is again a legal set of routes.

Crews share one sequence of faults, cut by separators into one list per crew and a last list of faults left
alone. A crew skips what it cannot afford or reach in time. Each mobile source has a wish for every period,
and sets out for it as soon as it is free to. A fixed source's places are written once, when a tour is made.
"""

from typing import Annotated

from ...sim.arrays import ROAD, Arrays
from ...sim.jit.compiling import inner, routine
from ...sim.jit.pack import Flags, Floats, Ints, Pack

SEPARATOR = -1


class Starts(Pack):
    """What is decided already. Periods count from 0, as in `sim`."""

    first: int
    first_finish: Annotated[Ints, "crews faults"]  # the closable period if it is the crew's first job
    first_road: Annotated[Ints, "crews faults"]
    work_left: Annotated[Ints, "crews faults"]  # NEVER where the crew may not repair it
    resources_left: Annotated[Floats, "crews"]
    closable_from: Annotated[Ints, "faults"]
    decided_site: Annotated[Ints, "periods sources"]
    decided_periods: Annotated[Ints, "sources"]  # for which it follows `decided_site`
    site: Annotated[Ints, "sources"]  # where it stands, or is bound for
    arrival: Annotated[Ints, "sources"]
    site_allowed: Annotated[Flags, "sources source_places"]


class Tour(Pack):
    """A candidate, and the timeline that `follow` derives from it."""

    value: float
    road_periods: int
    order: Annotated[Ints, "stops"]
    wish: Annotated[Ints, "periods sources"]
    urgency: Annotated[Floats, "nodes"]
    closable_from: Annotated[Ints, "faults"]
    repaired_by: Annotated[Ints, "faults"]  # -1 if it is skipped
    source_site: Annotated[Ints, "periods sources"]
    bound_for: Annotated[Ints, "sources"]
    arrival: Annotated[Ints, "sources"]


@routine
def follow(arrays: Arrays, starts: Starts, tour: Tour) -> None:
    """Derive when each fault is repaired, where each source is, and the periods on the road."""
    tour.road_periods = 0
    _follow_crews(arrays, starts, tour)
    for source in arrays.mobile_source:
        tour.bound_for[source], tour.arrival[source] = starts.site[source], starts.arrival[source]
    for t in range(starts.first, arrays.periods):
        _place_sources(arrays, starts, tour, t)


@inner
def _follow_crews(arrays: Arrays, starts: Starts, tour: Tour) -> None:
    for fault in range(arrays.faults):
        tour.closable_from[fault], tour.repaired_by[fault] = starts.closable_from[fault], -1
    crew, place, free_from, spent = 0, -1, 0, 0.0
    for stop in range(len(tour.order)):
        fault = tour.order[stop]
        if fault == SEPARATOR:
            crew, place, free_from, spent = crew + 1, -1, 0, 0.0
        elif crew < arrays.crews and spent + arrays.fault_resources[fault] <= starts.resources_left[crew]:
            road, finish = starts.first_road[crew, fault], starts.first_finish[crew, fault]
            if place >= 0:
                road = arrays.crew_travel[place, fault]
                finish = max(free_from + road, arrays.workable_from[fault]) + starts.work_left[crew, fault]
            if finish <= arrays.shift_stop[crew] and finish < min(arrays.periods, tour.closable_from[fault]):
                tour.closable_from[fault], tour.repaired_by[fault] = finish, crew
                place, free_from, spent = fault, finish, spent + arrays.fault_resources[fault]
                tour.road_periods += road


@inner
def _place_sources(arrays: Arrays, starts: Starts, tour: Tour, t: int) -> None:
    """Slots (12) go to decided routes first, then to sources that are staying, then to those that arrive."""
    for source in arrays.mobile_source:
        if t < starts.decided_periods[source]:
            tour.source_site[t, source] = starts.decided_site[t, source]
            continue
        tour.source_site[t, source] = ROAD
        site, wish = tour.bound_for[source], tour.wish[t, source]
        if tour.arrival[source] < t and wish != site and starts.site_allowed[source, wish]:
            arrival = t + arrays.source_travel[site, wish]
            if arrival < arrays.periods:
                tour.bound_for[source], tour.arrival[source] = wish, arrival
    for arriving in range(2):
        for source in arrays.mobile_source:
            site, arrival = tour.bound_for[source], tour.arrival[source]
            if t < starts.decided_periods[source] or arrival > t or (arrival == t) != arriving:
                continue
            connected = 0
            for other in arrays.mobile_source:
                connected += tour.source_site[t, other] == site
            if connected < arrays.site_slots[site]:
                tour.source_site[t, source] = site
            else:
                tour.arrival[source] = t + 1
    for source in arrays.mobile_source:
        tour.road_periods += tour.source_site[t, source] == ROAD

"""Routes in a form in which every change is again a legal set of routes.

Crews share one sequence of faults, cut by separators into one list per crew and a last list of faults left
alone. A crew skips what it cannot afford or reach in time. Each mobile source has a wanted site for every
period, and sets out for it as soon as it is free to. A fixed source's places are written once, at the start.
"""

from typing import Annotated

from ...sim.arrays import ROAD, Arrays
from ...sim.crew_clock import after_work, tick_after
from ...sim.jit.compiling import inner, routine
from ...sim.jit.pack import Flags, Floats, Ints, Pack

SEPARATOR = -1


class Decided(Pack):
    """What a history or fixed routes have decided already. Periods count from 0, as in `sim`."""

    first: int  # the first period that is still to be planned
    first_finish: Annotated[Ints, "crews faults"]  # when it may close, if it is the crew's first job
    first_road: Annotated[Ints, "crews faults"]  # the periods on the road to that first job
    work_left: Annotated[Ints, "crews faults"]  # NEVER where the crew may not repair it
    resources_left: Annotated[Floats, "crews"]
    closable_from: Annotated[Ints, "faults"]
    route: Annotated[Ints, "periods sources"]
    route_periods: Annotated[Ints, "sources"]  # for how many periods it must follow `route`
    site: Annotated[Ints, "sources"]  # where it stands, or is bound for
    arrival: Annotated[Ints, "sources"]
    site_allowed: Annotated[Flags, "sources source_places"]


class Tour(Pack):
    """A candidate: `order`, `wanted_site` and `urgency`. `follow` derives its timeline, which is the rest."""

    value: float
    road_periods: int
    order: Annotated[Ints, "entries"]  # faults and separators
    wanted_site: Annotated[Ints, "periods sources"]
    urgency: Annotated[Floats, "nodes"]  # turns a load's value into its priority in the operator
    closable_from: Annotated[Ints, "faults"]
    repaired_by: Annotated[Ints, "faults"]  # the crew, or -1 if it is skipped
    source_site: Annotated[Ints, "periods sources"]
    bound_for: Annotated[Ints, "sources"]
    arrival: Annotated[Ints, "sources"]


@routine
def follow(arrays: Arrays, decided: Decided, tour: Tour) -> None:
    """Derive when each fault is repaired, where each source is, and the periods on the road."""
    tour.road_periods = 0
    _follow_crews(arrays, decided, tour)
    for source in arrays.mobile_source:
        tour.bound_for[source], tour.arrival[source] = decided.site[source], decided.arrival[source]
    for t in range(decided.first, arrays.periods):
        _place_sources(arrays, decided, tour, t)


@inner
def _follow_crews(arrays: Arrays, decided: Decided, tour: Tour) -> None:
    for fault in range(arrays.faults):
        tour.closable_from[fault], tour.repaired_by[fault] = decided.closable_from[fault], -1
    crew, place, free_from, spent = 0, -1, 0, 0.0
    for at in range(len(tour.order)):
        fault = tour.order[at]
        if fault == SEPARATOR:
            crew, place, free_from, spent = crew + 1, -1, 0, 0.0
        elif crew < arrays.crews and spent + arrays.fault_resources[fault] <= decided.resources_left[crew]:
            road, finish = decided.first_road[crew, fault], decided.first_finish[crew, fault]
            if place >= 0:
                road = arrays.crew_travel[place, fault]
                ready = max(tick_after(arrays, crew, free_from, int(road)), int(arrays.workable_from[fault]))
                finish = after_work(arrays, crew, ready, int(decided.work_left[crew, fault]))
            if finish <= arrays.shift_stop[crew] and finish < min(arrays.periods, tour.closable_from[fault]):
                tour.closable_from[fault], tour.repaired_by[fault] = finish, crew
                place, free_from, spent = fault, finish, spent + arrays.fault_resources[fault]
                tour.road_periods += road


@inner
def _place_sources(arrays: Arrays, decided: Decided, tour: Tour, t: int) -> None:
    """Slots (12) go to decided routes first, then to sources that are staying, then to those that arrive."""
    for source in arrays.mobile_source:
        if t < decided.route_periods[source]:
            tour.source_site[t, source] = decided.route[t, source]
            continue
        tour.source_site[t, source] = ROAD
        site, wanted_site = tour.bound_for[source], tour.wanted_site[t, source]
        if tour.arrival[source] < t and wanted_site != site and decided.site_allowed[source, wanted_site]:
            arrival = t + arrays.source_travel[site, wanted_site]
            if arrival < arrays.periods:
                tour.bound_for[source], tour.arrival[source] = wanted_site, arrival
    for arriving in range(2):
        for source in arrays.mobile_source:
            site, arrival = tour.bound_for[source], tour.arrival[source]
            if t < decided.route_periods[source] or arrival > t or (arrival == t) != arriving:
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

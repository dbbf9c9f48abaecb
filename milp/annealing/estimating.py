"""A fast estimate of what a tour earns, which sees ratings and sources but not voltage.

It lays one spanning forest over the feeder's areas and sheds the least valuable load where a capacity is
exceeded. Periods in which the same faults are repaired and the same sources connected are estimated once, and
remembered, so a changed tour costs only the periods that it changes.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ...sim.arrays import ROAD, Arrays
from ...sim.jit.compiling import inner, routine
from ...sim.jit.pack import Floats, Ints, Pack
from .tours import Decided, Tour

FIXED, NORMALLY_CLOSED, TIE = range(3)  # the kinds of arc
_DEAD, _UNREACHED, _ROOT = -3, -2, -1
_UNLIMITED = 1e300
Keys = NDArray[np.int64]


class Estimator(Pack):
    """The feeder reduced to areas. A branch between two areas is two arcs, one in each direction.

    Loads are sorted into classes by their worth for a kVA, and are given for a period whose `profile` is 1.
    """

    areas: int
    classes: int
    load_kva: Annotated[Floats, "areas classes"]  # the most valuable class first
    class_worth: Annotated[Floats, "classes"]  # what a kVA of that class earns in a period
    area_kva: Annotated[Floats, "areas"]
    profile: Annotated[Floats, "periods"]
    substation_area: Annotated[Ints, "substations"]
    site_area: Annotated[Ints, "sites"]
    source_kva: Annotated[Floats, "sources"]
    source_periods: Annotated[Ints, "sources"]  # how long it can give that power once it arrives
    source_from: Annotated[Ints, "sources"]  # the first undecided period in which it is available
    fixed_kva: Annotated[Floats, "areas"]  # what fixed sources give, on average
    forming_area: Annotated[Ints, "forming_areas"]  # those with a fixed source that can form a grid
    gated_area: Annotated[Ints, "gates"]  # each is dead until the fault of the same number is repaired
    gate_fault: Annotated[Ints, "gates"]
    first_arc: Annotated[Ints, "area_boundaries"]
    arc_tail: Annotated[Ints, "arcs"]
    arc_head: Annotated[Ints, "arcs"]
    arc_kind: Annotated[Ints, "arcs"]
    arc_fault: Annotated[Ints, "arcs"]  # -1 if intact
    arc_closable_from: Annotated[Ints, "arcs"]  # the first period after its outage
    arc_capacity_kva: Annotated[Floats, "arcs"]

    # A hash table of periods that were estimated before (Zobrist hashing). A period's key is the sum of the
    # random keys of the outages that have ended, the faults that are repaired and the connected sources.
    outage_key: Annotated[Keys, "periods"]  # of the outages that have just ended
    fault_key: Annotated[Keys, "faults"]
    source_key: Annotated[Keys, "sources source_places"]
    period_key: Annotated[Keys, "periods"]  # scratch
    known_key: Annotated[Keys, "memory"]
    known_worth: Annotated[Floats, "memory"]

    # The spanning forest of the period that is being estimated.
    reached: int
    order: Annotated[Ints, "areas"]  # parents first
    parent: Annotated[Ints, "areas"]
    capacity_kva: Annotated[Floats, "areas"]  # of the arc from the parent
    flow_kva: Annotated[Floats, "areas"]
    supply_kva: Annotated[Floats, "areas"]
    unmet_kva: Annotated[Floats, "areas classes"]
    candidates: int
    candidate_arc: Annotated[Ints, "arcs"]
    candidate_room_kva: Annotated[Floats, "arcs"]


@routine
def estimate(arrays: Arrays, decided: Decided, tour: Tour, net: Estimator) -> float:
    """Estimate a tour's score. `follow` must have been called since the tour was last changed."""
    for t in range(decided.first, arrays.periods):
        net.period_key[t] = net.outage_key[t]
    for fault in range(arrays.faults):
        if tour.closable_from[fault] < arrays.periods:
            net.period_key[max(tour.closable_from[fault], decided.first)] += net.fault_key[fault]
    for t in range(decided.first + 1, arrays.periods):
        net.period_key[t] += net.period_key[t - 1]
    for source in arrays.mobile_source:
        stayed = 0
        for t in range(net.source_from[source], arrays.periods):
            site = tour.source_site[t, source]
            stayed = stayed + 1 if stayed and site == tour.source_site[t - 1, source] else 1
            if site != ROAD and stayed <= net.source_periods[source]:
                net.period_key[t] += net.source_key[source, site]
    value, peak, total = -arrays.travel_penalty * tour.road_periods, 0.0, 0.0
    for t in range(decided.first, arrays.periods):
        peak, total = max(peak, net.profile[t]), total + net.profile[t]
        if peak and (t + 1 == arrays.periods or net.period_key[t + 1] != net.period_key[t]):
            # What is served stays served (23), so it must fit at the peak.
            key = (net.period_key[t] + int(peak * 256) * 6364136223846793005) | 1
            slot = (key >> 20) & (len(net.known_key) - 1)
            if net.known_key[slot] != key:
                net.known_key[slot], net.known_worth[slot] = key, _worth(arrays, tour, net, t, peak)
            value += total * net.known_worth[slot]
            peak = total = 0.0
    return value


@inner
def _worth(arrays: Arrays, tour: Tour, net: Estimator, t: int, peak: float) -> float:
    """The worth, at a profile of 1, of the load that period `t` can serve at a profile of `peak`."""
    for area in range(net.areas):
        net.parent[area], net.supply_kva[area] = _UNREACHED, net.fixed_kva[area] / peak
    for gate in range(len(net.gate_fault)):
        if tour.closable_from[net.gate_fault[gate]] > t:
            net.parent[net.gated_area[gate]] = _DEAD
    for source in arrays.mobile_source:
        site, arrived = tour.source_site[t, source], t - net.source_periods[source]
        if t < net.source_from[source] or not 0 <= site < arrays.sites:
            continue
        if arrived < net.source_from[source] or tour.source_site[arrived, source] != site:
            net.supply_kva[net.site_area[site]] += net.source_kva[source] / peak
    net.reached = net.candidates = 0
    for substation in range(arrays.substations):
        _plant(net, tour, t, peak, int(net.substation_area[substation]), NORMALLY_CLOSED)
    _grow(net, tour, t, peak)
    for source in arrays.mobile_source:
        site = tour.source_site[t, source]
        is_connected = t >= net.source_from[source] and 0 <= site < arrays.sites
        if is_connected and net.supply_kva[net.site_area[site]]:
            _plant(net, tour, t, peak, int(net.site_area[site]), FIXED)
            _grow(net, tour, t, peak)
    for area in net.forming_area:
        _plant(net, tour, t, peak, int(area), FIXED)
        _grow(net, tour, t, peak)
    for substation in range(arrays.substations):
        net.supply_kva[net.substation_area[substation]] = _UNLIMITED
    return _serve(net)


@inner
def _plant(net: Estimator, tour: Tour, t: int, peak: float, root: int, weakest_kind: int) -> None:
    """Start a tree at `root`, unless another tree has reached it."""
    if net.parent[root] == _UNREACHED:
        net.parent[root], net.capacity_kva[root] = _ROOT, _UNLIMITED
        _spread(net, tour, t, peak, root, weakest_kind)


@inner
def _spread(net: Estimator, tour: Tour, t: int, peak: float, start: int, weakest_kind: int) -> None:
    """Add all that `start` reaches over arcs of kinds up to `weakest_kind`. Other arcs become candidates."""
    first = at = net.reached
    net.order[first], net.reached = start, first + 1
    while at < net.reached:
        area = net.order[at]
        net.flow_kva[area] = net.area_kva[area] - net.supply_kva[area]
        for arc in range(net.first_arc[area], net.first_arc[area + 1]):
            head, fault = net.arc_head[arc], net.arc_fault[arc]
            closable_from = tour.closable_from[fault] if fault >= 0 else net.arc_closable_from[arc]
            if net.parent[head] != _UNREACHED or closable_from > t:
                continue
            if net.arc_kind[arc] <= weakest_kind:
                net.parent[head], net.capacity_kva[head] = area, net.arc_capacity_kva[arc] / peak
                net.order[net.reached] = head
                net.reached += 1
            else:
                net.candidate_arc[net.candidates] = arc
                net.candidate_room_kva[net.candidates] = net.arc_capacity_kva[arc] / peak
                net.candidates += 1
        at += 1
    for at in range(net.reached - 1, first, -1):
        area = net.order[at]
        net.flow_kva[net.parent[area]] += min(net.flow_kva[area], net.capacity_kva[area])
    added_kva, area = min(net.flow_kva[start], net.capacity_kva[start]), net.parent[start]
    while area >= 0:
        net.flow_kva[area] += added_kva
        area = net.parent[area]


@inner
def _grow(net: Estimator, tour: Tour, t: int, peak: float) -> None:
    """Close the candidate arcs one by one, first the one with the most spare capacity back to its root."""
    while net.candidates:
        best, runner_up_kva = 0, -_UNLIMITED
        for other in range(1, net.candidates):
            runner_up_kva = max(
                runner_up_kva, min(net.candidate_room_kva[other], net.candidate_room_kva[best])
            )
            if net.candidate_room_kva[other] > net.candidate_room_kva[best]:
                best = other
        arc = net.candidate_arc[best]
        head, area = net.arc_head[arc], net.arc_tail[arc]
        if net.parent[head] == _UNREACHED:
            room_kva = net.candidate_room_kva[best]
            while area >= 0:
                room_kva = min(room_kva, net.capacity_kva[area] - net.flow_kva[area])
                area = net.parent[area]
            net.candidate_room_kva[best] = room_kva
            if room_kva < runner_up_kva:
                continue
        net.candidates -= 1
        net.candidate_arc[best] = net.candidate_arc[net.candidates]
        net.candidate_room_kva[best] = net.candidate_room_kva[net.candidates]
        if net.parent[head] == _UNREACHED:
            net.parent[head], net.capacity_kva[head] = net.arc_tail[arc], net.arc_capacity_kva[arc] / peak
            _spread(net, tour, t, peak, int(head), FIXED)


@inner
def _serve(net: Estimator) -> float:
    """The worth that the forest serves. From the leaves inwards, each area's supply meets its most
    valuable load. Spare supply and unmet load then pass to its parent, up to the arc's capacity."""
    for at in range(net.reached):
        area = net.order[at]
        for rank in range(net.classes):
            net.unmet_kva[area, rank] = net.load_kva[area, rank]
    worth = 0.0
    for at in range(net.reached - 1, -1, -1):
        area = net.order[at]
        parent, supply_kva = net.parent[area], net.supply_kva[area]
        for rank in range(net.classes if supply_kva else 0):
            met_kva = min(supply_kva, net.unmet_kva[area, rank])
            net.unmet_kva[area, rank] -= met_kva
            supply_kva -= met_kva
            worth += met_kva * net.class_worth[rank]
        if parent >= 0:
            room_kva = net.capacity_kva[area]
            net.supply_kva[parent] += min(supply_kva, room_kva)
            for rank in range(net.classes):
                passed_kva = min(room_kva, net.unmet_kva[area, rank])
                net.unmet_kva[parent, rank] += passed_kva
                room_kva -= passed_kva
    return worth

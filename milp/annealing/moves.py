"""Random changes to a tour."""

import math

from ...sim.arrays import Arrays
from ...sim.jit.compiling import inner
from ...sim.jit.pack import Pack
from .tours import SEPARATOR, Decided, Tour

_URGENCY_SPREAD = 1.4  # a load's priority is multiplied by up to exp(half of this), or divided by it


class RandomStream(Pack):
    """Random numbers for one thread, from a linear congruential generator with Knuth's 64-bit constants."""

    state: int


@inner
def uniform(rng: RandomStream) -> float:
    """A number in [0, 1)."""
    rng.state = rng.state * 6364136223846793005 + 1442695040888963407
    return ((rng.state >> 33) & 0x7FFFFFFF) / 2.0**31


@inner
def below(rng: RandomStream, count: int) -> int:
    """An integer in [0, count)."""
    return int(uniform(rng) * count)


@inner
def change_crews(tour: Tour, rng: RandomStream) -> None:
    """Swap two faults in the order, swap the tails of two crews' lists, or move one or two entries."""
    order, entries = tour.order, len(tour.order)
    one, other, kind = below(rng, entries), below(rng, entries), uniform(rng)
    if kind < 0.15:  # a near neighbour, which usually reorders one crew's work
        other = min(one + 1 + below(rng, 2), entries - 1)
    if kind < 0.45:
        if order[one] != SEPARATOR and order[other] != SEPARATOR:
            order[one], order[other] = order[other], order[one]
    elif kind < 0.55:
        _swap_tails(tour, min(one, other), max(one, other))
    else:
        length = 1 if kind < 0.9 else 2
        if one < other and one + length <= other:
            _rotate(tour, one, one + length, other + 1)
        elif other < one and one + length <= entries:
            _rotate(tour, other, one, one + length)


@inner
def _reverse(tour: Tour, start: int, stop: int) -> None:
    for step in range((stop - start) // 2):
        left, right = start + step, stop - 1 - step
        tour.order[left], tour.order[right] = tour.order[right], tour.order[left]


@inner
def _rotate(tour: Tour, start: int, middle: int, stop: int) -> None:
    """Exchange the runs before and after `middle`."""
    _reverse(tour, start, middle)
    _reverse(tour, middle, stop)
    _reverse(tour, start, stop)


@inner
def _swap_tails(tour: Tour, one: int, other: int) -> None:
    """Two crews exchange the rest of their lists."""
    one_end, other_end = one, other
    while one_end < other and tour.order[one_end] != SEPARATOR:
        one_end += 1
    while other_end < len(tour.order) and tour.order[other_end] != SEPARATOR:
        other_end += 1
    if one_end < other:
        _rotate(tour, one, other, other_end)
        moved = one + other_end - other
        _rotate(tour, moved, moved + one_end - one, other_end)


@inner
def _any_source(arrays: Arrays, rng: RandomStream) -> int:
    return int(arrays.mobile_source[below(rng, arrays.mobile_sources)])


@inner
def change_sources(arrays: Arrays, decided: Decided, tour: Tour, rng: RandomStream, busy_until: int) -> None:
    """Send a source elsewhere for a while, shift a departure, or let two sources trade places."""
    wanted_site, first, periods = tour.wanted_site, decided.first, arrays.periods
    source, kind = _any_source(arrays, rng), uniform(rng)
    start = first + below(rng, busy_until - first)
    site, stop = wanted_site[start, source], start + 1
    while stop < periods and wanted_site[stop, source] == site:
        stop += 1
    if kind < 0.12:
        other, start = _any_source(arrays, rng), first if kind < 0.04 else start
        for t in range(start, periods):
            wanted_site[t, source], wanted_site[t, other] = wanted_site[t, other], wanted_site[t, source]
        return
    if kind < 0.3:  # leave later
        start, stop = stop, stop + 1 + below(rng, 2)
    elif kind < 0.45 and stop < periods:  # leave sooner
        site, start = wanted_site[stop, source], max(stop - 1 - below(rng, 2), first)
    elif kind < 0.5:  # stay for good
        stop = periods
    else:
        if kind < 0.7:  # the whole stay
            while start > first and wanted_site[start - 1, source] == site:
                start -= 1
        elif kind < 0.85:
            stop = periods
        else:
            start = first if kind < 0.9 else start
            stop = start + 1 + below(rng, busy_until - start)
        site = below(rng, arrays.source_places)
    for t in range(start, min(stop, periods)):
        wanted_site[t, source] = site


@inner
def change_destination(arrays: Arrays, tour: Tour, rng: RandomStream) -> None:
    """Send a source elsewhere for good, or let two sources trade their sites."""
    source, other, last = _any_source(arrays, rng), _any_source(arrays, rng), arrays.periods - 1
    own, site = tour.wanted_site[last, source], below(rng, arrays.source_places)
    trades = uniform(rng) < 0.2
    if trades:
        site = int(tour.wanted_site[last, other])
    for t in range(arrays.periods):
        tour.wanted_site[t, source] = site
        if trades:
            tour.wanted_site[t, other] = own


@inner
def change_urgency(arrays: Arrays, tour: Tour, rng: RandomStream) -> None:
    """Give a few loads another priority in the operator's packing."""
    for _ in range(1 + below(rng, 3 + arrays.nodes // 15)):
        node = below(rng, arrays.nodes)
        factor = math.exp(_URGENCY_SPREAD * (uniform(rng) - uniform(rng)) / 2)
        tour.urgency[node] = arrays.inverse_size[node] * factor

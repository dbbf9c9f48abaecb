"""A crew's clock, which stops between its shifts.

A *tick* is a period in which the clock runs. Counted in ticks, a crew with shifts is one without any, so
journeys and repairs are worked out in ticks and then turned back into periods.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate

from .records import LARGEST_COUNT

NEVER = LARGEST_COUNT + 1  # later than any horizon
Shifts = tuple[tuple[int, int], ...]
Route = tuple[str | None, ...]  # a place in each period, or None on the road


class CrewClock:
    """The clock of a crew that never rests."""

    def ticks(self, t: int) -> int:
        """How many ticks there are up to and including period `t`."""
        return t

    def period_of(self, tick: int) -> int:
        """The period of that tick, which is NEVER if the shifts end before it. Tick 0 is period 0."""
        return tick

    def runs_in(self, t: int) -> bool:
        """Whether period `t` is a tick."""
        return True

    def after(self, t: int, ticks: int) -> int:
        """The period by whose end that many ticks have followed period `t`."""
        return self.period_of(self.ticks(t) + ticks) if ticks else t

    def road_periods(self, route: Sequence[str | None]) -> int:
        """(2): the ticks of the route that are spent on the road."""
        return sum(place is None and self.runs_in(t) for t, place in enumerate(route, start=1))

    def continued(self, depot: str, route: Route, places: Iterable[str | None], until: int) -> Route:
        """The route up to period `until`. It takes one of `places` in each further tick, and stays as it is
        in a rest or when they run out."""
        longer, ahead = [depot, *route], iter(places)
        for t in range(len(route) + 1, until + 1):
            longer.append(next(ahead, longer[-1]) if self.runs_in(t) else longer[-1])
        return tuple(longer[1 : until + 1])


class _ShiftClock(CrewClock):
    def __init__(self, shifts: Shifts) -> None:
        self._firsts = [first for first, _ in shifts]
        self._ticks_before = [0, *accumulate(last - first + 1 for first, last in shifts)]

    def ticks(self, t: int) -> int:
        if not (begun := bisect_right(self._firsts, t)):
            return 0
        return min(self._ticks_before[begun - 1] + t - self._firsts[begun - 1] + 1, self._ticks_before[begun])

    def period_of(self, tick: int) -> int:
        if not 0 < tick <= self._ticks_before[-1]:
            return NEVER if tick > 0 else 0
        shift = bisect_left(self._ticks_before, tick) - 1
        return self._firsts[shift] + tick - self._ticks_before[shift] - 1

    def runs_in(self, t: int) -> bool:
        return self.ticks(t) > self.ticks(t - 1)


@lru_cache(maxsize=1024)
def clock_of(shifts: Shifts | None) -> CrewClock:
    """The clock of a crew with those shifts, each its first and last period."""
    return CrewClock() if shifts is None else _ShiftClock(shifts)

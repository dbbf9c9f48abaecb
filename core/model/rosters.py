"""Shifts from day to day: the usual rest, daily repeats, and what is left of them after news."""

import math

from .crew_clock import NEVER, Shifts

WORK_HOURS = 16  # of each day, for a crew whose hours are not given
ROSTER_DAYS = 60  # how far ahead daily shifts are laid out, before the horizon is known


def usual_shifts(first: int, period_hours: float) -> Shifts | None:
    """`WORK_HOURS` a day from that period on, or None if a period is too long to leave both work and rest."""
    shifts = []
    for day in range(ROSTER_DAYS):
        begins, ends = (round(hours / period_hours, 6) for hours in (24 * day, 24 * day + WORK_HOURS))
        shifts.append((first + math.ceil(begins), first + math.floor(ends) - 1))
    return tuple(shifts) if all(begins <= ends < NEVER for begins, ends in shifts) else None


def repeated(shifts: Shifts, periods: int, day: int) -> Shifts:
    """The shifts, continued if they recur daily into the last day of a horizon of that many periods."""
    if len(shifts) < 2 or not _follows(shifts[-2], shifts[-1], day) or shifts[-1][1] <= periods - day:
        return shifts
    first, last = shifts[-1]
    return (*shifts, *((first + n * day, last + n * day) for n in range(1, ROSTER_DAYS)))


def trimmed(shifts: Shifts, periods: int, day: int) -> Shifts:
    """Without the shifts past the horizon that `repeated` would bring back."""
    kept = len(shifts)
    while (
        kept > 2
        and shifts[kept - 3][0] > periods - day
        and _follows(shifts[kept - 3], shifts[kept - 2], day)
        and _follows(shifts[kept - 2], shifts[kept - 1], day)
    ):
        kept -= 1
    return shifts[:kept]


def _follows(shift: tuple[int, int], later: tuple[int, int], day: int) -> bool:
    return (shift[0] + day, shift[1] + day) == tuple(later)


def shifts_after(shifts: Shifts, played: int) -> Shifts:
    """What is left of the shifts once that many periods have passed, with periods counted from then."""
    return tuple((max(first - played, 1), last - played) for first, last in shifts if last > played)


def amended(shifts: Shifts, first: int, last: int | None) -> Shifts:
    """The shifts of a crew that is away before period `first`, and whose next shift now ends in `last`."""
    left = [(max(begins, first), ends) for begins, ends in shifts if ends >= first]
    if last is None:
        return tuple(left)
    is_next = bool(left) and left[0][0] <= max(last, 1)  # or else the news is of a shift that is added
    begins = left[0][0] if is_next and first == 1 else first
    later = [(max(each, last + 1), ends) for each, ends in left[is_next:] if ends > last]
    return (*([(begins, last)] if begins <= last else []), *later)


def periods_in_a_day(period_hours: float) -> int:
    """The periods in a day, or 0 if that is not a whole number."""
    day = 24 / period_hours
    return round(day) if math.isclose(day, round(day)) else 0

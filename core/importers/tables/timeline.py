"""From the times in a table to a scenario's periods, rounded so that no plan counts on time that it lacks."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from ...model.records import LARGEST_COUNT
from ..names import numbers_in_serial
from .cells import clock_hours, duration_units, is_quantity
from .moments import time_of_day
from .table import Row

_DAY = timedelta(days=1)


def whole_periods(periods: float) -> int:
    """Rounded up, so that no plan counts on time that it does not have."""
    return math.ceil(round(periods, 6))


@dataclass(frozen=True)
class Timeline:
    """The length of a period, and the clock at the start of period 1 if there is one.

    A cell may hold a period's number, a time since that start, a time of day, or a date and time.
    """

    period_minutes: float
    start: datetime | None = None

    @cached_property
    def units(self) -> Mapping[str, float]:
        """The periods in each unit of time."""
        return duration_units(self.period_minutes)

    def first_period(self, row: Row, key: str) -> int:
        """The first period that lies wholly after the cell's time, or 1 if it is empty."""
        return self._rounded(row, key, self._elapsed(row, key, is_end=False) or 0.0, up=True) + 1

    def last_period(self, row: Row, key: str) -> int:
        """The last period that begins before the cell's time, as for the end of an outage."""
        if (elapsed := self._elapsed(row, key, is_end=True)) is None:
            raise row.refuse(key, "is empty. Give a time.")
        return self._rounded(row, key, elapsed, up=True)

    def shift(self, row: Row, from_key: str, until_key: str) -> tuple[int, int | None]:
        """The first and last period that lie wholly within a shift. The last is 0 if none does."""
        begin, end = self._elapsed(row, from_key, is_end=False), self._elapsed(row, until_key, is_end=True)
        day = 24 * self.units["hours"]
        if begin is not None and end is not None:
            if self._is_time_of_day(row, until_key):
                end = begin + (round(end - begin, 6) % day or day)
                if self._is_time_of_day(row, from_key) and round(end - day, 6) > 0:  # it is under way
                    begin, end = begin - day, end - day
            elif self._is_time_of_day(row, from_key) and begin >= end:
                begin -= day
            if end <= begin and end:
                raise row.refuse(until_key, f"is not after {row.text(from_key)!r}. Correct one of them.")
        first = self._rounded(row, from_key, begin or 0.0, up=True) + 1
        last = None if end is None else self._rounded(row, until_key, end, up=False)
        return first, 0 if last is not None and last < first else last

    def since_start(self, row: Row, key: str, moment: datetime) -> float:
        """The periods from the start to a cell's `moment`, which is in the start's zone if it names none."""
        start = self._clock(row, key)
        if moment.tzinfo and not start.tzinfo:
            raise row.refuse(key, "has a time zone, and the start time has none. Give both one, or neither.")
        return self._periods(moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start)

    def until_next(self, row: Row, key: str, time: timedelta) -> float:
        """The periods from the start until the clock first shows a cell's `time` of day."""
        start = self._clock(row, key)
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        return self._periods((midnight + time - start) % _DAY)

    def _periods(self, time: timedelta) -> float:
        return time.total_seconds() * self.units["seconds"]

    def _clock(self, row: Row, key: str) -> datetime:
        if self.start is None:
            mend = "Give --start-time, or the time since the start with its unit, as in 1.5 h."
            raise row.refuse(key, f"is a clock time, but the scenario has no clock. {mend}")
        return self.start

    def _is_time_of_day(self, row: Row, key: str) -> bool:
        """Without a clock, 1:30 can only be a time since the start, if anything gives it that unit."""
        has_unit = row.table.matches[key].unit or row.table.reading.time_unit
        return time_of_day(row.text(key)) is not None and bool(self.start or not has_unit)

    def _elapsed(self, row: Row, key: str, is_end: bool) -> float | None:
        """In periods. A time of day is its first occurrence from the start on."""
        if not (cell := row.text(key)):
            return None
        if moment := row.moment(key):
            return self.since_start(row, key, moment)
        time, heading_unit = time_of_day(cell), row.table.matches[key].unit
        is_duration = clock_hours(cell) is not None
        if self.start and is_duration and (time is not None) == bool(heading_unit):
            raise row.refuse(
                key,
                "may be a time of day, or the time since the start. Write the first as 14:30 under a heading "
                "without a unit, and the second as 1.5 h.",
            )
        if time is not None and self._is_time_of_day(row, key):
            return self.until_next(row, key, time)
        if numbers_in_serial(re.split("[.,]", cell)[0]):
            raise row.refuse(
                key, "seems to be a date that a spreadsheet shows as a number. Format it as a date."
            )
        if not is_duration and not is_quantity(cell):
            raise row.refuse(key, "is not a time. Write 14:30, 2025-01-31 14:30, or 1.5 h since the start.")
        number = row.number(key)
        if is_duration or not row.unit(key).startswith("period"):
            return number
        if not number.is_integer():
            raise row.refuse(key, "should be the number of a period, counted from 1.")
        return number if is_end else number - 1

    def _rounded(self, row: Row, key: str, elapsed: float, up: bool) -> int:
        periods = whole_periods(elapsed) if up else -whole_periods(-elapsed)
        if periods >= LARGEST_COUNT:
            raise row.refuse(key, "is out of range. Correct it.")
        notes = row.table.reading.notes
        if periods >= 0 and not math.isclose(periods, elapsed, abs_tol=1e-6):
            text = "shifts are shortened, and waits and outages lengthened, to whole periods"
            notes.add("approximated", text, row.place(key))
        if self.start and elapsed > 0 and row.text(key) and self._is_time_of_day(row, key):
            moment = self.start + timedelta(minutes=elapsed * self.period_minutes)
            if moment.date() != self.start.date():
                notes.add("assumed", f"times of day are on {moment.date()}", row.place(key))
        return max(periods, 0)

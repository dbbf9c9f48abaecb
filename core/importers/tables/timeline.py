"""From the times in a table to a scenario's periods, rounded so that no plan counts on time that it lacks."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property

from ...errors import InputError
from ...files.moments import Typed, day_of, serial_moment
from ...model.clock import NAME_THE_ZONE, between, instants, is_local_name, later, nearest, only
from ...model.records import LARGEST_COUNT
from ..names import numbers_in_serial
from .cells import clock_hours, duration_units, is_quantity, typed_unit
from .columns import Column, zone_in
from .table import Row

# The dates that stand beside times of day: of the whole row, of its beginning, and of its end.
DATE_COLUMNS = (
    Column("date", "shift_date", beside="available_from available_until until shift"),
    Column("from_date", "start_date date_from available_from_date", beside="available_from begins shift"),
    Column(
        "until_date",
        "end_date date_to etr_date restoration_date available_until_date",
        beside="available_until until",
    ),
)
_MINUTE = timedelta(minutes=1)
_LIKE_A_CLOCK = re.compile(r"(?:(?:1\d|2[0-3])\.|[2-9])[0-5]\d ?h(?:rs?)?\.?", re.IGNORECASE)


@contextmanager
def refusing(row: Row, key: str) -> Iterator[None]:
    """Turn the reason why a time cannot be read into the error for its cell."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise row.refuse(key, f"{str(error).removesuffix('.')}.") from None


def whole_periods(periods: float) -> int:
    """Rounded up, so that no plan counts on time that it does not have."""
    return math.ceil(round(periods, 6))


@dataclass(frozen=True)
class Timeline:
    """The length of a period, and the clock at the start of period 1 if there is one.

    A cell may hold a period's number, a time since that start, a time of day, or a date and time.
    `now` is the periods that have passed when the table is read.
    """

    period_minutes: float
    start: datetime | None = None
    now: int = field(default=0, kw_only=True)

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
        begin, end = self._span(row, from_key, until_key)
        first = self._rounded(row, from_key, begin or 0.0, up=True) + 1
        last = None if end is None else self._rounded(row, until_key, end, up=False)
        return first, 0 if last is not None and last < first else last

    def outage(self, row: Row, from_key: str, until_key: str | None) -> int | None:
        """The last period of an outage that has begun, if it has an end."""
        if until_key and not row.text(from_key):
            return self.last_period(row, until_key)
        begin, end = self._span(row, from_key, until_key or "")
        if begin is not None and begin >= self.now + 1:
            raise row.refuse(
                from_key,
                "is still to come, and a scenario holds only outages that have begun. Give it to `replan` "
                "then, or empty the cell to keep the branch out from the start. If it is past, add its date.",
            )
        return self._rounded(row, until_key, end, up=True) if until_key and end is not None else None

    def _span(self, row: Row, from_key: str, until_key: str) -> tuple[float | None, float | None]:
        """A time of day at one end is the one that lies next to the other end."""
        begin, end = self._elapsed(row, from_key, is_end=False), self._elapsed(row, until_key, is_end=True)
        if begin is None or end is None:
            return begin, end
        if self._is_time_of_day(row, until_key):
            end = self.occurrence(row, until_key, begin, 1, strictly=True)
            if self._is_time_of_day(row, from_key) and begin > 0:
                ended = self.occurrence(row, until_key, begin, -1)
                if ended > 0:  # The one before it is still under way.
                    begin, end = self.occurrence(row, from_key, ended, -1, strictly=True), ended
        elif self._is_time_of_day(row, from_key) and begin >= end:
            begin = self.occurrence(row, from_key, begin, -1, strictly=True)
        if end <= begin and end:
            raise row.refuse(until_key, f"is not after {row.text(from_key)!r}. Correct one of them.")
        return begin, end

    def moment(self, row: Row, key: str) -> Typed | None:
        """The cell's time, on the date that the row gives it. None for a period or a time since the start."""
        if not (cell := row.text(key)):
            return None
        unit = row.table.matches[key].unit or row.table.reading.time_unit or ""
        is_military = re.fullmatch(r"\d{4}", cell) and self.units.get(unit) in (None, self.units["hours"])
        if unit and not is_military and re.fullmatch(r"0[\d.]+", cell) and row.table.matches[key].unit:
            return None  # It is a number in the heading's unit, despite its leading zero.
        day = self._date_beside(row, key)
        typed = row.moment(key, is_clock=bool(is_military or (day and not unit and not typed_unit(cell))))
        if self.start and not (typed or unit) and (serial := serial_moment(cell, self.start.date())):
            return serial._replace(zone=zone_in(row.table.headings[row.table.index[key]]))
        if not typed and day and self.start and key != "time" and day.date != str(self.start.date()):
            raise row.refuse(key, "stands beside a date, so it should be a time of day. Write it as 14:30.")
        if typed and not (typed.date or day or self.start) and unit and clock_hours(cell) is not None:
            return None  # Without a clock, 1:30 can only be a time since the start.
        return typed._replace(date=day.date) if typed and day and not typed.date else typed

    def _date_beside(self, row: Row, key: str) -> Typed | None:
        """A row's only date is that of its beginning, if it has one. Its end may be past midnight."""
        is_end = key.endswith("until")
        own = "until_date" if is_end else "from_date"
        has_begin = is_end and (row.text("available_from") or row.text("begins"))
        if not row.text(date_key := own if row.text(own) or has_begin else "date"):
            return None
        if not (day := row.moment(date_key)) or not day.date:
            raise row.refuse(date_key, "is not a date. Write 2025-01-31.")
        return day

    def instants(self, row: Row, key: str, typed: Typed, clock: datetime | None) -> list[datetime]:
        """When that clock shows a cell's date and time, in the table's order of day and month."""
        near = self.start and self.start.date()
        with refusing(row, key):
            return instants(day_of(typed.date, near, row.table.date_order(near)), typed, clock)

    def until_next(self, row: Row, key: str) -> float:
        """The periods from the start until the clock first shows a cell's time of day."""
        typed = self.moment(row, key)
        return self.occurrence(row, key, 0, 1, strictly=bool(typed and typed.time.days))  # as at 24:00

    def occurrence(self, row: Row, key: str, since: float, direction: int, strictly: bool = False) -> float:
        """When the clock next (1) or last (-1) shows a cell's time of day, seen from `since` periods on."""
        start, typed = self._clock(row, key), self.moment(row, key)
        assert typed is not None
        elapsed = timedelta(seconds=round(since * self.period_minutes * 60) + direction * strictly)
        with refusing(row, key):
            return self.periods_to(start, nearest(typed, later(start, elapsed), direction))

    def periods_to(self, start: datetime, moment: datetime) -> float:
        """Those that pass from one to the other."""
        return between(start, moment) / _MINUTE / self.period_minutes

    def _clock(self, row: Row, key: str) -> datetime:
        if self.start is None:
            mend = "Give --start-time, or the time since the start with its unit, as in 1.5 h."
            raise row.refuse(key, f"is a clock time, but the scenario has no clock. {mend}")
        return self.start

    def _is_time_of_day(self, row: Row, key: str) -> bool:
        return (typed := self.moment(row, key)) is not None and not typed.date

    def _note_local_name(self, row: Row, key: str, zone: str) -> None:
        """Without a zone, the start is on the same clock as a time in EDT, unless others are in EST."""
        if self.start and not self.start.tzinfo and is_local_name(zone) and zone != "local":
            row.table.zones.add(zone)
            if len(row.table.zones) > 1:
                raise row.refuse(key, f"is in another zone than the times before it. {NAME_THE_ZONE}")
            row.table.reading.notes.add("assumed", f"the start time is in {zone}, as cells are")

    def _elapsed(self, row: Row, key: str, is_end: bool) -> float | None:
        """In periods. A time of day is its first occurrence from the start on."""
        if not (cell := row.text(key)):
            if row.text("until_date" if is_end else "from_date") and key:
                raise row.refuse(key, "is empty beside a date. Give the time of day.")
            return None
        typed, heading_unit = self.moment(row, key), row.table.matches[key].unit
        self._note_local_name(row, key, typed.zone if typed else "")
        if typed and typed.date:
            start = self._clock(row, key)
            with refusing(row, key):
                return self.periods_to(start, only(self.instants(row, key, typed, start)))
        is_duration = clock_hours(cell) is not None
        is_bare = re.fullmatch(r"[\d:]+|\d+ ?h ?\d\d", cell) and is_duration
        if self.start and ((is_bare and bool(typed) == bool(heading_unit)) or _LIKE_A_CLOCK.fullmatch(cell)):
            raise row.refuse(
                key,
                "may be a time of day, or the time since the start. Write the first as 14:30 under a heading "
                "without a unit, and the second as 1.5 h.",
            )
        if typed:
            return self.until_next(row, key)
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
            moment = later(self.start, elapsed * self.period_minutes * _MINUTE)
            if moment.date() != self.start.date():
                notes.add("assumed", f"times of day are on {moment.date()}", row.place(key))
        return max(periods, 0)

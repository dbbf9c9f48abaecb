"""From the times in a table to a scenario's periods, rounded so that no plan counts on time that it lacks."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors import InputError
from ...files.moments import Typed, day_of, serial_moment
from ...model.clock import between, instants, is_local_name, later, nearest, only
from ...model.records import LARGEST_COUNT
from ..names import numbers_in_serial
from .cells import clock_hours, is_quantity, typed_unit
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
_LIKE_A_CLOCK = re.compile(r"(?:(?:1\d|2[0-3])\.|[2-9])[0-5]\d ?h(?:rs?)?\.?", re.IGNORECASE)  # as 14.45 h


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
    """A number of periods rounded up, once the error of floating-point arithmetic is rounded away."""
    return math.ceil(round(periods, 6))


def require_comparable(text: str, typed: Typed, start: datetime | None) -> None:
    """Raise ValueError for a time in UTC, or at an offset from it, if the start's own offset is unknown."""
    if not start or start.tzinfo or not typed.zone or is_local_name(typed.zone):
        return
    said = (
        "counts seconds since 1970 in UTC" if re.match(r"\d{10}", text) else f"has a time zone, {typed.zone}"
    )
    if typed.zone.startswith("-"):
        said = f"is a range, of which you should give one time, or it {said}"
    raise ValueError(f"{said}, but the start time has no zone, so the two cannot be compared. {_mend(start)}")


def _mend(start: datetime) -> str:
    return (
        "Add its zone to --start-time or, for `replan`, to `start_time` in the scenario's file, as in "
        f"'{start:%Y-%m-%dT%H:%M} America/New_York' or '{start:%Y-%m-%dT%H:%M} UTC'."
    )


@dataclass(frozen=True)
class Timeline:
    """The length of a period, and the clock at the start of period 1 if there is one.

    A cell may hold a period's number, a time since that start, a time of day, or a date and time.
    Methods that return a float give the periods that have elapsed since the start, unrounded.
    """

    period_minutes: float
    start: datetime | None = None

    @property
    def hour(self) -> float:
        """The periods in an hour."""
        return 60 / self.period_minutes

    def first_period(self, row: Row, key: str) -> int:
        """The first period that lies wholly after the cell's time, or 1 if it is empty."""
        return self.rounded(row, key, self.elapsed(row, key) or 0.0) + 1

    def shift(self, row: Row, from_key: str, until_key: str) -> tuple[int, int | None]:
        """The first and last period that lie wholly within a shift. The last is 0 if none does."""
        begin, end = self.span(row, from_key, until_key)
        first = self.rounded(row, from_key, begin or 0.0) + 1
        last = None if end is None else self.rounded(row, until_key, end, up=False)
        return first, 0 if last is not None and last < first else last

    def daily(self, row: Row, from_key: str, until_key: str, days: int) -> tuple[tuple[int, int], ...]:
        """The first and last period of a shift on that many days, or nothing unless both are times of day."""
        begin, end = self.span(row, from_key, until_key)
        if (
            begin is None
            or end is None
            or not all(self._is_time_of_day(row, k) for k in (from_key, until_key))
        ):
            return ()
        shifts = []
        for _ in range(days):
            shifts.append((max(whole_periods(begin), 0) + 1, -whole_periods(-end)))
            begin = self.occurrence(row, from_key, end, 1)
            end = self.occurrence(row, until_key, begin, 1, strictly=True)
        return tuple((first, last) for first, last in shifts if first <= last < LARGEST_COUNT)

    def span(self, row: Row, from_key: str, until_key: str) -> tuple[float | None, float | None]:
        """The beginning and end of a shift or outage. A time of day is on the day next to the other end."""
        begin, end = self.elapsed(row, from_key), self.elapsed(row, until_key)
        if begin is None or end is None:
            return begin, end
        if self._is_time_of_day(row, until_key):
            end = self.occurrence(row, until_key, begin, 1, strictly=True)
            if self._is_time_of_day(row, from_key) and begin > 0:
                ended = self.occurrence(row, until_key, begin, -1)
                if ended > 0:  # The previous day's span is still under way at the start, so it is meant.
                    begin, end = self.occurrence(row, from_key, ended, -1, strictly=True), ended
        elif self._is_time_of_day(row, from_key) and begin >= end:
            begin = self.occurrence(row, from_key, begin, -1, strictly=True)
        if end <= begin and end:
            raise row.refuse(until_key, f"is not after {row.text(from_key)!r}. Correct one of them.")
        return begin, end

    def elapsed(self, row: Row, key: str) -> float | None:
        """The cell's time, or None if it is empty. A time of day is its first one from the start on."""
        is_end = key.endswith("until")
        if not (cell := row.text(key)):
            day = self._date_beside(row, key) if self.start and key == "available_from" else None
            if row.text("until_date" if is_end else "from_date") or (
                day and self._dated(row, "date", day) > 0
            ):
                raise row.refuse(key, "is empty beside a date. Give the time of day.")
            return None
        typed, heading_unit = self.moment(row, key), row.table.matches[key].unit
        self._note_local_name(row, key, typed.zone if typed else "")
        if typed and typed.date:
            return self._dated(row, key, typed)
        is_duration = clock_hours(cell) is not None
        is_bare = re.fullmatch(r"[\d:]+|\d+ ?h ?\d\d", cell) and is_duration
        if self.start and ((is_bare and bool(typed) == bool(heading_unit)) or _LIKE_A_CLOCK.fullmatch(cell)):
            raise row.refuse(
                key,
                "may be a time of day, or the time since the start. Write the first as 14:30 under a heading "
                "without a unit, and the second as 1.5 h.",
            )
        if typed:
            return self.time_of_day(row, key)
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

    def moment(self, row: Row, key: str) -> Typed | None:
        """The cell's time, on the date that the row gives it. None for a period or a time since the start."""
        if not (cell := row.text(key)):
            return None
        unit = row.table.matches[key].unit or row.table.reading.time_unit or ""
        is_military = re.fullmatch(r"\d{4}", cell) and unit[:1] in ("", "h")  # as 0700, also under "(hrs)"
        if row.table.matches[key].unit and not is_military and re.fullmatch(r"0[\d.]+", cell):
            return None  # It is a number in the heading's unit, despite its leading zero.
        day = self._date_beside(row, key)
        typed = row.moment(key, is_clock=bool(is_military or (day and not unit and not typed_unit(cell))))
        if self.start and not (typed or unit) and (serial := serial_moment(cell, self.start.date())):
            typed = serial._replace(zone=zone_in(row.heading(key)))
        if not typed:
            if day and self.start and key != "time" and day.date != str(self.start.date()):
                raise row.refuse(
                    key, "stands beside a date, so it should be a time of day. Write it as 14:30."
                )
            return None
        if not (typed.date or day or self.start) and unit and clock_hours(cell) is not None:
            return None  # Without a clock, 1:30 can only be a time since the start.
        with refusing(row, key):
            require_comparable(cell, typed, self.start)
        return typed._replace(date=day.date) if day and not typed.date else typed

    def instants(self, row: Row, key: str, typed: Typed, clock: datetime | None) -> list[datetime]:
        """When that clock shows a cell's date and time, read in the table's order of day and month."""
        near = self.start and self.start.date()
        with refusing(row, key):
            return instants(day_of(typed.date, near, row.table.date_order(near)), typed, clock)

    def time_of_day(self, row: Row, key: str) -> float:
        """The first moment from the start on at which the clock shows the cell's time of day."""
        typed = self.moment(row, key)
        return self.occurrence(
            row, key, 0, 1, strictly=bool(typed and typed.time.days)
        )  # 24:00 is never now.

    def occurrence(self, row: Row, key: str, since: float, direction: int, strictly: bool = False) -> float:
        """When the clock next (1) or last (-1) shows a cell's time of day, seen from `since` periods on."""
        start, typed = self._clock(row, key), self.moment(row, key)
        assert typed is not None
        elapsed = timedelta(seconds=round(since * self.period_minutes * 60) + direction * strictly)
        with refusing(row, key):
            return self.periods_between(start, nearest(typed, later(start, elapsed), direction))

    def periods_between(self, start: datetime, end: datetime) -> float:
        """The periods that pass from one moment to the other, also across a change of clocks."""
        return between(start, end) / timedelta(minutes=self.period_minutes)

    def rounded(self, row: Row, key: str, elapsed: float, up: bool = True) -> int:
        """A cell's `elapsed` time in whole periods, with a note if it was rounded or is on a later day."""
        periods = whole_periods(elapsed) if up else -whole_periods(-elapsed)
        if periods >= LARGEST_COUNT:
            raise row.refuse(key, "is out of range. Correct it.")
        if periods >= 0 and not math.isclose(periods, elapsed, abs_tol=1e-6):
            text = "shifts are shortened, and waits and outages lengthened, to whole periods"
            row.note("approximated", text, row.place(key))
        if self.start and elapsed > 0 and self._is_time_of_day(row, key):
            day = later(self.start, timedelta(minutes=elapsed * self.period_minutes)).date()
            if day != self.start.date():
                row.note("assumed", f"times of day are on {day}", row.place(key))
        return max(periods, 0)

    def _dated(self, row: Row, key: str, typed: Typed) -> float:
        start = self._clock(row, key)
        with refusing(row, key):
            return self.periods_between(start, only(self.instants(row, key, typed, start)))

    def _date_beside(self, row: Row, key: str) -> Typed | None:
        """If a row has two times and one date, the date is the first time's: the end may be past midnight."""
        is_end = key.endswith("until")
        own = "until_date" if is_end else "from_date"
        has_begin = is_end and (row.text("available_from") or row.text("begins"))
        if not row.text(date_key := own if row.text(own) or has_begin else "date"):
            return None
        if not (day := row.moment(date_key)) or not day.date:
            raise row.refuse(date_key, "is not a date. Write 2025-01-31.")
        return day

    def _clock(self, row: Row, key: str) -> datetime:
        if self.start is None:
            mend = "Give --start-time, or the time since the start with its unit, as in 1.5 h."
            raise row.refuse(key, f"is a clock time, but the scenario has no clock. {mend}")
        return self.start

    def _is_time_of_day(self, row: Row, key: str) -> bool:
        return (typed := self.moment(row, key)) is not None and not typed.date

    def _note_local_name(self, row: Row, key: str, zone: str) -> None:
        """People write EDT only of their own clock, so a start without a zone is taken to be on that one."""
        if self.start and not self.start.tzinfo and is_local_name(zone) and zone != "local":
            row.table.zones.add(zone)
            if len(row.table.zones) > 1:
                raise row.refuse(key, f"is in another zone than the times before it. {_mend(self.start)}")
            row.note("assumed", f"the start time is in {zone}, as cells are")

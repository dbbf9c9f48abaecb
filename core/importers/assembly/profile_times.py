"""When each row of a profile holds: since the start, by the clock on every day, or on its date."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...files.moments import Typed
from ...model.clock import later, put_forward
from ..tables.cells import clock_hours
from ..tables.columns import squeezed
from ..tables.table import Row, Table
from ..tables.timeline import Timeline

_HOUR = timedelta(hours=1)
_FEW_ROWS = 100
Starts = list[tuple[float, Row]]


class ProfileTimes(NamedTuple):
    """The `rows` in order, and the `edges` between which they hold, in periods from the first.

    `before` periods lie before the start. A profile that `is_daily` follows the clock.
    """

    rows: list[Row]
    edges: np.ndarray
    before: float
    is_daily: bool


def profile_times(table: Table, timeline: Timeline) -> ProfileTimes:
    """Unless both the scenario and the profile have a clock, the first row is the start of period 1."""
    start, day, notes = timeline.start, 24 * timeline.hour, table.reading.notes
    key = "time" if "time" in table.index else "date"
    if key not in table.index:
        notes.add("assumed", "the profile has no time column, so each row is one period")
        starts, kind = [(float(n), row) for n, row in enumerate(table)], "elapsed"
    elif (first := _moment(table.rows[0], key, timeline)) and first.date:
        starts, kind = _dated(table, key, timeline), "dated"
    else:
        starts, kind = _undated(table, timeline)
    starts.sort(key=lambda pair: pair[0])
    _require_steps(starts, key)
    times = np.array([time for time, _ in starts])
    steps = np.diff(times) if len(times) > 1 else np.ones(1)
    edges = np.append(times, times[-1] + steps[-1]) - times[0]
    if kind == "daily" and edges[-2] < day - 1e-6:
        is_timetable = not times[0] and not np.allclose(steps, steps[0])  # Its last row holds to midnight.
        edges[-1] = day if is_timetable else min(edges[-1], day)
    before = 0.0
    if start and kind == "elapsed":
        notes.add("assumed", f"the profile's first row is at {start:%H:%M}, the start")
    elif start:
        on_the_clock = (start.hour + start.minute / 60 + start.second / 3600) * timeline.hour
        before = round(on_the_clock - times[0], 6) % day if kind == "daily" else -times[0]
        if not -1e-6 < before < edges[-1]:
            raise starts[0][1].refuse(
                key,
                f"begins a profile that does not cover the start, {start:%Y-%m-%d %H:%M}. Add rows, or give "
                "hours_since_start instead.",
            )
        if before > 1e-6:
            notes.add("assumed", f"the profile has clock times, and is read from {start:%H:%M} on")
    return ProfileTimes([row for _, row in starts], edges, max(before, 0.0), kind == "daily")


def times_in_profile(
    timeline: Timeline, periods: int, before: float, end: float, is_daily: bool
) -> np.ndarray:
    """Where each period begins in a profile. Days repeat by the clock, also once it has changed."""
    times, period = before + np.arange(periods), timedelta(minutes=timeline.period_minutes)
    if timeline.start and timeline.start.tzinfo:
        since = 0 if is_daily else min(max(end - before - 1e-3, 0), periods)
        first = later(timeline.start, since * period)
        times += [put_forward(first, max(t - since, 0) * period) / period for t in range(periods)]
    return np.where(times < 0, times + 24 * timeline.hour, times)


def _require_steps(starts: Sequence[tuple[float, Row]], key: str) -> None:
    for (before, _), (start, row) in pairwise(starts):
        if start - before < 1e-9:
            raise row.refuse(key, "appears twice. Remove one row.")
        if key == "time" and row.table.matches[key].unit.startswith("period") and start - before != 1:
            raise row.refuse(key, f"follows period {before:g}. Give a row for each period.")


def _moment(row: Row, key: str, timeline: Timeline) -> Typed | None:
    """The row's clock time, if it has one. A date may stand beside a time or the number of an hour."""
    if key == "date":
        return row.moment(key)
    unit, rows = row.table.matches[key].unit, row.table.rows
    # A short table cannot run to hour 2300, so there such a number is a time of day.
    is_clock = unit.startswith("h") and len(rows) < _FEW_ROWS and len(rows[-1].text(key)) == 4
    is_clock = is_clock and rows[-1].text(key).isdecimal()
    typed = row.moment(key, is_clock=is_clock) if unit and not row.text("date") else timeline.moment(row, key)
    if not typed and (day := row.moment("date") if row.text("date") else None):
        periods = _number(row) - unit.startswith("period")  # They are counted from 1.
        return day._replace(time=periods / timeline.hour * _HOUR)
    return typed


def _number(row: Row) -> float:
    """The row's time in periods. Two headings imply the unit hours, though they do not end in it."""
    if squeezed(row.heading("time")) in ("hourofday", "hourssincestart"):
        row = Row(row.table, row.line, [f"{cell} h" for cell in row.cells])
    return row.number("time")


def _dated(table: Table, key: str, timeline: Timeline) -> Starts:
    """When each row begins, in periods from the start. A time that the clock repeats may have two rows."""
    moments, starts, seen = [_moment(row, key, timeline) for row in table], [], set()
    has_zone = moments[0] and moments[0].zone not in ("", "local")
    clock = timeline.start or datetime(2020, 1, 1, tzinfo=UTC if has_zone else None)
    hours = {moment.time / _HOUR for moment in moments if moment}
    is_hour_ending = key == "time" and not table.rows[0].moment(key) and _counts_hours(table, sorted(hours))
    for row, moment in zip(table, moments, strict=True):
        if not moment or not moment.date:
            raise row.refuse(key, "has no date, as the rows before it have. Add it.")
        typed = moment._replace(time=moment.time - is_hour_ending * _HOUR)
        times = [timeline.periods_between(clock, time) for time in timeline.instants(row, key, typed, clock)]
        if times:
            starts.append((next((time for time in times if time not in seen), times[0]), row))
            seen.add(starts[-1][0])
        else:
            table.reading.notes.add("dropped", "rows for times that the clock skips", row.place())
    if not starts:
        raise table.rows[0].refuse(key, "does not exist, as clocks are put forward then. Correct it.")
    return starts


def _undated(table: Table, timeline: Timeline) -> tuple[Starts, str]:
    """When each row begins: in periods from midnight if the profile is "daily", or else "elapsed"."""
    hour, times = timeline.hour, []
    moments = [_moment(row, "time", timeline) for row in table]
    for row, moment in zip(table, moments, strict=True):
        if moment and moment.date:
            raise row.refuse("time", "has a date, and the rows before it have none. Give all one, or none.")
        if moment and moment.zone and timeline.start:
            local = later(timeline.start, timeline.time_of_day(row, "time") / hour * _HOUR)
            times.append((local.hour + local.minute / 60) * hour)
        else:
            times.append(moment.time / _HOUR * hour if moment else _number(row))
    day, heading = 24 * hour, squeezed(table.rows[0].heading("time"))
    is_daily = any(moments) or heading == "hourofday"
    is_plain_hour = timeline.start and heading in ("hour", "hours", "h", "hr")
    if is_plain_hour and max(times) > 364 * day:
        raise table.rows[-1].refuse(
            "time", "may be an hour of the year. Give dates and times, or head the column hours_since_start."
        )
    if is_plain_hour and max(times) <= day:
        # Hours since the start would count up from 0 or 1, and hardly end with exactly one day.
        is_daily |= min(times) > hour or times[0] > min(times) or max(times) >= day - hour
    if is_daily and not any(moments) and _counts_hours(table, sorted(time / hour for time in times)):
        times = [time - hour for time in times]
    for n, row in enumerate(table.rows[1:], 1):
        is_clock = is_daily or clock_hours(row.text("time")) is not None
        if is_clock and 0 < (step := (times[n] - times[n - 1]) % day) < day / 2:
            times[n] = times[n - 1] + step  # It may be past midnight.
    is_daily &= not ("elapsed" in heading or "since" in heading)
    return list(zip(times, table.rows, strict=True)), "daily" if is_daily else "elapsed"


def _counts_hours(table: Table, hours: Sequence[float]) -> bool:
    """Whether they run from 1 to 24, as markets and meters number the hours by their ends."""
    if counts := len(hours) == 24 and bool(np.allclose(hours, range(1, 25))):
        table.reading.notes.add("assumed", "hour 1 of the profile is from 00:00 to 01:00")
    return counts

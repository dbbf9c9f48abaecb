"""A crew's shift, from two columns or from one cell such as 18:00-06:00."""

import copy
import re
from typing import Any

from ...files.moments import time_of_day, typed_moment
from ...model.rosters import ROSTER_DAYS
from ..rests import DAILY
from .columns import TIME, Column, Match, squeezed, words_of
from .table import Row
from .timeline import Timeline

_FROM, _UNTIL = _KEYS = "available_from", "available_until"
SHIFT_COLUMNS = (
    Column(
        _FROM, "shift_start shift_from start_time on_duty available_at back_at eta", TIME, loose_names="from"
    ),
    Column(_UNTIL, "shift_end shift_until available_to end_time off_duty until", TIME, loose_names="to end"),
    Column("shift", "shift_hours shift_times working_hours duty_hours"),
)
_BETWEEN = re.compile(r"\s*(?:[-\u2010-\u2015\u2212]|\bto\b|\buntil\b)\s*", re.IGNORECASE)
_WITHOUT_COLON = re.compile(r"^(\d\d?)[.hH]?([0-5]\d)? ?(?i:h|hrs)?(?=$| ?(?i:[ap]\.?m)|(?<= )[A-Z]+$)")
_ALL_DAY = {"24per7", "24x7", "24h", "24hours", "allday", "any"}


def read_shift(row: Row, timeline: Timeline) -> dict[str, Any]:
    """The crew's `available_from` and `available_until`, each only if the row states it.

    If both are times of day they recur, and the key "daily" has the shifts.
    """
    cell, typed = row.text("shift"), [row.text(key) for key in _KEYS]
    is_label = any(typed) and not re.search(r"\d.*\d", cell)  # as Night or 2, beside its times
    if squeezed(cell) and not is_label and squeezed(cell) not in _ALL_DAY:
        if any(typed):
            raise row.refuse("shift", "is a second set of hours for this crew. Empty one of them.")
        typed = _BETWEEN.split(cell)
        row = _with_columns_for(row, typed)
    if all(time_of_day(row.text(key)) is not None for key in _KEYS) and _lacks_half_of_day(typed):
        key = "shift" if cell and not is_label else _UNTIL
        raise row.refuse(key, "may be before or after noon. Write 09:00-17:00, or 9 am - 5 pm.")
    for key in _KEYS:
        is_bare_hour = row.text(key) in map(str, range(1, 25)) and row.unit(key).startswith("h")
        if timeline.start and is_bare_hour and "shift" in words_of(row.heading(key)):
            raise row.refuse(key, "may be an hour of the day, or hours since the start. Write 07:00, or 7 h.")
    periods = timeline.shift(row, *_KEYS)
    stated = {key: period for key, period in zip(_KEYS, periods, strict=True) if row.text(key)}
    return stated | ({DAILY: daily} if (daily := timeline.daily(row, *_KEYS, days=ROSTER_DAYS)) else {})


def is_roster(row: Row) -> bool:
    """Whether the row's times are a crew's usual hours, which say nothing of when an absence ends."""
    words = words_of(row.heading(_FROM if row.text(_FROM) else _UNTIL))
    return bool(row.text("shift")) or not {"shift", "duty", "start", "end"}.isdisjoint(words)


def _with_columns_for(row: Row, typed: list[str]) -> Row:
    """The row as it would be if the two times in its cell `shift` had columns of their own."""
    times = [_WITHOUT_COLON.sub(lambda time: f"{time[1]}:{time[2] or '00'} ", text).strip() for text in typed]
    if len(times) != 2 or any(time_of_day(time) is None for time in times):
        raise row.refuse("shift", "should give the shift's two times. Write them as 18:00-06:00.")
    begin, end = map(typed_moment, times)
    if begin and end and not begin.zone:  # In 06:00-14:00 UTC, the zone holds for both times.
        times[0] = f"{times[0]} {end.zone}".strip()
    table = copy.copy(row.table)
    table.headings = [row.heading("shift")] * 2 + table.headings
    table.index = {key: index + 2 for key, index in table.index.items()} | {_FROM: 0, _UNTIL: 1}
    table.matches = table.matches | {column.key: Match(column) for column in SHIFT_COLUMNS}
    return Row(table, row.line, [*times, *row.cells])


def _lacks_half_of_day(typed: list[str]) -> bool:
    """True of 9-5 and 6-2pm. A leading zero, or an hour above 12, shows that the clock has 24 hours."""
    hours = [re.match(r"(\d\d?)(?:[.:hH]?\d\d)*(?!\d)", text) for text in typed]
    begin, end = (int(hour[1]) if hour and hour[1][0] != "0" else 24 for hour in hours)
    halves = sum(bool(re.search(r"\d ?[ap]\.? ?m", text, re.IGNORECASE)) for text in typed)
    return max(begin, end) <= 12 and (halves == 1 or (not halves and end <= begin))

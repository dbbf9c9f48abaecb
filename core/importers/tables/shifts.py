"""A shift in one cell, such as 18:00-06:00."""

import copy
import re

from ...files.moments import time_of_day
from .columns import Match, squeezed
from .table import Row

_BETWEEN = re.compile(r"\s*(?:[-\u2010-\u2015\u2212]|\bto\b|\buntil\b)\s*", re.IGNORECASE)
_WITHOUT_COLON = re.compile(r"(\d\d?)[.h]?([0-5]\d)? ?(?:h|hrs)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
_ALL_DAY = {"24per7", "24x7", "24h", "24hours", "allday", "any"}


def with_shift_split(row: Row, key: str, from_key: str, until_key: str) -> Row:
    """The row as it would be with the two times of the cell at `key` in columns of their own."""
    cell, has_times = row.text(key), row.text(from_key) or row.text(until_key)
    is_label = has_times and not re.search(r"\d.*\d", cell)  # as Night or 2, beside its times
    if not squeezed(cell) or is_label or squeezed(cell) in _ALL_DAY:
        return row
    if has_times:
        raise row.refuse(key, "is a second set of hours for this crew. Empty one of them.")
    parts = _BETWEEN.split(cell)
    times = [_with_colon(part) for part in parts]
    if len(times) != 2 or any(time_of_day(time) is None for time in times):
        raise row.refuse(key, "should give the shift's two times. Write them as 18:00-06:00.")
    if _lacks_half_of_day(parts, times):
        raise row.refuse(key, "may be before or after noon. Write 09:00-17:00, or 9 am - 5 pm.")
    table, width = copy.copy(row.table), max(len(row.cells), len(row.table.headings))
    columns = {column.key: column for column in table.layout.columns}
    table.headings = [*_padded(table.headings, width), *[table.headings[table.index[key]]] * 2]
    table.index = table.index | {from_key: width, until_key: width + 1}
    table.matches = table.matches | {name: Match(columns[name]) for name in (from_key, until_key)}
    return Row(table, row.line, [*_padded(list(row.cells), width), *times])


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _with_colon(time: str) -> str:
    """6, 0600 and 6.00 as 6:00."""
    match = _WITHOUT_COLON.fullmatch(time)
    return f"{match[1]}:{match[2] or '00'}{match[3] or ''}" if match else time


def _lacks_half_of_day(parts: list[str], times: list[str]) -> bool:
    """As with 9-5 or 6-2pm. A leading zero, or an hour above 12, shows a clock of 24 hours."""
    begin, end = (int(time.partition(":")[0]) for time in times)
    halves = sum("m" in part.casefold() for part in parts)
    is_plain = max(begin, end) <= 12 and not any(part.startswith("0") for part in parts)
    return is_plain and (halves == 1 or (not halves and end <= begin))

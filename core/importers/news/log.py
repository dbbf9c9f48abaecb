"""The rows of a table of news that no earlier plan has heard, so that one table can serve a whole event."""

import hashlib
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError
from ...files.moments import time_of_day
from ...model.handover import Handover
from ...model.scenario import Scenario
from ..assembly.storm_tables import FAULT_REMARKS, branch_columns
from ..tables.columns import Column, Layout, squeezed
from ..tables.coordinates import NODE_NAMES
from ..tables.hints import is_remark
from ..tables.sheets import Grid, Rows
from ..tables.table import Reading, Row, find_header, is_named
from .moment import periods_before, periods_until

_REPORTED = Column("reported", "reported_at time_reported reported_time report_time")
_UNIT = (Column("id", "unit unit_id crew crew_id"), Column("name"))
_BRANCH = branch_columns("damaged_branch fault outage")
# The columns that say what a row is about.
_SUBJECTS = {
    "new_damage": (*_BRANCH, Column("crew", "crew_id")),
    "progress": _BRANCH,
    "new_outages": _BRANCH,
    "new_fleet": _UNIT,
    "fleet_changes": _UNIT,
    "new_sites": (Column("id", f"site {NODE_NAMES}"),),
    "new_travel": (
        Column("from", "origin start"),
        Column("to", "destination end"),
        Column("for", "kind fleet type"),
    ),
}
TABLES = tuple(_SUBJECTS)
_LISTS = ("new_damage", "new_fleet")  # An edited row changes its item, and does not add it again.
_MERGED = ("progress", "fleet_changes")  # Their readers join the reports on one item, cell by cell.


class _Report(NamedTuple):
    """A row: when in the event it was reported, and digests of its filled columns and of its cells."""

    time: float | None
    columns: str
    cells: str

    def __str__(self) -> str:
        return f"{'' if self.time is None else self.time}/{self.columns}/{self.cells}"


class Unheard(NamedTuple):
    """Tables of the `new` rows, of those `edited` since they were heard, and of the `old` ones, if any."""

    new: list[Grid]
    edited: list[Grid]
    old: list[Grid]


class Log:
    """`heard` gathers what to add to `Handover.heard`."""

    def __init__(self, scenario: Scenario, elapsed: float, reading: Reading) -> None:
        self._scenario, self._elapsed, self._reading = scenario, elapsed, reading
        self._handover = scenario.handover or Handover()
        self._times: dict[str, float] = {}
        self.heard: dict[str, str] = {}

    def time_of(self, row: Row) -> float:
        """When it was reported. A row without a time is the latest news."""
        return self._times.get(row.place(), math.inf)

    def unheard(self, role: str, grids: list[Grid]) -> Unheard:
        """Without the column `reported`, and without the rows that are old or still to come."""
        layout = Layout(role, (*_SUBJECTS[role], _REPORTED))
        named = [g for name in (role, role.removeprefix("new_")) for g in grids if is_named(g.sheet, name)]
        if not (header := find_header(named[:1] or grids, layout, _fit)):
            return Unheard(grids, [], [])  # Its reader says what is wrong with it.
        grid, first = header
        self._reading.read.add(grid.place())
        rows = dict(grid.rows())
        keys = [match and match.column.key for match in map(layout.match, rows[first])]
        keys = [None if self._reading.ignores(h) else key for h, key in zip(rows[first], keys, strict=True)]
        dated = keys.index("reported") if "reported" in keys else None
        body = {
            n: row
            for n, row in rows.items()
            if n > first and row != rows[first] and not row[0].startswith("# ")
        }
        remarks = FAULT_REMARKS.split() if _BRANCH[0] in layout.columns else ()
        is_unread = [is_remark(h, remarks) or self._reading.ignores(h) for h in rows[first]]
        read = {n: squeezed(h) for n, h in enumerate(rows[first]) if n != dated and not is_unread[n]}
        items: dict[str, dict[int, _Report]] = {}
        for line, cells in body.items():
            subject = sorted((k, _plain(c)) for k, c in zip(keys, cells, strict=False) if k and c)
            item = f"{role}: " + ", ".join(cell for key, cell in subject if key != "reported")
            if report := self._report(grid.place(line), read, cells, dated):
                items.setdefault(item, {})[line] = report
        lines: dict[str, set[int]] = {state: set() for state in Unheard._fields}
        for item, reports in items.items():
            for line, state in self._sift(role, item, reports, grid):
                lines[state].add(line)

        def with_only(lines: Collection[int]) -> list[Grid]:
            def kept() -> Rows:
                for line, cells in rows.items():
                    if line in lines or line not in body:
                        is_cut = dated is not None and line >= first
                        yield line, [c for n, c in enumerate(cells) if not is_cut or n != dated] or [""]

            return [grid._replace(rows=kept)]

        tables = (with_only(own) if own else [] for own in lines.values())
        return Unheard(*tables) if body else Unheard(with_only(()), [], [])

    def _report(
        self, place: str, read: dict[int, str], cells: list[str], dated: int | None
    ) -> _Report | None:
        """None if it is still to come. `read` has the headings of the columns that count."""
        time = None
        if dated is not None and any(cell := cells[dated : dated + 1]):
            try:
                time = periods_until(self._scenario, cell[0], self._elapsed, self._reading.date_order)
            except ValueError as error:
                raise InputError(f"{place}: column 'reported': {cell[0][:40]!r} {error}") from None
            if time > self._elapsed:
                self._reading.notes.add("dropped", "news that is reported after that moment", place)
                return None
            time = self._times[place] = round(time + periods_before(self._scenario), 4)
        said = {read[n]: _plain(cell) for n, cell in enumerate(cells) if cell and n in read}
        return _Report(time, _digest(sorted(said)), _digest(sorted(said.items())))

    def _sift(self, role: str, item: str, now: dict[int, _Report], grid: Grid) -> Iterator[tuple[int, str]]:
        """The lines about one item that no later report replaces, each with its field of `Unheard`."""
        before = list(_reports(self._handover.heard.get(item, "")))
        left, until = Counter(before), self._handover.news_until
        until = -math.inf if until is None else until + 1e-4
        gone = left - Counter(now.values())
        # A row without a time is forgotten once it is replaced, as the same may be said again later.
        dated = (report for report in before if report.time is not None and report not in now.values())
        self.heard[item] = " ".join(map(str, (*dated, *now.values())))
        known = [*before, *now.values()]
        subject, damaged = item.removeprefix("progress: "), {_plain(f.branch) for f in self._scenario.damage}
        found = "" if subject in damaged else self.heard.get(f"new_damage: {subject}", "")
        for line, report in now.items():
            time = report.time
            rivals = (r.time for r in known if role not in _MERGED or r.columns == report.columns)
            rivals = (*rivals, *(fault.time for fault in _reports(found)))  # It may have failed again since.
            is_replaced = time is not None and any(other is not None and other > time for other in rivals)
            if left[report] or (time is not None and (report in before or time <= until)):
                left[report] = max(left[report] - 1, 0)
                text = "news that an earlier plan has heard; to repeat it, give it a new time `reported`"
                self._reading.notes.add("dropped", text, grid.place(line))
                yield from [] if is_replaced else [(line, "old")]
            elif is_replaced:
                self._reading.notes.add("dropped", "news that a later report replaces", grid.place(line))
            else:
                is_edit = role in _LISTS and any(old.time == time for old in gone)
                yield line, "edited" if is_edit else "new"


def _fit(columns: Collection[Column]) -> int:
    """A header says what its rows are about. The word Reported alone may be a title, or a status."""
    return len(columns) if any(column is not _REPORTED for column in columns) else 0


def _plain(cell: str) -> str:
    """The same for a cell however a spreadsheet has saved it again."""
    with suppress(ValueError):
        return f"{float(cell.replace(',', '.')):.12g}"
    with suppress(ValueError):
        if (time := time_of_day(cell)) is not None:
            return str(time)
    return " ".join(cell.casefold().split())


def _digest(parts: Sequence[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def _reports(text: str) -> Iterator[_Report]:
    for word in text.split():
        try:
            time, columns, cells = word.split("/")
            yield _Report(float(time) if time else None, columns, cells)
        except ValueError:
            raise InputError(
                f"handover.heard: {word[:40]!r} is not as `replan` wrote it. Restore it."
            ) from None

"""Which rows of a table of news an earlier replan has applied, so that one table can serve a whole event.

A row is remembered in `Handover.heard` under the item that it is about, by its time and a digest of cells.
"""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError
from ...files.moments import time_of_day
from ...model.handover import Handover
from ...model.scenario import Scenario
from ..assembly.storm_tables import FAULT_REMARKS
from ..tables.columns import TIME, Column, TableLayout, squeezed, zone_in
from ..tables.hints import is_remark
from ..tables.table import Row, Table
from ..tables.timeline import refusing
from .moment import periods_before, periods_until

_REPORTED = Column("reported", "reported_at time_reported reported_time report_time", TIME)
_SUBJECT_KEYS = (
    "branch",
    "crew",
    "for",
    "from",
    "id",
    "name",
    "to",
    "x",
    "y",
)  # They say what a row is about.
_LISTS = ("new_damage", "new_fleet")  # Here an edited row changes its item, and does not add it again.
_MERGED = ("progress", "fleet_changes")  # Here the reports on one item are joined, cell by cell.


def as_news(role: str, layout: TableLayout) -> TableLayout:
    """The layout under another name, with the column that says when each row was reported."""
    return replace(layout, role=role, columns=(*layout.columns, _REPORTED))


class _Report(NamedTuple):
    """A row: when in the event it was reported, and digests of its filled columns and of its cells."""

    time: float | None
    columns: str
    cells: str

    def __str__(self) -> str:
        return f"{'' if self.time is None else self.time}/{self.columns}/{self.cells}"


class Sifted(NamedTuple):
    """The rows that are `new`, those `edited` since they were applied, and `old` ones that still hold."""

    new: Table
    edited: Table
    old: Table


class Log:
    """Sifts the tables of news for a replan after `elapsed` periods. `heard` is what to remember."""

    def __init__(self, scenario: Scenario, elapsed: float) -> None:
        self._scenario, self._elapsed = scenario, elapsed
        self._handover = scenario.handover or Handover()
        self._times: dict[str, float] = {}
        self.heard: dict[str, str] = {}

    def time_of(self, row: Row) -> float:
        """When it was reported. A row without a time is the latest news."""
        return self._times.get(row.place(), math.inf)

    def sift(self, table: Table) -> Sifted:
        """Rows that are reported after the replan, or that a later report replaces, are in no part."""
        if "label" in table.index:  # A matrix of travel times has no reports, and is read whole each time.
            return Sifted(table, table.part(()), table.part(()))
        subject = dict.fromkeys(table.index[key] for key in _SUBJECT_KEYS if key in table.index)
        remarks = FAULT_REMARKS.split() if table.layout.remarks == FAULT_REMARKS else ()
        counted = {
            index: squeezed(heading)
            for index, heading in enumerate(table.headings)
            if not (index == table.index.get("reported") or is_remark(heading, remarks))
            if not table.reading.ignores(heading)
        }
        items: dict[str, dict[Row, _Report]] = defaultdict(dict)
        for row in table:
            cells = {index: _plain(cell) for index, cell in enumerate(row.cells) if cell}
            said = {heading: cells[index] for index, heading in counted.items() if index in cells}
            if (time := self._time_reported(row)) == math.inf:
                row.note("dropped", "news that is reported after that moment", row.place())
            else:
                item = f"{table.layout.role}: " + ", ".join(
                    cells[index] for index in subject if index in cells
                )
                items[item][row] = _Report(time, _digest(sorted(said)), _digest(sorted(said.items())))
        states = dict(pair for item, reports in items.items() for pair in self._states(item, reports))
        return Sifted(*(table.part(row for row in table if states.get(row) == s) for s in Sifted._fields))

    def _time_reported(self, row: Row) -> float | None:
        """The row's time, in periods from the event's start. It is infinite if it is after the replan."""
        if not (cell := row.text("reported")):
            return None
        start, zone = self._scenario.start_time, zone_in(row.heading("reported"))
        with refusing(row, "reported"):
            order = row.table.date_order(start and start.date())
            time = periods_until(self._scenario, cell, self._elapsed, order, zone)
        if time > self._elapsed:
            return math.inf
        self._times[row.place()] = round(time + periods_before(self._scenario), 4)
        return self._times[row.place()]

    def _states(self, item: str, now: dict[Row, _Report]) -> Iterator[tuple[Row, str]]:
        """The rows about one item that no later report replaces, each with its field of `Sifted`."""
        role, _, subject = item.partition(": ")
        before = list(_reports(self._handover.heard.get(item, "")))
        unmatched, heard_until = Counter(before), self._handover.news_until
        heard_until = -math.inf if heard_until is None else heard_until + 1e-4
        removed = unmatched - Counter(now.values())
        # A row without a time is forgotten once it is replaced, as the same may be said again later.
        dated = (report for report in before if report.time is not None and report not in now.values())
        self.heard[item] = " ".join(map(str, (*dated, *now.values())))
        # If a branch has failed again, progress that was reported before that is about its earlier fault.
        is_mended = role == "progress" and subject not in {_plain(f.branch) for f in self._scenario.damage}
        failures = list(_reports(self.heard.get(f"new_damage: {subject}", "") if is_mended else ""))
        for row, report in now.items():
            time = report.time
            rivals = [
                r for r in (*before, *now.values()) if role not in _MERGED or r.columns == report.columns
            ]
            is_replaced = time is not None and any(
                r.time is not None and r.time > time for r in rivals + failures
            )
            if unmatched[report] > 0 or (time is not None and (report in before or time <= heard_until)):
                unmatched[report] -= 1
                text = "news that an earlier plan has heard; to repeat it, give it a new time `reported`"
                row.note("dropped", text, row.place())
                if not is_replaced:
                    yield row, "old"
            elif is_replaced:
                row.note("dropped", "news that a later report replaces", row.place())
            else:
                yield row, "edited" if role in _LISTS and any(old.time == time for old in removed) else "new"


def _plain(cell: str) -> str:
    """A form of the cell that stays the same when a spreadsheet saves it again."""
    with suppress(ValueError):
        return f"{float(cell.replace(',', '.')):.12g}"
    time = time_of_day(cell)
    return " ".join(cell.casefold().split()) if time is None else str(time)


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

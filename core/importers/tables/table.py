"""A table with a header, found among title rows, sheets and delimiters, and read cell by cell."""

import copy
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

from ...errors import InputError
from ...files.moments import Typed, date_order, typed_moment
from ...files.text import require_decoded
from ...files.writing import StrPath
from ..names import Names
from ..notes import Kind, Notes
from .cells import clock_hours, decimal_marks, parse_quantity, typed_unit
from .columns import TIME, Column, Match, Meaning, TableLayout, by_word, is_named, squeezed, zone_in
from .hints import ignore_options, objection
from .reading import DECIMAL_MARKS, Reading
from .sheets import ENCODING_MEND, CellGrid, read_grids

Source = StrPath | list[CellGrid]
Fit = Callable[[Collection[Column]], int]  # scores a row as the header, from the columns that it names
_DASHES = frozenset(["-", "--", "---", "\u2013", "\u2014", "\u2212"])
_TITLE_ROWS = 50
_UNITS_SHOWN, _COLUMNS_SHOWN = 7, 20
_FLAGS = by_word(
    {True: "1 1.0 true t yes y x ✓ ja wahr oui vrai sí", False: "0 0.0 false f no n nein falsch non faux"}
)


@dataclass(frozen=True, eq=False)
class Row:
    """One line of a table, read by the keys of its columns."""

    table: "Table"
    line: int
    cells: Sequence[str]

    def heading(self, key: str) -> str:
        """The column's heading as typed; empty if the table has no such column."""
        return self.table.headings[self.table.index[key]] if key in self.table.index else ""

    def place(self, key: str = "") -> str:
        """The file, line and column, for messages."""
        column = f": column {self.heading(key)!r}" if key in self.table.index else ""
        return self.table.grid.place(self.line) + column

    def note(self, kind: Kind, text: str, *items: str) -> None:
        """Tell the user what was assumed, rounded or dropped in reading this row."""
        self.table.reading.notes.add(kind, text, *items)

    def refuse(self, key: str, message: str) -> InputError:
        """The error for a cell."""
        cell = self.text(key)
        return InputError(f"{self.place(key)}: {repr(cell[:60]) if cell else 'the cell'} {message}")

    def text(self, key: str) -> str:
        """The cell as typed; empty if it is only a dash, or the table has no such column."""
        index = self.table.index.get(key, len(self.cells))
        cell = self.cells[index] if index < len(self.cells) else ""
        if not cell.isascii():
            require_decoded(cell, self.place(key), ENCODING_MEND)
        return "" if cell in _DASHES else cell

    def name(self, key: str, names: Names | None = None) -> str:
        """A cell that must hold an id: one of `names`, if they are given."""
        if key not in self.table.index:
            raise self._missing(key)
        cell = str(self.text(key))
        if not cell or (cell.startswith("#") and cell.endswith(("!", "?", "N/A"))):
            raise self.refuse(key, "should hold an id. Fill it in, or remove a row of units or notes.")
        return cell if names is None or cell in names else names.resolve(cell, self.place(key))

    def optional(self, key: str, *, signed: bool = False) -> float | None:
        """A number, converted by the column's units, or None if the cell is empty."""
        if not (cell := self.text(key)):
            return None
        column, heading_unit = self.table.matches[key]
        units = self.table.reading.units_of(column)
        if "hours" in units and (hours := clock_hours(cell)) is not None:
            if cell.count(":") == 1 and heading_unit and units[heading_unit] != units["hours"]:
                raise self.refuse(key, "is ambiguous: h:mm or m:ss. Write plain minutes.")
            return hours * units["hours"]
        try:
            value = parse_quantity(cell, self.table.decimal)
        except ValueError as error:
            raise self.refuse(key, str(error)) from None
        if (unit := self.unit(key)) not in units:
            option = ", or give --time-unit" if column.units is TIME else ""
            known = ", ".join(list(filter(None, units))[:_UNITS_SHOWN]) or "a bare number"
            raise self.refuse(key, f"has no known unit. Name one in the heading ({known}){option}.")
        if not math.isfinite(value) or abs(value) > 1e12:
            raise self.refuse(key, "is out of range. Correct it.")
        if value < 0 and not signed:
            raise self.refuse(key, "is negative. It should be 0 or more.")
        return value * units[unit]

    def unit(self, key: str) -> str:
        """The unit of a cell's number: as typed after it, or in its heading, or as the user's option."""
        column, heading_unit = self.table.matches[key]
        typed = typed_unit(self.text(key))
        unit = squeezed(typed) if typed else heading_unit
        return unit or (self.table.reading.time_unit or "" if column.units is TIME else "")

    def moment(self, key: str, *, is_clock: bool = False) -> Typed | None:
        """The cell's date or time, or both. Under a heading such as Time (UTC), that is its zone."""
        typed = typed_moment(self.text(key), is_clock=is_clock)
        return typed and typed._replace(zone=typed.zone or zone_in(self.heading(key)))

    def number(self, key: str, default: float | None = None) -> float:
        """A number that is not negative. An empty cell is `default`, or an error if there is none."""
        if (value := self.optional(key)) is not None:
            return value
        if default is not None:
            return default
        if key in self.table.index:
            raise self.refuse(key, "is empty. Give a number.")
        raise self._missing(key)

    def _missing(self, key: str) -> InputError:
        column = next(column for column in self.table.layout.columns if column.key == key)
        units = f" in {', '.join(column.units)}" if len(column.units) > 1 and "" not in column.units else ""
        return InputError(f"{self.place()}: needs a column {column.heading!r}. Add one{units}.")

    def choice(self, key: str, meanings: Mapping[str, Meaning]) -> Meaning:
        """What a cell's word means, whatever its case and spaces. An empty cell is the word ""."""
        cell = self.text(key)
        letters = re.sub(r"[\s_.-]", "", unicodedata.normalize("NFKC", cell)).casefold()
        for word, meaning in meanings.items():
            if word.replace(" ", "") == letters:
                return meaning
        examples = {meaning: word for word, meaning in reversed(list(meanings.items())) if word}
        choices = " or ".join(map(repr, sorted(examples.values())))
        raise self.refuse(key, f"is not a known {key.replace('_', ' ')}. Write {choices}.")

    def flag(self, key: str) -> bool:
        """Yes or no; an empty cell is no."""
        if (flag := _FLAGS.get(self.text(key).casefold() or "no")) is None:
            raise self.refuse(key, "should be yes or no.")
        return flag


class Table:
    """The rows below a header. The column at index `labels`, if any, has the key "label"."""

    def __init__(
        self,
        grid: CellGrid,
        header_line: int,
        layout: TableLayout,
        reading: Reading,
        labels: int | None = None,
    ) -> None:
        self.grid, self.layout, self.reading = grid, layout, reading
        self.index: dict[str, int] = {}
        self.matches: dict[str, Match] = {}
        self.rows: list[Row] = []
        self.zones: set[str] = set()  # the abbreviations, such as EDT, in the cells read so far
        self._date_orders: dict[date | None, str | None] = {}
        reading.read.add(grid.place())
        for line, cells in grid.rows():
            if line == header_line:
                self.headings = cells
            elif line < header_line or _is_comment(cells) or cells == self.headings:
                reading.notes.add("dropped", "titles, comments and repeated headers", grid.place(line))
            else:
                self.rows.append(Row(self, line, cells))
        self.all_rows = self.rows  # A `part` keeps these, as any row may show how the others are written.
        self._bind_columns(grid.place(header_line), labels)
        self._require_even_rows()
        self._require_shown()
        if not self.rows:
            reading.notes.add("warning", "tables with a header but no rows", grid.place())
        self.decimal = DECIMAL_MARKS[reading.decimal] if reading.decimal else self._shown_decimal_mark()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def part(self, rows: Iterable[Row], notes: Notes | None = None) -> "Table":
        """A table of only these rows. If `notes` is given, what is noted in reading them goes there."""
        table = copy.copy(self)
        table.rows = [Row(table, row.line, row.cells) for row in rows]
        if notes:
            table.reading, table._date_orders = replace(self.reading, notes=notes), {}
        return table

    def by_name(self, key: str, names: Names | None = None) -> dict[str, Row]:
        """The rows by the id in one column, which must not repeat."""
        rows: dict[str, Row] = {}
        for row in self.rows:
            if (first := rows.setdefault(row.name(key, names), row)) is not row:
                raise row.refuse(key, f"appears twice: also on line {first.line}. Rename or remove one.")
        return rows

    def date_order(self, near: date | None) -> str | None:
        """The order of day and month: as the user says, or as all the table's dates show together."""
        if not self.reading.date_order and near not in self._date_orders:
            keys = [k for k, m in self.matches.items() if m.column.units is TIME or k.endswith("date")]
            moments = (row.moment(key) for row in self.all_rows for key in keys)
            dates = {moment.date for moment in moments if moment and moment.date}
            if order := self._date_orders.setdefault(near, date_order(dates, near)):
                self.reading.notes.add("assumed", f"dates are in the order {order}", self.grid.place())
        return self.reading.date_order or self._date_orders[near]

    def _require_shown(self) -> None:
        """Ask about hidden rows: a filter may hide faults that are over, or live ones in another district."""
        hidden = self.grid.hidden()
        rows = [str(row.line) for row in self.rows if row.line in hidden.rows]
        columns = [repr(self.headings[i]) for i in self.index.values() if i in hidden.columns]
        found = ["the sheet itself"] * hidden.sheet
        for kind, names in (("row", rows), ("column", columns)):
            more = ", ..." * (len(names) > _COLUMNS_SHOWN)
            found += [f"{kind} {', '.join(names[:_COLUMNS_SHOWN])}{more}"] if names else []
        if found:
            raise InputError(
                f"{self.grid.place()}: hides {' and '.join(found)}. Give --hidden read if what is hidden or "
                "filtered out counts, or --hidden skip if it does not."
            )

    def _bind_columns(self, place: str, labels: int | None) -> None:
        """Match headings to columns: exact matches first, and then loose ones for the columns left over."""
        unknown = []
        for index, heading in enumerate(self.headings):
            match = Match(Column("label")) if index == labels else self.layout.match(heading)
            if match and match.column.if_words and not match.unit and self._has_only_words(index):
                match = Match(match.column.if_words)
            if heading and index != labels and self.reading.ignores(heading):
                self.reading.notes.add("dropped", f"ignored columns of {self.grid.place()}", heading)
            elif match is None:
                unknown += [index] if heading else []
            elif match.column.key in self.index:
                first = self.headings[self.index[match.column.key]]
                raise InputError(f"{place}: the columns {first!r} and {heading!r} mean the same. Remove one.")
            else:
                self._bind(index, match)
        if "name" in self.index and "id" not in self.index:
            self._bind(self.index["name"], Match(Column("id")))
        for index in unknown:
            match = self.layout.loose_match(self.headings[index])
            if match and match.column.key not in self.index:
                self._bind(index, match)
        for key, (column, _) in list(self.matches.items()):
            if column.beside and self.index.keys().isdisjoint(column.beside.split()):
                unknown.append(self.index.pop(key))
                del self.matches[key]
        self._require_only_remarks(place, [index for index in unknown if index not in self.index.values()])
        if missing := [c.heading for c in self.layout.columns if c.required and c.key not in self.index]:
            raise InputError(f"{place}: the {self.layout.role} table has no column {missing[0]!r}. Add it.")

    def _cells(self, index: int) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells[index : index + 1] if cell)

    def _has_only_words(self, index: int) -> bool:
        text = "".join(self._cells(index))
        return bool(text) and not any(map(str.isdigit, text))

    def _require_only_remarks(self, place: str, unknown: list[int]) -> None:
        """A column that is left unread could have changed the plan, unless it is empty or only describes."""
        refused = {}
        for index in unknown:
            heading = self.headings[index]
            advice = objection(heading, self.layout, self.index) if any(self._cells(index)) else None
            if advice is not None:
                refused[heading[:100]] = advice
            self.reading.notes.add("dropped", f"remarks and empty columns of {self.grid.place()}", heading)
        if shown := dict(islice(refused.items(), _COLUMNS_SHOWN)):
            found = " ".join(f"unknown column {name!r}. {advice}".strip() for name, advice in shown.items())
            if not all(shown.values()) and self.layout.columns:
                found += f" Known columns: {', '.join(column.key for column in self.layout.columns)}."
            if self.reading.encoding and not all(map(str.isascii, shown)):
                found += " If this file is Unicode, save the others as UTF-8 too, and leave out --encoding."
            raise InputError(
                f"{place}: {found.replace(' unknown column', ' Unknown column')} "
                f"To leave {'them' if len(shown) > 1 else 'it'} unread, give {ignore_options(shown)}."
            )

    def _bind(self, index: int, match: Match) -> None:
        key, heading = match.column.key, self.headings[index]
        self.index[key], self.matches[key] = index, match
        is_listed = any(column.key == key for column in self.layout.columns)  # not a heading that is an id
        if is_listed and squeezed(heading) != match.heading.replace("_", ""):
            text = f"columns of {self.grid.place()} are read under another name"
            self.reading.notes.add("assumed", text, f"{heading!r} as {match.heading}")

    def _require_even_rows(self) -> None:
        """Refuse a row that an unquoted comma has shifted, and a last row that is cut short."""
        first = next(index for index, heading in enumerate(self.headings) if heading)
        lengths = {len(row.cells) for row in self.rows}
        for row in self.rows:
            stray = [
                c for i, c in enumerate(row.cells) if c and i > first and not any(self.headings[i : i + 1])
            ]
            shifted = self.grid.delimiter == "," and len(lengths) > 1 and len(row.cells) > len(self.headings)
            if stray or shifted:
                raise InputError(
                    f"{row.place()}: has a cell without a heading, {(stray or [''])[0][:40]!r}. "
                    "If a number has a decimal or thousands comma, quote it or write it with a point."
                )
        short = [row for row in self.rows if len(row.cells) <= max(self.index.values())]
        if self.grid.delimiter and short == self.rows[-1:] != []:
            raise InputError(
                f"{short[0].place()}: the last row has {len(short[0].cells)} of {len(self.headings)} cells. "
                "The file may be cut short. Complete the row, or remove it if it is a footnote."
            )

    def _shown_decimal_mark(self) -> str | None:
        cells = [
            cell
            for key, (column, unit) in self.matches.items()
            for cell in (self._cells(self.index[key]) if column.units else ())
            if unit or column.units is not TIME or not re.fullmatch(r"\d\d?\.\d\d", cell)  # 14.30 is a time.
        ]
        marks = decimal_marks(cells)
        if not marks and self.grid.delimiter == ",":  # It is a point, unless a quoted 1,234 leaves a doubt.
            return None if any("," in cell for cell in cells) else "."
        if marks == {","}:
            self.reading.notes.add("assumed", "the decimal mark is a comma, as cells show", self.grid.place())
        return marks.pop() if len(marks) == 1 else None


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and not any(cells[1:]))


def _fit(columns: Collection[Column]) -> int:
    """A required column alone counts for little, since it may be a cell such as the kind `crew`."""
    return sum((100 if len(columns) > 1 else 2) if column.required else 1 for column in columns)


def find_header(
    grids: Sequence[CellGrid], layout: TableLayout, fit: Fit = _fit
) -> tuple[CellGrid, int] | None:
    """The grid and first line whose known headings fit best. A sheet named after the role is preferred."""
    roles, found = (layout.role, layout.role.removeprefix("new_")), []
    named = ([grid for grid in grids if is_named(grid.sheet, role)] for role in roles)
    for grid in next(filter(None, named), grids):
        scores = {}
        for line, cells in islice(grid.rows(), _TITLE_ROWS):
            columns = {match.column.key: match.column for match in map(layout.match, cells[:5000]) if match}
            scores[line] = fit(columns.values())
        if any(scores.values()):
            found.append((max(scores.values()), grid, max(scores, key=scores.__getitem__)))
    found.sort(key=lambda candidate: candidate[0], reverse=True)
    if len(found) > 1 and found[0][1].sheet and found[0][0] == found[1][0]:
        sheets = f"{found[0][1].sheet!r} and {found[1][1].sheet!r}"
        raise InputError(
            f"{grids[0].file}: the sheets {sheets} both fit. Name the right one {layout.role!r}."
        )
    return found[0][1:] if found else None


def read_table(source: Source, layout: TableLayout, reading: Reading, fit: Fit = _fit) -> Table:
    """The table of that layout in a CSV file or workbook."""
    grids = source if isinstance(source, list) else read_grids(source, reading)
    header = find_header(grids, layout, fit)
    if header is None:
        headings = ", ".join(column.heading for column in layout.columns)
        file = grids[0].file if grids else source
        article = "an" if layout.role[0] in "aeiou" else "a"
        raise InputError(
            f"{file}: has no header of {article} {layout.role} table. Its columns are: {headings}."
        )
    return Table(*header, layout, reading)

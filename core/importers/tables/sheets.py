"""The cells of a CSV file or a workbook, before any is given a meaning."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cache, partial
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...files.limits import TABLE_CELLS, TABLE_ROWS, UNPACKED_BYTES
from ...files.text import read_bytes, read_text
from ...files.writing import StrPath
from ...runtime.extras import quietly, require
from .columns import TABLE_NAMES, is_named
from .formats import shown_number, shown_time
from .reading import Reading

ENCODING_MEND = "Save the file as UTF-8, or name the code page of all files, as in --encoding cp1252."
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNREAD_SUFFIXES = (".xls", ".ods", ".numbers", ".xlsb")
_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col)\s[^<>]*?\bhidden=[\"'](?:1|true)[^<>]*>")
_LINE_BREAKS = re.compile(r" *[\t\n\v\r\u2028][\s]*")
Rows = Iterator[tuple[int, list[str]]]


class Hidden(NamedTuple):
    """What a workbook holds but does not show: a whole `sheet`, its `rows` by number, `columns` by index."""

    sheet: bool = False
    rows: Container[int] = ()
    columns: Container[int] = ()


class CellGrid(NamedTuple):
    """One way to read a file: a sheet, or the text split at a delimiter. `rows` skips empty ones.

    `hidden` gives the rows and columns that are not shown, if the user has yet to say whether they count.
    """

    file: str
    sheet: str
    delimiter: str
    rows: Callable[[], Rows]
    hidden: Callable[[], Hidden] = Hidden

    def place(self, line: int | None = None) -> str:
        """Where a row is, for messages."""
        if self.sheet:
            return f"{self.file}, sheet {self.sheet}" + (f", row {line}" if line else "")
        return self.file + (f":{line}" if line else "")


def read_grids(path: StrPath, reading: Reading) -> list[CellGrid]:
    """Each sheet of a workbook, or a text file under each delimiter that it may have."""
    suffix = Path(path).suffix.lower()
    if suffix in UNREAD_SUFFIXES:
        raise InputError(f"{path}: {suffix} files are not read. Save it as .xlsx or CSV.")
    if suffix in WORKBOOK_SUFFIXES:
        return _sheets(str(path), reading)
    text = read_text(path, reading.encoding)
    if text.count("\n") > TABLE_ROWS:
        raise _too_large(str(path))
    declared = re.match(r'"?sep=(.)"?.*', text)
    marks = declared[1] if declared else [mark for mark in _DELIMITERS if mark in text] or ","
    body = text[declared.end() :] if declared else text
    return [CellGrid(str(path), "", mark, lambda mark=mark: _split(body, mark, str(path))) for mark in marks]


def _too_large(file: str) -> InputError:
    return InputError(
        f"{file}: exceeds the limit of {TABLE_ROWS:,} rows or {TABLE_CELLS:,} cells. Reduce it."
    )


def _cleaned(text: str) -> str:
    """On one line, without padding or the marks with which people keep a spreadsheet from changing an id."""
    text = (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()
    text = text if text.isprintable() else _LINE_BREAKS.sub(" ", text)
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'") if not text.endswith("'") else text


def _split(text: str, delimiter: str, file: str) -> Rows:
    if text.count(delimiter) > TABLE_CELLS:
        raise _too_large(file)
    line = 1
    try:
        # An extra line is added to detect an unclosed quote, which would take that line into its cell.
        reader = csv.reader([*io.StringIO(text), "\1"], delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            if row == ["\1"]:
                return
            if row and row[-1].endswith("\1"):
                raise InputError(f"{file}:{line}: a quote is never closed. The file may be cut short.")
            if any(cells := [_cleaned(cell) for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"{file}:{line}: is not a table ({error}). Check its quotes.") from error


@contextmanager
def _reading_workbook(file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl raise many kinds
        mend = "It may be cut short, or have a password."
        raise InputError(f"{file}: is not a readable workbook ({error}). {mend}") from error


def _sheets(file: str, reading: Reading) -> list[CellGrid]:
    openpyxl, data = require("openpyxl", "xlsx"), read_bytes(file)
    with _reading_workbook(file):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
            raise InputError(f"{file}: unpacks to more than the limit of {UNPACKED_BYTES >> 20} MB.")
        with quietly("openpyxl"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )

    @cache
    def hidden(title: str) -> Hidden:
        xml = archive.read(values[title]._worksheet_path)
        return Hidden(values[title].sheet_state != "visible", *_hidden_rows_and_columns(xml))

    def rows(title: str) -> Rows:
        with _reading_workbook(file):
            found = _sheet_rows(file, values[title], formulas[title], archive, openpyxl.utils)
            place = f"{file}, sheet {title}"
            yield from _without_hidden(found, hidden(title), place, reading) if skips else found

    grids, skips = [], reading.hidden == "skip"
    for sheet in values.worksheets:
        title, is_shown = sheet.title, sheet.sheet_state == "visible"
        if is_shown or (not skips and (reading.hidden or any(is_named(title, name) for name in TABLE_NAMES))):
            in_doubt = Hidden if reading.hidden else partial(hidden, title)
            grids.append(CellGrid(file, title, "", partial(rows, title), in_doubt))
        else:
            reading.notes.add("dropped", f"hidden sheets of {file}", title)
    return grids


def _hidden_rows_and_columns(xml: bytes) -> tuple[set[int], set[int]]:
    """openpyxl gives these only if it loads a whole workbook at once, which no limit on size could stop."""
    rows, columns = set(), set()
    for tag in _HIDDEN.findall(xml):
        numbers = {key: int(value) for key, value in re.findall(rb"\s(r|min|max)=[\"'](\d{1,7})", tag)}
        rows.add(numbers.get(b"r", 0))
        columns.update(range(numbers.get(b"min", 1) - 1, min(numbers.get(b"max", 0), 2**14)))
    return rows, columns


def _without_hidden(rows: Rows, hidden: Hidden, place: str, reading: Reading) -> Rows:
    for line, cells in rows:
        shown = [cell for index, cell in enumerate(cells) if index not in hidden.columns]
        if line in hidden.rows:
            reading.notes.add("dropped", f"hidden rows of {place}", str(line))
        elif any(shown):
            yield line, shown
        if len(shown) < len(cells):
            reading.notes.add("dropped", "hidden columns", place)


def _sheet_rows(file: str, sheet: Any, formulas: Any, archive: zipfile.ZipFile, utils: Any) -> Rows:
    xml = archive.read(sheet._worksheet_path)
    merged: dict[int, list[tuple[int, int]]] = {}  # by top row: column, last row
    for cells in _MERGED.findall(xml):
        left, top, _, bottom = utils.range_boundaries(cells.decode())
        merged.setdefault(top, []).append((left - 1, bottom))
    for reader in (sheet, formulas):
        reader.reset_dimensions()  # Some programs state a sheet's size wrongly.
    written = formulas.iter_rows(values_only=True) if re.search(rb"[<:]f[ >]", xml) else repeat(())
    carried: dict[int, tuple[str, int]] = {}
    count = 0
    for line, (row, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        count += len(row)
        if line > TABLE_ROWS or count > TABLE_CELLS:
            raise _too_large(file)
        for cell, source in zip(row, sources, strict=False):
            if cell.value is None and source is not None and cell.data_type not in ("s", "str"):
                raise InputError(
                    f"{file}, sheet {sheet.title}, cell {cell.coordinate}: the formula has no stored value. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        if not any(cells := [_shown(cell) for cell in row]):
            continue
        carried = {column: entry for column, entry in carried.items() if entry[1] >= line}
        for column, (text, _) in carried.items():  # a merged cell holds for each of its rows
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        carried |= {
            column: (cells[column], last) for column, last in merged.get(line, ()) if column < len(cells)
        }
        yield line, cells


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime | time | timedelta):
        return shown_time(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _cleaned(str(value))
    return shown_number(value, cell.number_format or "")

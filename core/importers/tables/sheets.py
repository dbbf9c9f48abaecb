"""The cells of a CSV file or a workbook, before any is given a meaning."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...files.limits import TABLE_CELLS, TABLE_ROWS, UNPACKED_BYTES
from ...files.text import read_bytes, read_text
from ...files.writing import StrPath
from ...runtime.extras import quietly, require

ENCODING_MEND = "Save the file as UTF-8, or name its code page, as in --encoding cp1252."
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNREAD_SUFFIXES = (".xls", ".ods", ".numbers", ".xlsb")
_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
Rows = Iterator[tuple[int, list[str]]]


class Numeric(str):
    """A workbook's number, as it is shown. Its value needs no guess at a decimal mark."""

    value: float


class Grid(NamedTuple):
    """One way to read a file: a sheet, or the text split at a delimiter. `rows` skips empty ones."""

    file: str
    sheet: str
    delimiter: str
    rows: Callable[[], Rows]

    def place(self, line: int | None = None) -> str:
        """Where a row is, for messages."""
        if self.sheet:
            return f"{self.file}, sheet {self.sheet}" + (f", row {line}" if line else "")
        return self.file + (f":{line}" if line else "")


def read_grids(path: StrPath, encoding: str | None) -> list[Grid]:
    """Each visible sheet of a workbook, or a text file under each delimiter that it may have."""
    suffix = Path(path).suffix.lower()
    if suffix in UNREAD_SUFFIXES:
        raise InputError(f"{path}: {suffix} files are not read. Save it as .xlsx or CSV.")
    if suffix in WORKBOOK_SUFFIXES:
        return _sheets(str(path))
    text = read_text(path, encoding)
    if text.count("\n") > TABLE_ROWS:
        raise _too_large(str(path))
    declared = re.match(r'"?sep=(.)"?.*', text)
    marks = declared[1] if declared else [mark for mark in _DELIMITERS if mark in text] or ","
    body = text[declared.end() :] if declared else text
    return [Grid(str(path), "", mark, lambda mark=mark: _split(body, mark, str(path))) for mark in marks]


def _too_large(file: str) -> InputError:
    return InputError(
        f"{file}: exceeds the limit of {TABLE_ROWS:,} rows or {TABLE_CELLS:,} cells. Reduce it."
    )


def _cleaned(text: str) -> str:
    """Without padding, or the marks with which people keep a spreadsheet from changing an id."""
    text = (
        unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
        if not text.isascii()
        else text.strip()
    )
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'") if not text.endswith("'") else text


def _split(text: str, delimiter: str, file: str) -> Rows:
    if text.count(delimiter) > TABLE_CELLS:
        raise _too_large(file)
    line = 1
    try:
        # The line after the last shows an unclosed quote, which would swallow it.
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


def _sheets(file: str) -> list[Grid]:
    openpyxl, data = require("openpyxl", "xlsx"), read_bytes(file)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
            raise InputError(f"{file}: unpacks to more than the limit of {UNPACKED_BYTES >> 20} MB.")
        with quietly("openpyxl"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl raise many kinds
        raise _damaged(file, error) from error

    def rows(title: str) -> Rows:
        try:
            yield from _sheet_rows(file, values[title], formulas[title], archive, openpyxl.utils)
        except InputError:
            raise
        except Exception as error:
            raise _damaged(file, error) from error

    titles = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [Grid(file, title, "", lambda title=title: rows(title)) for title in titles]


def _damaged(file: str, error: Exception) -> InputError:
    return InputError(
        f"{file}: is not a readable workbook ({error}). It may be cut short, or have a password."
    )


def _sheet_rows(file: str, sheet: Any, formulas: Any, archive: zipfile.ZipFile, utils: Any) -> Rows:
    xml = archive.read(sheet._worksheet_path)
    merged: dict[int, list[tuple[int, int]]] = {}  # by top row: column, last row
    for cells in _MERGED.findall(xml):
        left, top, _, bottom = utils.range_boundaries(cells.decode())
        merged.setdefault(top, []).append((left - 1, bottom))
    for reader in (sheet, formulas):
        reader.reset_dimensions()  # some writers state them wrongly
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
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _cleaned(str(value))
    style = cell.number_format or ""
    shown = f"{value * 100:.13g}%" if style.endswith("%") else f"{value:.15g}"
    number = Numeric(shown.zfill(len(style)) if set(style) == {"0"} else shown)
    number.value = float(value)
    return number

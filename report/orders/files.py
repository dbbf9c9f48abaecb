"""Sheets as a workbook or as CSV files. Users' text stays text in both."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.files.spreadsheets import as_inert_text
from ...core.files.writing import StrPath, require_writable, write_atomically
from ...core.runtime.extras import require
from ..clock import as_text
from ..narration import printable
from .sheet import Cell, Sheet

_WIDEST = 70  # characters, beyond which a cell's text wraps
_LINE_PT = 15
_NUMBER_FORMATS = {int: "#,##0", float: "#,##0.0##", str: "@"}


def writer_for(path: StrPath) -> Callable[[Sequence[Sheet]], list[Path]]:
    """The function that writes sheets there. It is refused now if it could not."""
    target = Path(path)
    if target.is_dir() or not target.suffix:
        if not target.is_dir():
            require_writable(target)
        return partial(_write_csv, target, "")
    require_writable(target)
    if target.suffix.lower() == ".csv":
        return partial(_write_csv, target.parent, f"{target.stem}-")
    if target.suffix.lower() == ".xlsx":
        return partial(_write_workbook, require("openpyxl", "xlsx"), target)
    raise InputError(
        f"{path}: orders are a workbook or CSV files. End the name in .xlsx or .csv, or give a folder."
    )


def _shown(cell: Cell) -> str:
    if isinstance(cell, datetime | timedelta):
        return as_text(cell)
    return "" if cell is None else printable(str(cell))


def _write_csv(folder: Path, prefix: str, sheets: Sequence[Sheet]) -> list[Path]:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}). Choose another name."
        ) from error
    files = []
    for sheet in sheets:
        text = io.StringIO()
        rows = (
            [as_inert_text(_shown(c)) if isinstance(c, str) else _shown(c) for c in row] for row in sheet.rows
        )
        csv.writer(text).writerows([sheet.headings, *rows])
        files.append(folder / f"{prefix}{sheet.title.lower().replace(' ', '-')}.csv")
        write_atomically(
            files[-1], text.getvalue().encode("utf-8-sig")
        )  # Excel reads UTF-8 only after the mark
    return files


def _write_workbook(openpyxl: Any, path: Path, sheets: Sequence[Sheet]) -> list[Path]:
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for sheet in sheets:
        _fill(openpyxl.styles, workbook.create_sheet(sheet.title), sheet)
    workbook.save(content)
    write_atomically(path, content.getvalue())
    return [path]


def _fill(styles: Any, page: Any, sheet: Sheet) -> None:
    rows = [sheet.headings, *sheet.rows]
    widths = [
        min(max(len(_shown(cell)) for cell in column), _WIDEST) + 4 for column in zip(*rows, strict=True)
    ]
    # Columns of mixed kinds, as in the summary, read best flush left.
    is_text = [any(isinstance(cell, str) for cell in column[1:]) for column in zip(*rows, strict=True)]
    aligned = [
        styles.Alignment("left" if text else "right", "top", wrap_text=text, indent=int(text))
        for text in is_text
    ]
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = page.cell(number, column, printable(value) if isinstance(value, str) else value)
            cell.alignment, cell.number_format = aligned[column - 1], _number_format(value)
            if isinstance(value, str):
                cell.data_type = "s"  # or a name that begins with = would be a formula
        if (lines := math.ceil(max(len(_shown(value)) for value in row) / _WIDEST)) > 1:
            page.row_dimensions[number].height = _LINE_PT * lines
    for cell, width in zip(page[1], widths, strict=True):
        cell.font, cell.fill = (
            styles.Font("Calibri", 11, bold=True),
            styles.PatternFill("solid", fgColor="E4E8EC"),
        )
        page.column_dimensions[cell.column_letter].width = width
    page.freeze_panes, page.print_title_rows, page.oddHeader.center.text = "A2", "1:1", "&A"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def _number_format(value: Cell) -> str:
    if isinstance(value, datetime):
        return "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
    if isinstance(value, timedelta):
        return "[h]:mm" + ":ss" * bool(value.seconds % 60)
    return _NUMBER_FORMATS.get(type(value), "General")

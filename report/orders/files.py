"""Sheets as a workbook or as CSV files. Users' text stays text in both."""

import gc
import io
import math
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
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
_NUMBER_FORMATS = {int: "#,##0", float: "#,##0.0##"}


def writer_for(path: StrPath) -> Callable[[Sequence[Sheet]], list[Path]]:
    """The function that writes sheets to `path`. A path that cannot be written is refused at once."""
    target = Path(path)
    if not target.is_dir():
        require_writable(target)
    if target.is_dir() or not target.suffix:
        return partial(_write_csv, target, "")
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


def _csv_cell(cell: Cell) -> str:
    """The csv module would not quote a semicolon, at which spreadsheets in many countries split a cell."""
    text = as_inert_text(_shown(cell)) if isinstance(cell, str) else _shown(cell)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def _write_csv(folder: Path, prefix: str, sheets: Sequence[Sheet]) -> list[Path]:
    contents: dict[Path, bytes | None] = {}
    for sheet in sheets:
        path = folder / f"{prefix}{sheet.title.lower().replace(' ', '-')}.csv"
        if not _is_another_table(path, sheet):
            contents[path] = None if sheet.rows is None else _as_csv(sheet)
        elif sheet.rows is not None:
            raise InputError(
                f"{path}: is not a sheet of earlier orders, and would be overwritten. Nothing was written. "
                "Move that file, or choose another name or folder."
            )
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        message = f"{folder}: cannot be made a folder ({error.strerror}). Choose another name."
        raise InputError(message) from error
    _replace_together(folder, contents)
    return [path for path, content in contents.items() if content is not None]


def _as_csv(sheet: Sheet) -> bytes:
    lines = (",".join(map(_csv_cell, row)) + "\r\n" for row in (sheet.headings, *(sheet.rows or ())))
    return "".join(lines).encode("utf-8-sig")  # Excel needs the byte order mark to recognise UTF-8


def _is_another_table(path: Path, sheet: Sheet) -> bool:
    """Whether the file has other headings than the sheet, whatever its encoding and separator."""
    try:
        with path.open("rb") as file:
            start = file.read(400).decode("ascii", errors="ignore")
    except OSError:
        return False
    first_words = re.findall(r"\w+", " ".join(sheet.headings[:3]))
    return bool(start) and re.findall(r"\w+", start.replace("\0", ""))[: len(first_words)] != first_words


def _replace_together(folder: Path, contents: Mapping[Path, bytes | None]) -> None:
    """Write all the files and remove those without content, or else leave them all as they were."""
    for path in contents:
        require_writable(path)
    moves: list[tuple[Path, Path]] = []
    try:
        with TemporaryDirectory(prefix=".orders-", dir=folder, ignore_cleanup_errors=True) as name:
            drafts = []
            for path, content in contents.items():
                if content is not None:
                    (draft := Path(name, f"new-{path.name}")).write_bytes(content)
                    drafts.append((draft, path))
            # The old set goes before the new one comes, so that not even a crash leaves a mix of the two.
            old = [(path, Path(name, f"old-{path.name}")) for path in contents if os.path.lexists(path)]
            try:
                for origin, target in (*old, *drafts):
                    origin.replace(target)
                    moves.append((origin, target))
            except BaseException:
                for origin, target in reversed(moves):
                    target.replace(origin)
                raise
    except OSError as error:
        raise InputError(
            f"{folder}: the orders cannot be written ({error.strerror}), so any earlier ones are unchanged. "
            "Close them if they are open, make room, or choose another folder."
        ) from error


def _write_workbook(openpyxl: Any, path: Path, sheets: Sequence[Sheet]) -> list[Path]:
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for sheet in sheets:
        if sheet.rows is not None:
            _fill(openpyxl.styles, workbook.create_sheet(sheet.title), [sheet.headings, *sheet.rows])
    write_atomically(path, _zipped(workbook, path))
    return [path]


def _zipped(workbook: Any, path: Path) -> bytes:
    """The workbook's file. openpyxl passes each sheet through the temporary folder, which may be full."""
    content, usual_hook = io.BytesIO(), sys.unraisablehook
    try:
        try:
            workbook.save(content)
            return content.getvalue()
        except OSError as error:
            cause = error.strerror
            # The half-written sheet fails again when it is collected, and Python would print that traceback.
            sys.unraisablehook = lambda _: None
        gc.collect()
    finally:
        sys.unraisablehook = usual_hook
    raise InputError(
        f"{path}: the workbook cannot be put together in the temporary folder ({cause}), so nothing was "
        "written. Make room there, set TMPDIR to another folder, or write the orders as CSV files."
    )


def _fill(styles: Any, page: Any, rows: Sequence[Sequence[Cell]]) -> None:
    for column, cells in enumerate(zip(*rows, strict=True), start=1):
        # A column of both text and numbers, as in the summary, reads best flush left.
        is_text = any(isinstance(cell, str) for cell in cells[1:])
        side = "left" if is_text else "right"
        alignment = styles.Alignment(side, "top", wrap_text=is_text, indent=int(is_text))
        for row, value in enumerate(cells, start=1):
            as_string = isinstance(value, str) or getattr(value, "tzinfo", None)  # Excel has no time zones
            cell = page.cell(row, column, _shown(value) if as_string else value)
            cell.alignment, cell.number_format = alignment, "@" if as_string else _number_format(value)
            if as_string:
                cell.data_type = "s"  # or a name that begins with = would be a formula
        heading = page.cell(1, column)
        heading.font = styles.Font("Calibri", 11, bold=True)
        heading.fill = styles.PatternFill("solid", fgColor="E4E8EC")
        page.column_dimensions[heading.column_letter].width = min(_longest(cells), _WIDEST) + 4
    for row, cells in enumerate(rows, start=1):
        if (lines := math.ceil(_longest(cells) / _WIDEST)) > 1:
            page.row_dimensions[row].height = _LINE_PT * lines
    page.freeze_panes, page.print_title_rows, page.oddHeader.center.text = "A2", "1:1", "&A"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def _longest(cells: Sequence[Cell]) -> int:
    return max(len(_shown(cell)) for cell in cells)


def _number_format(value: Cell) -> str:
    if isinstance(value, datetime):
        return "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
    if isinstance(value, timedelta):
        return "[h]:mm" + ":ss" * bool(value.seconds % 60)
    return _NUMBER_FORMATS.get(type(value), "General")

"""Sheets as a workbook or as CSV files. Users' text stays text in both."""

import gc
import io
import math
import os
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
_NUMBER_FORMATS = {int: "#,##0", float: "#,##0.0##", str: "@"}
# The sheets that some orders lack, and how the file of each begins.
_OPTIONAL_SHEETS = {
    "Changes": "Item,Change,Was",
    "Field work": "Step,Time,Action",
    "Followers": "Source,Node,Unit",
}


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


def _csv_cell(cell: Cell) -> str:
    text = as_inert_text(_shown(cell)) if isinstance(cell, str) else _shown(cell)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def _write_csv(folder: Path, prefix: str, sheets: Sequence[Sheet]) -> list[Path]:
    def file_of(title: str) -> Path:
        return folder / f"{prefix}{title.lower().replace(' ', '-')}.csv"

    contents: dict[Path, bytes | None] = {file_of(sheet.title): _as_csv(sheet) for sheet in sheets}
    files = list(contents)
    for title, start in _OPTIONAL_SHEETS.items():
        if file_of(title) not in contents and _begins_with(file_of(title), start):
            contents[file_of(title)] = None
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}). Choose another name."
        ) from error
    _replace_together(folder, contents)
    return files


def _as_csv(sheet: Sheet) -> bytes:
    lines = (",".join(map(_csv_cell, row)) + "\r\n" for row in (sheet.headings, *sheet.rows))
    return "".join(lines).encode("utf-8-sig")  # Excel reads UTF-8 only after the mark


def _begins_with(path: Path, start: str) -> bool:
    """It tells a sheet of earlier orders from a user's own table of the same name."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(200).replace('"', "").replace(";", ",").startswith(start)
    except OSError:
        return False


def _replace_together(folder: Path, contents: Mapping[Path, bytes | None]) -> None:
    """Write all the files and remove those without content, or else leave them all as they were."""
    for path in contents:
        require_writable(path)
    moves: list[tuple[Path, Path]] = []
    try:
        with TemporaryDirectory(prefix=".orders-", dir=folder, ignore_cleanup_errors=True) as name:
            drafts = {
                Path(name, f"new-{p.name}"): p for p, content in contents.items() if content is not None
            }
            for draft, path in drafts.items():
                draft.write_bytes(contents[path] or b"")
            # The old set goes before the new one comes, so that not even a crash leaves a mix of the two.
            old = [(path, Path(name, f"old-{path.name}")) for path in contents if os.path.lexists(path)]
            try:
                for origin, target in (*old, *drafts.items()):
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
        _fill(openpyxl.styles, workbook.create_sheet(sheet.title), sheet)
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
        for column, given in enumerate(row, start=1):
            value = (
                as_text(given) if isinstance(given, datetime) and given.tzinfo else given
            )  # Excel has no zones.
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

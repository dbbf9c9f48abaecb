"""Finding the tables in a folder or a workbook by their names, and refusing those that nothing reads."""

import os
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...files.writing import StrPath
from .columns import TABLE_NAMES, squeezed
from .hints import ignore_options, is_remark
from .sheets import UNREAD_SUFFIXES, WORKBOOK_SUFFIXES, Grid, read_grids
from .table import Reading, is_named

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_OF_ORDERS = (
    *("summary", "changes", "switching", "crews", "sources", "followers", "field_work", "restoration"),
    *("customers_out", "outstanding"),
)


def named_tables(
    source: StrPath, roles: tuple[str, ...], reading: Reading, given: Iterable[StrPath] = ()
) -> dict[str, list[Grid]]:
    """The files or sheets that are named after one of `roles`. `given` are files that options name."""
    path = Path(source)
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if _is_table_file(file))
        parts: list[tuple[str, Path | Grid]] = [(file.stem, file) for file in files]
    else:
        parts = [(grid.sheet, grid) for grid in read_grids(path, reading) if grid.sheet]
    found: dict[str, list[Grid]] = {}
    others: list[tuple[str, Path | Grid]] = []
    for title, part in parts:
        role = next((role for role in roles if is_named(title, role)), None)
        if reading.ignores(title) or (isinstance(part, Path) and reading.ignores(part.name)):
            reading.notes.add("dropped", f"ignored tables of {source}", title)
        elif role is None or _are_crews_orders(grids := _grids_of(part, reading)):
            others.append((title, part))
        elif role in found:
            raise InputError(f"{source}: has two tables named {role!r}. Remove or rename one.")
        else:
            found[role] = grids
    named = {os.path.realpath(file) for file in given}
    others = [
        (t, part) for t, part in others if isinstance(part, Grid) or os.path.realpath(part) not in named
    ]
    if not found:
        raise InputError(f"{source}: has no file or sheet named {' or '.join(roles)}. Rename them.")
    _require_known(str(source), others, roles, (), reading)
    return found


def require_sheets_read(grids: Iterable[Grid], lacking: Collection[str], reading: Reading) -> None:
    """Refuse a sheet that nothing has read, if it is unknown or could be one of the `lacking` tables."""
    unread: dict[str, list[tuple[str, Path | Grid]]] = {}
    for grid in grids:
        if grid.sheet and grid.place() not in reading.read and not reading.ignores(grid.sheet):
            unread.setdefault(grid.file, []).append((grid.sheet, grid))
    for file, sheets in unread.items():
        _require_known(file, sheets, lacking, lacking, reading)


def _require_known(
    source: str,
    parts: list[tuple[str, Path | Grid]],
    roles: Collection[str],
    lacking: Collection[str],
    reading: Reading,
) -> None:
    names = [squeezed(title) for title, _ in parts]
    prefixes = [name.removesuffix("switching") for name in names if name.endswith("switching")]
    orders = {prefix + squeezed(sheet) for prefix in prefixes for sheet in _OF_ORDERS}
    refused = {}
    for title, part in parts:
        role = next((role for role in TABLE_NAMES if is_named(title, role)), None)
        is_known = (role and role not in lacking) or squeezed(title) in orders or is_remark(title)
        if is_known or not _holds_a_table(part, reading):
            reading.notes.add("dropped", f"tables of {source} that this command has no use for", title)
        elif role:
            refused[title] = f"{title!r} is not read, as no option names this workbook for it."
        else:
            close = get_close_matches(title.casefold(), roles, n=1, cutoff=0.5)
            refused[title] = f"Unknown table {title!r}." + (f" Did you mean {close[0]!r}?" if close else "")
    if refused:
        known = f" Known tables: {', '.join(roles)}." if roles and not lacking else ""
        raise InputError(
            f"{source}: {' '.join(refused.values())}{known} To leave "
            f"{'them' if len(refused) > 1 else 'it'} unread, give {ignore_options(refused)}."
        )


def _is_table_file(file: Path) -> bool:
    """Office programs and macOS leave lock files and copies, whose names start with a dot or a tilde."""
    return file.suffix.lower() in (*TABLE_SUFFIXES, *UNREAD_SUFFIXES) and file.name[0] not in ".~"


def _grids_of(part: Path | Grid, reading: Reading) -> list[Grid]:
    return [part] if isinstance(part, Grid) else read_grids(part, reading)


def _are_crews_orders(grids: list[Grid]) -> bool:
    """The orders for crews have the name of the table of crews."""
    firsts = (cells for grid in grids for _, cells in islice(grid.rows(), 1))
    return any({"Crew", "Step", "Order"} <= set(cells) for cells in firsts)


def _holds_a_table(part: Path | Grid, reading: Reading) -> bool:
    """An empty sheet does not, nor a text file of prose, nor a workbook of orders."""
    try:
        grids = _grids_of(part, reading)
        if isinstance(part, Path) and any(grid.sheet == "Switching" for grid in grids):
            return False
        widths = [[len(cells) for _, cells in islice(grid.rows(), 3)] for grid in grids]
    except InputError:
        return not (isinstance(part, Path) and part.suffix.lower() == ".txt")
    if isinstance(part, Path) and part.suffix.lower() == ".txt":
        return any(len(rows) > 1 and min(rows) == max(rows) > 1 for rows in widths)
    return any(widths)

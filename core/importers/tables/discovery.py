"""Finding the tables in a folder or a workbook by their names, and refusing those that nothing reads."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...files.writing import StrPath
from .columns import TABLE_NAMES, is_named, squeezed
from .hints import ignore_options, is_remark
from .reading import Reading
from .sheets import UNREAD_SUFFIXES, WORKBOOK_SUFFIXES, CellGrid, read_grids

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
FLEET_ROLES, LOAD_ROLES = ("fleet", "crews", "generators", "storage"), ("loads", "critical_loads")
Found = defaultdict[str, list[list[CellGrid]]]  # each role's tables, as `read_grids` gives them
Part = tuple[str, Path | CellGrid]  # a file of a folder or a sheet of a workbook, with its title
_ORDER_SHEETS = (
    *("summary", "changes", "switching", "crews", "sources", "followers", "field_work", "restoration"),
    *("customers_out", "outstanding"),
)


def find_tables(
    source: StrPath | None, options: Mapping[str, Sequence[StrPath]], roles: tuple[str, ...], reading: Reading
) -> tuple[Found, list[CellGrid]]:
    """The tables in a folder or workbook, and the files that `options` name, which replace those.

    It also returns every sheet of these workbooks, for `require_sheets_read`.
    """
    found, sheets = Found(list), []
    if source is not None:
        named = named_tables(source, roles, reading, (path for paths in options.values() for path in paths))
        found |= {role: [grids] for role, grids in named.items()}
    for option, paths in options.items():
        group = {"fleet": FLEET_ROLES, "loads": LOAD_ROLES}.get(option, (option,))
        for grids in (grids for role in group if paths for grids in found.pop(role, ())):
            flag = option.replace("_", "-")
            reading.notes.add("dropped", f"tables that --{flag} replaces", grids[0].place())
        for path in paths:
            grids = [g for g in read_grids(path, reading) if not (g.sheet and reading.ignores(g.sheet))]
            sheets += grids if option != "closed_roads" else []
            by_sheet = [(r, [g]) for r in group for g in grids if option == "fleet" and is_named(g.sheet, r)]
            for role, own in by_sheet or [(option, grids)]:
                found[role].append(own)
    in_use = (grid for role in found if role != "closed_roads" for grids in found[role] for grid in grids)
    return found, [*sheets, *in_use]


def named_tables(
    source: StrPath, roles: tuple[str, ...], reading: Reading, given: Iterable[StrPath] = ()
) -> dict[str, list[CellGrid]]:
    """The files or sheets that are named after one of `roles`. `given` are files that options name."""
    path = Path(source)
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if _is_table_file(file))
        parts: list[Part] = [(file.stem, file) for file in files]
    else:
        parts = [(grid.sheet, grid) for grid in read_grids(path, reading) if grid.sheet]
    found: dict[str, list[CellGrid]] = {}
    others: list[Part] = []
    in_options = {os.path.realpath(file) for file in given}
    for title, part in parts:
        role = next((role for role in roles if is_named(title, role)), None)
        if reading.ignores(title) or (isinstance(part, Path) and reading.ignores(part.name)):
            reading.notes.add("dropped", f"ignored tables of {source}", title)
        elif role is None or _are_crews_orders(grids := _grids_of(part, reading)):
            if isinstance(part, CellGrid) or os.path.realpath(part) not in in_options:
                others.append((title, part))
        elif role in found:
            raise InputError(f"{source}: has two tables named {role!r}. Remove or rename one.")
        else:
            found[role] = grids
    if not found:
        raise InputError(f"{source}: has no file or sheet named {' or '.join(roles)}. Rename them.")
    _require_known(str(source), others, roles, (), reading)
    return found


def require_sheets_read(grids: Iterable[CellGrid], lacking: Collection[str], reading: Reading) -> None:
    """Refuse a sheet that nothing has read, if it is unknown or could be one of the `lacking` tables."""
    unread: dict[str, list[Part]] = {}
    for grid in grids:
        if grid.sheet and grid.place() not in reading.read and not reading.ignores(grid.sheet):
            unread.setdefault(grid.file, []).append((grid.sheet, grid))
    for file, sheets in unread.items():
        _require_known(file, sheets, lacking, lacking, reading)


def _require_known(
    source: str, parts: list[Part], roles: Collection[str], lacking: Collection[str], reading: Reading
) -> None:
    """Refuse unread tables, except remarks, work orders, and tables that another command reads."""
    names = [squeezed(title) for title, _ in parts]
    prefixes = [name.removesuffix("switching") for name in names if name.endswith("switching")]
    orders = {prefix + squeezed(sheet) for prefix in prefixes for sheet in _ORDER_SHEETS}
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


def _grids_of(part: Path | CellGrid, reading: Reading) -> list[CellGrid]:
    return [part] if isinstance(part, CellGrid) else read_grids(part, reading)


def _are_crews_orders(grids: list[CellGrid]) -> bool:
    """Whether this is the sheet Crews of some work orders, and not the table `crews` of a fleet."""
    firsts = (cells for grid in grids for _, cells in islice(grid.rows(), 1))
    return any({"Crew", "Step", "Order"} <= set(cells) for cells in firsts)


def _holds_a_table(part: Path | CellGrid, reading: Reading) -> bool:
    """False for an empty sheet, a text file of prose, and a workbook of work orders."""
    is_text = isinstance(part, Path) and part.suffix.lower() == ".txt"
    try:
        grids = _grids_of(part, reading)
        if isinstance(part, Path) and any(grid.sheet == "Switching" for grid in grids):
            return False
        widths = [[len(cells) for _, cells in islice(grid.rows(), 3)] for grid in grids]
    except InputError:
        return not is_text
    return any(len(rows) > 1 and min(rows) == max(rows) > 1 for rows in widths) if is_text else any(widths)

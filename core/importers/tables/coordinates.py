"""Files of bus coordinates: a table with a header, or bare `bus x y` lines as OpenDSS has them."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ...files.text import read_text, require_decoded
from ...files.writing import StrPath
from ..notes import Notes
from .columns import PLAIN, Column, TableLayout
from .hints import ANY_REMARK
from .sheets import ENCODING_MEND, WORKBOOK_SUFFIXES
from .table import Reading, Row, read_table

Position = tuple[float, float]
NODE_NAMES = "node bus node_id bus_id bus_i node_no bus_no node_number bus_number node_name bus_name"
POSITION_COLUMNS = (
    Column("x", "lon lng long longitude easting x_coord x_coordinate", PLAIN),
    Column("y", "lat latitude northing y_coord y_coordinate", PLAIN),
)
_LAYOUT = TableLayout(
    "coordinates", (Column("id", f"{NODE_NAMES} name", required=True), *POSITION_COLUMNS), remarks=ANY_REMARK
)


def position_in(row: Row) -> Position | None:
    """A row's x and y, if it has them."""
    x, y = row.optional("x", signed=True), row.optional("y", signed=True)
    if (x is None) != (y is None):
        raise InputError(f"{row.place()}: has only one of x and y. Give both, or neither.")
    return None if x is None or y is None else (x, y)


def parse_position(x: str, y: str, place: str) -> Position:
    """The position that two texts give, which must be finite numbers."""
    try:
        if math.isfinite(float(x) + float(y)):
            return float(x), float(y)
    except ValueError:
        pass
    raise InputError(f"{place}: {x[:30]!r} and {y[:30]!r} are not coordinates. Write bus, x, y.")


@contextmanager
def flaws_noted(notes: Notes) -> Iterator[None]:
    """A feeder needs no coordinates, so an error in them becomes a note."""
    try:
        yield
    except InputError as error:
        notes.add("warning", "coordinates that cannot be read go unused", str(error))


def read_coordinates(path: StrPath, reading: Reading) -> dict[str, Position]:
    """The position of each bus in a file. Flawed rows are left out, with a note."""
    is_workbook = Path(path).suffix.lower() in WORKBOOK_SUFFIXES
    lines = [] if is_workbook else _fields(read_text(path, reading.encoding, stray_nuls=True))
    positions = {}
    if not lines or any(sum(bool(_LAYOUT.match(f)) for f in fields) > 1 for _, fields in lines[:50]):
        for name, row in read_table(path, _LAYOUT, reading).by_name("id").items():
            with flaws_noted(reading.notes):
                if position := position_in(row):
                    positions[name] = position
        return positions
    for number, (name, *values) in lines:
        if values:
            with flaws_noted(reading.notes):
                positions[name] = _position_after(name, values, f"{path}:{number}", reading.notes)
    return positions


def _position_after(name: str, values: list[str], place: str, notes: Notes) -> Position:
    require_decoded(name, place, ENCODING_MEND)
    has_decimal_commas = len(values) == 4 and all(value.lstrip("-").isdecimal() for value in values)
    if len(values) < 2 or has_decimal_commas:
        raise InputError(f"{place}: has {len(values)} values after {name[:40]!r}. Write bus, x, y.")
    position = parse_position(values[0].replace(",", "."), values[1].replace(",", "."), place)
    if values[2:]:
        notes.add("assumed", "values after a bus's x and y are no part of its position", place)
    return position


def _fields(text: str) -> list[tuple[int, list[str]]]:
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        line = re.split(r"!|//|^#|^sep=", line, maxsplit=1)[0]
        fields = [field.strip("\"' \t") for field in re.split(r";" if ";" in line else r"[,\s]", line)]
        if any(fields):
            lines.append((number, list(filter(None, fields))))
    return lines

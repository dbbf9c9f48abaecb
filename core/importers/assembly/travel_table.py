"""Reading travel times from a list of pairs, or from a matrix."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from ...errors import InputError
from ..names import Names
from ..tables.columns import Column, Layout, Match, words_of
from ..tables.sheets import Grid
from ..tables.table import Reading, Row, Table, find_header, is_named

Times = dict[tuple[str, str], float]  # in periods; infinite where there is no way
_NO_WAY = {"unreachable", "none", "inf", "infinity", "∞", "closed", "blocked", "no way"}
_TO = "to "


def read_travel(
    grids: list[Grid], places: Mapping[str, Names], units: Mapping[str, float], reading: Reading
) -> dict[str, Times]:
    """Travel times for "crews" and for "sources". A pair applies where `places` has both its ends."""
    pairs = Layout(
        "travel",
        (
            Column("from", "origin start", required=True),
            Column("to", "destination end", required=True),
            Column("time", "_ travel travel_time duration", units, required=True),
            Column("for", "kind fleet type"),
        ),
        remarks="distance distancekm distancemi distancemiles km mi miles route via",
    )
    header = find_header(grids, pairs, lambda columns: len(columns) if len(columns) > 1 else 0)
    cells = (
        _pair_cells(Table(*header, pairs, reading))
        if header
        else _matrix_cells(grids, places, units, reading)
    )
    times: dict[str, Times] = {kind: {} for kind in places}
    for row, origin, destination, key in cells:
        kinds = [kind for kind in places if is_named(row.text("for") or kind, kind)]
        if not kinds:
            raise row.refuse("for", "should be crews or sources, or empty for both.")
        for end in (origin, destination):
            if not any(places[kind].matches(end) for kind in kinds):
                raise _unknown(end, [places[kind] for kind in kinds], row.place())
        periods = math.inf if row.text(key).casefold() in _NO_WAY else row.number(key)
        fitting = [
            kind for kind in kinds if places[kind].matches(origin) and places[kind].matches(destination)
        ]
        if not fitting:
            text = "times between a crews' place (depot or branch) and a sources' (node)"
            reading.notes.add("dropped", text, row.place())
        for kind in fitting:
            pair = places[kind].resolve(origin, row.place()), places[kind].resolve(destination, row.place())
            if times[kind].setdefault(pair, periods) != periods:
                raise row.refuse(key, f"is a second time from {origin!r} to {destination!r}. Remove one.")
    return times


def _unknown(name: str, places: list[Names], place: str) -> InputError:
    names = places[0] if "-" in name or not name.isdecimal() or len(name) == 5 else places[-1]
    return InputError(f"{place}: {name!r} is not a depot, branch or node. {names.advice(name)}")


def _pair_cells(table: Table) -> Iterator[tuple[Row, str, str, str]]:
    for row in table:
        yield row, row.name("from"), row.name("to"), "time"


def _matrix_fit(columns: Collection[Column]) -> int:
    """Times can look like the ids of nodes, so the first row with several places is the header."""
    return min(len(columns), 2)


def _matrix_cells(
    grids: list[Grid], places: Mapping[str, Names], units: Mapping[str, float], reading: Reading
) -> Iterator[tuple[Row, str, str, str]]:
    """Origins are down the first column and destinations along the header. The corner may name the unit."""

    def destination(heading: str, unit: str = "") -> Match | None:
        known = any(names.matches(heading) for names in places.values())
        return Match(Column(_TO + heading, "", units), unit) if known else None

    header = find_header(grids, Layout("travel", (), destination), _matrix_fit)
    if header is None:
        raise InputError(
            f"{grids[0].file}: has no travel times. Give the columns from, to and minutes (or hours, or "
            "periods), or a matrix with places along its first row and down its first column."
        )
    grid, line = header
    headings = next(cells for number, cells in islice(grid.rows(), 100) if number == line)
    first = next(index for index, heading in enumerate(headings) if destination(heading))
    if not first:
        raise InputError(
            f"{grid.place(line)}: a matrix needs a corner cell. Put the unit there, as `minutes`."
        )
    unit = next((word for word in words_of(headings[first - 1]) if word in units), "")
    for heading in headings[first:]:
        if heading and not destination(heading) and not reading.ignores(heading):
            raise _unknown(heading, list(places.values()), grid.place(line))
    table = Table(
        grid, line, Layout("travel", (), lambda heading: destination(heading, unit)), reading, first - 1
    )
    for row in table:
        origin = row.name("label")
        for key in table.index:
            if not row.text(key) and any(row.cells[table.index[key] :][:1]) and key != _TO + origin:
                raise row.refuse(key, "is a dash, which may mean no way. Write unreachable, or empty it.")
            if key != "label" and row.text(key):
                yield row, origin, key.removeprefix(_TO), key

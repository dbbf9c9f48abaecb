"""Travel times: read from a list of pairs or a matrix, or measured on roads or in straight lines."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..names import Names
from ..tables.columns import TIME, Column, Match, TableLayout, is_named, words_of
from ..tables.sheets import CellGrid
from ..tables.table import Reading, Table, find_header
from .places import Places, distances_km, position_of

Times = dict[tuple[str, str], float]  # in periods; infinite where there is no way
Measure = Callable[[str, Sequence[str]], Times]  # the times between some places of "crews" or of "sources"
Known = Mapping[str, Names]  # the names of the places of "crews" and of "sources"
PAIRS = TableLayout(
    "travel",
    (
        Column("from", "origin start", required=True),
        Column("to", "destination end", required=True),
        Column("time", "_ travel travel_time duration", TIME, required=True),
        Column("for", "kind fleet type"),
    ),
    remarks="distance distancekm distancemi distancemiles km mi miles route via",
)
_NO_WAY = {"unreachable", "none", "inf", "infinity", "∞", "closed", "blocked", "no way"}
_TO = "to "  # In a matrix, a column's key is this followed by its destination.


def known_places(places: Places, depots: Sequence[str], yards: Sequence[str]) -> Known:
    """Crews drive between branches and `depots`, and sources between nodes and `yards`."""
    nodes = (node.id for node in places.network.nodes)
    return {"crews": places.branches_and(depots), "sources": Names("node", (*nodes, *yards))}


def both_ways(times: Times) -> Times:
    """A direction that is not given equals the other."""
    return {(b, a): periods for (a, b), periods in times.items()} | times


def travel_table(grids: list[CellGrid], known: Known, reading: Reading, pairs: TableLayout = PAIRS) -> Table:
    """A list of pairs, or else a matrix with origins down its first column and its unit in the corner."""
    if header := find_header(grids, pairs, lambda columns: len(columns) if len(columns) > 1 else 0):
        return Table(*header, pairs, reading)

    def destination(heading: str, unit: str = "") -> Match | None:
        is_known = any(names.matches(heading) for names in known.values())
        return Match(Column(_TO + heading, "", TIME), unit) if is_known else None

    matrix = TableLayout(pairs.role, (), destination)
    # Times can look like the ids of nodes, so the header is the first row that has two or more places.
    if not (header := find_header(grids, matrix, lambda columns: min(len(columns), 2))):
        raise InputError(
            f"{grids[0].file}: has no travel times. Give the columns from, to and minutes (or hours, or "
            "periods), or a matrix with places along its first row and down its first column."
        )
    grid, line = header
    headings = next(cells for number, cells in grid.rows() if number == line)
    if not (first := next(index for index, heading in enumerate(headings) if destination(heading))):
        raise InputError(
            f"{grid.place(line)}: a matrix needs a corner cell. Put the unit there, as `minutes`."
        )
    for heading in headings[first:]:
        if heading and not destination(heading) and not reading.ignores(heading):
            raise _unknown(heading, list(known.values()), grid.place(line))
    unit = next((word for word in words_of(headings[first - 1]) if word in TIME), "")
    return Table(grid, line, replace(matrix, other=lambda text: destination(text, unit)), reading, first - 1)


def read_travel(table: Table | None, known: Known) -> dict[str, Times]:
    """The times of "crews" and of "sources". A time holds for those to whom both its ends are `known`."""
    times: dict[str, Times] = {kind: {} for kind in known}
    for row in table or ():
        if not (kinds := [kind for kind in known if is_named(row.text("for") or kind, kind)]):
            raise row.refuse("for", "should be crews or sources, or empty for both.")
        if "label" in row.table.index:
            keys = (key for key in row.table.index if key != "label")
            origin, destinations = row.name("label"), {key: key.removeprefix(_TO) for key in keys}
        else:
            origin, destinations = row.name("from"), {"time": row.name("to")}
        for key, destination in destinations.items():
            if key != "time" and not row.text(key):
                if any(row.cells[row.table.index[key] :][:1]) and destination != origin:
                    raise row.refuse(key, "is a dash, which may mean no way. Write unreachable, or empty it.")
                continue
            for end in (origin, destination):
                if not any(known[kind].matches(end) for kind in kinds):
                    raise _unknown(end, [known[kind] for kind in kinds], row.place())
            periods = math.inf if row.text(key).casefold() in _NO_WAY else row.number(key)
            fitting = [k for k in kinds if known[k].matches(origin) and known[k].matches(destination)]
            if not fitting:
                text = "times between a crews' place (depot or branch) and a sources' (node)"
                row.note("dropped", text, row.place())
            for kind in fitting:
                pair = known[kind].resolve(origin, row.place()), known[kind].resolve(destination, row.place())
                if times[kind].setdefault(pair, periods) != periods:
                    raise row.refuse(key, f"is a second time from {origin!r} to {destination!r}. Remove one.")
    return times


def _unknown(name: str, known: list[Names], place: str) -> InputError:
    """A plain number is taken for a node, unless it has five digits, as a spreadsheet's dates do."""
    names = known[0] if not name.isdecimal() or len(name) == 5 else known[-1]
    return InputError(f"{place}: {name!r} is not a depot, branch or node. {names.advice(name)}")


def measuring(places: Places, roads: Any, closed: Any, speed_kmh: float | None, reading: Reading) -> Measure:
    """The function that measures journeys. Without roads or a speed, it finds none."""
    graph = None
    if roads is not None:
        from .roads import Roads  # networkx is slow to import

        graph = Roads(roads, speed_kmh, reading.notes)
        if closed is not None:
            graph.close(closed, reading)
    elif closed is not None:
        raise InputError("Closed roads are given, but no roads. Add --roads FILE.graphml.")

    def measure(kind: str, names: Sequence[str]) -> Times:
        located, minutes = {name: places.locate(kind, name) for name in names}, {}
        if graph:
            minutes = graph.minutes_between(located, places.unit)
        elif speed_kmh:
            reading.notes.add("approximated", f"units drive in straight lines at {speed_kmh:g} km/h")
            points = [position_of(name, place) for name, place in located.items()]
            for origin, point in zip(located, points, strict=True):
                for name, km in zip(located, distances_km(point, points, places.unit).tolist(), strict=True):
                    minutes[origin, name] = km / speed_kmh * 60
        return {pair: time / reading.period_minutes for pair, time in minutes.items()}

    return measure

"""Reading profiles of load, sun and wind from a table, and bringing them to the scenario's periods."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import compress, pairwise

import numpy as np

from ...errors import InputError
from ...files.limits import PERIODS
from ..names import Names
from ..tables.cells import clock_hours
from ..tables.columns import SHARE, Column, Layout, Match
from ..tables.moments import time_of_day
from ..tables.table import Reading, Row, Source, Table, read_table
from ..tables.timeline import Timeline

_LARGEST_MULTIPLIER = 10
_NODE, _GENERATOR = "node ", "generator "
_WEATHER = {
    "solar": "pv sun solar_pv solar_profile solar_availability",
    "wind": "wind_profile wind_availability",
}


@dataclass
class Profiles:
    """Multipliers per period: of all `load` and single `nodes`, and of `weather` and single `generators`."""

    periods: int
    load: list[float] | None = None
    nodes: dict[str, list[float]] = field(default_factory=dict)
    weather: dict[str, list[float]] = field(default_factory=dict)
    generators: dict[str, list[float]] = field(default_factory=dict)


def read_profile(
    source: Source, nodes: Names, generators: Names, timeline: Timeline, periods: int | None, reading: Reading
) -> Profiles:
    """A row holds until the next, and a period takes the mean. `periods` is by default the table's."""
    table = read_table(source, _layout(nodes, generators, timeline), reading, _profile_fit)
    for heading in table.headings:
        if heading[:1].isdecimal() and not generators.matches(heading):
            nodes.resolve(heading, table.grid.place())
    keys = [key for key in table.index if key != "time"]
    if not keys or not table.rows:
        raise InputError(f"{table.grid.place()}: has no profile. Give the columns `period` and `multiplier`.")
    starts, rows = _in_time_order(table, timeline)
    edges = np.array([*starts, starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else 1)]) - starts[0]
    edges, rows = _from_the_start(edges, rows, timeline)
    covered = int(edges[-1] + 1e-6)
    periods = periods or min(max(covered, 1), PERIODS + 1)
    if covered < periods:
        raise InputError(
            f"{table.grid.place()}: covers {edges[-1]:g} of {periods} periods. Add rows, or lower --periods."
        )
    if edges[-1] > periods + 1e-6:
        reading.notes.add("dropped", f"the load profile after period {periods}")
    if not np.allclose(edges, np.arange(len(edges))):
        reading.notes.add("approximated", "each period takes the mean of the load profile over its time")
    profiles = Profiles(periods)
    for key in keys:
        area = np.cumsum([0, *(np.diff(edges) * [_multiplier(row, key) for row in rows])])
        means = np.diff(np.interp(np.arange(periods + 1), edges, area)).round(9).tolist()
        if key == "multiplier":
            profiles.load = means
        elif key in _WEATHER:
            profiles.weather[key] = means
        else:
            (profiles.nodes if key.startswith(_NODE) else profiles.generators)[key.partition(" ")[2]] = means
    return profiles


def _layout(nodes: Names, generators: Names, timeline: Timeline) -> Layout:
    def id_column(heading: str) -> Match | None:
        found = [_NODE + name for name in nodes.matches(heading)]
        found += [_GENERATOR + name for name in generators.matches(heading)]
        if len(found) > 1 and generators.matches(heading):
            raise InputError(f"The profile's column {heading!r} could be {' or '.join(found)}. Rename one.")
        return Match(Column(found[0], "", SHARE)) if len(found) == 1 else None

    def is_free(heading: str) -> bool:
        return not nodes.matches(heading) and not generators.matches(heading)

    columns = [
        Column("time", "_ t start timestamp datetime", timeline.units),
        Column("multiplier", "load_profile profile factor load load_factor load_multiplier scale", SHARE),
    ]
    for kind, names in _WEATHER.items():
        if not nodes.matches(kind):
            columns.append(Column(kind, " ".join(filter(is_free, names.split())), SHARE))
    return Layout("profile", columns, id_column)


def _profile_fit(columns: Collection[Column]) -> int:
    """Score a row as the header. It needs a known heading, because values can look like node ids."""
    own = sum(not column.key.startswith(_NODE) for column in columns)
    return len(columns) if own else 0


def _multiplier(row: Row, key: str) -> float:
    value = row.number(key)
    if value > 1 and (key in _WEATHER or key.startswith(_GENERATOR)):
        raise row.refuse(key, "is more than the generator's rating. Write a share of it, as 0.8 or 80%.")
    if value > _LARGEST_MULTIPLIER:
        raise row.refuse(key, "is too large for a multiplier of nominal load. Write 0.8 or 80%, not kW.")
    return value


def _in_time_order(table: Table, timeline: Timeline) -> tuple[list[float], list[Row]]:
    """The start of each row, in periods."""
    if "time" not in table.index:
        table.reading.notes.add("assumed", "the profile has no time column, so each row is one period")
        return list(map(float, range(len(table.rows)))), table.rows
    day, starts = 24 * timeline.units["hours"], []
    for row in table:
        start, cell = _start(row, timeline), row.text("time")
        is_clock = clock_hours(cell) is not None or time_of_day(cell) is not None
        if starts and is_clock and 0 < (start - starts[-1]) % day < day / 2:
            start = starts[-1] + (start - starts[-1]) % day  # past midnight
        starts.append(start)
    ordered = sorted(zip(starts, table.rows, strict=True), key=lambda pair: pair[0])
    for (before, _), (start, row) in pairwise(ordered):
        if start - before < 1e-9:
            raise row.refuse("time", "appears twice. Remove one row.")
        if table.matches["time"].unit.startswith("period") and start - before != 1:
            raise row.refuse("time", f"follows period {before:g}. Give a row for each period.")
    return [start for start, _ in ordered], [row for _, row in ordered]


def _start(row: Row, timeline: Timeline) -> float:
    if moment := row.moment("time"):
        epoch = datetime(2020, 1, 1, tzinfo=UTC if moment.tzinfo else None)
        return (moment - epoch).total_seconds() * timeline.units["seconds"]
    if clock_hours(row.text("time")) is None and (time := time_of_day(row.text("time"))) is not None:
        return time.total_seconds() * timeline.units["seconds"]
    return row.number("time")


def _from_the_start(edges: np.ndarray, rows: list[Row], timeline: Timeline) -> tuple[np.ndarray, list[Row]]:
    """The rows' edges in periods since the start. That is the first row, unless both have a clock."""
    first, start, day = rows[0], timeline.start, 24 * timeline.units["hours"]
    moment, time = first.moment("time"), time_of_day(first.text("time"))
    if start and moment:
        before = -timeline.since_start(first, "time", moment)
    elif start and time is not None:
        before = round(-timeline.until_next(first, "time", time), 6) % day
    else:
        if start and any(key in _WEATHER for key in first.table.index):
            first.table.reading.notes.add(
                "assumed", f"the profile's first row is at {start:%H:%M}, the start"
            )
        return edges, rows
    if not -1e-6 < before < edges[-1]:
        raise first.refuse(
            "time",
            f"begins a profile that does not cover the start, {start:%Y-%m-%d %H:%M}. Add rows, or give "
            "the hours since the start instead.",
        )
    if before < 1e-6:
        return edges, rows
    first.table.reading.notes.add(
        "assumed", f"the profile has clock times, and is read from {start:%H:%M} on"
    )
    if not moment and np.isclose(edges[-1], day):  # a whole day goes on with its first rows
        edges, rows = np.append(edges, edges[1:] + day).clip(max=before + day), rows * 2
    edges = (edges - before).clip(min=0)
    lasting = np.diff(edges) > 1e-9
    return np.append(0, edges[1:][lasting]), list(compress(rows, lasting))

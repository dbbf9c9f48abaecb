"""Reading profiles of load, sun and wind from a table, and bringing them to the scenario's periods."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise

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
    """Multipliers per period: of all `load` and single `nodes`, and of `weather` and single `generators`.

    `unknown` is the share of each period for which the table gives no weather, and that counts as none.
    """

    periods: int
    load: list[float] | None = None
    nodes: dict[str, list[float]] = field(default_factory=dict)
    weather: dict[str, list[float]] = field(default_factory=dict)
    generators: dict[str, list[float]] = field(default_factory=dict)
    unknown: list[float] = field(default_factory=list)


def read_profile(
    source: Source,
    nodes: Names,
    generators: Names,
    timeline: Timeline,
    reading: Reading,
    periods: int,
    *,
    is_exact: bool,
) -> Profiles:
    """A row holds until the next, and a period takes the mean. Beyond the table, its last day repeats.

    Unless `periods` is exact, the horizon also takes in the table's first day, which a replan may need.
    """
    table = read_table(source, _layout(nodes, generators, timeline), reading, _profile_fit)
    for heading in table.headings:
        if heading[:1].isdecimal() and not generators.matches(heading) and not reading.ignores(heading):
            nodes.resolve(heading, table.grid.place())
    keys = [key for key in table.index if key != "time"]
    if not keys or not table.rows:
        raise InputError(f"{table.grid.place()}: has no profile. Give the columns `period` and `multiplier`.")
    starts, rows = _in_time_order(table, timeline)
    edges = np.array([*starts, starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else 1)]) - starts[0]
    day, before = 24 * timeline.units["hours"], _before_the_start(edges[-1], rows[0], timeline)
    gap = [day - edges[-1]] if edges[-1] < day - 1e-6 else []  # the rest of a day that it covers in part
    covered = edges[-1] - before
    if is_exact and gap and covered < periods - 1e-6:
        raise InputError(
            f"{table.grid.place()}: covers {covered:g} of {periods} periods. Add rows, or lower --periods."
        )
    if not is_exact:
        periods = min(max(periods, int(min(covered, day) + 1e-6)), max(periods, PERIODS))
    if covered > periods + 1e-6:
        reading.notes.add("dropped", f"the load profile after period {periods}")
    elif covered < periods - 1e-6:
        how = "its last day repeats"
        if gap:
            how = "at other times of day loads are at their highest, and no plan counts on sun or wind"
        reading.notes.add("assumed", f"the profile covers {covered:g} of {periods} periods, so {how}")
    times = before + np.arange(periods + 1)
    if not np.allclose(edges - before, np.round(edges - before)) or (np.diff(edges) > 1 + 1e-6).any():
        reading.notes.add("approximated", "each period takes the mean of the load profile over its time")
    lengths = np.append(np.diff(edges), gap)
    profiles = Profiles(periods, unknown=_means([0] * len(rows) + [1] * len(gap), lengths, times, day))
    for key in keys:
        values = [_multiplier(row, key) for row in rows]
        filler = 0.0 if key in _WEATHER or key.startswith(_GENERATOR) else max(values)
        means = _means(values + [filler] * len(gap), lengths, times, day)
        if key == "multiplier":
            profiles.load = means
        elif key in _WEATHER:
            profiles.weather[key] = means
        else:
            (profiles.nodes if key.startswith(_NODE) else profiles.generators)[key.partition(" ")[2]] = means
    return profiles


def _means(values: Sequence[float], lengths: np.ndarray, times: np.ndarray, day: float) -> list[float]:
    """The mean between each two `times` of values that hold for those lengths, and whose last day repeats."""
    edges, area = np.cumsum([0, *lengths]), np.cumsum([0, *(lengths * values)])
    days = np.ceil((times - edges[-1]) / day).clip(min=0)
    area_of_day = area[-1] - np.interp(edges[-1] - day, edges, area)
    means = np.diff(np.interp(times - days * day, edges, area) + days * area_of_day)
    return means.round(9).clip(0, max(values)).tolist()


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


def _before_the_start(length: float, first: Row, timeline: Timeline) -> float:
    """The periods of a profile that lie before the start. There are none, unless both have a clock."""
    start, day = timeline.start, 24 * timeline.units["hours"]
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
        return 0.0
    if not -1e-6 < before < length:
        raise first.refuse(
            "time",
            f"begins a profile that does not cover the start, {start:%Y-%m-%d %H:%M}. Add rows, or give "
            "the hours since the start instead.",
        )
    if before < 1e-6:
        return 0.0
    first.table.reading.notes.add(
        "assumed", f"the profile has clock times, and is read from {start:%H:%M} on"
    )
    return before

"""Reading profiles of load, sun and wind from a table, and bringing them to the scenario's periods."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...files.limits import PERIODS
from ..names import Names
from ..notes import Notes
from ..reduction.buses import bus_of_load
from ..tables.columns import SHARE, TIME, Column, Match, TableLayout
from ..tables.statuses import Item
from ..tables.table import Reading, Row, Source, read_table
from ..tables.timeline import Timeline
from .profile_times import profile_times, times_in_profile

_LARGEST_MULTIPLIER = 10
_NODE, _GENERATOR = "node ", "generator "
_WEATHER = {
    "solar": "pv sun solar_pv solar_profile solar_availability",
    "wind": "wind_profile wind_availability",
}


@dataclass
class Profiles:
    """Multipliers per period: of all `load` and single `nodes`, and of `weather` and single `generators`.

    `unknown` is the share of each period for which the table gives no weather. It counts as 0 in `weather`.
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
    is_exact: bool = False,
) -> Profiles:
    """A row holds until the next, and a period takes the mean. Beyond the table, its last day repeats.

    Unless `periods` is exact, the horizon also takes in the table's first day, which a replan may need.
    """
    table = read_table(source, _layout(nodes, generators), reading, _profile_fit)
    for heading in table.headings:
        if heading[:1].isdecimal() and not generators.matches(heading) and not reading.ignores(heading):
            nodes.resolve(heading, table.grid.place())
    keys = [key for key in table.index if key not in ("time", "date")]
    if not keys or not table.rows:
        raise InputError(f"{table.grid.place()}: has no profile. Give the columns `period` and `multiplier`.")
    rows, edges, before, is_daily = profile_times(table, timeline)
    day = 24 * timeline.hour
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
    times = times_in_profile(timeline, periods, before, edges[-1], is_daily)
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


def add_profiles(storm: Item, profiles: Profiles, notes: Notes) -> None:
    """Add the horizon, and give loads and generators their multipliers."""
    storm["periods"], storm["load_profile"] = profiles.periods, profiles.load
    for node in storm["network"]["nodes"]:
        bus = bus_of_load(node["id"], node.get("phases", ""))  # a bus's profile holds on each of its phases
        if own := profiles.nodes.get(node["id"]) or profiles.nodes.get(bus):
            node["load_profile"] = own
    for unit in storm["generators"]:
        # The safe guess is no output from what a plan counts on, and full output from what it cannot control.
        kind, guess = unit.get("kind"), 0.0 if unit.get("controllable", True) else 1.0
        if given := profiles.generators.get(unit["id"]) or profiles.weather.get(kind):
            pairs = zip(given, profiles.unknown, strict=True)
            unit["availability"] = [min(share + guess * unknown, 1.0) for share, unknown in pairs]
        elif kind and "availability" not in unit:
            unit["availability"] = [guess] * profiles.periods
            output = "may give their full power at any time" if guess else "give nothing"
            text = f"{kind} generators {output} without a profile's column `{kind}`"
            notes.add("warning", text, unit["id"])
    for kind in sorted(profiles.weather.keys() - {unit.get("kind") for unit in storm["generators"]}):
        text = f"the profile's column `{kind}` goes unused: no generator is of that kind"
        notes.add("warning", f"{text}. Import with --keep-generation, or list some in the fleet")


def _means(values: Sequence[float], lengths: np.ndarray, times: np.ndarray, day: float) -> list[float]:
    """The mean over the period that begins at each of `times`, of values that hold for their `lengths`.

    It is the rise in their integral, which past the end grows by the last day's integral each day.
    """
    edges, area = np.cumsum([0, *lengths]), np.cumsum([0, *(lengths * values)])
    ends = np.array([times, times + 1])
    days = np.ceil((ends - edges[-1]) / day).clip(min=0)
    area_of_day = area[-1] - np.interp(edges[-1] - day, edges, area)
    means = np.diff(np.interp(ends - days * day, edges, area) + days * area_of_day, axis=0)[0]
    return means.round(9).clip(0, max(values)).tolist()


def _layout(nodes: Names, generators: Names) -> TableLayout:
    def id_column(heading: str) -> Match | None:
        found = [_NODE + name for name in nodes.matches(heading)]
        found += [_GENERATOR + name for name in generators.matches(heading)]
        if len(found) > 1 and generators.matches(heading):
            raise InputError(f"The profile's column {heading!r} could be {' or '.join(found)}. Rename one.")
        return Match(Column(found[0], "", SHARE)) if len(found) == 1 else None

    def is_free(heading: str) -> bool:
        return not nodes.matches(heading) and not generators.matches(heading)

    columns = [
        Column(
            "time", "_ t start timestamp datetime time_of_day elapsed hour_of_day hours_since_start", TIME
        ),
        Column("date"),
        Column("multiplier", "load_profile profile factor load load_factor load_multiplier scale", SHARE),
    ]
    for kind, names in _WEATHER.items():
        if not nodes.matches(kind):
            columns.append(Column(kind, " ".join(filter(is_free, names.split())), SHARE))
    return TableLayout("profile", tuple(columns), id_column)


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

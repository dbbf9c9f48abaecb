"""`assemble_scenario`: a network and tables of damage, fleet, profile and travel, as one scenario."""

import math
import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from ...errors import InputError, InputWarning
from ...files.documents import Origin
from ...files.limits import PERIODS, size_problems
from ...files.writing import StrPath
from ...loading import load_network, parse_scenario
from ...model.clock import as_time
from ...model.embedded import without_sources
from ...model.network import Network
from ...model.scenario import Scenario
from ..fleet_table import FLEET, UNITS, read_fleet
from ..names import Names
from ..notes import Note, Notes
from ..rests import with_rests, with_short_rosters
from ..tables.discovery import FLEET_ROLES, LOAD_ROLES, Found, find_tables, require_sheets_read
from ..tables.statuses import Item
from ..tables.table import Reading, read_table
from ..tables.timeline import Timeline, whole_periods
from .completing import complete_fleet, note_useless_items, with_source_phases
from .defaults import (
    default_periods,
    default_shedding_cost,
    note_defaults,
    physics_and_tolerance,
    with_solar_and_wind,
)
from .load_table import with_loads
from .parallel import with_lines_apart
from .places import Places
from .profile_table import Profiles, add_profiles, read_profile
from .storm_tables import DAMAGE, OUTAGES, SITES, read_damage, read_outages, read_sites
from .travel import Measure, Times, both_ways, known_places, measuring, read_travel, travel_table

ROLES = (
    "damage",
    "outages",
    *FLEET_ROLES,
    "sites",
    *LOAD_ROLES,
    "profile",
    "travel",
    "places",
    "closed_roads",
)
Paths = StrPath | Sequence[StrPath]


@dataclass(frozen=True)
class AssembledScenario:
    """The result of `assemble_scenario`. `notes` list what was rounded, assumed or unreachable."""

    scenario: Scenario
    notes: tuple[Note, ...]

    def summary(self, *, every_item: bool = False) -> str:
        """The text that `gridmend assemble` prints. `every_item` lists each note's elements in full."""
        scenario = self.scenario
        keys = ["damage", *["outages"] * bool(scenario.outages), *UNITS, "sites"]
        counts = (f"{key}: {len(getattr(scenario, key))}" for key in keys)
        size = f"{scenario.periods} periods of {scenario.period_hours * 60:g} minutes; {', '.join(counts)}."
        return "\n".join([*(note.spell(every_item=every_item) for note in self.notes), size])

    def __str__(self) -> str:
        return self.summary()


def assemble_scenario(
    network: StrPath | Network,
    tables: StrPath | None = None,
    *,
    damage: StrPath | None = None,
    fleet: Paths = (),
    sites: StrPath | None = None,
    profile: StrPath | None = None,
    travel: Paths = (),
    places: StrPath | None = None,
    roads: StrPath | Any = None,
    closed_roads: StrPath | Iterable[tuple[Any, Any]] | None = None,
    speed_kmh: float | None = None,
    coordinate_unit: str | None = None,
    periods: int | None = None,
    hours: float | None = None,
    period_minutes: float = 30.0,
    travel_penalty: float = 1.0,
    name: str = "storm",
    time_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    start_time: str | datetime | None = None,
    outages: StrPath | None = None,
    isolation: str = "sections",
    reserve: float = 1.0,
    physics: str | None = None,
    voltage_tolerance: float = 0.001,
    strict_limits: bool = False,
    real: bool = True,
    loads: StrPath | None = None,
    urgent: str | None = None,
    ignore: str | Sequence[str] = (),
    date_order: str | None = None,
    hidden: str | None = None,
    rests: bool = True,
    shedding: bool = True,
    shedding_cost: float | None = None,
) -> AssembledScenario:
    """Make a scenario from a network and tables in CSV or xlsx.

    - `network`: a `Network`, its file or a bundled name.
    - `tables`: a workbook or folder whose sheets or files are named like the arguments below. An argument
      that is given replaces its table.
    - `damage`: the damaged branches and their repair times.
    - `fleet`: one or more tables of crews, generators and storage.
    - `sites`: the nodes at which sources can connect.
    - `profile`: multipliers of load, sun and wind over time.
    - `travel`: one or more tables of travel times. They override times from roads or coordinates.
    - `places`: where depots and other places are.
    - `roads`: a GraphML file or networkx graph to compute travel times on.
    - `closed_roads`: a table of closed roads, or pairs of road nodes.
    - `speed_kmh`: the speed on `roads` or, without them, along straight lines.
    - `coordinate_unit`: "m", "km", "ft", "mi" or "degrees".
    - `periods`, `hours`: the horizon; give at most one. By default it is long enough for the repairs.
    - `period_minutes`: the length of a period.
    - `travel_penalty`: the cost of each period that a unit spends on the road.
    - `name`: the scenario's name.
    - `time_unit`: "periods", "hours" or "minutes", for tables that name no unit.
    - `encoding`, `decimal`, `hidden`: as for `import_feeder`.
    - `start_time`: the clock at the start of period 1, in ISO 8601. A zone such as Europe/London may follow.
    - `outages`: branches that need no crew, and when each is back.
    - `isolation`: "branch" opens a fault for free. With "switches" it darkens its section until it is
      repaired, and with "sections" until it is also closed.
    - `reserve`: the share of the others' output that a microgrid's grid-forming sources can take over.
    - `physics`: "linear", "ac" or "opendss", which plans must pass. By default the network's, or "ac".
    - `voltage_tolerance`: how far beyond its limits a voltage may be under AC or in OpenDSS, in pu.
    - `strict_limits`: keep even the limits that the intact feeder breaks.
    - `real`: False makes a study, whose plans need not finish the job, and whose limits stay.
    - `loads`: the weights and customers of loads, in place of the network's.
    - `urgent`: "low" or "high", the end of that table's column of priorities that comes first.
    - `ignore`: the names of columns, sheets and files to leave unread.
    - `date_order`: "dmy", "mdy" or "ymd", for tables that leave a date such as 04/03/2026 in doubt.
    - `rests`: hours that are typed by the clock recur daily, and a crew without any works 16 hours a day.
    - `shedding`, `shedding_cost`: whether a served load may be dropped, and what that costs as a multiple of
      its worth for a period. By default that is 1, or 0 if a source can run out of energy. A study keeps
      every served load, and its crews take no rests.
    """
    arguments = locals()
    periods = horizon_periods(periods, hours, period_minutes, speed_kmh)
    network = with_solar_and_wind(load_network(network)) if real else load_network(network)
    options = {"ignore": ignore, "date_order": date_order, "hidden": hidden, "period_minutes": period_minutes}
    reading = Reading(encoding, decimal, time_unit, urgent, **options)
    timeline, notes = Timeline(period_minutes, _clock(start_time)), reading.notes
    as_given = ("name", "travel_penalty", "isolation", "reserve", "strict_limits", "real")
    storm: Item = {key: arguments[key] for key in as_given} | physics_and_tolerance(
        network, physics, voltage_tolerance
    )
    storm |= {"period_hours": period_minutes / 60, "start_time": timeline.start}

    has_pairs = closed_roads is not None and not isinstance(closed_roads, str | os.PathLike)
    given = arguments | ({"closed_roads": None} if has_pairs else {})
    files = {role: _paths(given[role]) for role in ROLES if role in given}
    found, sheets = find_tables(tables, files, ROLES, reading)
    for grids in (grids for role in LOAD_ROLES for grids in found[role]):
        network = with_loads(network, grids, reading)
    feeder = Places(network, coordinate_unit)
    feeder = _add_faults(storm, found, feeder, timeline, reading, periods or math.inf)
    for grids in found["places"]:
        feeder.read(grids, reading)
    withdrawn = _add_fleet(storm, found, feeder, timeline, reading)
    yards = complete_fleet(storm, withdrawn, feeder.nodes, notes)
    storm["crews"] = [with_rests(crew, period_minutes / 60, rests=rests and real) for crew in storm["crews"]]
    if problems := list(size_problems(storm)):
        raise Origin(name).error(problems)

    closed = closed_roads if has_pairs else next(iter(found["closed_roads"]), None)
    if has_pairs and found["closed_roads"]:
        notes.add("dropped", "tables that --closed-roads replaces", found["closed_roads"][0][0].place())
    unmanned = [place for place in withdrawn.values() if place and not feeder.branches.matches(place)]
    known = known_places(feeder, [*storm["depots"], *feeder.depots, *unmanned], [*yards, *unmanned])
    listed = [read_travel(travel_table(grids, known, reading), known) for grids in found["travel"]]
    _add_travel(storm, yards, measuring(feeder, roads, closed, speed_kmh, reading), listed, notes)

    storm["network"] = with_source_phases(without_sources(feeder.network), storm, notes).to_dict()
    profiles = Profiles(periods or default_periods(storm, bool(found["profile"])))
    for grids in found["profile"]:
        names = Names("generator", (*(unit["id"] for unit in storm["generators"]), *withdrawn))
        is_exact = periods is not None
        profiles = read_profile(grids, feeder.nodes, names, timeline, reading, profiles.periods, is_exact)
    lacking = {role for role in ROLES if not found[role]} - {"closed_roads", *(FLEET_ROLES if fleet else ())}
    require_sheets_read(sheets, lacking, reading)
    add_profiles(storm, profiles, notes)
    if shedding and real:
        storm["shedding_cost"] = default_shedding_cost(storm) if shedding_cost is None else shedding_cost
    scenario = _validated(with_short_rosters(storm, profiles.periods), notes)
    note_defaults(scenario, notes, is_horizon_given=bool(periods))
    note_useless_items(scenario, notes)
    return AssembledScenario(scenario, notes.collected())


def _paths(option: Any) -> list[StrPath]:
    return [option] if isinstance(option, str | os.PathLike) else list(option or ())


def _clock(start_time: str | datetime | None) -> datetime | None:
    try:
        return as_time(start_time) if start_time else None
    except ValueError as error:
        raise InputError(f"--start-time is {str(start_time)!r}. It {error}.") from None


def horizon_periods(
    periods: int | None, hours: float | None, period_minutes: float, speed_kmh: float | None
) -> int | None:
    """The periods that the options ask for, if any, once their values are checked."""
    options = {"periods": periods, "hours": hours, "period-minutes": period_minutes, "speed-kmh": speed_kmh}
    for option, value in options.items():
        if value is not None and not 1e-3 < value <= PERIODS:
            raise InputError(f"--{option} is {value}. Give a positive number, up to {PERIODS:,}.")
    if periods and hours:
        raise InputError("--periods and --hours both set the horizon. Give one.")
    return min(whole_periods(hours * 60 / period_minutes), PERIODS + 1) if hours else periods


def _add_faults(
    storm: Item, found: Found, feeder: Places, timeline: Timeline, reading: Reading, horizon: float
) -> Places:
    """Add the damage and outages. Returns the feeder, in which each parallel line among them is a branch."""
    storm |= {"damage": [], "outages": []}
    if not found["damage"]:
        reading.notes.add("assumed", "no table of damage is given, so the feeder is intact")
    for grids in found["damage"]:
        storm |= read_damage(read_table(grids, DAMAGE, reading), feeder, timeline).items
    for grids in found["outages"]:
        storm |= read_outages(read_table(grids, OUTAGES, reading), feeder, timeline, horizon=horizon).items
    out = {item["branch"] for item in storm["damage"] + storm["outages"]}
    network, came_from = with_lines_apart(feeder.network, out, reading.notes)
    return Places(network, feeder.unit) if came_from else feeder


def _add_fleet(
    storm: Item, found: Found, feeder: Places, timeline: Timeline, reading: Reading
) -> dict[str, str]:
    """Add the crews, sources and sites. Returns the units that are out of service, each with its place."""
    network, withdrawn = feeder.network, {}
    storm |= {key: [] for key in (*UNITS, "sites")}
    for role, grids in ((own, each) for own in FLEET_ROLES for each in found[own]):
        depots = [*feeder.depots, *(crew["depot"] for crew in storm["crews"])]
        table = read_table(grids, replace(FLEET, role=role), reading)
        units, left_out = read_fleet(table, feeder.nodes, timeline, depots, network.sources)
        storm |= {kind: storm[kind] + units[kind] for kind in UNITS}
        withdrawn |= left_out
    for kind, own in (("generators", network.generators), ("storage", network.storage)):
        has_a_row = {unit["id"] for unit in storm[kind]} | withdrawn.keys()
        storm[kind] += [unit.to_dict() for unit in own if unit.id not in has_a_row]
    starts = {unit["start"] for unit in storm["generators"] + storm["storage"] if not unit["fixed"]}
    for grids in found["sites"]:
        storm |= read_sites(read_table(grids, SITES, reading), feeder, starts).items
    return withdrawn


def _add_travel(
    storm: Item, yards: list[str], measure: Measure, listed: list[dict[str, Times]], notes: Notes
) -> None:
    """Add the times of crews and of sources, if they have anywhere to go. Tables override measured times."""
    has_mobile = any(not unit["fixed"] for unit in storm["generators"] + storm["storage"])
    faults = [fault["branch"] for fault in storm["damage"]]
    in_use = {
        "crews": [*(crew["depot"] for crew in storm["crews"]), *faults] if storm["crews"] and faults else [],
        "sources": [*(site["node"] for site in storm["sites"]), *yards] if has_mobile else [],
    }
    storm["travel"], times = {}, {}
    for kind, names in in_use.items():
        if len(places := dict.fromkeys(names)) > 1:
            times[kind] = measure(kind, list(places))
            is_measured = bool(times[kind])
            for table in listed:
                times[kind] |= both_ways(table[kind]) if is_measured else table[kind]
            storm["travel"][kind] = _rounded(kind, times[kind], places, notes)
    mentioned = {place for pair in times.get("sources", ()) for place in pair}
    if yard := next((yard for yard in yards if yard not in mentioned), None):  # It may be a misspelt node.
        mend = "Give its travel times to the sites" if mentioned else "List where it may connect with --sites"
        raise InputError(f"A source starts at {yard!r}, which is not a node. {mend}, or correct the name.")


def _rounded(kind: str, times: Times, places: Collection[str], notes: Notes) -> dict[str, Item]:
    table: dict[str, Item] = {}
    for (origin, destination), exact in times.items():
        if origin != destination and origin in places and destination in places:
            periods = whole_periods(exact) if math.isfinite(exact) else None
            table.setdefault(origin, {})[destination] = periods
            if periods is not None and not math.isclose(periods, exact):
                notes.add("approximated", "travel times are rounded up to whole periods")
    if not table:
        raise InputError(
            f"There are no travel times for {kind}, between {', '.join(map(repr, list(places)[:6]))}. Give "
            "--travel TABLE, --roads GRAPH, or --speed-kmh with --coordinate-unit."
        )
    return table


def _validated(document: Item, notes: Notes) -> Scenario:
    """The loaded scenario, with the loader's warnings turned into notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        scenario = parse_scenario(document, document["name"])
    for warning in caught:
        notes.add("warning", str(warning.message).removeprefix(f"{document['name']}: "))
    return scenario

"""`assemble_scenario`: a network and tables of damage, fleet, profile and travel, as one scenario."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from pathlib import Path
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
from ..fleet_table import Item, read_fleet
from ..names import BranchNames, Names
from ..notes import Note, Notes
from ..tables.discovery import named_tables, require_sheets_read
from ..tables.sheets import Grid, read_grids
from ..tables.table import Reading, is_named
from ..tables.timeline import Timeline, whole_periods
from .completing import (
    add_profiles,
    complete_fleet,
    event_warnings,
    forget_withdrawn_crews,
    with_source_phases,
)
from .defaults import default_periods, note_defaults, physics_for, tolerance_pu, with_solar_and_wind
from .lines import Lines
from .load_table import with_loads
from .parallel import with_lines_apart
from .places import Gazetteer, Place, distances_km, position_of
from .profile_table import Profiles, read_profile
from .storm_tables import read_damage, read_outages, read_sites
from .travel_table import Times, read_travel

_FLEET_ROLES = ("fleet", "crews", "generators", "storage")
_LOAD_ROLES = ("loads", "critical_loads")
_ROLES = (
    "damage",
    "outages",
    *_FLEET_ROLES,
    "sites",
    *_LOAD_ROLES,
    "profile",
    "travel",
    "places",
    "closed_roads",
)
Paths = StrPath | Sequence[StrPath]
Measure = Callable[[Mapping[str, Place]], Times]


@dataclass(frozen=True)
class AssembledScenario:
    """The result of `assemble_scenario`. `notes` list what was rounded, assumed or unreachable."""

    scenario: Scenario
    notes: tuple[Note, ...]

    def summary(self, *, every_item: bool = False) -> str:
        """The text that `gridmend assemble` prints. `every_item` lists each note's elements in full."""
        scenario = self.scenario
        outages = ["outages"] if scenario.outages else []
        counts = (
            f"{key}: {len(getattr(scenario, key))}"
            for key in ("damage", *outages, *_FLEET_ROLES[1:], "sites")
        )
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
    """
    periods = horizon_periods(periods, hours, period_minutes, speed_kmh)
    network = with_solar_and_wind(load_network(network)) if real else load_network(network)
    reading = Reading(
        encoding, decimal, time_unit, urgent, ignore=ignore, date_order=date_order, hidden=hidden
    )
    timeline, notes = Timeline(period_minutes, _clock(start_time)), reading.notes
    physics = physics_for(network, physics)
    header = {
        "name": name,
        "period_hours": period_minutes / 60,
        "travel_penalty": travel_penalty,
        "start_time": timeline.start,
        "isolation": isolation,
        "reserve": reserve,
        "physics": physics,
        "voltage_tolerance_pu": tolerance_pu(voltage_tolerance, physics),
        "strict_limits": strict_limits,
        "real": real,
    }
    given = {
        "damage": damage,
        "outages": outages,
        "fleet": fleet,
        "sites": sites,
        "loads": loads,
        "profile": profile,
        "travel": travel,
        "places": places,
    }
    found, workbooks = _gather(tables, given, closed_roads, reading)
    for grids in (grids for role in _LOAD_ROLES for grids in found[role]):
        network = with_loads(network, grids, reading)
    network = with_lines_apart(network, found, coordinate_unit, timeline, reading)
    nodes = Names("node", (node.id for node in network.nodes))
    ends = [(branch.id, branch.from_node, branch.to_node) for branch in network.branches]
    branches = Lines(network, coordinate_unit)

    gazetteer = Gazetteer(network, branches, next(iter(found["places"]), None), reading)
    listed = [place for place in gazetteer.listed if place not in nodes]

    withdrawn: dict[str, str] = {}
    depots = [place for place in listed if place not in branches]
    storm: dict[str, Any] = {
        "damage": [f for grids in found["damage"] for f in read_damage(grids, branches, timeline, reading)],
        "outages": [
            o for grids in found["outages"] for o in read_outages(grids, branches, timeline, reading)
        ],
        **_read_fleets(found, network, depots, withdrawn, timeline, reading),
    }
    starts = {unit["start"] for unit in storm["generators"] + storm["storage"] if not unit["fixed"]}
    storm["sites"] = [site for grids in found["sites"] for site in read_sites(grids, nodes, reading, starts)]
    forget_withdrawn_crews(storm, withdrawn)
    unmanned = [place for place in withdrawn.values() if place and not branches.matches(place)]
    yards = complete_fleet(storm, nodes, notes)
    if problems := list(size_problems(storm)):
        raise Origin(name).error(problems)

    in_use = _places_in_use(storm, yards, gazetteer)
    if closed_roads is not None:
        _drop_replaced(found, "closed_roads", "closed_roads", notes)
    closed = next(iter(found["closed_roads"]), closed_roads)
    measure = travel_time_function(roads, closed, speed_kmh, coordinate_unit, reading)
    times: dict[str, Times] = {
        kind: {pair: minutes / period_minutes for pair, minutes in measure(used).items()} if measure else {}
        for kind, used in in_use.items()
    }
    known = {
        "crews": BranchNames(ends, [*storm["depots"], *listed, *unmanned]),
        "sources": Names("node", (*(node.id for node in network.nodes), *yards, *unmanned)),
    }
    for grids in found["travel"]:
        for kind, read in read_travel(grids, known, timeline.units, reading).items():
            times.get(kind, {}).update({(b, a): t for (a, b), t in read.items() if measure} | read)
    storm["travel"] = {kind: _rounded(kind, times[kind], in_use[kind], notes) for kind in in_use}
    _require_ways_out(yards, times.get("sources"))

    storm["network"] = with_source_phases(without_sources(network), storm, notes).to_dict()
    profiles = Profiles(periods or default_periods(header | storm))
    if found["profile"]:
        generators = Names("generator", (*(unit["id"] for unit in storm["generators"]), *withdrawn))
        profiles = read_profile(
            found["profile"][0],
            nodes,
            generators,
            timeline,
            reading,
            profiles.periods,
            is_exact=bool(periods),
        )
    lacking = {role for role in _ROLES if not found[role] and role != "closed_roads"}
    require_sheets_read(workbooks, lacking - set(_FLEET_ROLES if fleet else ()), reading)
    add_profiles(storm, profiles, notes)
    scenario = _validated(header | storm, notes)
    note_defaults(scenario, notes, is_horizon_given=bool(periods))
    for text, names in event_warnings(scenario):
        notes.add("warning", text, *names)
    return AssembledScenario(scenario, notes.collected())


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


def _gather(
    tables: StrPath | None, given: Mapping[str, Any], closed_roads: Any, reading: Reading
) -> tuple[dict[str, list[list[Grid]]], list[Grid]]:
    """The tables by role, and every sheet of the workbooks among them."""
    files = {role: [paths] if _is_path(paths) else list(paths or ()) for role, paths in given.items()}
    found: dict[str, list[list[Grid]]] = {role: [] for role in _ROLES}
    if tables is not None:
        named = [*chain(*files.values()), *filter(_is_path, [closed_roads])]
        found |= {role: [grids] for role, grids in named_tables(tables, _ROLES, reading, named).items()}
    sheets = []
    for role, paths in files.items():
        for replaced in {"fleet": _FLEET_ROLES, "loads": _LOAD_ROLES}.get(role, (role,)) if paths else ():
            _drop_replaced(found, replaced, role, reading.notes)
        for path in paths:
            grids = read_grids(Path(path), reading)
            grids = [grid for grid in grids if not (grid.sheet and reading.ignores(grid.sheet))]
            sheets += grids
            by_kind = [
                (r, [g]) for r in _FLEET_ROLES for g in grids if role == "fleet" and is_named(g.sheet, r)
            ]
            for part, own in by_kind or [(role, grids)]:
                found[part].append(own)
    sheets += [grid for role in _ROLES if role != "closed_roads" for grids in found[role] for grid in grids]
    if not found["damage"]:
        reading.notes.add("assumed", "no table of damage is given, so the feeder is intact")
    return found, sheets


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _drop_replaced(found: dict[str, list[list[Grid]]], role: str, option: str, notes: Notes) -> None:
    for grids in found[role]:
        notes.add("dropped", f"tables that --{option.replace('_', '-')} replaces", grids[0].place())
    found[role] = []


def _read_fleets(
    found: Mapping[str, list[list[Grid]]],
    network: Network,
    depots: list[str],
    withdrawn: dict[str, str],
    timeline: Timeline,
    reading: Reading,
) -> dict[str, list[Item]]:
    """The tables' crews and sources, and then those of the network's sources that no row has changed."""
    fleet: dict[str, list[Item]] = {kind: [] for kind in _FLEET_ROLES[1:]}
    nodes = Names("node", (node.id for node in network.nodes))
    for role in _FLEET_ROLES:
        for grids in found[role]:
            yards = [*depots, *(crew["depot"] for crew in fleet["crews"])]
            read = read_fleet(
                grids,
                role,
                nodes,
                timeline,
                reading,
                depots=yards,
                known=network.sources,
                withdrawn=withdrawn,
            )
            for kind, items in read.items():
                fleet[kind] += items
    for kind, own in (("generators", network.generators), ("storage", network.storage)):
        changed = {unit["id"] for unit in fleet[kind]}
        fleet[kind] += [unit.to_dict() for unit in own if unit.id not in changed | withdrawn.keys()]
    return fleet


def _places_in_use(storm: Item, yards: list[str], gazetteer: Gazetteer) -> dict[str, dict[str, Place]]:
    """The places of "crews" and of "sources", if they have any way to go."""
    places = {
        "crews": {crew["depot"]: gazetteer.of_node(crew["depot"]) for crew in storm["crews"]}
        | {fault["branch"]: gazetteer.of_branch(fault["branch"]) for fault in storm["damage"]},
        "sources": {name: gazetteer.of_node(name) for name in (*(s["node"] for s in storm["sites"]), *yards)},
    }
    mobile = [unit for unit in storm["generators"] + storm["storage"] if not unit["fixed"]]
    moving = {"crews": storm["crews"] and storm["damage"], "sources": mobile}
    return {kind: used for kind, used in places.items() if moving[kind] and len(used) > 1}


def _require_ways_out(yards: list[str], times: Times | None) -> None:
    """A yard that nothing mentions is more likely a misspelt node."""
    mentioned = {place for pair in times or () for place in pair}
    if yard := next((yard for yard in yards if yard not in mentioned), None):
        mend = "Give its travel times to the sites" if times else "List where it may connect with --sites"
        raise InputError(f"A source starts at {yard!r}, which is not a node. {mend}, or correct the name.")


def travel_time_function(
    roads: Any, closed: Any, speed_kmh: float | None, unit: str | None, reading: Reading
) -> Measure | None:
    """The function that gives minutes between places, or None without roads or a speed."""
    if roads is not None:
        from .roads import Roads  # networkx is slow to import

        graph = Roads(roads, speed_kmh, reading.notes)
        if closed is not None:
            graph.close(closed, reading)
        return lambda places: graph.minutes_between(places, unit)
    if closed is not None:
        raise InputError("Closed roads are given, but no roads. Add --roads FILE.graphml.")

    def straight(places: Mapping[str, Place]) -> Times:
        reading.notes.add("approximated", f"units drive in straight lines at {speed_kmh:g} km/h")
        points = [position_of(name, place) for name, place in places.items()]
        return {
            (origin, destination): km / speed_kmh * 60
            for origin, point in zip(places, points, strict=True)
            for destination, km in zip(places, distances_km(point, points, unit).tolist(), strict=True)
        }

    return straight if speed_kmh else None


def _rounded(kind: str, times: Times, places: Mapping[str, Place], notes: Notes) -> dict[str, Item]:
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


def _validated(document: dict[str, Any], notes: Notes) -> Scenario:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        scenario = parse_scenario(document, document["name"])
    for warning in caught:
        notes.add("warning", str(warning.message).removeprefix(f"{document['name']}: "))
    return scenario

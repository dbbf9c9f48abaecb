"""`assemble_scenario`: a network and tables of damage, fleet, profile and travel, as one scenario."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning
from ...files.documents import Origin
from ...files.limits import PERIODS, size_problems
from ...files.writing import StrPath
from ...loading import load_network, parse_scenario
from ...model.network import Network
from ...model.scenario import Scenario
from ..names import BranchNames, Names
from ..notes import Note, Notes
from ..reduction.buses import bus_of_load
from ..tables.cells import duration_units
from ..tables.discovery import named_tables
from ..tables.sheets import Grid, read_grids
from ..tables.table import Reading, is_named
from .places import Gazetteer, Place, distances_km, position_of
from .profile_table import read_profile
from .storm_tables import Item, read_damage, read_fleet, read_sites, whole_periods
from .travel_table import Times, read_travel

_FLEET_ROLES = ("fleet", "crews", "generators", "storage")
_ROLES = ("damage", *_FLEET_ROLES, "sites", "profile", "travel", "places", "closed_roads")
_DEFAULT_PERIODS = 24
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
        counts = (f"{key}: {len(getattr(scenario, key))}" for key in ("damage", *_FLEET_ROLES[1:], "sites"))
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
) -> AssembledScenario:
    """Make a scenario from a network and tables in CSV or xlsx.

    - `network`: a `Network`, its file or a bundled name.
    - `tables`: a workbook or folder whose sheets or files are named like the arguments below. An argument
      that is given replaces its table.
    - `damage`: the damaged branches and their repair times.
    - `fleet`: one or more tables of crews, generators and storage.
    - `sites`: the nodes at which sources can connect.
    - `profile`: load multipliers over time.
    - `travel`: one or more tables of travel times. They override times from roads or coordinates.
    - `places`: where depots and other places are.
    - `roads`: a GraphML file or networkx graph to compute travel times on.
    - `closed_roads`: a table of closed roads, or pairs of road nodes.
    - `speed_kmh`: the speed on `roads` or, without them, along straight lines.
    - `coordinate_unit`: "m", "km", "ft", "mi" or "degrees".
    - `periods`, `hours`: the horizon; give at most one. By default it is the profile's, or 24 periods.
    - `period_minutes`: the length of a period.
    - `travel_penalty`: the cost of each period that a unit spends on the road.
    - `name`: the scenario's name.
    - `time_unit`: "periods", "hours" or "minutes", for tables that name no unit.
    - `encoding`, `decimal`: as for `import_feeder`.
    - `start_time`: the clock at the start of period 1, in ISO 8601.
    """
    periods = _horizon(periods, hours, period_minutes, speed_kmh)
    network = load_network(network)
    reading, units = Reading(encoding, decimal, time_unit), duration_units(period_minutes)
    notes = reading.notes
    given = {
        "damage": damage,
        "fleet": fleet,
        "sites": sites,
        "profile": profile,
        "travel": travel,
        "places": places,
    }
    found = _gather(tables, given, reading)
    nodes = Names("node", (node.id for node in network.nodes))
    ends = [(branch.id, branch.from_node, branch.to_node) for branch in network.branches]
    branches = BranchNames(ends)

    storm: dict[str, Any] = {kind: [] for kind in _FLEET_ROLES[1:]}
    storm["damage"] = [f for grids in found["damage"] for f in read_damage(grids, branches, units, reading)]
    for role in _FLEET_ROLES:
        for grids in found[role]:
            for kind, items in read_fleet(grids, role, nodes, reading).items():
                storm[kind] += items
    storm["sites"] = [site for grids in found["sites"] for site in read_sites(grids, nodes, reading)]
    _complete(storm, notes)
    if problems := list(size_problems(storm)):
        raise Origin(name).error(problems)

    gazetteer = Gazetteer(network, branches, next(iter(found["places"]), None), reading)
    in_use = {
        "crews": {depot: gazetteer.of_node(depot) for depot in storm["depots"]}
        | {fault["branch"]: gazetteer.of_branch(fault["branch"]) for fault in storm["damage"]},
        "sources": {site["node"]: gazetteer.of_node(site["node"]) for site in storm["sites"]},
    }
    moving = {"crews": storm["crews"] and storm["damage"], "sources": storm["generators"] + storm["storage"]}
    in_use = {kind: used for kind, used in in_use.items() if moving[kind] and len(used) > 1}
    if closed_roads is not None:
        _drop_replaced(found, "closed_roads", "closed_roads", notes)
    closed = next(iter(found["closed_roads"]), closed_roads)
    measure = _travel_time_function(roads, closed, speed_kmh, coordinate_unit, reading)
    times: dict[str, Times] = {
        kind: {pair: minutes / period_minutes for pair, minutes in measure(used).items()} if measure else {}
        for kind, used in in_use.items()
    }
    depots = [*storm["depots"], *(place for place in gazetteer.listed if place not in nodes)]
    known = {"crews": BranchNames(ends, depots), "sources": nodes}
    for grids in found["travel"]:
        for kind, listed in read_travel(grids, known, units, reading).items():
            times.get(kind, {}).update({(b, a): t for (a, b), t in listed.items() if measure} | listed)
    storm["travel"] = {kind: _rounded(kind, times[kind], in_use[kind], notes) for kind in in_use}

    profiles = read_profile(found["profile"][0], nodes, units, periods, reading) if found["profile"] else {}
    if periods is None and not profiles:
        notes.add("assumed", f"the horizon is {_DEFAULT_PERIODS} periods, without --periods or --hours")
    storm["periods"] = periods or len(next(iter(profiles.values()), range(_DEFAULT_PERIODS)))
    storm["load_profile"], storm["network"] = profiles.get(None), network.to_dict()
    for node in storm["network"]["nodes"]:
        bus = bus_of_load(node["id"], node.get("phases", ""))  # a bus's profile holds on each of its phases
        if own := profiles.get(node["id"]) or profiles.get(bus):
            node["load_profile"] = own
    header = {"name": name, "period_hours": period_minutes / 60, "travel_penalty": travel_penalty}
    header |= {"start_time": start_time} if start_time else {}
    return AssembledScenario(_validated(header | storm, notes), notes.collected())


def _horizon(
    periods: int | None, hours: float | None, period_minutes: float, speed_kmh: float | None
) -> int | None:
    options = {"periods": periods, "hours": hours, "period-minutes": period_minutes, "speed-kmh": speed_kmh}
    for option, value in options.items():
        if value is not None and not 1e-3 < value <= PERIODS:
            raise InputError(f"--{option} is {value}. Give a positive number, up to {PERIODS:,}.")
    if periods and hours:
        raise InputError("--periods and --hours both set the horizon. Give one.")
    return min(whole_periods(hours * 60 / period_minutes), PERIODS + 1) if hours else periods


def _gather(
    tables: StrPath | None, given: Mapping[str, Any], reading: Reading
) -> dict[str, list[list[Grid]]]:
    found: dict[str, list[list[Grid]]] = {role: [] for role in _ROLES}
    if tables is not None:
        found |= {role: [grids] for role, grids in named_tables(tables, _ROLES, reading).items()}
    for role, paths in given.items():
        for replaced in (_FLEET_ROLES if role == "fleet" else (role,)) if paths else ():
            _drop_replaced(found, replaced, role, reading.notes)
        for path in [paths] if isinstance(paths, str | os.PathLike) else paths or ():
            grids = read_grids(Path(path), reading.encoding)
            by_kind = [
                (r, [g]) for r in _FLEET_ROLES for g in grids if role == "fleet" and is_named(g.sheet, r)
            ]
            for part, sheets in by_kind or [(role, grids)]:
                found[part].append(sheets)
    if not found["damage"]:
        reading.notes.add("assumed", "no table of damage is given, so the feeder is intact")
    return found


def _drop_replaced(found: dict[str, list[list[Grid]]], role: str, option: str, notes: Notes) -> None:
    for grids in found[role]:
        notes.add("dropped", f"tables that --{option.replace('_', '-')} replaces", grids[0].place())
    found[role] = []


def _complete(storm: dict[str, Any], notes: Notes) -> None:
    """Add what follows from the fleet: depots, the sites at which sources start, and unlimited capacity."""
    storm["depots"] = list(dict.fromkeys(crew["depot"] for crew in storm["crews"]))
    for crew in storm["crews"]:
        if crew["capacity"] is None:
            crew["capacity"] = sum(fault["resources"] for fault in storm["damage"])
            notes.add("assumed", "crews without a capacity can afford every repair", crew["id"])
    sites = {site["node"] for site in storm["sites"]}
    for node, count in Counter(unit["start"] for unit in storm["generators"] + storm["storage"]).items():
        if node not in sites:
            storm["sites"].append({"node": node, "slots": count})
            notes.add("assumed", "nodes at which sources start are sites; list others with --sites", node)


def _travel_time_function(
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

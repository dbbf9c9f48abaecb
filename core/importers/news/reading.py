"""Reading the news of an event from tables, with the readers that `assemble` uses for its storm."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...errors import InputError
from ...model.plan import Plan
from ...model.scenario import Scenario
from ..assembly.assembling import ROLES
from ..assembly.load_table import with_loads
from ..assembly.parallel import check_second_failures, with_lines_apart
from ..assembly.places import Places
from ..assembly.profile_table import Profiles, read_profile
from ..assembly.storm_tables import DAMAGE, OUTAGES, SITES, read_damage, read_outages, read_sites
from ..assembly.travel import PAIRS, both_ways, known_places, measuring, read_travel, travel_table
from ..fleet_table import FLEET, UNITS, read_fleet
from ..names import Names
from ..tables.columns import TableLayout
from ..tables.discovery import FLEET_ROLES, LOAD_ROLES, Found, find_tables, require_sheets_read
from ..tables.sheets import CellGrid
from ..tables.statuses import Item
from ..tables.table import Reading, Row, Table, read_table
from ..tables.timeline import whole_periods
from .log import Log, Sifted, as_news
from .moment import NewsTimeline
from .news import News, NewsFiles
from .register import RECORDS, Register
from .running_lists import RunningLists
from .update_tables import FLEET_CHANGES, PROGRESS, Unit, read_fleet_changes, read_progress

_LAYOUTS = {
    "new_damage": DAMAGE,
    "progress": PROGRESS,
    "new_outages": OUTAGES,
    "new_fleet": FLEET,
    "fleet_changes": FLEET_CHANGES,
    "new_sites": SITES,
    "new_travel": PAIRS,
}


def read_news(scenario: Scenario, plan: Plan, elapsed: float, files: NewsFiles, reading: Reading) -> News:
    """What is reported by `elapsed` periods after the start, and no earlier replan has applied."""
    roles = (*_LAYOUTS, *ROLES)
    options = {role: [path] for role in roles if (path := getattr(files, role, None))}
    found, sheets = find_tables(files.tables, options, roles, reading)
    news = _NewsReader(scenario, plan, elapsed, files, found, reading).read()
    require_sheets_read(sheets, {role for role in _LAYOUTS if not found[role]}, reading)
    return news


class _NewsReader:
    """Fills in the `News`. The tables that `assemble` read come first, so that the others overrule them."""

    def __init__(
        self, scenario: Scenario, plan: Plan, elapsed: float, files: NewsFiles, found: Found, reading: Reading
    ) -> None:
        self._scenario, self._files, self._found, self._reading = scenario, files, found, reading
        self._news, self._log, self._register = News(), Log(scenario, elapsed), Register(scenario)
        self._timeline = NewsTimeline.after(scenario, whole_periods(elapsed))
        self._lists = RunningLists(scenario, plan, self._timeline, self._register, self._news)
        self._feeder, self._depots = Places(scenario.network, files.coordinate_unit), list(scenario.depots)

    def read(self) -> News:
        news, found, reading = self._news, self._found, self._reading
        self._read_faults()
        self._read_outages()
        self._take_parallel_lines_apart()
        for grids in found["places"]:
            self._feeder.read(grids, reading)
        self._depots += self._feeder.depots
        self._read_sites()
        self._read_units()
        self._read_travel()
        for grids in (grids for role in LOAD_ROLES for grids in found[role]):
            news.network = with_loads(news.network or self._scenario.network, grids, reading)
        for grids in found["profile"]:
            news.profiles = partial(self._profiles, grids)  # It is read once the horizon is known.
            reading.read.update(grid.place() for grid in grids)
        if any(found.values()) or self._scenario.is_real:  # A study without tables keeps its older format.
            news.heard = self._register.entries | self._log.heard
        return news

    def _tables(self, role: str, layout: TableLayout) -> Iterator[Table]:
        return (read_table(grids, replace(layout, role=role), self._reading) for grids in self._found[role])

    def _sifted(self, role: str) -> Iterator[Sifted]:
        return map(self._log.sift, self._tables(role, as_news(role, _LAYOUTS[role])))

    def _read_faults(self) -> None:
        news, feeder, old = self._news, self._feeder, {fault.branch for fault in self._scenario.damage}
        for table in self._tables("damage", DAMAGE):
            self._lists.damage(table, feeder)
        repaired = {}
        for rows in self._sifted("new_damage"):
            self._lists.damage(rows.edited, feeder, "new ")
            listed, repaired = read_damage(rows.new, feeder, self._timeline)
            for fault in listed["damage"]:
                self._register.enter("new damage", fault["branch"], fault, self._timeline.played)
                self._register.mark("gone from new damage", fault["branch"], is_set=False)
                news.added["damage"].append(fault)
        new = {fault["branch"]: fault for fault in news.added["damage"]}
        progress = {
            branch: {"repair_periods": 0} for branch in sorted(repaired) if branch in old | new.keys()
        }
        for rows in self._sifted("progress"):
            progress |= read_progress(
                rows.new, self._scenario, new, feeder, self._timeline, self._log.time_of
            )
        for branch, reason in self._lists.unsettled.items():
            if "repair_periods" not in progress.get(branch, ()):
                raise InputError(reason)
        for branch, change in progress.items():
            if branch in old:
                news.progress[branch] = news.progress.get(branch, {}) | change
            elif change.get("repair_periods") == 0:
                news.mended.append(new.pop(branch)["branch"])
            else:
                new[branch] |= change
        news.added["damage"] = list(new.values())

    def _read_outages(self) -> None:
        feeder, out = self._feeder, {outage.branch for outage in self._scenario.outages}

        def is_doubtful(row: Row) -> bool:
            return feeder.branch_in(row) not in out and self._log.time_of(row) == math.inf

        for table in self._tables("outages", OUTAGES):
            self._lists.outages(table, feeder)
        for rows in self._sifted("new_outages"):
            listed, over = read_outages(rows.new, feeder, replace(self._timeline, is_doubtful=is_doubtful))
            ended = [{"branch": branch, "until": 0} for branch in sorted(out.intersection(over))]
            self._news.added["outages"] += ended + listed["outages"]

    def _take_parallel_lines_apart(self) -> None:
        news, scenario, notes = self._news, self._scenario, self._reading.notes
        faults = {fault["branch"] for fault in news.added["damage"]}
        outages = {outage["branch"] for outage in news.added["outages"] if outage["until"]}
        check_second_failures(scenario, faults, outages, notes)
        earlier = scenario.out_of_service.union(scenario.handover.repaired if scenario.handover else ())
        network, news.taken_apart = with_lines_apart(scenario.network, faults | outages | earlier, notes)
        if news.taken_apart:
            news.network, self._feeder = network, Places(network, self._feeder.unit)
        # A parallel line that has been found and mended since the last plan needs no branch of its own.
        news.mended = [branch.id for name in news.mended for branch in network.branches if branch.id == name]

    def _read_sites(self) -> None:
        news = self._news
        for table in self._tables("sites", SITES):
            self._lists.sites(table, self._feeder)
        for rows in self._sifted("new_sites"):
            listed, closed = read_sites(rows.new, self._feeder)
            news.added["sites"] += listed["sites"]
            news.closed_sites = news.closed_sites.union(closed) - {site["node"] for site in listed["sites"]}

    def _read_units(self) -> None:
        news, nodes = self._news, self._feeder.nodes
        for table in (table for role in FLEET_ROLES for table in self._tables(role, FLEET)):
            self._lists.fleet(table, nodes, self._depots)
        for rows in self._sifted("new_fleet"):
            self._lists.fleet(rows.edited, nodes, self._depots, "new ")
            self._add_units(rows.new)
        self._depots += [unit.get("depot") or unit["start"] for kind in UNITS for unit in news.added[kind]]
        for rows in self._sifted("fleet_changes"):
            self._change_units(rows.new)
        self._depots += [c[key] for c in news.changed.values() for key in ("depot", "start") if key in c]

    def _units(self) -> dict[str, Unit]:
        """The scenario's crews and sources, and those that the news has added so far."""
        old = {unit.id: unit for unit in (*self._scenario.crews, *self._scenario.sources)}
        return old | {u["id"]: RECORDS[k].model_construct(**u) for k in UNITS for u in self._news.added[k]}

    def _add_units(self, table: Table) -> None:
        taken = Names("unit", self._units())
        fleet, withdrawn = read_fleet(table, self._feeder.nodes, self._timeline, self._depots)
        for kind, unit in ((own, each) for own in UNITS for each in fleet[own]):
            if taken.matches(unit["id"]):
                mend = "Rename it, or list it in fleet_changes."
                raise InputError(f"{table.grid.place()}: {unit['id']!r} is in the fleet already. {mend}")
            self._register.enter(f"new {kind}", unit["id"], unit, self._timeline.played)
            self._news.added[kind].append(unit)
        for name in withdrawn:
            self._register.mark("gone from new fleet", name)
            self._news.lost.update(taken.matches(name))

    def _change_units(self, table: Table) -> None:
        news, register, units = self._news, self._register, self._units()
        lost_before = {
            name: (kind, register.get(f"lost {kind}", name) or {})
            for kind in UNITS
            for name in register.names(f"lost {kind}")
            if name not in units
        }
        units |= {name: RECORDS[kind].model_construct(**item) for name, (kind, item) in lost_before.items()}
        changes = read_fleet_changes(
            table, units, self._feeder, self._depots, self._timeline, self._log.time_of
        )
        for name, change in changes.items():
            is_lost = change.pop("is_lost", name in news.lost or name in lost_before)
            if is_lost and name in lost_before:
                text = "news of units that are lost, until a status says otherwise"
                self._reading.notes.add("dropped", text, name)
            elif name in lost_before:
                self._bring_back(*lost_before[name], change, table.grid.place())
            elif is_lost:
                self._reading.notes.add("dropped", "crews and sources that are out of service", name)
            if (is_away := change.pop("is_away", None)) is not None:
                if not is_away and register.is_marked("is away", name):
                    change.setdefault("available_from", 1)
                register.mark("is away", name, is_away)
            news.changed[name] = news.changed.get(name, {}) | change
            news.lost = news.lost | {name} if is_lost and name not in lost_before else news.lost - {name}

    def _bring_back(self, kind: str, unit: Item, change: Item, place: str) -> None:
        """A lost unit returns with the resources, fuel or charge that it had, and without its old shift."""
        if not unit.get("fixed") and not {"depot", "start"} & change.keys():
            raise InputError(f"{place}: {unit['id']!r} is back after it was lost. Give its location.")
        no_shift = {"available_from": 1} | ({"available_until": None} if kind == "crews" else {})
        self._news.added[kind].append(unit | no_shift)

    def _read_travel(self) -> None:
        news, found, reading, register = self._news, self._found, self._reading, self._register
        depots = [depot for depot in self._depots if depot not in self._feeder.branches]
        known = known_places(self._feeder, depots, depots)
        listed = stated = earlier = read_travel(None, known)
        for grids in found["travel"]:
            listed = read_travel(travel_table(grids, known, reading), known)
        for grids in found["new_travel"]:
            rows = self._log.sift(travel_table(grids, known, reading, as_news("new_travel", PAIRS)))
            stated, earlier = read_travel(rows.new, known), read_travel(rows.old, known)
        closed, news.roads_closed = next(iter(found["closed_roads"]), None), bool(found["closed_roads"])
        for kind in known:
            overruled = both_ways(earlier[kind] | stated[kind])
            own = {pair: periods for pair, periods in listed[kind].items() if pair not in overruled}
            news.travel[kind] = self._lists.travel(kind, own, reading.notes) | stated[kind]
        if closed or any(stated.values()):
            register.mark("journeys have changed")
        measure = measuring(self._feeder, self._files.roads, closed, self._files.speed_kmh, reading)
        in_tables = {kind: both_ways(listed[kind]) | both_ways(earlier[kind]) for kind in known}
        news.measure = lambda kind, names: measure(kind, names) | in_tables[kind]

    def _profiles(self, grids: list[CellGrid], periods: int, generators: Sequence[str]) -> Profiles:
        nodes, names = self._feeder.nodes, Names("generator", generators)
        return read_profile(grids, nodes, names, self._lists.from_start, self._reading, periods)

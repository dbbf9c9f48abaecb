"""Reading the news from tables, as `assemble` reads a storm."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import InputError
from ...model.plan import Plan
from ...model.scenario import Scenario
from ..assembly.lines import Lines
from ..assembly.load_table import with_loads
from ..assembly.places import Gazetteer
from ..assembly.profile_table import Profiles, read_profile
from ..assembly.storm_tables import branch_in, read_damage, read_outages, read_sites
from ..fleet_table import read_fleet
from ..names import Names
from ..tables.discovery import named_tables, require_sheets_read
from ..tables.sheets import Grid, read_grids
from ..tables.table import Reading, Row
from ..tables.timeline import Timeline, whole_periods
from .log import TABLES, Log
from .moment import clock_after, periods_before
from .news import Item, News, NewsFiles
from .register import RECORDS, UNITS, Register
from .running_lists import RunningLists, with_left_out
from .timelines import NewsTimeline
from .travel_news import read_travel_news
from .update_tables import read_fleet_changes, read_progress

_MAPS = ("places", "travel", "closed_roads")
_FLEETS, _LOADS = ("fleet", *UNITS), ("loads", "critical_loads")
_LISTS = ("damage", "outages", *_FLEETS, "sites", *_LOADS, "profile")  # as `assemble` read them


def read_news(scenario: Scenario, plan: Plan, elapsed: float, files: NewsFiles, reading: Reading) -> News:
    """What is reported by `elapsed` periods after the start, and no earlier plan has heard."""
    found = _gather(files, reading)
    desk = _Desk(scenario, plan, elapsed, found, reading, files.coordinate_unit)
    desk.read_faults()
    desk.read_outages_and_sites()
    desk.read_units()
    told, register, network = desk.told, desk.register, scenario.network
    for role in (role for role in _LOADS if role in found):
        network = with_loads(network, found[role], reading)
    new_travel = desk.log.unheard("new_travel", found.get("new_travel", []))
    stated, measure = read_travel_news(
        scenario, new_travel, found, files, desk.gazetteer, desk.depots, register, desk.timeline, reading
    )
    sheets = (grid for role in (*TABLES, "places", "travel") for grid in found.get(role, ()))
    require_sheets_read(sheets, set(TABLES) - found.keys(), reading)
    # A study that has had no tables keeps its format, as it has nothing to remember.
    heard = register.entries | desk.log.heard if found or scenario.is_real else None
    return News(
        told.added,
        told.progress,
        told.changed,
        frozenset(told.lost),
        stated,
        measure,
        "closed_roads" in found,
        frozenset(told.closed_sites),
        desk.mended,
        None if network is scenario.network else network,
        partial(desk.profiles, found["profile"]) if "profile" in found else None,
        heard,
    )


def _gather(files: NewsFiles, reading: Reading) -> dict[str, list[Grid]]:
    given = {role: path for role in (*TABLES, *_MAPS) if (path := getattr(files, role))}
    roles = (*TABLES, *_LISTS, *_MAPS)
    found = {} if files.tables is None else named_tables(files.tables, roles, reading, given.values())
    for role, path in given.items():
        if role in found:
            reading.notes.add("dropped", "tables that an option replaces", found[role][0].place())
        found[role] = [g for g in read_grids(path, reading) if not reading.ignores(g.sheet or "?")]
    return found


class _Desk:
    """Gathers all the news in `told`. The tables of `assemble` come first, and the others overrule them."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        elapsed: float,
        found: dict[str, list[Grid]],
        reading: Reading,
        unit: str | None,
    ) -> None:
        self._scenario, self._found, self._reading = scenario, found, reading
        network, played = scenario.network, whole_periods(elapsed)
        self.log, self.register = Log(scenario, elapsed, reading), Register(scenario)
        self.timeline = NewsTimeline(
            scenario.period_hours * 60, clock_after(scenario, played), periods_before(scenario) + played
        )
        self._lists = RunningLists(scenario, plan, played, self.register, reading)
        self.told, self.mended = self._lists.told, list[str]()
        self._nodes = Names("node", (node.id for node in network.nodes))
        self._branches = Lines(network, unit)
        self.gazetteer = Gazetteer(network, self._branches, found.get("places"), reading)
        listed = (p for p in self.gazetteer.listed if p not in self._nodes and p not in self._branches)
        self.depots = [*scenario.depots, *listed]

    def read_faults(self) -> None:
        """`damage`, `new_damage` and `progress`."""
        told, branches, old = self.told, self._branches, {fault.branch for fault in self._scenario.damage}
        if grids := self._found.get("damage"):
            self._lists.damage(grids, branches)
        table, repaired = self.log.unheard("new_damage", self._found.get("new_damage", [])), set[str]()
        if table.edited:
            self._lists.damage(table.edited, branches, "new ")
        faults = read_damage(table.new, branches, self.timeline, self._reading, repaired) if table.new else []
        for fault in faults:
            self.register.enter("new damage", fault["branch"], fault, self.timeline.played)
            self.register.mark("gone from new damage", fault["branch"], is_set=False)
            listed = (each for each in told.added["damage"] if each["branch"] != fault["branch"])
            told.added["damage"] = [*listed, fault]
        new = {fault["branch"]: fault for fault in told.added["damage"]}
        progress = {
            branch: {"repair_periods": 0} for branch in sorted(repaired) if branch in old | new.keys()
        }
        if grids := self.log.unheard("progress", self._found.get("progress", [])).new:
            progress |= read_progress(
                grids, self._scenario, new, branches, self.timeline, self._reading, self.log.time_of
            )
        for branch, reason in self._lists.unsettled.items():
            if "repair_periods" not in progress.get(branch, ()):
                raise InputError(reason)
        for branch, change in progress.items():
            if branch in old:
                told.progress[branch] = told.progress.get(branch, {}) | change
            elif change.get("repair_periods") == 0:
                told.added["damage"].remove(new[branch])
                self.mended.append(branch)
            else:
                new[branch] |= change

    def read_outages_and_sites(self) -> None:
        """`outages`, `new_outages`, `sites` and `new_sites`."""
        told, found, out = self.told, self._found, {outage.branch for outage in self._scenario.outages}

        def is_doubtful(row: Row) -> bool:
            return branch_in(row, self._branches) not in out and self.log.time_of(row) == math.inf

        if grids := found.get("outages"):
            self._lists.outages(grids, self._branches)
        if grids := self.log.unheard("new_outages", found.get("new_outages", [])).new:
            timeline = replace(self.timeline, is_doubtful=is_doubtful)
            items, over = with_left_out(partial(read_outages, grids, self._branches, timeline), self._reading)
            told.added["outages"] += [{"branch": branch, "until": 0} for branch in sorted(over & out)] + items
        if grids := found.get("sites"):
            self._lists.sites(grids, self._nodes)
        if grids := self.log.unheard("new_sites", found.get("new_sites", [])).new:
            items, closed = with_left_out(partial(read_sites, grids, self._nodes), self._reading)
            told.added["sites"] += items
            told.closed_sites = (told.closed_sites | closed) - {site["node"] for site in items}

    def read_units(self) -> None:
        """The fleet, `new_fleet` and `fleet_changes`."""
        for role in (role for role in _FLEETS if role in self._found):
            self._lists.fleet(self._found[role], role, self._nodes, self.depots)
        table = self.log.unheard("new_fleet", self._found.get("new_fleet", []))
        if table.edited:
            self._lists.fleet(table.edited, "new_fleet", self._nodes, self.depots, "new ")
        if table.new:
            self._add_units(table.new)
        self.depots += [u.get("depot") or u["start"] for kind in UNITS for u in self.told.added[kind]]
        if grids := self.log.unheard("fleet_changes", self._found.get("fleet_changes", [])).new:
            self._change_units(grids)
        self.depots += [c[key] for c in self.told.changed.values() for key in ("depot", "start") if key in c]
        self._stock_crews()

    def _add_units(self, grids: list[Grid]) -> None:
        away: dict[str, str] = {}
        taken, options = self._units(), {"depots": self.depots, "withdrawn": away}
        fleet = read_fleet(grids, "new_fleet", self._nodes, self.timeline, self._reading, **options)
        for kind, unit in ((own, each) for own in UNITS for each in fleet[own]):
            if unit["id"] in taken:
                raise InputError(
                    f"{grids[0].place()}: {unit['id']!r} is in the fleet already. Rename it, or list it in "
                    "fleet_changes."
                )
            self.register.enter(f"new {kind}", unit["id"], unit, self.timeline.played)
            self.told.added[kind].append(unit)
        for name in away:
            self.register.mark("gone from new fleet", name)
        self.told.lost |= away.keys() & taken

    def _units(self) -> dict[str, Any]:
        old = {unit.id: unit for unit in (*self._scenario.crews, *self._scenario.sources)}
        return old | {u["id"]: RECORDS[k].model_construct(**u) for k in UNITS for u in self.told.added[k]}

    def _change_units(self, grids: list[Grid]) -> None:
        told, units = self.told, self._units()
        gone = {
            name: (kind, self.register.get(f"lost {kind}", name) or {})
            for kind in UNITS
            for name in self.register.names(f"lost {kind}")
            if name not in units
        }
        units |= {name: RECORDS[kind].model_construct(**item) for name, (kind, item) in gone.items()}
        changes = read_fleet_changes(
            grids, self._scenario, units, self.depots, self.timeline, self._reading, self.log.time_of
        )
        for name, change in changes.items():
            is_lost = change.pop("is_lost", name in told.lost or name in gone)
            if name in gone:
                self._bring_back(*gone[name], change, is_lost, grids[0].place())
            if (is_away := change.pop("is_away", None)) is not None:
                if not is_away and self.register.is_marked("is away", name):
                    change.setdefault("available_from", 1)
                self.register.mark("is away", name, is_away)
            if "capacity" in change:
                self.register.mark("has resources", name)
            told.changed[name] = told.changed.get(name, {}) | change
            told.lost = told.lost | {name} if is_lost and name not in gone else told.lost - {name}

    def _bring_back(self, kind: str, unit: Item, change: Item, is_lost: bool, place: str) -> None:
        """With the resources, fuel or charge that it had when it was lost."""
        if is_lost:
            self._reading.notes.add(
                "dropped", "news of units that are lost, until a status says otherwise", unit["id"]
            )
        elif unit.get("fixed") or {"depot", "start"} & change.keys():
            no_shift = {"available_from": 1} | ({"available_until": None} if kind == "crews" else {})
            self.told.added[kind].append(unit | no_shift)
        else:
            raise InputError(f"{place}: {unit['id']!r} is back after it was lost. Give its location.")

    def _stock_crews(self) -> None:
        """A crew whose row states no capacity can afford every repair, also those that are found later."""
        told, register = self.told, self.register
        told_of = (*told.added["damage"], *told.progress.values())
        more = math.fsum(item.get("resources", 0) for item in told_of)
        needs = more + math.fsum(fault.resources for fault in self._scenario.damage)
        unstated = [crew["id"] for crew in told.added["crews"] if crew["capacity"] is None]
        for name in (crew.id for crew in self._scenario.crews if more):
            entry = register.get("crews", name) or register.get("new crews", name)
            if entry and entry["capacity"] is None and not register.is_marked("has resources", name):
                unstated.append(name)
        for name in unstated:
            told.changed[name] = {"capacity": needs} | told.changed.get(name, {})
            self._reading.notes.add("assumed", "crews without a capacity can afford every repair", name)

    def profiles(self, grids: list[Grid], periods: int, generators: Sequence[str]) -> Profiles:
        """Those of the event's first `periods`, as `assemble` would read them."""
        start = clock_after(self._scenario, -periods_before(self._scenario))
        timeline, names = Timeline(self.timeline.period_minutes, start), Names("generator", generators)
        return read_profile(grids, self._nodes, names, timeline, self._reading, periods, is_exact=False)

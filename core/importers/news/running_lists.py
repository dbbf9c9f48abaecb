"""The news in the tables that `assemble` read, which their users keep up to date during the event."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...checking.outcome import repairs_along
from ...errors import InputError
from ...model.plan import Plan
from ...model.scenario import Scenario
from ...model.sources import Generator, Storage
from ..assembly.places import Places
from ..assembly.storm_tables import read_damage, read_outages, read_sites
from ..assembly.travel import Times
from ..fleet_table import UNITS, read_fleet
from ..names import Names
from ..notes import Notes
from ..rests import DAILY
from ..tables.statuses import Item, Listing
from ..tables.table import Table
from ..tables.timeline import Timeline, whole_periods
from .moment import NewsTimeline, clock_after, periods_before
from .news import News
from .register import RECORDS, Register, in_full, name_of

_ARE_NEWS = "rows that are new or have changed are news"
_CANNOT_COMPARE = "the scenario does not say what these rows held before, so a change in them is not news"


class _Listed(NamedTuple):
    """A row that is new or changed. `was` is the register's item, and `changes` count periods from now."""

    kind: str
    name: str
    item: Item
    was: Item | None
    changes: Item
    is_unknown: bool  # The register has no entry, and began too late to show that the item is new.


class RunningLists:
    """Compares each table with the register, and adds what differs to the news.

    A `prefix` of "new " is for the edited rows of `new_damage` and `new_fleet`, which are compared likewise.
    """

    def __init__(
        self, scenario: Scenario, plan: Plan, timeline: NewsTimeline, register: Register, news: News
    ) -> None:
        self._scenario, self._register, self._news = scenario, register, news
        before = periods_before(scenario)
        self.from_start = Timeline(timeline.period_minutes, clock_after(scenario, -before))
        self._from_now = replace(timeline, counts_from_event=True)
        self._faults = {fault.branch: fault for fault in scenario.damage}
        self._units = {unit.id for unit in (*scenario.crews, *scenario.sources)}
        routes = {crew.id: plan.route_of(crew.id)[: timeline.played - before] for crew in scenario.crews}
        self._begun = {fault for _, fault in repairs_along(scenario, routes)[1]}
        self.unsettled: dict[str, str] = {}  # the error to raise for each fault, unless `progress` has a row

    def damage(self, table: Table, feeder: Places, prefix: str = "") -> None:
        """An unchanged row is no news even if the plan has repaired its fault, as lists lag behind crews."""
        rows, seen, repaired = self._compare(table, lambda part, t: read_damage(part, feeder, t), prefix)
        register, place, notes = self._register, table.grid.place(), table.reading.notes
        mended = self._scenario.handover.repaired if self._scenario.handover else ()
        for _, branch, item, was, changes, is_unknown in rows:
            if is_unknown and (branch in self._faults or branch in mended):
                notes.add("warning", _CANNOT_COMPARE, branch)
            elif was is None:
                self._news.added["damage"].append(item)
            elif branch in self._faults:
                self._change_fault(branch, was, changes, place)
            else:
                raise InputError(
                    f"{place}: the row of {branch!r} has changed, but that fault is repaired by now. Give it "
                    "the status Repaired or, if the branch has failed again, undo the change and list it in "
                    "new_damage with a new time `reported`."
                )
        for branch in self._newly_gone(f"{prefix}damage", repaired) & self._faults.keys():
            if not prefix and branch in mended and register.get("new damage", branch):
                self.unsettled[branch] = (
                    f"{place}: {branch!r} has failed twice, and its status may be that of the first fault. "
                    "Give the time that is left, or done, in the table `progress`."
                )
            self._news.progress[branch] = {"repair_periods": 0}
        if not prefix and (missing := [f for f in self._faults if f not in seen and f not in repaired]):
            text = (
                f"faults that {place} does not list stay as the plan has them; the status Repaired ends one"
            )
            notes.add("assumed", text, *missing)

    def _change_fault(self, branch: str, was: Item, changes: Item, place: str) -> None:
        if "repair_periods" in changes:
            fault, whole = self._faults[branch], was["repair_periods"]
            times = whole if isinstance(whole, dict) else {crew.id: whole for crew in self._scenario.crews}
            left = {crew.id: fault.periods_for(crew.id) for crew in self._scenario.crews}
            if branch in self._begun or not _agree(left, times):
                self.unsettled[branch] = (
                    f"{place}: the repair time of {branch!r} has changed since work on it began, so it may "
                    "be the whole time or what is left. Give the time that is left in the table `progress`."
                )
        self._news.progress[branch] = changes

    def outages(self, table: Table, feeder: Places) -> None:
        """An outage ends at the row's new time, or at once if its status says that it is over."""

        def read(part: Table, timeline: Timeline) -> Listing:
            return read_outages(part, feeder, timeline, math.inf if timeline is self.from_start else 0)

        rows, _, over = self._compare(table, read)
        ended = [{"branch": branch, "until": 0} for branch in sorted(self._newly_gone("outages", over))]
        self._news.added["outages"] += [row.item for row in rows] + ended

    def sites(self, table: Table, feeder: Places) -> None:
        """A site is added, has other slots, or is out of service."""
        rows, _, closed = self._compare(table, lambda part, _: read_sites(part, feeder))
        self._news.added["sites"] += [row.item for row in rows]
        self._news.closed_sites |= self._newly_gone("sites", closed)

    def fleet(self, table: Table, nodes: Names, depots: list[str], prefix: str = "") -> None:
        """A changed cell gives the unit's place, fuel or shift as it is now. New depots join `depots`."""
        known, place = [*self._fixed_sources()], table.grid.place()
        rows, _, away = self._compare(
            table, lambda part, times: read_fleet(part, nodes, times, depots, known, is_news=True), prefix
        )
        depots += [depot for depot in away.values() if depot and not nodes.matches(depot)]
        for kind, name, item, was, changes, is_unknown in rows:
            depots += [item["depot"]] if kind == "crews" else []
            if name in self._units and is_unknown:
                table.reading.notes.add("warning", _CANNOT_COMPARE, name)
            elif name in self._units and (was is None or {"fixed", "kind"} & changes.keys()):
                raise InputError(f"{place}: {name!r} is in the fleet already, as another unit. Rename it.")
            elif name in self._units:
                self._news.changed[name] = _without_rescaled(changes, was or {})
            elif is_unknown:
                raise InputError(
                    f"{place}: {name!r} may be new, or may have been lost earlier: {self._scenario.name!r} "
                    "does not say. Move its row to new_fleet, or give it the status Out of service."
                )
            elif was is None:
                self._news.added[kind].append(item)
            else:
                raise InputError(
                    f"{place}: the row of {name!r} has changed, but that unit is lost. Undo the change, and "
                    "say in fleet_changes if it is available again."
                )
        self._news.lost |= self._newly_gone(f"{prefix}fleet", away) & self._units

    def travel(self, kind: str, listed: Times, notes: Notes) -> Times:
        """The rows of `travel` that no longer fit the scenario, whose times are the shortest by any way.

        Once news has lengthened journeys, a shorter time in that table is more likely old than new.
        """
        scenario, register = self._scenario, self._register
        may_shorten = register.is_whole and not register.is_marked("journeys have changed")
        temporary = scenario.handover.stops if scenario.handover else {}
        table = getattr(scenario.travel, kind)
        in_use = scenario.crew_places if kind == "crews" else scenario.source_places
        names = {temporary.get(place) or place: place for place in in_use}
        via = {*table, *in_use, *(place for row in table.values() for place in row)}.difference(temporary)

        look_up = scenario.crew_travel if kind == "crews" else scenario.source_travel

        def time(origin: str, destination: str) -> float:
            return math.inf if (periods := look_up(origin, destination)) is None else periods

        changed = {}
        for (a, b), exact in listed.items():
            if a not in names or b not in names or a == b:
                continue
            told, have = whole_periods(exact) if exact < math.inf else exact, time(names[a], names[b])
            detours = (time(names[a], place) + time(place, names[b]) for place in via - {a, b})
            if told < have and not may_shorten:
                text = (
                    "journeys stay longer than `travel` says, as after earlier news; new_travel shortens them"
                )
                notes.add("warning", text, f"{a} to {b}")
            elif told < have or (told > have and have not in detours):
                notes.add("assumed", _ARE_NEWS, f"{a} to {b}")
                changed |= {(a, b): exact, (b, a): listed.get((b, a), exact)}
        return changed

    def _newly_gone(self, table: str, names: Collection[str]) -> set[str]:
        """The names that a status leaves out for the first time. Other news may have brought others back."""
        new = {name for name in names if not self._register.is_marked(f"gone from {table}", name)}
        for name in sorted(new):
            self._register.mark(f"gone from {table}", name)
        return new

    def _fixed_sources(self) -> Iterator[Generator | Storage]:
        """The fixed sources as they were at the start, from which a row's empty cells take their values."""
        for kind in ("generators", "storage"):
            own = {unit.id: unit for unit in getattr(self._scenario, kind)}
            for name in dict.fromkeys([*own, *self._register.names(kind)]):
                item = self._register.get(kind, name) or self._register.get(f"new {kind}", name)
                unit = RECORDS[kind].model_construct(**item) if item else own.get(name)
                if unit and unit.fixed:
                    yield unit

    def _compare(
        self, table: Table, read: Callable[[Table, Timeline], Listing], prefix: str = ""
    ) -> tuple[list[_Listed], set[str], dict[str, str]]:
        """The rows that differ from the register, the names of all items, and those that a status leaves out.

        The table is read twice: as `assemble` read it, to compare it, and with its times counted from now.
        """
        then, _ = read(table.part(table, Notes()), self.from_start)
        now, left_out = read(table.part(table, held_back := Notes()), self._from_now)
        rows, seen, register = [], set(), self._register
        for kind, items in then.items():
            gone = f"gone from {prefix}{'fleet' if kind in UNITS else kind}"
            for listed, item in zip(items, now[kind], strict=True):
                name, listed, item = name_of(listed), in_full(kind, listed), in_full(kind, item)
                was = register.get(prefix + kind, name) or register.get(f"new {kind}", name)
                is_back = register.is_marked(gone, name)
                stated = (key for key in listed if key != DAILY)
                changes = {key: item[key] for key in stated if was and not _agree(listed[key], was.get(key))}
                if DAILY in item and changes.keys() & {"available_from", "available_until"}:
                    changes[DAILY] = item[DAILY]
                if is_back or not was or changes:
                    is_unknown = not (was or is_back or register.is_whole)
                    rows.append(_Listed(kind, name, item, None if is_back else was, changes, is_unknown))
                seen.add(name)
                register.mark(gone, name, is_set=False)
                register.enter(prefix + kind, name, listed)
        if fresh := [row.name for row in rows]:
            table.reading.notes.add("assumed", _ARE_NEWS, *fresh)
        unchanged = seen.difference(fresh)
        for note in held_back.collected():  # What was assumed of unchanged rows has been said before.
            items = [item for item in note.items if item not in unchanged]
            if items and (fresh or note.kind == "dropped"):
                table.reading.notes.add(note.kind, note.text, *items)
        return rows, seen, {name: place for name, place in left_out.items() if name not in seen}


def _without_rescaled(changes: Item, was: Item) -> Item:
    """Correcting a rating also changes fuel in hours or charge in percent, which is not a refill."""
    for energy, rating in (("fuel_kwh", "p_max_kw"), ("soc_initial_kwh", "soc_max_kwh")):
        is_scaled = changes.get(energy) and changes.get(rating) and was.get(energy)
        if is_scaled and math.isclose(changes[energy] * was[rating], was[energy] * changes[rating]):
            del changes[energy]
    return changes


def _agree(one: object, other: object) -> bool:
    """Repair times by crew are compared for the crews that both have, as the fleet may have changed."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(one[crew] == other[crew] for crew in one.keys() & other.keys())
    return one == other

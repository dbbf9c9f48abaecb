"""The news in the tables that `assemble` read, which their users keep up to date during the event."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

from ...checking.outcome import repairs_along
from ...errors import InputError
from ...model.plan import Plan
from ...model.scenario import Scenario
from ...model.sources import Generator, Storage
from ..assembly.storm_tables import read_damage, read_outages, read_sites
from ..fleet_table import read_fleet
from ..names import BranchNames, Names
from ..notes import Notes
from ..tables.sheets import Grid
from ..tables.table import Reading
from ..tables.timeline import Timeline
from .moment import clock_after, periods_before
from .news import Item
from .register import RECORDS, UNITS, Register, in_full, name_of
from .timelines import NewsTimeline

Result = TypeVar("Result")
Reader = Callable[[Timeline, Reading], dict[str, list[Item]]]


@dataclass
class Told:
    """The news so far, under the names that it has in `News`."""

    added: dict[str, list[Item]] = field(default_factory=lambda: {kind: [] for kind in RECORDS})
    progress: dict[str, Item] = field(default_factory=dict)
    changed: dict[str, Item] = field(default_factory=dict)
    lost: set[str] = field(default_factory=set)
    closed_sites: set[str] = field(default_factory=set)


class _Listed(NamedTuple):
    """A row that is new or changed. `was` is the register's item, and `changes` count periods from now."""

    kind: str
    name: str
    item: Item
    was: Item | None
    changes: Item
    is_unknown: bool  # The register has no entry, and began too late to show that the item is new.


class RunningLists:
    """Compares each table with the register, and adds what differs to `told`."""

    def __init__(
        self, scenario: Scenario, plan: Plan, played: int, register: Register, reading: Reading
    ) -> None:
        self._scenario, self._register, self._reading = scenario, register, reading
        self.told = Told()
        before, minutes = periods_before(scenario), scenario.period_hours * 60
        self._then = Timeline(minutes, clock_after(scenario, -before), now=before + played)
        self._now = NewsTimeline(minutes, clock_after(scenario, played), before + played, True)
        self._faults = {fault.branch: fault for fault in scenario.damage}
        self._units = {unit.id for unit in (*scenario.crews, *scenario.sources)}
        routes = {crew.id: plan.route_of(crew.id)[:played] for crew in scenario.crews}
        self._begun = {fault for _, fault in repairs_along(scenario, routes)[1]}
        self.unsettled: dict[str, str] = {}  # These faults need a row in `progress`, or the reason is raised.

    def damage(self, grids: list[Grid], branches: BranchNames, prefix: str = "") -> None:
        """A row stays no news once the plan has repaired its fault, as the list may lag behind the crews."""
        repaired: set[str] = set()
        rows, seen, _ = self._read(
            lambda t, r: {"damage": read_damage(grids, branches, t, r, repaired)}, prefix
        )
        register, place = self._register, grids[0].place()
        mended = self._scenario.handover.repaired if self._scenario.handover else ()
        for _, branch, item, was, changes, is_unknown in rows:
            if is_unknown and (branch in self._faults or branch in mended):
                self._cannot_compare(branch)
            elif was is None:
                self.told.added["damage"].append(item)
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
            self.told.progress[branch] = {"repair_periods": 0}
        if not prefix and (missing := [fault for fault in self._faults if fault not in seen | repaired]):
            text = (
                f"faults that {place} does not list stay as the plan has them; the status Repaired ends one"
            )
            self._reading.notes.add("assumed", text, *missing)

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
        self.told.progress[branch] = changes

    def outages(self, grids: list[Grid], branches: BranchNames) -> None:
        """An outage ends at the row's new time, or at once if its status says that it is over."""
        rows, _, over = self._read(lambda t, r: {"outages": read_outages(grids, branches, t, r)})
        ended = self._newly_gone("outages", {name for name in over if name in branches})
        self.told.added["outages"] += [row.item for row in rows]
        self.told.added["outages"] += [{"branch": branch, "until": 0} for branch in sorted(ended)]

    def sites(self, grids: list[Grid], nodes: Names) -> None:
        """A site is added, has other slots, or is out of service."""
        rows, _, closed = self._read(lambda _, reading: {"sites": read_sites(grids, nodes, reading)})
        self.told.added["sites"] += [row.item for row in rows]
        self.told.closed_sites |= self._newly_gone("sites", {name for name in closed if name in nodes})

    def fleet(self, grids: list[Grid], role: str, nodes: Names, depots: list[str], prefix: str = "") -> None:
        """A changed cell gives the unit's place, fuel or shift as it is now. It adds to `depots`."""
        away: dict[str, str] = {}
        known, place = [*self._fixed_sources()], grids[0].place()
        rows, _, _ = self._read(
            lambda t, r: read_fleet(
                grids, role, nodes, t, r, depots=depots, known=known, withdrawn=away, is_news=True
            ),
            prefix,
        )
        depots += [depot for depot in away.values() if depot and not nodes.matches(depot)]
        for kind, name, item, was, changes, is_unknown in rows:
            depots += [item["depot"]] if kind == "crews" else []
            if name in self._units and is_unknown:
                self._cannot_compare(name)
            elif name in self._units and (was is None or {"fixed", "kind"} & changes.keys()):
                raise InputError(f"{place}: {name!r} is in the fleet already, as another unit. Rename it.")
            elif name in self._units:
                self.told.changed[name] = _without_rescaled(changes, was or {})
            elif is_unknown:
                raise InputError(
                    f"{place}: {name!r} may be new, or may have been lost earlier: {self._scenario.name!r} "
                    "does not say. Move its row to new_fleet, or give it the status Out of service."
                )
            elif was is None:
                self.told.added[kind].append(item)
            else:
                raise InputError(
                    f"{place}: the row of {name!r} has changed, but that unit is lost. Undo the change, and "
                    "say in fleet_changes if it is available again."
                )
        self.told.lost |= self._newly_gone(f"{prefix}fleet", away) & self._units

    def _newly_gone(self, table: str, names: Collection[str]) -> set[str]:
        """A status that said so before is no news, as the item may have come back by another table."""
        new = {name for name in names if not self._register.is_marked(f"gone from {table}", name)}
        for name in sorted(new):
            self._register.mark(f"gone from {table}", name)
        return new

    def _fixed_sources(self) -> Iterator[Generator | Storage]:
        """As they were at the start, since a row may leave cells empty for a source of the network."""
        for kind, record in (("generators", Generator), ("storage", Storage)):
            own = {unit.id: unit for unit in getattr(self._scenario, kind)}
            for name in dict.fromkeys([*own, *self._register.names(kind)]):
                item = self._register.get(kind, name) or self._register.get(f"new {kind}", name)
                unit = record.model_construct(**item) if item else own.get(name)
                yield from [unit] if unit and unit.fixed else []

    def _cannot_compare(self, name: str) -> None:
        text = "the scenario does not say what these rows held before, so a change in them is not news"
        self._reading.notes.add("warning", text, name)

    def _read(self, read: Reader, prefix: str = "") -> tuple[list[_Listed], set[str], set[str]]:
        """The rows that differ from the register, all names, and those that a status leaves out.

        Rows are compared as `assemble` read them, and then read again with their times counted from now.
        """
        then = read(self._then, replace(self._reading, notes=Notes()))
        now, left_out = with_left_out(
            partial(read, self._now), quiet := replace(self._reading, notes=Notes())
        )
        rows, seen, register = [], set(), self._register
        for kind, items in then.items():
            gone = f"gone from {prefix}{'fleet' if kind in UNITS else kind}"
            for listed, item in zip(items, now[kind], strict=True):
                name, listed, item = name_of(listed), in_full(kind, listed), in_full(kind, item)
                was = register.get(prefix + kind, name) or register.get(f"new {kind}", name)
                is_back = register.is_marked(gone, name)
                changes = {key: item[key] for key in listed if was and not _agree(listed[key], was.get(key))}
                if changes.get("capacity", 0) is None:  # Its entry will say that it can afford every repair.
                    del changes["capacity"]
                if is_back or not was or changes:
                    is_unknown = not (was or is_back or register.is_whole)
                    rows.append(_Listed(kind, name, item, None if is_back else was, changes, is_unknown))
                seen.add(name)
                register.mark(gone, name, is_set=False)
                register.enter(prefix + kind, name, listed)
        if fresh := [row.name for row in rows]:
            self._reading.notes.add("assumed", "rows that are new or have changed are news", *fresh)
        old = seen.difference(fresh)
        for note in quiet.notes.collected():
            if (own := [item for item in note.items if item not in old]) and (
                fresh or note.kind == "dropped"
            ):
                self._reading.notes.add(note.kind, note.text, *own)
        return rows, seen, left_out - seen


def with_left_out(read: Callable[[Reading], Result], reading: Reading) -> tuple[Result, set[str]]:
    """What a table's reader gives, and the names that it notes as dropped, as it does for their status."""
    result = read(own := replace(reading, notes=Notes()))
    for note in own.notes.collected():
        reading.notes.add(note.kind, note.text, *note.items)
    return result, {item for note in own.notes.collected() if note.kind == "dropped" for item in note.items}


def _without_rescaled(changes: Item, was: Item) -> Item:
    """Fuel in hours and charge in percent follow a corrected rating, although nothing has been refilled."""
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

"""The tables that change faults and units which a scenario has already."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

from ...errors import InputError
from ...model.scenario import Crew, Scenario
from ...model.sources import Generator, Storage
from ..assembly.storm_tables import FAULT_REMARKS, branch_columns, branch_in
from ..energy_columns import CHARGE_UNITS, FUEL_COLUMNS, charge_kwh, fuel_kwh
from ..names import BranchNames, Names
from ..tables.columns import PLAIN, Column, Layout
from ..tables.coordinates import NODE_NAMES
from ..tables.shifts import with_shift_split
from ..tables.statuses import IS_REPAIRED, IS_USABLE, STATUS_COLUMN
from ..tables.table import Reading, Row, Source, read_table
from ..tables.timeline import DATE_COLUMNS, Timeline, whole_periods
from .news import Item

Unit = Crew | Generator | Storage
TimeOf = Callable[[Row], float]
_IS_THERE = IS_USABLE | dict.fromkeys(("moved", "changed", "back"), True)
_APPLIES_TO = dict.fromkeys(("capacity", "available_until", "shift"), Crew) | {"soc": Storage}
_APPLIES_TO |= {column.key: Generator for column in FUEL_COLUMNS if column.units}


class _Reports:
    """Changes by item, which come in order of time. The later report counts, cell by cell."""

    def __init__(self, time_of: TimeOf) -> None:
        self.changes: dict[str, Item] = {}
        self.rows: dict[str, Row] = {}
        self._time_of, self._times = time_of, {}

    def add(self, row: Row, name: str, change: Item) -> None:
        known, time = self.changes.setdefault(name, {}), self._time_of(row)
        self.rows[name] = row
        for key, value in change.items():
            if self._times.get((name, key)) == time and known[key] != value:
                mend = "Remove one row, or give each its own time `reported`."
                raise InputError(f"{row.place()}: {name!r} appears twice, and the rows differ. {mend}")
            known[key], self._times[name, key] = value, time


def read_progress(
    source: Source,
    scenario: Scenario,
    new_faults: Collection[str],
    branches: Names,
    timeline: Timeline,
    reading: Reading,
    time_of: TimeOf,
) -> dict[str, Item]:
    """By fault, the work left, which is 0 if it is finished, and any new window or need of resources."""
    columns = (
        *branch_columns("damaged_branch fault"),
        Column("remaining", "left work_left time_left remaining_time time_remaining", timeline.units),
        Column("resources", "resource resources_needed", PLAIN),
        Column("available_from", "accessible_from access_from earliest_start not_before", timeline.units),
        *DATE_COLUMNS,
        STATUS_COLUMN,
    )
    damaged, reports = {*new_faults, *(fault.branch for fault in scenario.damage)}, _Reports(time_of)
    for row in sorted(
        read_table(source, Layout("progress", columns, remarks=FAULT_REMARKS), reading), key=time_of
    ):
        branch, change = branch_in(row, branches), {}
        if row.text("resources"):
            change["resources"] = row.number("resources")
        if row.text("available_from"):
            change["available_from"] = timeline.first_period(row, "available_from")
        is_done = row.choice("status", IS_REPAIRED)
        if row.text("remaining") or is_done or not change:
            word = row.text("remaining").casefold()
            exact = (
                0
                if word == "0" or IS_REPAIRED.get(word, False) or (is_done and not word)
                else row.number("remaining")
            )
            if exact and is_done:
                raise row.refuse(
                    "remaining", "is work left, but the status says that it is done. Correct one."
                )
            change["repair_periods"] = max(whole_periods(exact), int(exact > 0))
            if not math.isclose(change["repair_periods"], exact):
                reading.notes.add("approximated", "repair times are rounded up to whole periods", branch)
        reports.add(row, branch, change)
    mended = scenario.handover.repaired if scenario.handover else ()
    for branch, change in reports.changes.items():
        if branch not in damaged and (branch not in mended or change.get("repair_periods") != 0):
            raise InputError(
                f"{reports.rows[branch].place()}: {branch!r} is not damaged in {scenario.name!r}. List it in "
                "new_damage or, if this is old news, remove the row."
            )
    return {branch: change for branch, change in reports.changes.items() if branch in damaged}


def read_fleet_changes(
    source: Source,
    scenario: Scenario,
    units: Mapping[str, Unit],
    depots: Sequence[str],
    timeline: Timeline,
    reading: Reading,
    time_of: TimeOf,
) -> dict[str, Item]:
    """The keys that change, by unit, and what a status says. An empty cell changes nothing.

    A unit that is out of service "is_away". It "is_lost" too, unless the row says when it is back.
    """
    columns = (
        Column("id", "unit unit_id crew crew_id", required=True),
        Column("name"),
        Column("status", f"{STATUS_COLUMN.names} availability"),
        Column("location", f"at place position start site branch {NODE_NAMES}"),
        Column("depot", "yard"),
        Column("capacity", "resources resources_left", PLAIN),
        *FUEL_COLUMNS,
        Column("soc", "charge energy soc_initial state_of_charge charge_level battery_level", CHARGE_UNITS),
        Column("available_from", "shift_start shift_from on_duty available_at back_at eta", timeline.units),
        Column("available_until", "shift_end shift_until available_to off_duty", timeline.units),
        *DATE_COLUMNS,
        Column("shift", "shift_hours shift_times working_hours duty_hours"),
    )
    names, reports = Names("unit", units), _Reports(time_of)
    table = read_table(source, Layout("fleet_changes", columns, remarks="vehicle truck reason"), reading)
    for row in sorted(table, key=time_of):
        unit = units[row.name("id", names)]
        change = _place(row, unit, scenario, depots) | _amounts(row, unit, timeline)
        if row.text("status"):
            is_there = row.choice("status", _IS_THERE)
            if not is_there and change.get("available_from") == 1:
                reading.notes.add("assumed", "units that were out of service are back by then", unit.id)
            change["is_lost"] = not is_there and "available_from" not in change
            change["is_away"] = not is_there
        if not change:
            raise row.refuse(
                "id", "has no news. Give its status, location, resources, fuel, charge or shift."
            )
        reports.add(row, unit.id, change)
    return reports.changes


def _place(row: Row, unit: Unit, scenario: Scenario, depots: Sequence[str]) -> Item:
    """A crew is at a depot, a branch or a node, and a source at a depot or a node."""
    column = "location" if row.text("location") else "depot"
    if not (text := row.text(column)):
        return {}
    if not isinstance(unit, Crew) and unit.fixed:
        raise row.refuse(column, f"would move {unit.id!r}, which is fixed. Empty the cell.")
    network = scenario.network
    kinds = [Names("depot", depots), Names("node or depot", (*(node.id for node in network.nodes), *depots))]
    if isinstance(unit, Crew):
        kinds.insert(1, BranchNames((b.id, b.from_node, b.to_node) for b in network.branches))
    names = next(
        (names for names in kinds if names.matches(text)), kinds[1] if column == "location" else None
    )
    return {"depot" if isinstance(unit, Crew) else "start": row.name(column, names)}


def _amounts(row: Row, unit: Unit, timeline: Timeline) -> Item:
    for key, kind in _APPLIES_TO.items():
        if row.text(key) and not isinstance(unit, kind):
            raise row.refuse(key, f"does not apply to {unit.id!r}. Empty the cell.")
    change: Item = {"capacity": row.number("capacity")} if row.text("capacity") else {}
    if isinstance(unit, Generator) and (left_kwh := fuel_kwh(row, unit.p_max_kw)) is not None:
        change["fuel_kwh"] = left_kwh
    if isinstance(unit, Storage) and (soc_kwh := charge_kwh(row, "soc", unit.soc_max_kwh)) is not None:
        if not unit.soc_min_kwh <= soc_kwh <= unit.soc_max_kwh:
            raise row.refuse("soc", f"should be from {unit.soc_min_kwh:g} to {unit.soc_max_kwh:g} kWh.")
        change["soc_initial_kwh"] = soc_kwh
    shift = ("available_from", "available_until")
    row = with_shift_split(row, "shift", *shift)
    if any(map(row.text, shift)):
        periods = timeline.shift(row, *shift)
        change |= {key: period for key, period in zip(shift, periods, strict=True) if row.text(key)}
    return change

"""The tables `progress` and `fleet_changes`, which change faults and units that a scenario has already."""

from collections.abc import Callable, Collection, Mapping, Sequence

from ...errors import InputError
from ...model.scenario import Crew, Scenario
from ...model.sources import Generator, Storage
from ..assembly.places import Places
from ..assembly.storm_tables import FAULT_COLUMNS, FAULT_REMARKS, work_periods
from ..energy_columns import CHARGE_UNITS, DELIVERY_COLUMNS, FUEL_COLUMNS, charge_kwh, fuel_kwh, refuelling
from ..fleet_table import ID_COLUMNS, is_out_for_good
from ..names import Names
from ..tables.columns import PLAIN, TIME, Column, TableLayout
from ..tables.coordinates import NODE_NAMES
from ..tables.shifts import SHIFT_COLUMNS, read_shift
from ..tables.statuses import AVAILABILITY_COLUMN, IS_REPAIRED, IS_USABLE, Item
from ..tables.table import Row, Table
from ..tables.timeline import DATE_COLUMNS, Timeline

Unit = Crew | Generator | Storage
TimeOf = Callable[[Row], float]  # when a row was reported
_REMAINING = Column("remaining", "left work_left time_left remaining_time time_remaining", TIME)
PROGRESS = TableLayout("progress", (*FAULT_COLUMNS, _REMAINING), remarks=FAULT_REMARKS)
_CHANGE_COLUMNS = (
    *ID_COLUMNS,
    AVAILABILITY_COLUMN,
    Column("location", f"at place position start site branch {NODE_NAMES}"),
    Column("depot", "yard"),
    Column("capacity", "resources resources_left", PLAIN),
    *FUEL_COLUMNS,
    *DELIVERY_COLUMNS,
    Column("soc", "charge energy soc_initial state_of_charge charge_level battery_level", CHARGE_UNITS),
)
FLEET_CHANGES = TableLayout(
    "fleet_changes", (*_CHANGE_COLUMNS, *SHIFT_COLUMNS, *DATE_COLUMNS), remarks="vehicle truck reason"
)
_IS_THERE = IS_USABLE | dict.fromkeys(("moved", "changed", "back"), True)
_APPLIES_TO = dict.fromkeys(("capacity", "available_until", "shift"), Crew) | {"soc": Storage}
_APPLIES_TO |= {column.key: Generator for column in (*FUEL_COLUMNS, *DELIVERY_COLUMNS) if column.units}


def _merged(table: Table, read: Callable[[Row], tuple[str, Item]], time_of: TimeOf) -> dict[str, Item]:
    """The changes that `read` finds, by item. The row that was reported last counts, cell by cell."""
    changes: dict[str, Item] = {}
    times: dict[tuple[str, str], float] = {}
    for row in sorted(table, key=time_of):
        name, change = read(row)
        known = changes.setdefault(name, {})
        for key, value in change.items():
            if times.get((name, key)) == time_of(row) and known[key] != value:
                mend = "Remove one row, or give each its own time `reported`."
                raise InputError(f"{row.place()}: {name!r} appears twice, and the rows differ. {mend}")
            known[key], times[name, key] = value, time_of(row)
    return changes


def read_progress(
    table: Table,
    scenario: Scenario,
    new_faults: Collection[str],
    feeder: Places,
    timeline: Timeline,
    time_of: TimeOf,
) -> dict[str, Item]:
    """For each fault, the keys that change. `repair_periods` is the work left, and 0 if it is finished."""
    places: dict[str, str] = {}

    def read(row: Row) -> tuple[str, Item]:
        branch, left, change = feeder.branch_in(row), row.text("remaining").casefold(), {}
        places[branch], is_done = row.place(), row.choice("status", IS_REPAIRED)
        if row.text("resources"):
            change["resources"] = row.number("resources")
        if row.text("available_from"):
            change["available_from"] = timeline.first_period(row, "available_from")
        if left == "0" or IS_REPAIRED.get(left) or (is_done and not left):
            change["repair_periods"] = 0
        elif left or not change:
            change["repair_periods"] = work_periods(row, "remaining", branch)
            if change["repair_periods"] and is_done:
                raise row.refuse(
                    "remaining", "is work left, but the status says that it is done. Correct one."
                )
        return branch, change

    changes, damaged = _merged(table, read, time_of), {*new_faults, *(f.branch for f in scenario.damage)}
    mended = scenario.handover.repaired if scenario.handover else ()
    for branch, change in changes.items():
        if branch not in damaged and (branch not in mended or change.get("repair_periods") != 0):
            raise InputError(
                f"{places[branch]}: {branch!r} is not damaged in {scenario.name!r}. List it in "
                "new_damage or, if this is old news, remove the row."
            )
    return {branch: change for branch, change in changes.items() if branch in damaged}


def read_fleet_changes(
    table: Table,
    units: Mapping[str, Unit],
    feeder: Places,
    depots: Sequence[str],
    timeline: Timeline,
    time_of: TimeOf,
) -> dict[str, Item]:
    """For each unit, the keys that change. An empty cell changes nothing.

    A status adds two keys: a unit that is out of service "is_away", and "is_lost" unless it has a time back.
    """
    names = Names("unit", units)

    def read(row: Row) -> tuple[str, Item]:
        unit = units[row.name("id", names)]
        change = _place(row, unit, feeder, depots) | _amounts(row, unit, timeline) | read_shift(row, timeline)
        if row.text("status"):
            is_away, is_lost = not row.choice("status", _IS_THERE), is_out_for_good(row, _IS_THERE)
            if is_away and not is_lost and change.get("available_from") == 1:
                row.note("assumed", "units that were out of service are back by then", unit.id)
            change |= {"is_lost": is_lost, "is_away": is_away}
        if not change:
            raise row.refuse(
                "id", "has no news. Give its status, location, resources, fuel, charge or shift."
            )
        return unit.id, change

    return _merged(table, read, time_of)


def _place(row: Row, unit: Unit, feeder: Places, depots: Sequence[str]) -> Item:
    """A crew is at a depot, a branch or a node, and a source at a depot or a node."""
    column = "location" if row.text("location") else "depot"
    if not (text := row.text(column)):
        return {}
    if not isinstance(unit, Crew) and unit.fixed:
        raise row.refuse(column, f"would move {unit.id!r}, which is fixed. Empty the cell.")
    nodes = Names("node or depot", (*(node.id for node in feeder.network.nodes), *depots))
    kinds = [Names("depot", depots), *([feeder.branches] if isinstance(unit, Crew) else []), nodes]
    names = next(
        (names for names in kinds if names.matches(text)), kinds[1] if column == "location" else None
    )
    place = row.name(column, names)
    if names is feeder.branches:
        place = feeder.branch_holding(place)
    return {"depot" if isinstance(unit, Crew) else "start": place}


def _amounts(row: Row, unit: Unit, timeline: Timeline) -> Item:
    for key, kind in _APPLIES_TO.items():
        if row.text(key) and not isinstance(unit, kind):
            raise row.refuse(key, f"does not apply to {unit.id!r}. Empty the cell.")
    change: Item = {"capacity": row.number("capacity")} if row.text("capacity") else {}
    if isinstance(unit, Generator):
        if (left_kwh := fuel_kwh(row, unit.p_max_kw, is_news=True)) is not None:
            change["fuel_kwh"] = left_kwh
        change |= refuelling(row, unit.p_max_kw, change.get("fuel_kwh", unit.fuel_kwh), timeline)
    if isinstance(unit, Storage) and (soc_kwh := charge_kwh(row, "soc", unit.soc_max_kwh)) is not None:
        if not unit.soc_min_kwh <= soc_kwh <= unit.soc_max_kwh:
            raise row.refuse("soc", f"should be from {unit.soc_min_kwh:g} to {unit.soc_max_kwh:g} kWh.")
        change["soc_initial_kwh"] = soc_kwh
    return change

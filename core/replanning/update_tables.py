"""The tables that change faults and units which a scenario has already."""

import math
from collections.abc import Sequence

from ..errors import InputError
from ..importers.assembly.storm_tables import branch_columns, branch_in
from ..importers.names import BranchNames, Names
from ..importers.tables.columns import KWH, PLAIN, Column, Layout, words_of
from ..importers.tables.coordinates import NODE_NAMES
from ..importers.tables.table import Reading, Row, Source, read_table
from ..importers.tables.timeline import Timeline, whole_periods
from ..model.scenario import Crew, Scenario
from ..model.sources import Generator, Storage
from .news import Item

_IS_LOST: dict[str, bool] = dict.fromkeys(
    ("lost", "failed", "withdrawn", "unavailable", "outofservice"), True
)
_IS_LOST |= dict.fromkeys(("", "ok", "available", "moved", "changed", "service"), False)  # "in" is no word
_APPLIES_TO = {
    "capacity": Crew,
    "available_from": Crew,
    "available_until": Crew,
    "fuel": Generator,
    "soc": Storage,
}


def read_progress(
    source: Source, scenario: Scenario, branches: Names, timeline: Timeline, reading: Reading
) -> dict[str, Item]:
    """By fault, the work left, which is 0 if it is finished, and any new window or need of resources."""
    columns = (
        *branch_columns("damaged_branch fault"),
        Column("remaining", "left work_left time_left remaining_time time_remaining", timeline.units),
        Column("resources", "resource resources_needed", PLAIN),
        Column("available_from", "accessible_from access_from earliest_start not_before", timeline.units),
    )
    damaged, progress = {fault.branch for fault in scenario.damage}, {}
    for row in read_table(source, Layout("progress", columns), reading):
        branch, change = branch_in(row, branches), {}
        if branch in progress:
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        if branch not in damaged:
            raise InputError(
                f"{row.place()}: {branch!r} is not damaged in {scenario.name!r}. List it in new_damage or, "
                "if this is old news, give the row a time `reported`."
            )
        if row.text("resources"):
            change["resources"] = row.number("resources")
        if row.text("available_from"):
            change["available_from"] = timeline.first_period(row, "available_from")
        if row.text("remaining") or not change:
            is_done = row.text("remaining").casefold() in ("0", "done", "finished")
            exact = 0 if is_done else row.number("remaining")
            change["repair_periods"] = max(whole_periods(exact), int(exact > 0))
            if not math.isclose(change["repair_periods"], exact):
                reading.notes.add("approximated", "repair times are rounded up to whole periods", branch)
        progress[branch] = change
    return progress


def read_fleet_changes(
    source: Source, scenario: Scenario, depots: Sequence[str], timeline: Timeline, reading: Reading
) -> tuple[dict[str, Item], frozenset[str]]:
    """The keys that change, by unit, and the units that are lost. An empty cell changes nothing."""
    columns = (
        Column("id", "unit unit_id crew crew_id", required=True),
        Column("name"),
        Column("status", "state"),
        Column("location", f"at place position start site branch {NODE_NAMES}"),
        Column("depot", "yard"),
        Column("capacity", "resources resources_left", PLAIN),
        Column("fuel", "fuel_left fuel_energy", KWH),
        Column("soc", "charge energy soc_initial", KWH),
        Column("available_from", "shift_start shift_from on_duty", timeline.units),
        Column("available_until", "shift_end shift_until available_to off_duty", timeline.units),
    )
    units = {unit.id: unit for unit in (*scenario.crews, *scenario.sources)}
    rows = read_table(source, Layout("fleet_changes", columns), reading).by_name("id", Names("unit", units))
    changed, lost = {}, set()
    for name, row in rows.items():
        if (is_lost := _IS_LOST.get("".join(words_of(row.text("status"))))) is None:
            raise row.refuse("status", "should be lost, or empty.")
        if is_lost:
            lost.add(name)
        elif change := _place(row, units[name], scenario, depots) | _amounts(row, units[name], timeline):
            changed[name] = change
        else:
            raise row.refuse(
                "id", "has no news. Give its status, location, resources, fuel, charge or shift."
            )
    return changed, frozenset(lost)


def _place(row: Row, unit: Crew | Generator | Storage, scenario: Scenario, depots: Sequence[str]) -> Item:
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


def _amounts(row: Row, unit: Crew | Generator | Storage, timeline: Timeline) -> Item:
    for key, kind in _APPLIES_TO.items():
        if row.text(key) and not isinstance(unit, kind):
            raise row.refuse(key, f"does not apply to {unit.id!r}. Empty the cell.")
    keys = {"capacity": "capacity", "fuel": "fuel_kwh", "soc": "soc_initial_kwh"}
    change: Item = {key: row.number(column) for column, key in keys.items() if row.text(column)}
    if (
        isinstance(unit, Storage)
        and not unit.soc_min_kwh <= row.number("soc", unit.soc_min_kwh) <= unit.soc_max_kwh
    ):
        raise row.refuse("soc", f"should be from {unit.soc_min_kwh:g} to {unit.soc_max_kwh:g} kWh.")
    shift = ("available_from", "available_until")
    if any(map(row.text, shift)):
        periods = timeline.shift(row, *shift)
        change |= {key: period for key, period in zip(shift, periods, strict=True) if row.text(key)}
    return change

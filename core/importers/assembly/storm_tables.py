"""Reading damage, outages and sites from tables, as the mappings of the scenario format."""

import math
from collections.abc import Collection

from ...errors import InputError
from ...model.scenario import NEVER
from ..fleet_table import Item
from ..names import Names
from ..network_tables import END_COLUMNS
from ..tables.columns import PLAIN, Column, Layout, squeezed, words_of
from ..tables.coordinates import NODE_NAMES, POSITION_COLUMNS, position_in
from ..tables.statuses import IS_OVER, IS_REPAIRED, IS_USABLE, STATUS_COLUMN
from ..tables.table import Reading, Row, Source, read_table
from ..tables.timeline import DATE_COLUMNS, Timeline, whole_periods
from .lines import Lines

FAULT_REMARKS = (
    "type faulttype damagetype outagetype damage location feeder circuit pole reason customersaffected "
    "customersout"
)
_SITES = Layout(
    "sites",
    (
        Column("id", f"site {NODE_NAMES}", required=True),
        Column("slots", "", PLAIN),
        Column("status", f"{STATUS_COLUMN.names} availability available"),
    ),
    remarks="type sitetype location facility",
)
_NEVER = {"never", "permanent", "indefinite", "indefinitely", "furthernotice", "untilfurthernotice"}


def branch_columns(own_names: str) -> tuple[Column, ...]:
    """The columns that name a branch, by its id, its ends or a point on it."""
    return Column("branch", f"id line branch_id line_id {own_names}"), *END_COLUMNS, *POSITION_COLUMNS


def read_damage(
    source: Source, branches: Names, timeline: Timeline, reading: Reading, repaired: set[str] | None = None
) -> list[Item]:
    """One row per fault, or one per fault and crew. Those whose status says so go to `repaired` instead."""
    columns = (
        *branch_columns("damaged_branch fault"),
        Column("repair", "_ repair_time time duration repair_duration", timeline.units, required=True),
        Column("resources", "resource resources_needed", PLAIN),
        Column("crew", "crew_id"),
        Column("status", f"{STATUS_COLUMN.names} repair_status fault_status job_status"),
        Column("repaired", "is_repaired fixed done"),
        Column("available_from", "accessible_from access_from earliest_start not_before", timeline.units),
        *DATE_COLUMNS,
    )
    table = read_table(source, Layout("damage", columns, remarks=FAULT_REMARKS), reading)
    faults: dict[str, Item] = {}
    states: dict[str, bool] = {}
    for row in table:
        branch, is_repaired = (
            branch_in(row, branches),
            row.choice("status", IS_REPAIRED) or row.flag("repaired"),
        )
        if states.setdefault(branch, is_repaired) != is_repaired:
            raise InputError(f"{row.place()}: {branch!r} is both repaired and not. Remove the older row.")
        if is_repaired:
            reading.notes.add("dropped", "faults that are repaired already", branch)
            if repaired is not None:
                repaired.add(branch)
            continue
        crew, exact = row.text("crew"), row.number("repair")
        periods, resources = whole_periods(exact), row.number("resources", 0)
        if not row.text("resources"):
            reading.notes.add("assumed", "repairs that state no resources need none", branch)
        if not periods:
            raise row.refuse("repair", "is no time at all. Give the time that the repair takes.")
        if not math.isclose(periods, exact):
            reading.notes.add("approximated", "repair times are rounded up to whole periods", branch)
        shared = {"resources": resources, "available_from": timeline.first_period(row, "available_from")}
        fault = faults.setdefault(branch, {"branch": branch, "repair_periods": {}} | shared)
        times = fault["repair_periods"]
        if isinstance(times, int) or crew in times or (times and not crew):
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        for key, value in shared.items():
            if row.text(key) and value != fault[key]:
                raise row.refuse(key, f"differs from an earlier row for {branch!r}. Make them equal.")
        fault["repair_periods"] = times | {str(crew): periods} if crew else periods
    return list(faults.values())


def branch_in(row: Row, branches: Names) -> str:
    """By its id, or else its two ends or a point on it, which may stand beside a column of fault numbers."""
    named = branches.matches(row.text("branch"))
    heading = words_of(row.table.headings[row.table.index["branch"]]) if row.text("branch") else ["id"]
    may_be_a_number = heading in (["id"], ["fault"], ["outage"])
    if not (row.text("from") or row.text("to")):
        is_unnamed = may_be_a_number and (not named or row.text("branch").isdecimal())
        if is_unnamed and isinstance(branches, Lines) and (point := position_in(row)):
            return branches.nearest(row, point)
        return row.name("branch", branches)
    between = f"{row.name('from')}-{row.name('to')}"
    if len(named) == 1 and named[0] in branches.matches(between):
        return named[0]
    if named and not may_be_a_number:
        raise row.refuse("branch", f"does not join {between}. Correct one of them.")
    return branches.resolve(between, row.place())


def read_outages(source: Source, branches: Names, timeline: Timeline, reading: Reading) -> list[Item]:
    """The branches that need no crew, each with the time at which it is back."""
    ends = "out_until end end_time end_date_time back_at restored_at etr etr_time restoration_time"
    begins = "start start_time start_date_time started out_from out_since since outage_start"
    columns = (
        *branch_columns("outage"),
        Column("until", ends, timeline.units, required=True),
        Column("begins", begins, timeline.units),
        *DATE_COLUMNS,
        STATUS_COLUMN,
    )
    layout = Layout("outages", columns, remarks=FAULT_REMARKS)
    outages: dict[str, Item] = {}
    for row in read_table(source, layout, reading):
        branch = branch_in(row, branches)
        if row.choice("status", IS_OVER):
            reading.notes.add("dropped", "outages whose status says that they are over", branch)
        elif branch in outages:
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        elif squeezed(row.text("until")) in _NEVER:
            timeline.outage(row, "begins", None)
            outages[branch] = {"branch": branch, "until": NEVER}
        elif not any(map(str.isdigit, row.text("until"))) and not row.moment("until"):
            found = "is not a time" if row.text("until") else "is empty"
            raise row.refuse("until", f"{found}. Write 14:30, 2025-01-31 14:30, 1.5 h or never.")
        else:
            outages[branch] = {"branch": branch, "until": timeline.outage(row, "begins", "until")}
    return list(outages.values())


def read_sites(source: Source, nodes: Names, reading: Reading, starts: Collection[str] = ()) -> list[Item]:
    """The nodes at which sources can connect. Those among `starts`, of mobile sources, must be usable."""
    sites = []
    for name, row in read_table(source, _SITES, reading).by_name("id", nodes).items():
        if not row.choice("status", IS_USABLE):
            if name in starts:
                raise row.refuse(
                    "status", f"is for {name!r}, where a source starts. Start it at a yard instead."
                )
            reading.notes.add("dropped", "sites that are out of service", name)
        elif (slots := row.number("slots", 1)) < 1 or not float(slots).is_integer():
            raise row.refuse("slots", "should be a whole number, 1 or more.")
        else:
            sites.append({"node": name, "slots": int(slots)})
    return sites

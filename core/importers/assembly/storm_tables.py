"""Reading damage, outages and sites from tables, as the mappings of the scenario format."""

import math
from collections.abc import Collection

from ...errors import InputError
from ...model.scenario import NEVER
from ..network_tables import END_COLUMNS
from ..tables.columns import PLAIN, TIME, Column, TableLayout, squeezed
from ..tables.coordinates import NODE_NAMES, POSITION_COLUMNS
from ..tables.hints import ignore_options
from ..tables.statuses import (
    AVAILABILITY_COLUMN,
    IS_OVER,
    IS_REPAIRED,
    IS_USABLE,
    STATUS_COLUMN,
    Item,
    Listing,
)
from ..tables.table import Row, Table
from ..tables.timeline import DATE_COLUMNS, Timeline, whole_periods
from .places import Places

FAULT_REMARKS = (
    "type faulttype damagetype outagetype damage location feeder circuit pole reason customersaffected "
    "customersout"
)
FAULT_COLUMNS = (
    Column("branch", "id line branch_id line_id damaged_branch fault"),
    *END_COLUMNS,
    *POSITION_COLUMNS,
    Column("resources", "resource resources_needed", PLAIN),
    Column("status", f"{STATUS_COLUMN.names} repair_status fault_status job_status"),
    Column("available_from", "accessible_from access_from earliest_start not_before", TIME),
    *DATE_COLUMNS,
)
_DAMAGE_COLUMNS = (
    Column("repair", "_ repair_time time duration repair_duration", TIME, required=True),
    Column("repaired", "is_repaired fixed done"),
    Column("crew", "crew_id"),
)
DAMAGE = TableLayout("damage", (*FAULT_COLUMNS, *_DAMAGE_COLUMNS), remarks=FAULT_REMARKS)
_ENDS = "out_until end end_time end_date_time back_at restored_at etr etr_time restoration_time"
_OUTAGE_COLUMNS = (
    Column("branch", "id line branch_id line_id outage"),
    *END_COLUMNS,
    *POSITION_COLUMNS,
    Column("until", _ENDS, TIME, required=True),
    Column("begins", "start start_time start_date_time started out_from out_since since outage_start", TIME),
    *DATE_COLUMNS,
    STATUS_COLUMN,
)
OUTAGES = TableLayout("outages", _OUTAGE_COLUMNS, remarks=FAULT_REMARKS)
SITES = TableLayout(
    "sites",
    (Column("id", f"site {NODE_NAMES}", required=True), Column("slots", "", PLAIN), AVAILABILITY_COLUMN),
    remarks="type sitetype location facility",
)
_NEVER = {"never", "permanent", "indefinite", "indefinitely", "furthernotice", "untilfurthernotice"}


def work_periods(row: Row, key: str, branch: str) -> int:
    """A cell's time of work, rounded up to whole periods."""
    exact = row.number(key)
    if not math.isclose(periods := max(whole_periods(exact), int(exact > 0)), exact):
        row.note("approximated", "repair times are rounded up to whole periods", branch)
    return periods


def read_damage(table: Table, places: Places, timeline: Timeline) -> Listing:
    """The faults in a table with one row for each, or one for each fault and crew."""
    faults: dict[str, Item] = {}
    repaired: dict[str, str] = {}
    for row in table:
        branch, crew = places.branch_in(row), row.text("crew")
        is_done = row.choice("status", IS_REPAIRED) or row.flag("repaired")
        if branch in (faults if is_done else repaired):
            raise InputError(f"{row.place()}: {branch!r} is both repaired and not. Remove the older row.")
        if is_done:
            row.note("dropped", "faults that are repaired already", branch)
            repaired[branch] = ""
            continue
        if timeline.start and squeezed(row.heading("repair")) == "time" and row.moment("repair"):
            raise row.refuse(
                "repair", "may be a time of day. If it is the repair's length, head it repair_time."
            )
        if not (periods := work_periods(row, "repair", branch)):
            raise row.refuse("repair", "is no time at all. Give the time that the repair takes.")
        if not row.text("resources"):
            row.note("assumed", "repairs that state no resources need none", branch)
        first = timeline.first_period(row, "available_from")
        shared = {"resources": row.number("resources", 0), "available_from": first}
        fault = faults.setdefault(branch, {"branch": branch, "repair_periods": {}} | shared)
        times = fault["repair_periods"]
        if isinstance(times, int) or crew in times or (times and not crew):
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        for key, value in shared.items():
            if row.text(key) and value != fault[key]:
                raise row.refuse(key, f"differs from an earlier row for {branch!r}. Make them equal.")
        fault["repair_periods"] = times | {str(crew): periods} if crew else periods
    return Listing({"damage": list(faults.values())}, repaired)


def read_outages(
    table: Table, places: Places, timeline: Timeline, now: float = 0, horizon: float = math.inf
) -> Listing:
    """The branches that are out but need no crew, each with the last period for which it is.

    A scenario can only say that a branch is out from its start. So an outage must have begun by the period
    that follows the first `now`, unless it begins after the plan's `horizon` and so does not matter.
    """
    outages: dict[str, Item] = {}
    over: dict[str, str] = {}
    for row in table:
        branch, cell = places.branch_in(row), row.text("until")
        if row.choice("status", IS_OVER):
            row.note("dropped", "outages whose status says that they are over", branch)
            over[branch] = ""
            continue
        if squeezed(cell) in _NEVER:
            begin, end = timeline.elapsed(row, "begins"), None
        elif any(map(str.isdigit, cell)) or row.moment("until"):
            begin, end = timeline.span(row, "begins", "until")
        else:
            found = "is not a time" if cell else "is empty"
            raise row.refuse("until", f"{found}. Write 14:30, 2025-01-31 14:30, 1.5 h or never.")
        is_dated = (typed := timeline.moment(row, "begins")) is None or bool(typed.date)
        if begin and begin >= horizon and is_dated:
            row.note("warning", "outages that begin after the horizon are left out", branch)
        elif begin and begin >= now + 1:
            raise row.refuse(
                "begins",
                "is still to come, and a scenario can hold only outages that have begun. To keep the branch "
                f"out from now on, empty the cell or give {ignore_options([row.heading('begins')])}. Or "
                "remove the row, and give it to `replan` when it begins."
                + ("" if is_dated else " If it is past, add its date."),
            )
        elif branch in outages:
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        else:
            until = NEVER if end is None else timeline.rounded(row, "until", end)
            outages[branch] = {"branch": branch, "until": until}
    return Listing({"outages": list(outages.values())}, over)


def read_sites(table: Table, places: Places, starts: Collection[str] = ()) -> Listing:
    """The nodes at which sources can connect. The nodes at which mobile sources start must be usable."""
    sites, closed = [], {}
    for name, row in table.by_name("id", places.nodes).items():
        if not row.choice("status", IS_USABLE):
            if name in starts:
                raise row.refuse(
                    "status", f"is for {name!r}, where a source starts. Start it at a yard instead."
                )
            row.note("dropped", "sites that are out of service", name)
            closed[name] = ""
        elif (slots := row.number("slots", 1)) < 1 or not float(slots).is_integer():
            raise row.refuse("slots", "should be a whole number, 1 or more.")
        else:
            sites.append({"node": name, "slots": int(slots)})
    return Listing({"sites": sites}, closed)

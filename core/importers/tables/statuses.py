"""The words of a column `status`. One that could mean either, such as a "restored" fault, is not listed."""

from typing import Any, NamedTuple

from .columns import Column, by_word

Item = dict[str, Any]  # a fault, outage, crew, source or site, as in a scenario's file


class Listing(NamedTuple):
    """A table's `items`, under their keys in a scenario, and the names that their status has `left_out`.

    For a crew or source, `left_out` also gives its place, as other tables may still mention that.
    """

    items: dict[str, list[Item]]
    left_out: dict[str, str]


STATUS_COLUMN = Column("status", "state condition current_status")
AVAILABILITY_COLUMN = Column("status", f"{STATUS_COLUMN.names} availability available in_service")
_ENDED = "done, complete, completed, finished, resolved, closed, in service, cancelled, canceled"
_LASTING = "open, out, out of service, down, ongoing, in progress, new, reported, confirmed"
# A message quotes the first word of each list. The empty word stands for an empty cell.
_REPAIRED = {
    True: f"repaired, fixed, mended, intact, no fault found, no damage, false alarm, {_ENDED}",
    False: "damaged, , assessed, faulted, faulty, broken, isolated, pending, waiting, outstanding, active, "
    "unassigned, assigned, scheduled, dispatched, en route, on site, started, not started, under repair, "
    f"unrepaired, not repaired, to do, {_LASTING}",
}
_USABLE = {
    True: "available, , ok, okay, good, ready, active, in service, operational, working, running, online, "
    "on duty, on shift, on call, standby, idle, spare, deployed, charged, usable, accessible, open, yes, y, "
    "true, 1",
    False: "out of service, oos, out, unavailable, not available, inactive, down, broken, broken down, "
    "failed, faulty, defective, damaged, maintenance, under maintenance, repair, under repair, lost, "
    "withdrawn, retired, decommissioned, offline, off duty, off shift, resting, sick, on leave, unusable, "
    "inaccessible, flooded, blocked, closed, no, n, false, 0",
}
IS_REPAIRED, IS_USABLE = by_word(_REPAIRED, ", "), by_word(_USABLE, ", ")
IS_OVER = by_word(
    {True: f"restored, over, ended, back, {_ENDED}", False: f"active, , current, {_LASTING}"}, ", "
)

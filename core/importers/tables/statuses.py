"""The words of a column `status`. One that could mean either, such as a "restored" fault, is not listed."""

from .columns import Column

STATUS_COLUMN = Column("status", "state condition current_status")


def _meanings(true: str, false: str) -> dict[str, bool]:
    return {
        word.strip(): meaning for meaning, text in ((True, true), (False, false)) for word in text.split(",")
    }


IS_REPAIRED = _meanings(
    "repaired, fixed, mended, done, complete, completed, finished, resolved, closed, intact, in service, "
    "cancelled, canceled, no fault found, no damage, false alarm",
    "damaged, , open, new, reported, confirmed, assessed, faulted, faulty, broken, down, out, "
    "out of service, isolated, pending, waiting, outstanding, active, unassigned, assigned, scheduled, "
    "dispatched, en route, on site, started, not started, in progress, ongoing, under repair, "
    "unrepaired, not repaired, to do",
)
IS_OVER = _meanings(
    "restored, over, ended, back, done, complete, completed, finished, resolved, closed, in service, "
    "cancelled, canceled",
    "active, , open, out, out of service, down, ongoing, in progress, current, new, reported, confirmed",
)
IS_USABLE = _meanings(
    "available, , ok, okay, good, ready, active, in service, operational, working, running, online, on duty, "
    "on shift, on call, standby, idle, spare, deployed, charged, usable, accessible, open, yes, y, true, 1",
    "out of service, oos, out, unavailable, not available, inactive, down, broken, broken down, failed, "
    "faulty, defective, damaged, maintenance, under maintenance, repair, under repair, lost, withdrawn, "
    "retired, decommissioned, offline, off duty, off shift, resting, sick, on leave, unusable, inaccessible, "
    "flooded, blocked, closed, no, n, false, 0",
)

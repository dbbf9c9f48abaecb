"""A scenario's clock, which changes for daylight saving if its start names a zone such as Europe/London.

Python adds and subtracts the times of one zone as its clock shows them, which is an hour out across a change.
So all arithmetic on a start time goes through `later` and `between`.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from ..files.moments import NOT_A_TIME, Typed, date_order, day_of, typed_moment

_SECOND = timedelta(seconds=1)
_GENERIC = {"ET": "America/New_York", "CT": "America/Chicago", "MT": "America/Denver"}
_GENERIC |= {"PT": "America/Los_Angeles"}
_ABBREVIATED = (  # The abbreviations of these zones are understood whatever the start's zone is.
    *_GENERIC.values(),
    *("America/Anchorage", "America/Halifax", "America/St_Johns", "Pacific/Honolulu", "Pacific/Auckland"),
    *("Europe/London", "Europe/Lisbon", "Europe/Paris", "Europe/Athens", "Africa/Johannesburg"),
    *("Asia/Tokyo", "Australia/Perth", "Australia/Adelaide", "Australia/Sydney"),
)
_NOT_ISO = "should be a date and time in ISO 8601, such as 2026-03-14T06:30"
NAME_THE_ZONE = "Add its zone to --start-time, as in '2026-03-14T06:00 America/New_York'."


class _OutOfSeasonError(ValueError):
    """EST in summer may mean standard time, or only the Eastern clock."""


def later(start: datetime, elapsed: timedelta) -> datetime:
    """What the start's clock shows once that much time has passed."""
    return (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo) if start.tzinfo else start + elapsed


def between(start: datetime, end: datetime) -> timedelta:
    """The time that passes from one to the other."""
    return end.astimezone(UTC) - start.astimezone(UTC) if start.tzinfo else end - start


def put_forward(start: datetime, elapsed: timedelta) -> timedelta:
    """How far daylight saving puts the clock forward while that time passes."""
    return later(start, elapsed).replace(tzinfo=None) - start.replace(tzinfo=None) - elapsed


def is_repeated(time: datetime) -> bool:
    """Whether its zone's clock shows that time twice, because it is put back then."""
    return len(_shown_at(time, time.tzinfo)) > 1


def zone_name(time: datetime | None) -> str | None:
    """The name of its zone, such as Europe/London. None if it has no zone, or only an offset from UTC."""
    return time.tzinfo.key if time and isinstance(time.tzinfo, ZoneInfo) else None


def as_time(value: Any) -> datetime:
    """A date and time, or its text, which may end in a zone. Raises ValueError with what it should be."""
    time, zone = value, getattr(getattr(value, "tzinfo", None), "zone", None)  # pandas may use pytz's zones
    if not isinstance(value, datetime):
        named = re.fullmatch(r"(.+?)(?: ?\[(.+)\]| ([A-Za-z]+/[\w/+-]+))", str(value).strip())
        text, zone = (named[1], named[2] or named[3]) if named else (str(value), None)
        time = _start_in(text)
    if not 1900 < time.year < 3000:
        raise ValueError(_NOT_ISO)
    if zone and time.tzinfo:
        return time.astimezone(_named_zone(zone))
    return only(_shown_at(time, _named_zone(zone))) if zone else time


def _start_in(text: str) -> datetime:
    typed = typed_moment(text)
    with suppress(ValueError):
        if ":" in text or not typed:  # In ISO 8601, 14.45 would be 14:00 and 0.45 seconds.
            return datetime.fromisoformat(text)
    with suppress(ValueError):
        if typed and re.search(r"\d{4}", typed.date):
            return only(instants(day_of(typed.date, None, None), typed, None))
    raise ValueError(_NOT_ISO)


def _named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name.strip("[]"))
    except (KeyError, ValueError, OSError):
        raise ValueError("names no known time zone. Write one such as Europe/London") from None


def is_local_name(zone: str) -> bool:
    """Whether it is an abbreviation such as EDT, which people write only for their own local time."""
    return zone.isalpha() and zone.upper() not in ("UTC", "GMT", "Z")


def instants(day: date, typed: Typed, start: datetime | None) -> list[datetime]:
    """The instants at which a clock shows that time on that day: two if it repeats it, none if it skips it.

    The clock is the start's, unless the time names a zone. Raises ValueError with the reason.
    """
    wall = datetime.combine(day, datetime.min.time()) + typed.time
    own = start and start.tzinfo
    if not typed.zone or typed.zone == "local" or (start and not own and is_local_name(typed.zone)):
        return _shown_at(wall, own)
    if start and not own:
        raise ValueError(f"has a time zone, and the start time has none. {NAME_THE_ZONE}")
    if is_local_name(typed.zone) and typed.zone in _abbreviations(own, wall.year):
        if found := [time for time in _shown_at(wall, own) if time.tzname() == typed.zone]:
            return found
        raise _OutOfSeasonError(f"is ambiguous: {own} is not on {typed.zone} then. Leave the zone out.")
    times = _shown_at(wall, _zone(typed.zone, wall.year, start))
    if own and typed.zone[0] == "-" and abs(between(wall.replace(tzinfo=own), times[0])) > timedelta(hours=1):
        raise ValueError(f"may be a range. Give one time, or write its zone as UTC{typed.zone}.")
    return times


def _zone(name: str, year: int, start: datetime | None) -> tzinfo:
    if "/" in name or name in _GENERIC:
        return _named_zone(_GENERIC.get(name, name))
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    if not is_local_name(name):
        return UTC
    for key in _ABBREVIATED:
        if (size := _abbreviations(ZoneInfo(key), year).get(name)) is not None:
            # CST is also China's time, and AST Arabia's, so a name counts only near the start's own zone.
            here = start and start.utcoffset()
            is_elsewhere = here is not None and abs(size - here) > timedelta(hours=6)
            if not (name in ("CST", "AST") if here is None else is_elsewhere and name[1:] == "ST"):
                return timezone(size)
    raise ValueError(f"is ambiguous: {name} may be several zones. Write its offset, as +01:00.")


def _abbreviations(zone: tzinfo | None, year: int) -> dict[str | None, timedelta | None]:
    seasons = [datetime(year, month, 1, tzinfo=zone) for month in (1, 7)]
    return {time.tzname(): time.utcoffset() for time in seasons}


def _shown_at(wall: datetime, zone: tzinfo | None) -> list[datetime]:
    """The instants at which the zone's clock shows that time. The moment at which it jumps counts too."""
    first, second = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if (repeated := between(first, second)) >= timedelta():
        return [first, second] if repeated else [first]
    is_the_jump = later(first, -_SECOND).replace(tzinfo=None) == wall - _SECOND
    return [later(first, timedelta())] if is_the_jump else []


def only(times: list[datetime]) -> datetime:
    """The single result of `instants`. Raises ValueError, with the reason, if there are none or two."""
    if not times:
        raise ValueError("does not exist, as clocks are put forward then. Correct it")
    if len(times) > 1:
        choices = " or ".join(time.isoformat(" ", "minutes") for time in times)
        raise ValueError(f"comes twice, as clocks are put back then. Write {choices}")
    return times[0]


def dated(typed: Typed, start: datetime | None, order: str | None = None) -> list[datetime]:
    """The `instants` of a date and time. Without an `order`, an ambiguous date is the one near the start."""
    near = start and start.date()
    return instants(day_of(typed.date, near, order or date_order([typed.date], near)), typed, start)


def nearest(typed: Typed, since: datetime, direction: int) -> datetime:
    """The next (1) or last (-1) time that the clock shows a time of day, which may be `since` itself."""
    days = (since.date() + timedelta(days=count * direction) for count in range(-2, 4))
    for day in days:
        try:
            times = instants(day, typed, since)
        except _OutOfSeasonError:
            if (day - since.date()).days * direction > 0:
                raise
            continue
        local = datetime.combine(day, datetime.min.time(), since.tzinfo) + typed.time
        if found := [time for time in times or [local] if between(since, time) * direction >= timedelta()]:
            return only(found if times else [])
    raise ValueError(NOT_A_TIME)

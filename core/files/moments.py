"""Times of day and dates as people type them, before a clock gives them a meaning."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

DATE_ORDERS = ("dmy", "mdy", "ymd")
NOT_A_TIME = "is not a time. Write 14:30, or 2025-01-31 14:30."
SERIAL_DAY_ZERO = date(1899, 12, 30)
_DAY = timedelta(days=1)
_ZONE = r"\[?[A-Za-z]+/[\w/+-]+\]?|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|(?i:utc|gmt)|Z|[A-Z]{1,4}T|local"
# The time of day is not left to dateutil, which refuses 24:00 and 14.45, and reads UTC+1 as UTC-1.
_MOMENT = re.compile(
    r"(?:(?P<date>.+?)(?:T|,? (?:at |- )?))??"
    r"(?:(?P<word>(?i:noon|midday|midnight))|(?P<h>\d\d?)"
    r"(?:(?P<mark>[:.h]?)(?P<m>[0-5]\d)(?:(?P=mark)(?P<s>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?i:(?P<half>[ap])\.? ?m\.?|(?P<unit>uhr|h|hrs?\.?|hours))?)"
    rf"(?: ?\(?(?P<zone>{_ZONE})\)?)?"
)
_TIME_FIRST = re.compile(
    r"^(\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m),? (?:on )?(?!UTC|GMT)(\w.*\d.*)$", re.IGNORECASE
)
_YEAR_LAST = re.compile(r"^(.+) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})$")  # as Sat Mar 14 15:00:00 2026
_NUMERIC_DATE = re.compile(r"(?:[A-Za-z]{3,9}\.?,? )?((\d{1,4})([-/.]) ?\d\d?(?:\3 ?(\d{1,4}))?)\.?")
_NAMED_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
# A spreadsheet holds a time of day as a moment on its day 0, or on day 1 once a sum has passed midnight.
_SPREADSHEET_DAY = re.compile(r"(?:1899-12-3[01]|190[04]-01-0[12])(?:[ T](.+))?")


class Typed(NamedTuple):
    """A moment in its parts. A time of day has no `date`, and a local time no `zone`.

    A zone that begins with a minus sign may also be the end of a range, as in 10:00-12:00.
    """

    date: str
    time: timedelta
    zone: str = ""


def typed_moment(text: str, *, is_clock: bool = False) -> Typed | None:
    """The date, time and zone in a text, or None for a number, a duration or a word.

    With `is_clock`, the text is known to be a time, so 1500, 700 and 14.45 are times of day too.
    """
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).split())
    if match := _SPREADSHEET_DAY.fullmatch(text):
        text = match[1] or "24:00"
    if re.fullmatch(r"[12]\d{9}(\d{3})?(\.\d+)?", text):  # Unix time, in seconds or milliseconds
        seconds = float(text) / (1000 if float(text) > 1e10 else 1)
        text = datetime.fromtimestamp(round(seconds), UTC).isoformat()
    match = _MOMENT.fullmatch(_YEAR_LAST.sub(r"\1 \3 \2", _TIME_FIRST.sub(r"\2 \1", text)))
    if match and (time := _time_in(match, is_clock)) is not None:
        day = match["date"] or ""
        if not day or _NUMERIC_DATE.fullmatch(day) or re.fullmatch(r"\d{8}", day) or _names_a_day(day):
            zone = (match["zone"] or "").strip()
            is_iso = zone[:1] == "-" and (match["s"] or re.search(r"\dT\d", text))
            return Typed(day, time, f"UTC{zone}" if is_iso else zone)
    has_three_numbers = re.match(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?!\d)", text)
    return Typed(text, timedelta()) if has_three_numbers or _names_a_day(text) else None


def serial_moment(text: str, near: date) -> Typed | None:
    """The moment that a spreadsheet shows as days, such as 46095.25, if it is within a year of `near`."""
    if not re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return None
    days, seconds = divmod(round(float(text.replace(",", ".")) * _DAY.total_seconds()), _DAY.total_seconds())
    day = SERIAL_DAY_ZERO + days * _DAY
    return Typed(str(day), timedelta(seconds=seconds)) if abs(day - near).days <= 366 else None


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight of `14:30`, `2:30 PM`, `0700 hrs` or `24:00`; None for anything else."""
    typed = typed_moment(text)
    return typed.time if typed and not typed.date else None


def _names_a_day(text: str) -> bool:
    return bool(_NAMED_MONTH.search(text) and re.search(r"\d", text))


def _time_in(match: re.Match[str], is_clock: bool) -> timedelta | None:
    if word := match["word"]:
        return _DAY if word.casefold() == "midnight" else _DAY / 2
    hours, mark, unit, day = int(match["h"]), match["mark"], match["unit"] or "", match["date"]
    if half := match["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    elif not (mark == ":" or unit.casefold() == "uhr"):
        if day and _NAMED_MONTH.search(day) and not (mark or unit or re.search(r"\d{4}", day)):
            return None  # The last number of 14 Mar 2026 is its year.
        has_zero = match["h"][0] == "0" and len(match["h"]) == 2 and mark != "h"
        is_military = len(match["h"]) == 2 and not mark and unit
        if not (day or (match["m"] and (is_clock or has_zero or is_military or match["zone"]))):
            return None
    seconds = round(float((match["s"] or "0").replace(",", ".")))
    time = timedelta(hours=hours, minutes=int(match["m"] or 0), seconds=seconds)
    return time if time <= _DAY else None


@lru_cache(maxsize=4096)
def readings(text: str, near: date | None) -> Mapping[str, date]:
    """What a date means in each order of day, month and year that it can have. `near` supplies its year."""
    numeric = _NUMERIC_DATE.fullmatch(text)
    if not numeric:
        day = None if ":" in text else _parsed(text, near)
        return dict.fromkeys(DATE_ORDERS, day) if day else {}
    digits, first, mark, third = numeric.groups("")
    found = {}
    for order in DATE_ORDERS:
        day = _parsed(digits.replace(mark, "/"), near, order)
        # An order is only a hint to dateutil, which takes another if that one does not fit.
        if (
            day
            and int(first) in {"d": [day.day], "m": [day.month], "y": [day.year, day.year % 100]}[order[0]]
        ):
            found[order] = day
    if len(first) == 4:
        return dict.fromkeys(DATE_ORDERS, found["ymd"]) if "ymd" in found else {}
    if len(third) != 2 or len(first) != 2 or not (near or mark == "-"):
        found.pop("ymd", None)
    if mark == "." and "dmy" in found:  # With points, the month never comes first.
        found.pop("mdy", None)
    return {order: day for order, day in found.items() if near and abs(day - near).days < 366} or found


def _parsed(text: str, near: date | None, order: str = "") -> date | None:
    """dateutil silently fills in a missing year or day. Parsing with two defaults shows which are missing."""
    with suppress(ValueError, OverflowError):
        one, other = (
            parser.parse(
                text, default=default, ignoretz=True, dayfirst=order == "dmy", yearfirst=order == "ymd"
            )
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        if one == other and 1900 < one.year < 3000 and one.time() == datetime.min.time():
            return one.date()
        if near and (one.month, one.day) == (other.month, other.day) and one.year != other.year:
            days = (date(near.year + years, one.month, one.day) for years in (-1, 0, 1))
            return min(days, key=lambda day: abs(day - near))
    return None


def date_order(dates: Iterable[str], near: date | None) -> str | None:
    """The one order that all these dates can have, or that puts some of them in the days around `near`."""
    each = [found for text in set(dates) if (found := readings(text, near))]
    orders = [order for order in DATE_ORDERS if all(order in found for found in each)]
    if near and len(orders) > 1:
        doubtful = [found for found in each if len({found[order] for order in orders}) > 1]
        orders = [o for o in orders if any(-2 <= (found[o] - near).days <= 14 for found in doubtful)]
    return orders[0] if len(orders) == 1 else None


def day_of(text: str, near: date | None, order: str | None) -> date:
    """The date in that order, which it needs only if it is ambiguous. Raises ValueError with the reason."""
    found = readings(text, near)
    days = sorted({found[order]} if order and order in found else set(found.values()))
    if not days:
        raise ValueError(NOT_A_TIME)
    if len(days) > 1:
        mend = "Write the year first or, for a table, give --date-order dmy or mdy."
        raise ValueError(f"is ambiguous: it may be {' or '.join(map(str, days))}. {mend}")
    return days[0]

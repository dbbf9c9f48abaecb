"""Times of day and dates as people type them."""

import re
from datetime import datetime, timedelta

_TIME_OF_DAY = re.compile(
    r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?|(?= ?[ap]))\s?(?:([ap])\.? ?m\.?|uhr)?", re.IGNORECASE
)
_DATE_AND_TIME = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:(?:,? +|T)(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_NAMED_MONTH = [
    re.compile(rf"{day_and_month},?[- ](?P<year>\d{{4}})", re.IGNORECASE)
    for day_and_month in (rf"(?P<day>\d\d?)\.?[- ]{_MONTH}", rf"{_MONTH} (?P<day>\d\d?)")
]


def time_of_day(cell: str) -> timedelta | None:
    """The time since midnight of `14:30`, `2:30 PM` or `24:00`; None for anything else."""
    if not (match := _TIME_OF_DAY.fullmatch(cell)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if half := match[4]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return time if time <= timedelta(days=1) else None


def date_and_time(cell: str) -> datetime | None:
    """None if the cell does not begin with a date. Raises ValueError with the reason if it is unclear."""
    for form in _NAMED_MONTH:
        if named := form.match(cell):
            month = _MONTHS.index(named["month"].casefold()) + 1
            cell = f"{named['year']}-{month:02}-{named['day']:0>2}{cell[named.end() :]}"
    if not (match := _DATE_AND_TIME.fullmatch(cell)):
        return None
    first, mark, second, third, clock = match.groups()
    orders = [(first, second, third)] if len(first) == 4 else [(third, second, first)]
    if len(first) < 4 and mark != ".":  # with points, the day always comes first
        orders.append((third, first, second))
    time = time_of_day(clock) if clock else timedelta()
    readings = set()
    for year, month, day in orders:
        try:
            midnight = datetime(int(year), int(month), int(day))
            if 1900 < midnight.year < 3000:
                readings.add(datetime.fromisoformat(cell) if time is None else midnight + time)
        except ValueError:
            continue
    if len(readings) > 1:
        days = " or ".join(f"{reading:%Y-%m-%d}" for reading in sorted(readings))
        raise ValueError(f"is ambiguous: it may be {days}. Write the year first.")
    if not readings:
        raise ValueError("is not a time. Write 14:30, or 2025-01-31 14:30.")
    return readings.pop()

"""Numbers and durations as people type them."""

import re
from collections.abc import Iterable

from .formats import Numeric

_UNIT = r"%|[^\W\d]+\.?(?:[ /(]{1,3}[^\W\d]+[.)]?){0,2}"  # as kW, L/h or gal (US)
_QUANTITY = re.compile(rf"([-+\u2212]?)([0-9.,][0-9.,'\u2019\s]*?)([eE][-+]?[0-9]{{1,3}})?\s?({_UNIT})?")
_GROUP_SPACE = re.compile(r"(?<=[0-9])['\u2019\s](?=[0-9]{3}(?![0-9]))")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_BY_DECIMAL_MARK = {
    ".": re.compile(r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"),
    ",": re.compile(r"(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]+)(?:,[0-9]*)?|,[0-9]+"),
}
# Durations are not left to pandas.Timedelta, which reads `1,5 h` as 15 hours and `PT1.5H` as 5.
_DAYS = r"(?:(\d{1,3}) ?d(?:ays?)?,? ?)?"
_CLOCK = re.compile(_DAYS + r"(\d{1,4}):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?(?: ?h(?:rs?)?)?")
_IN_WORDS = re.compile(  # as 1 hr 30 min, 1h30 or, in ISO 8601, PT1H30M
    "p?" + _DAYS + r"t?(?:(\d{1,4}) ?h(?:rs?|ours?)?\.?,? ?(?:and )?)?"
    r"(?:(\d{1,4}) ?(?:m(?:ins?|inutes?)?\.?,? ?|$))?(?:(\d\d?) ?s(?:ecs?|econds?)?)?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LONGEST = 60


def _parts(text: str) -> tuple[str, str, str, str] | None:
    """The sign, digits, exponent and unit of a quantity, or None if the text is no quantity."""
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    return sign.replace("\u2212", "-"), _GROUP_SPACE.sub("", digits.strip()), exponent, unit


def _possible_marks(digits: str) -> list[str]:
    """The decimal marks under which these digits are a well-formed number."""
    return [mark for mark, form in _BY_DECIMAL_MARK.items() if form.fullmatch(digits)]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells show beyond doubt, as 1,5 does and 1,500 does not."""
    typed = (_parts(cell) for cell in cells if not isinstance(cell, Numeric) and ("." in cell or "," in cell))
    return {marks[0] for parts in typed if parts and len(marks := _possible_marks(parts[1])) == 1}


def is_quantity(cell: str) -> bool:
    """Whether a cell looks like a number, with or without a unit."""
    return _parts(cell) is not None


def typed_unit(cell: str) -> str:
    """The unit that is typed after a cell's number, if any."""
    return parts[3] if (parts := _parts(cell)) else ""


def parse_quantity(cell: str, decimal: str | None) -> float:
    """A cell's number, without its unit. Raises ValueError with the reason."""
    if isinstance(cell, Numeric):
        return cell.value
    sign, digits, exponent, _ = _parts(cell) or ("", "", "", "")
    if not (fitting := _possible_marks(digits)):
        raise ValueError("is not a number. Write one, or leave the cell empty.")
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        if decimal is None:
            raise ValueError(
                f"is ambiguous: it may be {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}. "
                "Name the decimal mark with --decimal point or --decimal comma."
            )
        fitting = [decimal]
    elif exponent and len(fitting) > 1:
        fitting = ["," if "," in digits else "."]
    grouping = "," if fitting[0] == "." else "."
    return float(sign + digits.replace(grouping, "").replace(",", ".") + exponent)


def clock_hours(cell: str) -> float | None:
    """The hours in `1:30`, `1 hr 30 min` or `2 days`. None for a number, also if it has a smaller unit."""
    text = cell.casefold()
    match = _CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text)
    if not match or sum(map(bool, match.groups())) < (1 if text.startswith("pt") or match[1] else 2):
        return None
    if match[1] and not match[2] and text[-1].isdecimal():  # `1 day 2` does not say what the 2 counts.
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return 24 * days + hours + minutes / 60 + seconds / 3600

"""Numbers and durations as people type them."""

import re
from collections.abc import Iterable, Mapping

from .formats import Numeric

_UNIT = r"%|[^\W\d]+\.?(?:[ /(]{1,3}[^\W\d]+[.)]?){0,2}"  # as kW, L/h or gal (US)
_QUANTITY = re.compile(rf"([-+\u2212]?)([0-9.,][0-9.,'\u2019\s]*?)([eE][-+]?[0-9]{{1,3}})?\s?({_UNIT})?")
_GROUP_SPACE = re.compile(r"(?<=[0-9])['\u2019\s](?=[0-9]{3}(?![0-9]))")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_BY_DECIMAL_MARK = {
    ".": re.compile(r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"),
    ",": re.compile(r"(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]+)(?:,[0-9]*)?|,[0-9]+"),
}
_CLOCK = re.compile(
    r"(?:(\d{1,3}) ?d(?:ays?)?,? ?)?(\d{1,4}):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?(?: ?h(?:rs?)?)?"
)
_IN_WORDS = re.compile(  # as 1 hr 30 min, 1h30 or, in ISO 8601, PT1H30M
    r"p?(?:(\d{1,3}) ?d(?:ays?)?,? ?)?t?(?:(\d{1,4}) ?h(?:rs?|ours?)?\.?,? ?(?:and )?)?"
    r"(?:(\d{1,4}) ?(?:m(?:ins?|inutes?)?\.?,? ?|$))?(?:(\d\d?) ?s(?:ecs?|econds?)?)?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LONGEST = 60


def _parts(text: str) -> tuple[str, str, str, str] | None:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    return sign.replace("\u2212", "-"), _GROUP_SPACE.sub("", digits.strip()), exponent, unit


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, Numeric) and ("." in cell or "," in cell) and (parts := _parts(cell)):
            fitting = [mark for mark, form in _BY_DECIMAL_MARK.items() if form.fullmatch(parts[1])]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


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
    fitting = [mark for mark, form in _BY_DECIMAL_MARK.items() if form.fullmatch(digits)]
    if not fitting:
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
    """The hours of `1:30`, `0 days 01:30:00` or `1 hr 30 min`; None for a single number or quantity."""
    text = cell.casefold()
    match = _CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text)
    if not match or sum(map(bool, match.groups())) < (1 if text.startswith("pt") else 2):
        return None
    if match[1] and not match[2] and text[-1].isdecimal():  # 1 day 2 leaves the unit out
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return 24 * days + hours + minutes / 60 + seconds / 3600


def duration_units(period_minutes: float) -> Mapping[str, float]:
    """The periods in each unit of time."""
    minutes = {"h hr hrs hour hours": 60, "min mins minute minutes": 1, "s sec seconds": 1 / 60}
    units = {name: size / period_minutes for names, size in minutes.items() for name in names.split()}
    return {"periods": 1.0, "period": 1.0} | units

"""A workbook's cell as text, as its number format shows it. Digits that it rounds away are kept."""

import re
from datetime import datetime, time, timedelta

_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[[^\]]*\]|(?P<code>general|.)', re.IGNORECASE
)
_HALF_SECOND = timedelta(milliseconds=500)  # Sums of times end a few milliseconds short or over.


class Numeric(str):
    """A workbook's number, as it is shown. Its `value`, in that unit, needs no guess at a decimal mark."""

    value: float


def shown_time(value: datetime | time | timedelta) -> str:
    """A date, time or duration as text, rounded to the second."""
    if isinstance(value, datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
    return f"{'-' * (value < -_HALF_SECOND)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def shown_number(value: float, style: str) -> Numeric:
    """A number with the percent sign, unit, scale, prefix and leading zeros that its format gives it."""
    codes, texts = "", [""]  # The texts stand before, between and after the places for digits.
    for piece in _PIECE.finditer(style):
        if (code := piece["code"] or "") == ";":
            break
        codes += code
        if code.casefold() in ("0", "#", "?", "general"):
            texts.append("")
        else:
            texts[-1] += piece["quoted"] or piece["escaped"] or (code if code in "%-: " else "")
    if thousands := re.search(r"[0#](,+)(?![0#,?])", codes):
        value /= 1000 ** len(thousands[1])
    value = float(f"{value * 100:.13g}") if "%" in codes else float(value)
    digits = f"{value:.15g}"
    if digits.isdecimal() and not {".", ",", "E", "/"} & set(codes):
        digits = digits.zfill(codes.count("0"))
        if any(between := texts[1:-1]) and len(digits) > len(between):  # as 00\:00 or 0-0
            last = zip(between, digits[-len(between) :], strict=True)
            digits = digits[: -len(between)] + "".join(text + digit for text, digit in last)
    before, after = (text if re.search(r"[^\W\d]|%", text) else "" for text in (texts[0], texts[-1]))
    number = Numeric(f"{before}{digits}{after}".strip() if len(texts) > 1 else digits)
    number.value = value
    return number

"""What a rule yields for each breach."""

from collections.abc import Iterator, Sequence

from ..model.plan import Period
from .powerflow import POWER_TOLERANCE_KW

# A `Violation`'s fields after `rule`, which the checker adds: equation, period, item, value, limit, message.
Finding = tuple[str, int, str, float, float, str]
Findings = Iterator[Finding]
Periods = Sequence[Period]


def outside(equation: str, t: int, item: str, what: str, value: float, low: float, high: float) -> Findings:
    """A finding if a power or an energy lies outside its range, beyond the tolerance."""
    if value < low - POWER_TOLERANCE_KW:
        yield equation, t, item, value, low, f"{what} is below its limit"
    if value > high + POWER_TOLERANCE_KW:
        yield equation, t, item, value, high, f"{what} is above its limit"

"""What the rules have in common: their signature, and how they report a violation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from ..model.plan import Period
from ..model.scenario import Scenario
from .outcome import Outcome
from .powerflow import POWER_TOLERANCE_KW

# A rule yields the fields of a `Violation` after its name: equation, period, item, value, limit, message.
Findings = Iterator[tuple[str, int, str, float, float, str]]
Periods = Sequence[Period]
Rule = Callable[[Scenario, Periods, Outcome], Findings]
State = TypeVar("State")


def outside(equation: str, t: int, item: str, what: str, value: float, low: float, high: float) -> Findings:
    """A finding if a power or an energy lies outside its range by more than the tolerance."""
    if value < low - POWER_TOLERANCE_KW:
        yield equation, t, item, value, low, f"{what} is below its limit"
    if value > high + POWER_TOLERANCE_KW:
        yield equation, t, item, value, high, f"{what} is above its limit"


def in_each_period(judge: Callable[[int, State], Findings], states: Iterable[State], first: int) -> Findings:
    """Judge each period's state. Equal periods share one object, which is not judged again once it passes."""
    passed = None
    for t, state in enumerate(states, start=first):
        if state is not passed:
            findings = list(judge(t, state))
            passed = None if findings else state
            yield from findings

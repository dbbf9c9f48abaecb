"""The moment at which a new plan takes over, and the meaning of times in the news."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors import InputError
from ...files.moments import NOT_A_TIME, Typed, serial_moment, typed_moment
from ...model.clock import between, dated, instants, later, only
from ...model.scenario import Scenario
from ..tables.cells import clock_hours
from ..tables.table import Row
from ..tables.timeline import Timeline, require_comparable

_HOURS_BACK = 6


def periods_before(scenario: Scenario) -> int:
    """The periods of the event that lie before this scenario's start."""
    return scenario.handover.periods_before if scenario.handover else 0


def clock_after(scenario: Scenario, periods: float) -> datetime | None:
    """The time after that many periods, if the scenario has a clock."""
    elapsed = timedelta(seconds=round(periods * scenario.period_hours * 3600))
    return scenario.start_time and later(scenario.start_time, elapsed)


def elapsed_at(scenario: Scenario, at: int | str | datetime) -> float:
    """The periods from the scenario's start to a time within it, or to the start of the period `at`."""
    text = str(at).strip()
    try:
        # 0800 is a time of day, and so is 1400 unless the plan has that many periods.
        is_clock = re.fullmatch(r"[0-2]\d{3}", text) and not 1000 <= int(text) <= scenario.periods + 1
        is_period = re.fullmatch(r"-?[0-9]{1,7}", text) and not is_clock
        elapsed = int(text) - 1 if is_period else periods_until(scenario, text)
    except ValueError as error:
        raise InputError(f"--at: {text[:40]!r} {error}") from None
    if not 0 <= elapsed <= scenario.periods:
        start, end = scenario.start_time, clock_after(scenario, scenario.periods)
        times = f", or a time from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" if start else ""
        raise InputError(
            f"--at: {text!r} is outside the plan. Give a period from 1 to {scenario.periods + 1}{times}."
        )
    return elapsed


def periods_until(
    scenario: Scenario, text: str, by: float | None = None, order: str | None = None, zone: str = ""
) -> float:
    """The periods to a date and time, to a time of day or, without a clock, to h:mm after the event's start.

    A time of day is looked for in the first `by` periods before the rest. `order` is that of day and month,
    and `zone` holds if the text names none. Raises ValueError with the reason.
    """
    if (start := scenario.start_time) is None:
        if (hours := clock_hours(text)) is None:
            raise ValueError("needs a scenario with a start time. Write the time since the start, as 3:00.")
        return round(hours / scenario.period_hours - periods_before(scenario), 6)
    if not (typed := typed_moment(text, is_clock=True) or serial_moment(text, start.date())):
        raise ValueError(NOT_A_TIME)
    require_comparable(text, typed := typed._replace(zone=typed.zone or zone), start)
    if typed.date:
        return _periods_to(scenario, start, only(dated(typed, start, order)))
    return _on_its_day(scenario, start, typed, by)


def _periods_to(scenario: Scenario, start: datetime, moment: datetime) -> float:
    return round(between(start, moment) / timedelta(hours=scenario.period_hours), 6)


def _on_its_day(scenario: Scenario, start: datetime, typed: Typed, by: float | None) -> float:
    """The one moment within the event at which the clock shows that time of day, or else the nearest."""
    first, last = -periods_before(scenario), scenario.periods
    first_day, last_day = ((clock_after(scenario, t) or start).date() for t in (first, last))
    moments, reason = {}, ValueError(NOT_A_TIME)
    for days in range(-1, (last_day - first_day).days + 2):
        try:
            times = instants(first_day + timedelta(days=days), typed, start)
        except ValueError as error:  # Its zone, such as BST, may hold on only some of these days.
            times, reason = [], error
        moments |= {_periods_to(scenario, start, time): time for time in times}
    if not moments:
        raise reason
    inside = [t for t in moments if first <= t <= last]
    if by is not None:
        inside = [t for t in inside if t <= by] or inside[:1]
    if len(inside) > 1:
        example = moments[inside[-1]].isoformat("T", "minutes")
        raise ValueError(f"comes more than once in the event. Add the date, as {example}.")
    return min(inside or moments, key=lambda t: max(first - t, t - last))


@dataclass(frozen=True)
class NewsTimeline(Timeline):
    """The timeline of a new scenario, which starts once `played` periods of the event have passed.

    Durations and periods count from then or, if it `counts_from_event`, from the event's start. In a row
    that `is_doubtful`, an end whose time of day has just passed is refused, as it may be tomorrow's.
    """

    played: int = 0
    counts_from_event: bool = False
    is_doubtful: Callable[[Row], bool] = lambda row: False

    @classmethod
    def after(cls, scenario: Scenario, periods: int) -> "NewsTimeline":
        """The timeline that starts after that many of the scenario's periods."""
        played = periods_before(scenario) + periods
        return cls(scenario.period_hours * 60, clock_after(scenario, periods), played)

    def time_of_day(self, row: Row, key: str) -> float:
        """News is written after the fact, so a time of day that has just passed is not tomorrow's.

        But no outage or shift is reported to end before the event began.
        """
        ahead, is_end = super().time_of_day(row, key), key.endswith("until")
        back = round(-self.occurrence(row, key, ahead, -1, strictly=True), 6)
        is_past = back <= _HOURS_BACK * self.hour and (not is_end or back < self.played)
        if is_past and is_end and self.is_doubtful(row):
            raise row.refuse(key, "may have just passed, or be tomorrow's. Add the date.")
        return -back if is_past else ahead

    def elapsed(self, row: Row, key: str) -> float | None:
        """The cell's time, in periods from the new scenario's start."""
        elapsed = super().elapsed(row, key)
        is_shifted = self.counts_from_event and not self.moment(row, key)
        return elapsed - self.played if elapsed is not None and is_shifted else elapsed

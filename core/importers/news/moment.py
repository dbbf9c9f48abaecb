"""The moment at which a new plan takes over, and the horizon from there."""

import re
from datetime import datetime, timedelta

from ...errors import InputError
from ...files.moments import NOT_A_TIME, Typed, typed_moment
from ...model.clock import between, dated, instants, later, only
from ...model.scenario import Scenario
from ..tables.cells import clock_hours


def periods_before(scenario: Scenario) -> int:
    """Those of the event that lie before the scenario."""
    return scenario.handover.periods_before if scenario.handover else 0


def clock_after(scenario: Scenario, periods: float) -> datetime | None:
    """The time after that many periods, if the scenario has a clock."""
    elapsed = timedelta(seconds=round(periods * scenario.period_hours * 3600))
    return scenario.start_time and later(scenario.start_time, elapsed)


def elapsed_at(scenario: Scenario, at: int | str | datetime) -> float:
    """The periods from the scenario's start to a time within it, or to the start of the period `at`."""
    text = str(at).strip()
    try:
        is_period = re.fullmatch(r"(?!0[0-9]{3}$)-?[0-9]{1,7}", text)  # 0800 is a time of day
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


def periods_until(scenario: Scenario, text: str, by: float | None = None, order: str | None = None) -> float:
    """To a date and time, a time of day or, without a clock, h:mm after the event's start.

    A time of day is looked for up to `by` periods first, and `order` is that of day and month.
    Raises ValueError with the reason.
    """
    if (start := scenario.start_time) is None:
        if (hours := clock_hours(text)) is None:
            raise ValueError("needs a scenario with a start time. Write the time since the start, as 3:00.")
        return round(hours / scenario.period_hours - periods_before(scenario), 6)
    if (typed := typed_moment(text, is_clock=True)) is None:
        raise ValueError(NOT_A_TIME)
    if typed.date:
        return _periods_to(scenario, start, only(dated(typed, start, order)))
    return _on_its_day(scenario, start, typed, by)


def _periods_to(scenario: Scenario, start: datetime, moment: datetime) -> float:
    return round(between(start, moment) / timedelta(hours=scenario.period_hours), 6)


def _on_its_day(scenario: Scenario, start: datetime, typed: Typed, by: float | None) -> float:
    """The one time that the event's clock shows that, or else the nearest."""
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

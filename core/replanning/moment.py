"""The moment at which a new plan takes over, and the horizon from there."""

import re
from datetime import datetime, timedelta

from ..errors import InputError
from ..importers.tables.cells import clock_hours
from ..importers.tables.moments import date_and_time, time_of_day
from ..model.scenario import Scenario


def periods_before(scenario: Scenario) -> int:
    """Those of the event that lie before the scenario."""
    return scenario.handover.periods_before if scenario.handover else 0


def clock_after(scenario: Scenario, periods: float) -> datetime | None:
    """The time after that many periods, if the scenario has a clock."""
    elapsed = timedelta(seconds=round(periods * scenario.period_hours * 3600))
    return scenario.start_time and scenario.start_time + elapsed


def elapsed_at(scenario: Scenario, at: int | str | datetime) -> float:
    """The periods from the scenario's start to a time within it, or to the start of the period `at`."""
    text = str(at).strip()
    try:
        elapsed = int(text) - 1 if re.fullmatch(r"-?[0-9]{1,7}", text) else periods_until(scenario, text)
    except ValueError as error:
        raise InputError(f"--at: {text[:40]!r} {error}") from None
    if not 0 <= elapsed <= scenario.periods:
        start, end = scenario.start_time, clock_after(scenario, scenario.periods)
        times = f", or a time from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" if start else ""
        raise InputError(
            f"--at: {text!r} is outside the plan. Give a period from 1 to {scenario.periods + 1}{times}."
        )
    return elapsed


def periods_until(scenario: Scenario, text: str, by: float | None = None) -> float:
    """To a date and time, a time of day or, without a clock, h:mm after the event's start.

    A time of day is looked for up to `by` periods first. Raises ValueError with the reason.
    """
    if (start := scenario.start_time) is None:
        if (hours := clock_hours(text)) is None:
            raise ValueError("needs a scenario with a start time. Write the time since the start, as 3:00.")
        return round(hours / scenario.period_hours - periods_before(scenario), 6)
    clock = time_of_day(text)
    moment = date_and_time(text) if clock is None else _on_its_day(scenario, start, clock, by)
    if moment is None:
        raise ValueError("is not a time. Write 14:30, or 2025-01-31 14:30.")
    if moment.tzinfo and not start.tzinfo:
        raise ValueError("has a time zone, and the start time has none. Leave it out.")
    elapsed = moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start
    return round(elapsed / timedelta(hours=scenario.period_hours), 6)


def _on_its_day(scenario: Scenario, start: datetime, clock: timedelta, by: float | None) -> datetime:
    """The one time that the event's clock shows that, or else the nearest."""
    first, last = (clock_after(scenario, t) or start for t in (-periods_before(scenario), scenario.periods))
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    moments = [midnight + clock + timedelta(days=day) for day in range(-1, (last - first).days + 2)]
    inside = [moment for moment in moments if first <= moment <= last]
    if by is not None:
        inside = [moment for moment in inside if moment <= (clock_after(scenario, by) or last)] or inside[:1]
    if len(inside) > 1:
        raise ValueError(f"comes more than once in the event. Add the date, as {inside[-1]:%Y-%m-%dT%H:%M}.")
    return min(inside or moments, key=lambda moment: max(first - moment, moment - last))

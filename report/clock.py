"""Periods as times of day, or as time since the start where a scenario has no clock."""

from datetime import datetime, timedelta

from ..core import InputError, Scenario

Time = datetime | timedelta


def start_of(scenario: Scenario, period: int) -> Time:
    """When a period begins, to the second and at the start's own offset from UTC. T + 1 is the horizon."""
    try:
        elapsed = timedelta(seconds=round((period - 1) * scenario.period_hours * 3600))
        return scenario.start_time.replace(tzinfo=None) + elapsed if scenario.start_time else elapsed
    except OverflowError:
        raise InputError(
            f"{scenario.name}: periods of {scenario.period_hours:g} h outrun the calendar. Shorten them."
        ) from None


def as_text(time: Time) -> str:
    """As 2026-03-14 06:30, or as 26:30 after the start. Seconds are shown if there are any."""
    if isinstance(time, datetime):
        return time.isoformat(" ", "seconds" if time.second else "minutes")
    minutes, seconds = divmod(int(time.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def in_words(scenario: Scenario, period: int) -> str:
    """When a period begins, for use after "at"."""
    return as_text(start_of(scenario, period)) + ("" if scenario.start_time else " after the start")

"""Periods as times of day, or as time since the start where a scenario has no clock."""

from datetime import datetime, timedelta

from ..core import InputError, Scenario
from ..core.model.clock import is_repeated, later
from ..core.model.scenario import NEVER, Outage

Time = datetime | timedelta


def _elapsed_s(scenario: Scenario, period: int) -> int:
    """Seconds since the scenario's start time or, without one, since the start of the whole event."""
    before = scenario.handover.periods_before if scenario.handover and not scenario.start_time else 0
    return round((before + period - 1) * scenario.period_hours * 3600)


def _hours_and_minutes(elapsed_s: int) -> str:
    minutes, seconds = divmod(elapsed_s, 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def start_of(scenario: Scenario, period: int) -> Time:
    """When a period begins, to the second and as the local clock shows it. T + 1 is the horizon."""
    try:
        elapsed = timedelta(seconds=_elapsed_s(scenario, period))
        return _on_the_clock(later(scenario.start_time, elapsed)) if scenario.start_time else elapsed
    except OverflowError:
        raise InputError(
            f"{scenario.name}: periods of {scenario.period_hours:g} h outrun the calendar. Shorten them."
        ) from None


def _on_the_clock(time: datetime) -> datetime:
    """Drop the zone, unless the clocks go back and show this time twice. The zone then says which it is."""
    return time if is_repeated(time) else time.replace(tzinfo=None)


def as_text(time: Time) -> str:
    """As 2026-03-14 06:30, or as 26:30 after the start. Seconds are shown if there are any."""
    if isinstance(time, datetime):
        text = time.replace(tzinfo=None).isoformat(" ", "seconds" if time.second else "minutes")
        return f"{text} {time.tzname()}" if time.tzinfo else text
    return _hours_and_minutes(int(time.total_seconds()))


def in_words(scenario: Scenario, period: int) -> str:
    """When a period begins, as words that follow "at"."""
    if scenario.start_time:
        return as_text(start_of(scenario, period))
    return f"{_hours_and_minutes(_elapsed_s(scenario, period))} after the start"


def outage_ends(scenario: Scenario, outage: Outage) -> str:
    """When an outage ends, as words that follow "out"."""
    return "for good" if outage.until == NEVER else f"until {in_words(scenario, outage.until + 1)}"

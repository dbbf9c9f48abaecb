"""The profiles of load, sun and wind from the moment at which a new plan takes over."""

from collections.abc import Sequence
from datetime import timedelta

from ..importers.assembly.profile_table import Profiles, add_profiles
from ..importers.news.moment import clock_after, periods_before
from ..importers.news.news import News
from ..importers.notes import Notes
from ..importers.tables.statuses import Item
from ..model.clock import put_forward
from ..model.rosters import periods_in_a_day
from ..model.scenario import Scenario


def with_profiles(document: Item, old: Scenario, played: int, periods: int, news: News, notes: Notes) -> Item:
    """A copy of the new scenario's `document`, with the `old` profiles moved on and fitted to the horizon."""
    nodes = [dict(node) for node in document["network"]["nodes"]]
    units = [dict(unit) for unit in document["generators"]]
    document = document | {"network": document["network"] | {"nodes": nodes}, "generators": units}
    day, is_longer = _periods_in_a_day(old), played + periods > old.periods and not news.profiles
    days_before = [_a_day_before(old, t, day) for t in range(old.periods, played + periods)] if day else []
    profiles = [(item, "load_profile") for item in (document, *nodes)] + [(u, "availability") for u in units]
    profiles += [(node, "value") for node in nodes if isinstance(node.get("value"), Sequence)]
    for item, key in profiles:
        if values := item.get(key):
            if key != "availability":
                beyond, rule = values[-1], "keep their last value"
            elif item.get("controllable", True):
                beyond, rule = min(values), "take their lowest value"
            else:
                beyond, rule = max(values), "take their highest value where no plan controls them"
            item[key] = _shifted(values, played, days_before, periods, beyond)
            if is_longer:
                rule = "repeat the day before" if day else rule
                what = "loads' values" if key == "value" else f"the multipliers of {key}"
                notes.add("assumed", f"past the old horizon, {what} {rule}")
    told = Profiles(periods)
    if news.profiles:
        first = periods_before(old) + played
        told = _part(news.profiles(first + periods, [unit["id"] for unit in units]), first, periods)
    for unit in units:
        if unit.get("kind") and not (unit.get("availability") or unit["kind"] in told.weather):
            _copy_availability(unit, units)
    told.load = told.load or document.get("load_profile")
    add_profiles(document, told, notes)
    return document


def _copy_availability(unit: Item, units: Sequence[Item]) -> None:
    """A new solar or wind generator has the availability of another like it, if that has any."""
    for other in units:
        is_alike = other.get("controllable", True) == unit.get("controllable", True)
        if is_alike and other.get("kind") == unit["kind"] and any(other.get("availability") or ()):
            unit["availability"] = other["availability"]
            return


def _part(whole: Profiles, first: int, periods: int) -> Profiles:
    part = slice(first, first + periods)
    nodes, weather, generators = (
        {name: values[part] for name, values in named.items()}
        for named in (whole.nodes, whole.weather, whole.generators)
    )
    return Profiles(periods, whole.load and whole.load[part], nodes, weather, generators, whole.unknown[part])


def _periods_in_a_day(scenario: Scenario) -> int | None:
    """The periods in a day, or None unless that is a whole number and the scenario lasts a day."""
    day = periods_in_a_day(scenario.period_hours)
    return day if 0 < day <= scenario.periods else None


def _a_day_before(scenario: Scenario, period: int, day: int) -> int:
    """The period at the same time on the clock, which may have changed since. Both are counted from 0."""
    length, then = timedelta(hours=scenario.period_hours), clock_after(scenario, period - day)
    return max(period - day + (round(put_forward(then, day * length) / length) if then else 0), 0)


def _shifted(
    values: Sequence[float], played: int, days_before: Sequence[int], periods: int, beyond: float
) -> list[float]:
    """A profile from that moment. Past its end it repeats the periods `days_before`, or else is `beyond`."""
    known = list(values)
    for period in days_before:
        known.append(known[period])
    return (known + [beyond] * (played + periods - len(known)))[played : played + periods]

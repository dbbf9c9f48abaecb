"""Turning the hours that tables state for a crew into its keys in a scenario."""

from ..model.rosters import amended, periods_in_a_day, trimmed, usual_shifts
from .tables.statuses import Item

DAILY = "daily"  # the key under which a row has its hours on every day, if they are typed by the clock


def with_rests(crew: Item, period_hours: float, *, rests: bool) -> Item:
    """The crew with `shifts`, unless its hours are one dated span or crews take no `rests`."""
    first, last = crew.get("available_from", 1), crew.get("available_until")
    stated = {key: value for key, value in crew.items() if key != DAILY}
    if rests and crew.get(DAILY):
        shifts = crew[DAILY]
    elif crew.get("shifts") is not None:
        shifts = amended(crew["shifts"], first, last)
    else:
        shifts = usual_shifts(first, period_hours) if rests and last is None else None
    return (
        stated
        if shifts is None
        else stated | {"shifts": shifts, "available_from": 1, "available_until": None}
    )


def with_short_rosters(document: Item, periods: int) -> Item:
    """The scenario's document without the daily shifts that lie far past the horizon."""
    day = periods_in_a_day(document["period_hours"])
    crews = [
        crew | {"shifts": trimmed(crew["shifts"], periods, day)} if crew.get("shifts") else crew
        for crew in document["crews"]
    ]
    return document | {"crews": crews}

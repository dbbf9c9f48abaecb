"""One unit's journeys, as a flow through places and periods (1, 4, 10, 11).

A unit is *near* a place when it is there, or waits on the road outside it. Travel times obey the triangle
inequality, so leaving from near a place is never sooner than the rules allow.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .program import ONE, Builder, ones

ByPlace = dict[int, dict[str, int]]  # columns by period and place


class JourneyColumns(NamedTuple):
    """The columns that say whether the unit is at each place, and whether it is near it."""

    at: ByPlace
    near: ByPlace


def add_journeys(
    builder: Builder,
    periods: range,
    places: Sequence[str],
    travel: Callable[[str, str], int | None],
    first_arrivals: Iterable[tuple[str, int]],
    may_wait_outside: Collection[str],
    rejoin: tuple[str, int] | None = None,
) -> JourneyColumns:
    """Every route over those periods that starts with one of `first_arrivals`, each a place and a period.

    With `rejoin`, the unit must also be able to reach that place by that later period.
    """
    arriving: dict[tuple[str, int], list[tuple[int, float]]] = defaultdict(list)

    def can_be_near(place: str, t: int) -> bool:
        if rejoin is None:
            return t < periods.stop
        onward = travel(place, rejoin[0])
        return t < periods.stop and onward is not None and t + onward < rejoin[1]

    first_moves = []
    for place, t in first_arrivals:
        if can_be_near(place, t):
            first_moves.append(builder.column())
            arriving[place, t].append((first_moves[-1], 1))
    # Not arriving anywhere, here and below, is a trip that lasts beyond the periods.
    builder.row(ones(first_moves), high=1)
    journeys = JourneyColumns({t: {} for t in periods}, {t: {} for t in periods})
    for t in periods:
        for place in places:
            if not arriving[place, t]:
                continue
            near = journeys.at[t][place] = journeys.near[t][place] = builder.column()
            builder.row([(near, -1), *arriving[place, t]], low=0, high=0 if rejoin is None else np.inf)
            if place in may_wait_outside:
                journeys.at[t][place] = builder.column()
                builder.row([(journeys.at[t][place], 1), (near, -1)], high=0)
            staying: list[tuple[int, float]] = [(near, 1)]
            for other in places:
                on_road = travel(place, other)
                if other != place and on_road is not None and can_be_near(other, t + on_road + 1):
                    move = builder.column()
                    staying.append((move, -1))
                    arriving[other, t + on_road + 1].append((move, 1))
            if can_be_near(place, t + 1):
                arriving[place, t + 1] += staying
            else:
                builder.row(staying, low=0)
    return journeys


def add_travel_penalty(builder: Builder, at: ByPlace, penalty: float, periods: int) -> None:
    """(2, 13, 30): a unit pays for each period in which it is at no place."""
    builder.value[ONE] -= penalty * periods
    for columns in at.values():
        for column in columns.values():
            builder.value[column] += penalty


def route_in(solution: np.ndarray, at: ByPlace, periods: int) -> tuple[str | None, ...]:
    """The unit's place in each period of a solution, or None on the road."""
    return tuple(
        next((place for place, column in at[t].items() if solution[column] > 0.5), None)
        for t in range(1, periods + 1)
    )

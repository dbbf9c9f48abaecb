"""How many periods a storm's recovery takes, estimated from a greedy schedule of its repairs."""

import math
from typing import NamedTuple

import numpy as np

from .records import LARGEST_COUNT
from .scenario import NEVER, Crew, Scenario
from .shortest_travel import travel_matrix

_SLACK = 0.1  # the share that is added to a crew's time on the road and at work


class Finish(NamedTuple):
    """A repair's last period in the greedy schedule, and in one that allows for another order of work."""

    greedy: int
    with_slack: int


def periods_to_finish(scenario: Scenario) -> int:
    """Enough periods for every feasible repair, every outage that ends, and then a return to normal."""
    ends = [finish.with_slack for finish in greedy_repairs(scenario).values()]
    ends += [outage.until for outage in scenario.outages if outage.until != NEVER]
    return max(ends, default=0) + 1


def greedy_repairs(scenario: Scenario) -> dict[str, Finish]:
    """The faults that some crew can reach, afford and repair within its shift, and when each is done.

    The schedule always takes the repair that can end soonest. A good plan takes the costliest fault first
    instead, and so travels farther. The slack allows for that: it lengthens each short journey to the mean.
    """
    crews, faults = scenario.crews, scenario.damage
    if not crews or not faults:
        return {}
    depots = len(scenario.depots)
    # From each depot or fault, to each fault.
    travel = travel_matrix(scenario.crew_places, scenario.travel.crews)[:, depots:].astype(float)
    travel[travel > LARGEST_COUNT] = np.inf
    is_way = np.isfinite(travel[depots:])
    mean_journey = travel[depots:].sum(axis=0, where=is_way) / np.maximum(is_way.sum(axis=0) - 1, 1)
    work = np.array([[fault.periods_for(crew.id) for fault in faults] for crew in crews])
    needs = np.array([fault.resources for fault in faults])
    # Each crew's times are in the ticks of its own clock, until they are compared or returned.
    clocks = [crew.clock for crew in crews]
    waits_until = np.array([[clock.ticks(fault.available_from - 1) for fault in faults] for clock in clocks])
    shift_end = np.array([crew.clock.ticks(crew.last_work_period) for crew in crews])
    place = [scenario.depots.index(crew.depot) for crew in crews]
    free_after = [float(crew.available_from - 1) for crew in crews]
    left, slack = [crew.most_resources for crew in crews], [0.0] * len(crews)

    def ends(crew: int) -> np.ndarray:
        return np.maximum(free_after[crew] + travel[place[crew]], waits_until[crew]) + work[crew]

    def possible_ends(crew: int) -> np.ndarray:
        end = ends(crew)
        return np.where((end <= shift_end[crew]) & (needs <= left[crew] + 1e-9), end, np.inf)

    def assign(crew: int, fault: int, end: float) -> int:
        journey = travel[place[crew], fault]
        slack[crew] += max(mean_journey[fault] - journey, 0) + _SLACK * (work[crew, fault] + journey)
        place[crew], free_after[crew], left[crew] = depots + fault, end, left[crew] - needs[fault]
        return clocks[crew].period_of(math.ceil(min(end + slack[crew], shift_end[crew])))

    def in_periods(crew: int, ticks: np.ndarray) -> np.ndarray:
        if crews[crew].shifts is None:
            return ticks
        return np.array(
            [tick if tick == np.inf else clocks[crew].period_of(int(tick)) for tick in ticks], float
        )

    found: dict[str, Finish] = {}
    # When each crew would finish each fault, if it did that one first.
    alone = np.array([possible_ends(crew) for crew in range(len(crews))])
    options = np.array([in_periods(crew, own) for crew, own in enumerate(alone)])
    soonest, is_done = options.min(axis=0), np.zeros(len(faults), bool)
    while np.isfinite(end := options.min()):
        crew, fault = divmod(int(options.argmin()), len(faults))
        found[faults[fault].branch] = Finish(int(end), assign(crew, fault, clocks[crew].ticks(int(end))))
        is_done[fault], options[:, fault] = True, np.inf
        options[crew] = np.where(is_done, np.inf, in_periods(crew, possible_ends(crew)))
    spent = [
        min(_spent_by(crew, alone[n], work[n] + mean_journey, needs), shift_end[n])
        for n, crew in enumerate(crews)
    ]
    # Another order could have kept time or resources for a fault that is left. It may load any crew that is
    # able to repair that fault, so the horizon allows for the one that would finish last.
    for fault in np.flatnonzero(~is_done & np.isfinite(alone).any(axis=0)).tolist():
        able = np.flatnonzero(np.isfinite(alone[:, fault])).tolist()
        for crew in able:
            if math.isinf(travel[place[crew], fault]):  # one-way roads lead there only from its depot
                place[crew] = scenario.depots.index(crews[crew].depot)
        latest = {crew: max(min(ends(crew)[fault], spent[crew]), alone[crew, fault]) for crew in able}
        _, crew = max((clocks[crew].period_of(math.ceil(end)), crew) for crew, end in latest.items())
        found[faults[fault].branch] = Finish(int(soonest[fault]), assign(crew, fault, latest[crew]))
    return found


def _spent_by(crew: Crew, alone: np.ndarray, periods: np.ndarray, needs: np.ndarray) -> float:
    """About the latest that a crew can run out of resources: if it first takes the repairs that use least."""
    able = np.flatnonzero(np.isfinite(alone))
    order = able[np.argsort(needs[able] / periods[able])]
    taken = order[np.cumsum(needs[order]) - needs[order] <= crew.most_resources]
    return float((alone - periods)[able].max(initial=0) + periods[taken].sum())

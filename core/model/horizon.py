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
    waits_until = np.array([fault.available_from - 1 for fault in faults])
    shift_end = np.array([NEVER if crew.available_until is None else crew.available_until for crew in crews])
    place = [scenario.depots.index(crew.depot) for crew in crews]
    free_after = [float(crew.available_from - 1) for crew in crews]
    left, slack = [crew.capacity for crew in crews], [0.0] * len(crews)

    def ends(crew: int) -> np.ndarray:
        return np.maximum(free_after[crew] + travel[place[crew]], waits_until) + work[crew]

    def possible_ends(crew: int) -> np.ndarray:
        end = ends(crew)
        return np.where((end <= shift_end[crew]) & (needs <= left[crew] + 1e-9), end, np.inf)

    def assign(crew: int, fault: int, end: float) -> int:
        journey = travel[place[crew], fault]
        slack[crew] += max(mean_journey[fault] - journey, 0) + _SLACK * (work[crew, fault] + journey)
        place[crew], free_after[crew], left[crew] = depots + fault, end, left[crew] - needs[fault]
        return math.ceil(min(end + slack[crew], shift_end[crew]))

    found: dict[str, Finish] = {}
    # When each crew would finish each fault, if it did that one first.
    alone = np.array([possible_ends(crew) for crew in range(len(crews))])
    options, is_done = alone.copy(), np.zeros(len(faults), bool)
    while np.isfinite(end := options.min()):
        crew, fault = divmod(int(options.argmin()), len(faults))
        found[faults[fault].branch] = Finish(int(end), assign(crew, fault, end))
        is_done[fault], options[:, fault] = True, np.inf
        options[crew] = np.where(is_done, np.inf, possible_ends(crew))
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
        end, crew = max((max(min(ends(crew)[fault], spent[crew]), alone[crew, fault]), crew) for crew in able)
        with_slack = assign(crew, fault, end)
        found[faults[fault].branch] = Finish(int(alone[:, fault].min()), with_slack)
    return found


def _spent_by(crew: Crew, alone: np.ndarray, periods: np.ndarray, needs: np.ndarray) -> float:
    """About the latest that a crew can run out of resources: if it first takes the repairs that use least."""
    able = np.flatnonzero(np.isfinite(alone))
    order = able[np.argsort(needs[able] / periods[able])]
    taken = order[np.cumsum(needs[order]) - needs[order] <= crew.capacity]
    return float((alone - periods)[able].max(initial=0) + periods[taken].sum())

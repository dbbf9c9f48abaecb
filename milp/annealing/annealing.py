"""Simulated annealing on tours."""

import math

from ...sim.arrays import Arrays
from ...sim.jit.compiling import inner, kernel
from ...sim.jit.pack import Pack
from ...sim.operator import FAILED, Workspace, operate_routes
from .estimating import Estimator, estimate
from .moves import Dice, change_crews, change_destination, change_sources, change_urgency, uniform
from .tours import Starts, Tour, follow

INFEASIBLE = -1e300
_MOST_STEPS_PER_SCORE = 30
_UNSEEN_SHARE = 0.1  # of the crews' changes that make no difference to the estimate, those that are scored
_ANOTHER_CHANGE = 0.25  # the chance that a step makes one more


@inner
def _copy_routes(arrays: Arrays, source: Tour, target: Tour) -> None:
    target.value, target.road_periods = source.value, source.road_periods
    for stop in range(len(source.order)):
        target.order[stop] = source.order[stop]
    for fault in range(arrays.faults):
        target.closable_from[fault] = source.closable_from[fault]
    for t in range(arrays.periods):
        for unit in arrays.mobile_source:
            target.wish[t, unit], target.source_site[t, unit] = (
                source.wish[t, unit],
                source.source_site[t, unit],
            )


@inner
def _copy(arrays: Arrays, source: Tour, target: Tour) -> None:
    _copy_routes(arrays, source, target)
    for node in range(arrays.nodes):
        target.urgency[node] = source.urgency[node]


@inner
def _same_timeline(arrays: Arrays, one: Tour, other: Tour) -> bool:
    differences = one.road_periods != other.road_periods
    for fault in range(arrays.faults):
        differences |= one.closable_from[fault] != other.closable_from[fault]
    for t in range(arrays.periods):
        for source in arrays.mobile_source:
            differences |= one.source_site[t, source] != other.source_site[t, source]
    return not differences


@kernel
def score(arrays: Arrays, starts: Starts, tour: Tour, work: Workspace) -> None:
    """Set the tour's value, and leave its schedule in `work`."""
    follow(arrays, starts, tour)
    for node in range(arrays.nodes):
        work.urgency[node] = tour.urgency[node]
    served = operate_routes(arrays, work, tour.source_site, tour.closable_from)
    tour.value = INFEASIBLE if served == FAILED else served - arrays.travel_penalty * tour.road_periods


class Moves(Pack):
    """How `anneal` chooses its steps. The rest of the shares goes to changing loads' priorities."""

    crew_share: float
    source_share: float
    busy_until: int  # later periods lose so little that no source's trip starts in them
    # A change of routes is not scored if its estimate falls short of acceptance by more than this.
    estimate_error: float


@kernel
def anneal(
    arrays: Arrays,
    starts: Starts,
    tours: tuple[Tour, Tour, Tour],
    work: Workspace,
    net: Estimator,
    dice: Dice,
    moves: Moves,
    most_scored: int,
    temperature: float,
) -> tuple[int, int]:
    """Walk on from the current tour and keep the best. `tours` are the current one, a scratch one and the
    best. Returns how many steps were taken, and how many of those were scored by the operator."""
    current, trial, best = tours
    steps, scored, estimated = 0, 0, estimate(arrays, starts, current, net)
    while scored < most_scored and steps < _MOST_STEPS_PER_SCORE * most_scored:
        steps += 1
        _copy(arrays, current, trial)
        moved_source = reprioritised = False
        while True:
            kind = uniform(dice)
            if kind < moves.crew_share:
                change_crews(trial, dice)
            elif kind < moves.crew_share + moves.source_share:
                change_sources(arrays, starts, trial, dice, moves.busy_until)
                moved_source = True
            else:
                change_urgency(arrays, trial, dice)
                reprioritised = True
            if uniform(dice) > _ANOTHER_CHANGE:
                break
        follow(arrays, starts, trial)
        least_gain, gain = temperature * math.log(1 - uniform(dice)), 0.0
        if reprioritised or not _same_timeline(arrays, trial, current):
            if moves.estimate_error < math.inf:
                gain = estimate(arrays, starts, trial, net) - estimated
                is_unseen = abs(gain) < moves.estimate_error / 50 and not (moved_source or reprioritised)
                if gain < least_gain - moves.estimate_error or (is_unseen and uniform(dice) > _UNSEEN_SHARE):
                    continue
            score(arrays, starts, trial, work)
            scored += 1
        if trial.value >= current.value + least_gain:
            _copy(arrays, trial, current)
            estimated += gain
            if current.value > best.value:
                _copy(arrays, current, best)
    return steps, scored


@kernel
def anneal_estimates(
    arrays: Arrays,
    starts: Starts,
    tours: tuple[Tour, Tour],
    net: Estimator,
    dice: Dice,
    steps: int,
    temperature: float,
    crew_share: float,
) -> None:
    """Walk on from the current tour by its estimated value. Each source makes one trip, and then stays."""
    current, trial = tours
    follow(arrays, starts, current)
    current.value = estimate(arrays, starts, current, net)
    _copy_routes(arrays, current, trial)
    for _ in range(steps):
        while True:
            if uniform(dice) < crew_share:
                change_crews(trial, dice)
            else:
                change_destination(arrays, trial, dice)
            if uniform(dice) > _ANOTHER_CHANGE:
                break
        follow(arrays, starts, trial)
        trial.value = estimate(arrays, starts, trial, net)
        if trial.value >= current.value + temperature * math.log(1 - uniform(dice)):
            _copy_routes(arrays, trial, current)
        else:
            _copy_routes(arrays, current, trial)

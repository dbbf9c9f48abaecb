"""Steps of annealing at one temperature, by the Metropolis rule.

A step that loses `x` is accepted with probability exp(-x / temperature). So a step is accepted if it gains at
least temperature * log(u), for a uniform random u.
"""

import math

from ...sim.arrays import Arrays
from ...sim.jit.compiling import inner, kernel
from ...sim.jit.pack import Pack
from ...sim.operator import FAILED, Workspace, operate_routes
from .estimating import Estimator, estimate
from .moves import RandomStream, change_crews, change_destination, change_sources, change_urgency, uniform
from .tours import Decided, Tour, follow

INFEASIBLE = -1e300
_MOST_STEPS_PER_SCORE = 30
_UNSEEN_SHARE = 0.1  # the chance of scoring a change of crews' routes that leaves the estimate as it was
_ANOTHER_CHANGE = 0.25  # the chance that a step makes one more change before it is judged


@inner
def _copy_routes(arrays: Arrays, source: Tour, target: Tour) -> None:
    target.value, target.road_periods = source.value, source.road_periods
    for at in range(len(source.order)):
        target.order[at] = source.order[at]
    for fault in range(arrays.faults):
        target.closable_from[fault] = source.closable_from[fault]
    for t in range(arrays.periods):
        for unit in arrays.mobile_source:
            target.wanted_site[t, unit] = source.wanted_site[t, unit]
            target.source_site[t, unit] = source.source_site[t, unit]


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
def score(arrays: Arrays, decided: Decided, tour: Tour, work: Workspace) -> None:
    """Set the tour's value, and leave its schedule in `work`."""
    follow(arrays, decided, tour)
    for node in range(arrays.nodes):
        work.urgency[node] = tour.urgency[node]
    served = operate_routes(arrays, work, tour.source_site, tour.closable_from)
    tour.value = INFEASIBLE if served == FAILED else served - arrays.travel_penalty * tour.road_periods


class Moves(Pack):
    """How `anneal` chooses its steps. Those that move no crew or source change loads' priorities."""

    crew_share: float
    source_share: float
    busy_until: int  # no source sets out from this period on, since little load is still dark by then
    # A step is rejected without being scored if its estimate misses acceptance by more than this.
    estimate_error: float


@kernel
def anneal(
    arrays: Arrays,
    decided: Decided,
    tours: tuple[Tour, Tour, Tour],
    work: Workspace,
    net: Estimator,
    rng: RandomStream,
    moves: Moves,
    most_scored: int,
    temperature: float,
) -> tuple[int, int]:
    """Take steps that are judged by the operator's scores. `tours` are the current one, a scratch one and the
    best so far. Returns how many steps were taken, and how many of those the operator scored."""
    current, trial, best = tours
    steps, scored, estimated = 0, 0, estimate(arrays, decided, current, net)
    while scored < most_scored and steps < _MOST_STEPS_PER_SCORE * most_scored:
        steps += 1
        _copy(arrays, current, trial)
        moved_source = reprioritised = False
        while True:
            kind = uniform(rng)
            if kind < moves.crew_share:
                change_crews(trial, rng)
            elif kind < moves.crew_share + moves.source_share:
                change_sources(arrays, decided, trial, rng, moves.busy_until)
                moved_source = True
            else:
                change_urgency(arrays, trial, rng)
                reprioritised = True
            if uniform(rng) > _ANOTHER_CHANGE:
                break
        follow(arrays, decided, trial)
        least_gain, gain = temperature * math.log(1 - uniform(rng)), 0.0
        if reprioritised or not _same_timeline(arrays, trial, current):
            if moves.estimate_error < math.inf:
                gain = estimate(arrays, decided, trial, net) - estimated
                is_unseen = abs(gain) < moves.estimate_error / 50 and not (moved_source or reprioritised)
                if gain < least_gain - moves.estimate_error or (is_unseen and uniform(rng) > _UNSEEN_SHARE):
                    continue
            score(arrays, decided, trial, work)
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
    decided: Decided,
    tours: tuple[Tour, Tour],
    net: Estimator,
    rng: RandomStream,
    steps: int,
    temperature: float,
    crew_share: float,
) -> None:
    """Take steps that are judged by the estimate alone. Each source makes one trip, and then stays."""
    current, trial = tours
    follow(arrays, decided, current)
    current.value = estimate(arrays, decided, current, net)
    _copy_routes(arrays, current, trial)
    for _ in range(steps):
        while True:
            if uniform(rng) < crew_share:
                change_crews(trial, rng)
            else:
                change_destination(arrays, trial, rng)
            if uniform(rng) > _ANOTHER_CHANGE:
                break
        follow(arrays, decided, trial)
        trial.value = estimate(arrays, decided, trial, net)
        if trial.value >= current.value + temperature * math.log(1 - uniform(rng)):
            _copy_routes(arrays, trial, current)
        else:
            _copy_routes(arrays, current, trial)

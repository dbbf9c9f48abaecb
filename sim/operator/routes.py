"""The operator with foresight: the whole timeline is known, as in a search over routes."""

import numpy as np

from ...core import Plan, Scenario
from ..arrays import Arrays
from ..jit.compiling import kernel
from ..jit.pack import Ints
from ..recording import record_plan
from ..state import State, finish_period, initial_state
from .filling import fill
from .islands import mark_leaders_of_followers
from .packing import served_value
from .planning import draft_schedule
from .tidying import minimise_switching
from .workspace import P, Q, Workspace

FAILED = -1.0


@kernel
def operate_routes(arrays: Arrays, work: Workspace, source_site: Ints, closable_from: Ints) -> float:
    """Schedule switches, pick-ups and outputs, and leave them in `work`.

    `source_site[t, s]` is a place or ROAD, and is not read for a fixed source. `closable_from[f]` is the
    first period in which a fault may close. Returns the weighted load served from `work.first` on, without
    the travel penalty, or FAILED if no way was found to hold the loads that were served before.
    """
    for t in range(work.first, arrays.periods):
        for source in range(arrays.sources):
            is_fixed = arrays.is_fixed[source]
            work.source_site[t, source] = arrays.source_start[source] if is_fixed else source_site[t, source]
    for fault in range(arrays.faults):
        work.closable_from[fault] = closable_from[fault]
    for attempt in range(2):
        if draft_schedule(arrays, work, attempt == 0):
            fill(arrays, work)
            return served_value(arrays, work)
    return FAILED


@kernel
def _play_schedule(arrays: Arrays, state: State, work: Workspace, crew_place: Ints) -> None:
    mark_leaders_of_followers(arrays, work)
    for t in range(state.elapsed, arrays.periods):
        for crew in range(arrays.crews):
            state.crew_log[t, crew] = crew_place[t, crew]
        for source in range(arrays.sources):
            state.source_log[t, source] = work.source_site[t, source]
            state.p_log[t, source] = work.output[P, t, source]
            state.q_log[t, source] = work.output[Q, t, source]
        for node in range(arrays.nodes):
            state.served_log[t, node] = work.served_from[node] <= t or (t and state.served_log[t - 1, node])
        for branch in range(arrays.branches):
            state.closed_log[t, branch] = work.closed[t, branch]
        minimise_switching(arrays, state, work, work.leads_followers[t])
        finish_period(arrays, state)


def schedule_as_plan(
    scenario: Scenario, arrays: Arrays, work: Workspace, crew_place: Ints, state: State | None = None
) -> Plan:
    """The schedule in `work` as a plan. `crew_place[t, c]` is a crew's place or ROAD, and must bring about
    the repairs that were assumed. `state` is the one that the workspace was made with."""
    state = initial_state(arrays) if state is None else state.copy()
    _play_schedule(arrays, state, work, np.ascontiguousarray(crew_place, np.int32))
    return record_plan(scenario, arrays, state)

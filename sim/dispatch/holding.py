"""Replacing the held schedule when the timeline changes. `Dispatcher` explains both terms."""

from ..arrays import GRID, ROAD, Arrays
from ..jit.compiling import inner
from ..operator.charging import recharge
from ..operator.filling import fill
from ..operator.islands import mark_leaders_of_followers
from ..operator.packing import served_value
from ..operator.planning import adopt_schedule, draft_schedule
from ..operator.workspace import P, Q, Workspace
from ..state import State
from .dispatcher import Dispatcher


@inner
def _prepare_workspace(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Copy the episode's current state and timeline into the workspace."""
    work.first = state.elapsed
    for node in range(arrays.nodes):
        work.committed[node] = dispatcher.served_from[node] < state.elapsed
        work.urgency[node] = arrays.inverse_size[node]
    for fault in range(arrays.faults):
        work.closable_from[fault] = dispatcher.closable_from[fault]
    for source in range(arrays.sources):
        work.initial_kwh[source] = state.soc_kwh[source]
    for t in range(state.elapsed, arrays.periods):
        for source in range(arrays.sources):
            work.source_site[t, source] = dispatcher.source_site[t, source]
        for branch in range(arrays.branches):
            work.preferred_closed[t, branch] = dispatcher.closed[t, branch]


@inner
def hold_schedule(arrays: Arrays, dispatcher: Dispatcher, work: Workspace) -> None:
    """Make the workspace's schedule the held one."""
    mark_leaders_of_followers(arrays, work)
    for node in range(arrays.nodes):
        if not work.committed[node]:
            dispatcher.served_from[node] = work.served_from[node]
    for t in range(work.first, arrays.periods):
        for source in range(arrays.sources):
            dispatcher.output[P, t, source], dispatcher.output[Q, t, source] = (
                work.output[P, t, source],
                work.output[Q, t, source],
            )
            dispatcher.leads_followers[t, source] = work.leads_followers[t, source]
        for branch in range(arrays.branches):
            dispatcher.closed[t, branch] = work.closed[t, branch]


@inner
def is_unused(arrays: Arrays, state: State, dispatcher: Dispatcher, source: int) -> bool:
    """Whether the held schedule stays valid without the source.

    It does if the source is idle. It also does if the source only charges while no other source supplies
    power, because its leaving then just takes a load off the grid.
    """
    for t in range(state.elapsed, arrays.periods):
        if dispatcher.output[P, t, source] > 0 or dispatcher.output[Q, t, source]:
            return False
        if dispatcher.leads_followers[t, source]:
            return False
        for other in range(arrays.sources if dispatcher.output[P, t, source] else 0):
            if dispatcher.output[P, t, other] > 0 or dispatcher.output[Q, t, other]:
                return False
    return True


@inner
def can_do_without(
    arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace, source: int
) -> bool:
    """Whether the served loads can be held without a source. If so, the workspace has the schedule."""
    _prepare_workspace(arrays, state, dispatcher, work)
    for t in range(state.elapsed, arrays.periods):
        work.source_site[t, source] = ROAD
    return draft_schedule(arrays, work, False)


@inner
def held_value(arrays: Arrays, state: State, dispatcher: Dispatcher) -> float:
    """The weighted load that the held schedule serves from now on (30)."""
    value = 0.0
    for node in range(arrays.nodes):
        value += arrays.value_from[max(dispatcher.served_from[node], state.elapsed), node]
    return value


@inner
def reschedule(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Plan again after the timeline has changed. The new schedule is never worth less than the old."""
    _prepare_workspace(arrays, state, dispatcher, work)
    to_beat = held_value(arrays, state, dispatcher) * (1 - 1e-12)
    drafted = draft_schedule(arrays, work, True) or draft_schedule(arrays, work, False)
    if drafted:
        fill(arrays, work)
    if not drafted or served_value(arrays, work) < to_beat:
        _restore_held_schedule(arrays, dispatcher, work)
        fill(arrays, work)
    for source in range(arrays.sources):
        dispatcher.needed_until[source] = 0
    for source in range(arrays.generators, arrays.sources):  # charge fully, in case the timeline changes
        if not (arrays.is_fixed[source] and work.source_island[work.first, source] == GRID):
            recharge(arrays, work, source, True)
    hold_schedule(arrays, dispatcher, work)


@inner
def _restore_held_schedule(arrays: Arrays, dispatcher: Dispatcher, work: Workspace) -> None:
    for node in range(arrays.nodes):
        work.served_from[node] = max(dispatcher.served_from[node], work.first)
    for t in range(work.first, arrays.periods):
        for source in range(arrays.sources):
            work.output[P, t, source], work.output[Q, t, source] = (
                dispatcher.output[P, t, source],
                dispatcher.output[Q, t, source],
            )
            work.leads_followers[t, source] = dispatcher.leads_followers[t, source]
    adopt_schedule(arrays, work)

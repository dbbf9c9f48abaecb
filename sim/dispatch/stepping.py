"""One period of a dispatch episode, alone or in a batch."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, Arrays
from ..jit.compiling import inner, kernel
from ..jit.pack import pack_at
from ..operator.tidying import minimise_switching
from ..operator.workspace import P, Q, Workspace
from ..state import State, finish_period, place_units
from .dispatcher import OVER, STAY, UNDER_WAY, Dispatcher
from .holding import reschedule
from .observing import expected_closable_from, observe_ahead, observe_present
from .orders import give_orders, update_masks

# What a kernel is to do with an episode. PLAY_OUT is a STEP, followed by steps to the horizon in which every
# unit stays. WAIT leaves an episode of a batch as it is.
BEGIN, STEP, PLAY_OUT, WAIT = range(4)
Words = NDArray[np.int64]


@kernel
def advance(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace, mode: int) -> bool:
    """Begin the episode, or play `dispatcher.action`, as `mode` says.

    Returns False, and changes nothing, if a choice is out of range. All modes share one kernel, because each
    kernel that calls the operator takes seconds to compile.
    """
    if mode == BEGIN:
        clear_schedule(arrays, dispatcher)
    for unit in range(len(dispatcher.action)):
        choices = arrays.faults if unit < arrays.crews else arrays.source_places * (arrays.mobile_sources > 0)
        if not STAY <= dispatcher.action[unit] <= choices:
            return False
    changed = mode == BEGIN or give_orders(arrays, state, dispatcher, work)
    while state.elapsed < arrays.periods:
        if mode != BEGIN:
            changed |= open_period(arrays, state, dispatcher)
        if changed:
            reschedule(arrays, state, dispatcher, work)
        if mode != BEGIN:
            carry_out(arrays, state, dispatcher, work)
        if mode != PLAY_OUT:
            update_masks(arrays, state, dispatcher, work)
            observe_present(arrays, state, dispatcher, work)
            observe_ahead(arrays, state, dispatcher, work)
            break
        changed = False
    dispatcher.status = UNDER_WAY if state.elapsed < arrays.periods else OVER
    return True


@kernel
def advance_many(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    work: Workspace,
    addresses: Words,
    modes: Words,
    outputs: Words,
    copies: Words,
) -> None:
    """`advance` each episode in its own mode, and copy the start of its row of `outputs` to `copies`.

    A row of `addresses` locates an episode's packs. The packs that are passed only tell numba their types.
    """
    for number in range(len(addresses)):
        if modes[number] != WAIT:
            advance(
                pack_at(arrays, addresses[number, 0]),
                pack_at(state, addresses[number, 1]),
                pack_at(dispatcher, addresses[number, 2]),
                pack_at(work, addresses[number, 3]),
                modes[number],
            )
        copy_row(outputs, copies, number)


@inner
def copy_row(outputs: Words, copies: Words, row: int) -> None:
    """Copy an episode's observation for the caller, while it is still in this core's cache."""
    for word in range(copies.shape[1]):
        copies[row, word] = outputs[row, word]


@inner
def clear_schedule(arrays: Arrays, dispatcher: Dispatcher) -> None:
    """Reset the dispatcher to a schedule that serves no load."""
    dispatcher.peak_kw = dispatcher.reward = 0.0
    dispatcher.refusals = 0
    for unit in range(len(dispatcher.action)):
        dispatcher.action[unit] = dispatcher.applied_action[unit] = dispatcher.refusal[unit] = 0
    for fault in range(arrays.fault_slots):
        dispatcher.closable_from[fault], dispatcher.claimed_by[fault] = NEVER, -1
    for t in range(arrays.periods):
        dispatcher.total_kw[t] = 0.0
        for node in range(arrays.nodes):
            dispatcher.served_from[node] = arrays.periods
            dispatcher.total_kw[t] += arrays.demand_kw[t, node]
        dispatcher.peak_kw = max(dispatcher.peak_kw, dispatcher.total_kw[t])
        for source in range(arrays.sources):
            dispatcher.source_site[t, source] = arrays.source_start[source]
            dispatcher.output[P, t, source] = dispatcher.output[Q, t, source] = 0.0
            dispatcher.leads_followers[t, source] = False
        for branch in range(arrays.branches):
            dispatcher.closed[t, branch] = arrays.preferred_closed[branch]


@inner
def open_period(arrays: Arrays, state: State, dispatcher: Dispatcher) -> bool:
    """Place the units, and add to the timeline the repairs whose end has become certain.

    Returns whether any of them ends before the horizon. A crew gives up a repair that turns out to outlast
    its shift, so that another can take it.
    """
    place_units(arrays, state)
    gained = False
    for fault in range(arrays.faults):
        certain = dispatcher.claimed_by[fault] >= 0 and (dispatcher.trusts_estimates or state.revealed[fault])
        if certain and not arrays.may_delay_crew[fault] and dispatcher.closable_from[fault] == NEVER:
            closable_from = expected_closable_from(arrays, state, dispatcher, fault)
            if closable_from > arrays.shift_stop[dispatcher.claimed_by[fault]]:
                closable_from, dispatcher.claimed_by[fault] = NEVER, -1
            dispatcher.closable_from[fault] = closable_from
            gained |= dispatcher.closable_from[fault] < arrays.periods
    return gained


@inner
def carry_out(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Play the held schedule's coming period."""
    t = state.elapsed
    for node in range(arrays.nodes):
        state.served_log[t, node] = dispatcher.served_from[node] <= t
    for source in range(arrays.sources):
        state.p_log[t, source], state.q_log[t, source] = (
            dispatcher.output[P, t, source],
            dispatcher.output[Q, t, source],
        )
    for branch in range(arrays.branches):
        state.closed_log[t, branch] = dispatcher.closed[t, branch]
    minimise_switching(arrays, state, work, dispatcher.leads_followers[t])
    dispatcher.reward = finish_period(arrays, state)

"""One period of a dispatch episode."""

from ..arrays import NEVER, Arrays
from ..jit.compiling import inner, kernel
from ..operator.tidying import minimise_switching
from ..operator.workspace import P, Q, Workspace
from ..state import State, finish_period, place_units
from .dispatcher import STAY, Dispatcher
from .holding import reschedule
from .observing import expected_closable_from, observe
from .orders import give_orders, update_masks

BEGIN, STEP, PLAY_OUT = range(3)


@kernel
def advance(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace, mode: int) -> bool:
    """BEGIN an episode, or STEP it by `dispatcher.requested`. PLAY_OUT then plays on with no new orders.

    Returns False, and changes nothing, if a request is out of range. It is one kernel because each
    kernel that calls the operator takes seconds to compile.
    """
    if mode == BEGIN:
        clear_schedule(arrays, dispatcher)
    for unit in range(len(dispatcher.requested)):
        choices = arrays.faults if unit < arrays.crews else arrays.source_places * (arrays.mobile_sources > 0)
        if not STAY <= dispatcher.requested[unit] <= choices:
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
            observe(arrays, state, dispatcher, work)
            break
        changed = False
    return True


@inner
def clear_schedule(arrays: Arrays, dispatcher: Dispatcher) -> None:
    """Reset the dispatcher to a schedule that serves no load."""
    dispatcher.peak_kw = dispatcher.reward = 0.0
    dispatcher.refusals = 0
    for unit in range(len(dispatcher.requested)):
        dispatcher.requested[unit] = dispatcher.applied[unit] = dispatcher.refusal[unit] = 0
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
    """Place the units, and add to the timeline the repairs whose end has become certain. Returns whether
    any ends in time.

    A crew gives up a repair that turns out to outlast its shift, so that another can take it.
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

"""From requested switch states to ones that the rules allow (22, 31-33)."""

from ..arrays import Arrays
from ..compiling import inner
from ..operator.closing import blocks_at_ends
from ..state import State, was_closed
from ..union_find import find_root
from .orders import (
    FEASIBLE,
    LOOP,
    NO_SWITCH,
    ONTO_FAULT,
    OUTAGE,
    UNAFFORDABLE,
    UNREPAIRED,
    Orders,
    record_correction,
)

_SUBSTATION, _SERVED_LOAD, _DEAD_END = 1, 2, 4  # what a group of blocks holds
_ALLOWED = -1


@inner
def set_switches(arrays: Arrays, state: State, orders: Orders) -> None:
    """Log the coming period's switches.

    Where requests clash, branches that are closed already have priority, and then those listed first.
    """
    _mark_blocks(arrays, state, orders)
    for newly in range(2):
        for branch in range(arrays.branches):
            if was_closed(arrays, state, branch) == bool(newly):
                continue
            closed, reason = orders.closed[branch], _ALLOWED
            if not arrays.is_link[branch]:
                reason = _ALLOWED if closed else NO_SWITCH
            elif closed:
                reason = _close(arrays, state, orders, branch)
            if reason != _ALLOWED:
                record_correction(orders, reason, branch, FEASIBLE)
            state.closed_log[state.elapsed, branch] = closed == (reason == _ALLOWED)


@inner
def _mark_blocks(arrays: Arrays, state: State, orders: Orders) -> None:
    t = state.elapsed
    for block in range(arrays.blocks):
        orders.joined_to[block], orders.holds[block] = block, 0
    for root in arrays.substation_node:
        orders.holds[arrays.node_block[root]] = _SUBSTATION
    for fault in range(arrays.faults):
        if arrays.is_unisolated[fault] and state.closable_from[fault] > t:
            for block in blocks_at_ends(arrays, arrays.fault_branch[fault]):
                orders.holds[block] |= _DEAD_END
    for node in range(arrays.nodes if arrays.has_dead_ends and t else 0):
        if state.served_log[t - 1, node] and arrays.demand_kw[t, node] + arrays.demand_kvar[t, node] > 0:
            orders.holds[arrays.node_block[node]] |= _SERVED_LOAD


@inner
def _close(arrays: Arrays, state: State, orders: Orders, branch: int) -> int:
    """Join the groups at a link's ends, or give the reason why it stays open."""
    fault = arrays.branch_fault[branch]
    if fault >= 0 and state.closable_from[fault] > state.elapsed:
        return UNAFFORDABLE if _work_is_done(arrays, state, fault) else UNREPAIRED
    if arrays.outage_stop[branch] > state.elapsed:
        return OUTAGE
    one = find_root(orders.joined_to, int(arrays.node_block[arrays.branch_from[branch]]))
    other = find_root(orders.joined_to, int(arrays.node_block[arrays.branch_to[branch]]))
    if one == other or orders.holds[one] & orders.holds[other] & _SUBSTATION:
        return LOOP
    for live, dead in ((one, other), (other, one)):
        if orders.holds[live] & (_SERVED_LOAD | _DEAD_END) == _SERVED_LOAD and orders.holds[dead] & _DEAD_END:
            return ONTO_FAULT
    orders.joined_to[one] = other
    orders.holds[other] |= orders.holds[one]
    return _ALLOWED


@inner
def _work_is_done(arrays: Arrays, state: State, fault: int) -> bool:
    done = False
    for crew in range(arrays.crews):
        done |= state.work_done[crew, fault] >= state.true_repair_periods[crew, fault]
    return done

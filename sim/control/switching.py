"""From requested switch states to ones that the rules allow (22, 31-33)."""

from ..arrays import Arrays, must_be_closed
from ..jit.compiling import inner
from ..operator.closing import blocks_at_ends
from ..state import State, was_closed
from ..union_find import find_root
from .orders import (
    FEASIBLE,
    LOOP,
    NO_SWITCH,
    ONTO_FAULT,
    OUTAGE,
    REPAIRED_LINE,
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
    Repaired lines that must be closed come before both.
    """
    _mark_blocks(arrays, state, orders)
    if arrays.isolates_sections:
        _set_repaired_lines(arrays, state, orders)
    for newly in range(2):
        for branch in range(arrays.branches):
            if was_closed(arrays, state, branch) == bool(newly) or _is_repaired_line(arrays, state, branch):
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
def _is_repaired_line(arrays: Arrays, state: State, branch: int) -> bool:
    """Whether it is a fault that may close, and whose ends are dead unless it does."""
    return bool(
        must_be_closed(arrays, branch) and state.closable_from[arrays.branch_fault[branch]] <= state.elapsed
    )


@inner
def _set_repaired_lines(arrays: Arrays, state: State, orders: Orders) -> None:
    """Log repaired lines as requested, but close any without which a served load's section would go dark."""
    closed = state.closed_log[state.elapsed]
    for branch in arrays.fault_branch[: arrays.faults]:
        if _is_repaired_line(arrays, state, branch):
            _set_repaired_line(arrays, orders, branch, True)
    for branch in arrays.fault_branch[: arrays.faults]:
        if _is_repaired_line(arrays, state, branch):
            is_needed = _must_stay_live(orders, _groups_at_ends(arrays, orders, branch)[0])
            closed[branch] = orders.closed[branch] or is_needed
            if is_needed and not orders.closed[branch]:
                record_correction(orders, REPAIRED_LINE, branch, FEASIBLE)
    _mark_blocks(arrays, state, orders)
    for branch in arrays.fault_branch[: arrays.faults]:
        if _is_repaired_line(arrays, state, branch):
            is_closed = _set_repaired_line(arrays, orders, branch, closed[branch])
            if closed[branch] and not is_closed:
                record_correction(orders, LOOP, branch, FEASIBLE)
            closed[branch] = is_closed


@inner
def _set_repaired_line(arrays: Arrays, orders: Orders, branch: int, close: bool) -> bool:
    """Close a line and join the groups at its ends, or else mark both dead. Returns whether it is closed."""
    one, other = _groups_at_ends(arrays, orders, branch)
    if close and not _makes_loop(orders, one, other):
        _join(orders, one, other)
        return True
    orders.holds[one] |= _DEAD_END
    orders.holds[other] |= _DEAD_END
    return False


@inner
def _makes_loop(orders: Orders, one: int, other: int) -> bool:
    return bool(one == other or orders.holds[one] & orders.holds[other] & _SUBSTATION)


@inner
def _groups_at_ends(arrays: Arrays, orders: Orders, branch: int) -> tuple[int, int]:
    one, other = blocks_at_ends(arrays, branch)
    return find_root(orders.joined_to, one), find_root(orders.joined_to, other)


@inner
def _join(orders: Orders, one: int, other: int) -> None:
    orders.joined_to[one] = other
    orders.holds[other] |= orders.holds[one]


@inner
def _must_stay_live(orders: Orders, group: int) -> bool:
    return orders.holds[group] & (_SERVED_LOAD | _DEAD_END) == _SERVED_LOAD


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
        stays_served = state.served_log[t - 1, node] and (orders.served[node] or not arrays.may_shed)
        if stays_served and arrays.demand_kw[t, node] + arrays.demand_kvar[t, node] > 0:
            orders.holds[arrays.node_block[node]] |= _SERVED_LOAD


@inner
def _close(arrays: Arrays, state: State, orders: Orders, branch: int) -> int:
    """Join the groups at a link's ends, or give the reason why it stays open."""
    fault = arrays.branch_fault[branch]
    if fault >= 0 and state.closable_from[fault] > state.elapsed:
        return UNAFFORDABLE if _work_is_done(arrays, state, fault) else UNREPAIRED
    if arrays.outage_stop[branch] > state.elapsed:
        return OUTAGE
    one, other = _groups_at_ends(arrays, orders, branch)
    if _makes_loop(orders, one, other):
        return LOOP
    for live, dead in ((one, other), (other, one)):
        if _must_stay_live(orders, live) and orders.holds[dead] & _DEAD_END:
            return ONTO_FAULT
    _join(orders, one, other)
    return _ALLOWED


@inner
def _work_is_done(arrays: Arrays, state: State, fault: int) -> bool:
    done = False
    for crew in range(arrays.crews):
        done |= state.work_done[crew, fault] >= state.true_repair_periods[crew, fault]
    return done

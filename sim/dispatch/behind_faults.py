"""The load behind each fault that the held schedule never serves.

The blocks are first joined into *groups*, which are the islands that the repairs under way will leave. A
breadth-first search then goes outward from the grid, across the faults that no crew has claimed. A group's
depth is the number of such faults between it and the grid, and its feeder is the group that it was reached
from. `block_value` is a group's own unserved load, and `block_sum` adds that of all the groups beyond it.

A fault without a switch can keep the groups at both its ends dead. Those are merged into a *zone*. The zone's
faults share its load equally, and also the load of the healthy groups that only this zone cuts off.
"""

from ..arrays import GRID, NEVER, Arrays
from ..jit.compiling import inner
from ..operator.closing import separate_blocks
from ..operator.islands import group_of, groups_at_ends
from ..operator.workspace import Workspace
from ..shares import share_of
from .dispatcher import Dispatcher


@inner
def join_ends(arrays: Arrays, work: Workspace, branch: int) -> None:
    """Merge the groups at a branch's two ends."""
    one, other = groups_at_ends(arrays, work, branch)
    work.group[other] = one


@inner
def will_be_in_service(arrays: Arrays, dispatcher: Dispatcher, branch: int) -> bool:
    """Whether the link can be counted on: its fault has a crew, or any outage ends before the horizon."""
    fault = arrays.branch_fault[branch]
    return bool(
        dispatcher.claimed_by[fault] >= 0 if fault >= 0 else arrays.outage_stop[branch] < arrays.periods
    )


@inner
def observe_faults(arrays: Arrays, dispatcher: Dispatcher, work: Workspace) -> None:
    """Write each fault's load and depth. `work` must hold the groups, `open_until` and `dead_until`."""
    for fault in range(arrays.faults):
        dispatcher.fault_load[fault] = dispatcher.fault_load_beyond[fault] = 0.0
        dispatcher.fault_depth[fault] = 0.0
    if _sum_behind_faults(arrays, dispatcher, work, True):
        # Tie lines bypass some faults but cannot carry all the load, so search again with them open.
        separate_blocks(arrays, work, NEVER - 1)
        for branch in arrays.link_branch[: arrays.links]:
            is_normal = not arrays.normally_open[branch] and will_be_in_service(arrays, dispatcher, branch)
            if is_normal and work.open_until[branch] < NEVER:
                join_ends(arrays, work, branch)
        _sum_behind_faults(arrays, dispatcher, work, False)


@inner
def _ends(arrays: Arrays, dispatcher: Dispatcher, work: Workspace, branch: int) -> tuple[int, int]:
    """The groups at a branch's two ends, the nearer to the grid first."""
    one, other = groups_at_ends(arrays, work, branch)
    return (one, other) if dispatcher.block_depth[one] <= dispatcher.block_depth[other] else (other, one)


@inner
def _add_to_feeders(dispatcher: Dispatcher, near: int, far: int) -> None:
    while near != GRID:
        dispatcher.block_sum[near] += dispatcher.block_value[far]
        near = dispatcher.block_feeder[near]


@inner
def _reach(dispatcher: Dispatcher, near: int, far: int, depth: int) -> bool:
    """Extend the search from `near` to `far`, if `near` lies at that depth and `far` is new. True if so."""
    if dispatcher.block_depth[near] != depth or dispatcher.block_depth[far] != NEVER:
        return False
    dispatcher.block_depth[far], dispatcher.block_feeder[far] = depth + 1, near
    _add_to_feeders(dispatcher, near, far)
    return True


@inner
def _cross_zones(
    arrays: Arrays, dispatcher: Dispatcher, work: Workspace, depth: int, with_ties: bool
) -> bool:
    """Merge the zones at that depth with the healthy groups behind them. True if further zones follow."""
    grew = False
    for root in arrays.substation_node:
        grew |= _reach(dispatcher, GRID, group_of(arrays, work, root), depth)
    for into_zone in (False, True):
        for branch in arrays.link_branch[: arrays.links]:
            near, far = _ends(arrays, dispatcher, work, branch)
            may_close = will_be_in_service(arrays, dispatcher, branch)
            if not may_close or (arrays.normally_open[branch] and not with_ties):
                continue
            if into_zone:
                grew |= _reach(dispatcher, near, far, depth)
            elif (
                dispatcher.block_depth[near] == depth
                and dispatcher.block_depth[far] == NEVER > work.dead_until[far]
            ):
                work.group[far] = near
                dispatcher.block_value[near] += dispatcher.block_value[far]
                _add_to_feeders(dispatcher, near, far)
    return grew


@inner
def _sum_behind_faults(arrays: Arrays, dispatcher: Dispatcher, work: Workspace, with_ties: bool) -> bool:
    """Search outward from the grid across the unclaimed faults that have no load yet.

    Returns whether the grid itself reaches loads that are never served.
    """
    total = 0.0
    for block in range(arrays.blocks):
        dispatcher.block_depth[block], dispatcher.zone_faults[block] = NEVER, 0
        dispatcher.block_value[block] = dispatcher.block_sum[block] = 0.0
    for fault in range(arrays.faults * arrays.has_dead_ends):
        is_unclaimed = dispatcher.claimed_by[fault] < 0
        if arrays.is_unisolated[fault] and (is_unclaimed or arrays.isolates_sections):
            branch = arrays.fault_branch[fault]
            one, other = groups_at_ends(arrays, work, branch)
            dispatcher.zone_faults[one] += is_unclaimed + dispatcher.zone_faults[other] * (one != other)
            work.group[other] = one
    for node in range(arrays.nodes):
        total += arrays.value_from[0, node]
        if dispatcher.served_from[node] == arrays.periods:
            group = group_of(arrays, work, node)
            dispatcher.block_value[group] += arrays.value_from[0, node]
            dispatcher.block_sum[group] += arrays.value_from[0, node]
    dispatcher.block_depth[GRID], depth, grew = 0, 0, True
    while grew:
        grew = arrays.has_dead_ends > 0 and _cross_zones(arrays, dispatcher, work, depth, with_ties)
        for branch in arrays.fault_branch[: arrays.faults]:
            near, far = _ends(arrays, dispatcher, work, branch)
            grew |= _reach(dispatcher, near, far, depth)
        depth += 1
    for fault in range(arrays.faults):
        near, far = _ends(arrays, dispatcher, work, arrays.fault_branch[fault])
        in_zone = arrays.is_unisolated[fault]
        if (
            (near != far or in_zone)
            and dispatcher.claimed_by[fault] < 0
            and not dispatcher.fault_load_beyond[fault]
        ):
            shared_by = dispatcher.zone_faults[far] if in_zone else 1
            dispatcher.fault_load[fault] = share_of(dispatcher.block_value[far] / shared_by, total)
            dispatcher.fault_load_beyond[fault] = share_of(dispatcher.block_sum[far] / shared_by, total)
            dispatcher.fault_depth[fault] = 1 - 1 / (1 + dispatcher.block_depth[near] - in_zone)
    return dispatcher.block_value[GRID] > 0

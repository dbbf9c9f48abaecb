"""Carrying out a period of a schedule with no more switching than it needs."""

from ..arrays import GRID, NEVER, Arrays
from ..jit.compiling import inner
from ..jit.pack import Flags
from ..state import State, was_closed
from .closing import blocks_at_ends, find_dead_blocks, separate_blocks
from .islands import groups_at_ends
from .workspace import Workspace

_IN_USE, _DEAD = 1, 2  # the bits of a group's mark


@inner
def minimise_switching(arrays: Arrays, state: State, work: Workspace, leads_followers: Flags) -> None:
    """In the coming period's log, give each link without power its previous state, where that is safe.

    Idle leaves are pruned from the scheduled forest, which leaves the links that must be closed. Then each
    link that was closed before stays closed, unless it would make a loop or join two parts that are in use.
    """
    t, closed, busy, degree = state.elapsed, state.closed_log[state.elapsed], work.group_mark, work.live_from
    only_link = work.grid_from  # the exclusive or of a block's closed links, which names the last one left
    find_dead_blocks(arrays, work, state.closable_from)
    separate_blocks(arrays, work, NEVER)  # no path may join two substations, even dead ones (22)
    for block in range(arrays.blocks):
        busy[block] = _IN_USE * (work.group[block] == GRID) + _DEAD * (work.dead_until[block] > t)
        degree[block] = only_link[block] = 0
    for node in range(arrays.nodes):
        busy[arrays.node_block[node]] |= state.served_log[t, node]
    for source in range(arrays.sources):
        if state.p_log[t, source] or state.q_log[t, source] or leads_followers[source]:
            busy[arrays.node_block[arrays.place_node[state.source_log[t, source]]]] |= _IN_USE
    for link in range(arrays.links):
        branch = arrays.link_branch[link]
        for node in (arrays.branch_from[branch], arrays.branch_to[branch]):
            degree[arrays.node_block[node]] += closed[branch]
            only_link[arrays.node_block[node]] ^= branch * closed[branch]
    for leaf in range(arrays.blocks):
        block = leaf
        while degree[block] == 1 and not busy[block]:
            branch = only_link[block]
            closed[branch], degree[block] = False, 0
            ends = arrays.node_block[arrays.branch_from[branch]] + arrays.node_block[arrays.branch_to[branch]]
            block = ends - block
            degree[block] -= 1
            only_link[block] ^= branch
    for fault in range(arrays.faults * arrays.isolates_sections):  # a repaired line is no switch
        branch = arrays.fault_branch[fault]
        if arrays.is_unisolated[fault]:
            closed[branch] = work.dead_until[blocks_at_ends(arrays, branch)[0]] <= t
    for needed in (True, False):
        for link in range(arrays.links):
            branch = arrays.link_branch[link]
            if closed[branch] if needed else was_closed(arrays, state, branch):
                one, other = groups_at_ends(arrays, work, branch)
                harmless = not (busy[one] and busy[other]) or busy[one] == busy[other] == _DEAD
                if needed or (one != other and harmless):
                    closed[branch], work.group[one] = True, other
                    busy[other] |= busy[one]

"""Carrying out a period of a schedule with no more switching than it needs."""

from ..arrays import GRID, Arrays
from ..compiling import inner
from ..state import State
from .islands import groups_at_ends
from .workspace import Workspace


@inner
def minimise_switching(arrays: Arrays, state: State, work: Workspace) -> None:
    """In the coming period's log, leave as they were all links that carry no power and need not open."""
    t, closed, busy, degree = state.elapsed, state.closed_log[state.elapsed], work.group_mark, work.live_from
    only_link = work.grid_from  # the links of a block, combined by exclusive or
    for block in range(arrays.blocks):
        work.group[block], busy[block], degree[block], only_link[block] = block, block == GRID, 0, 0
    for node in range(arrays.nodes):
        busy[arrays.node_block[node]] |= state.served_log[t, node]
    for source in range(arrays.sources):
        if state.p_log[t, source] or state.q_log[t, source]:
            busy[arrays.node_block[arrays.place_node[state.source_log[t, source]]]] = 1
    for link in range(arrays.links):
        branch = arrays.link_branch[link]
        for node in (arrays.branch_from[branch], arrays.branch_to[branch]):
            degree[arrays.node_block[node]] += closed[branch]
            only_link[arrays.node_block[node]] ^= branch * closed[branch]
    for leaf in range(arrays.blocks):  # prune idle leaves, which leaves the links that matter
        block = leaf
        while degree[block] == 1 and not busy[block]:
            branch = only_link[block]
            closed[branch], degree[block] = False, 0
            ends = arrays.node_block[arrays.branch_from[branch]] + arrays.node_block[arrays.branch_to[branch]]
            block = ends - block
            degree[block] -= 1
            only_link[block] ^= branch
    for needed in (True, False):
        for link in range(arrays.links):
            branch = arrays.link_branch[link]
            intact = arrays.branch_fault[branch] < 0
            was_closed = state.closed_log[t - 1, branch] if t else intact and not arrays.normally_open[branch]
            if closed[branch] if needed else was_closed:
                one, other = groups_at_ends(arrays, work, branch)
                if needed or (one != other and not (busy[one] and busy[other])):
                    closed[branch], work.group[one] = True, other
                    busy[other] |= busy[one]

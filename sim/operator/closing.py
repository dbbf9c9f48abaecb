"""When each link may close (32), and how long faults without a switch keep blocks dead.

A dead block has all its links open, which isolates it at the nearest switches and loses nothing.
With `isolates_sections`, the blocks that such faults join are dead together, until the last may close.
"""

from ..arrays import GRID, NEVER, Arrays
from ..jit.compiling import inner
from ..jit.pack import Ints
from ..union_find import find_root
from .workspace import Workspace


@inner
def find_dead_blocks(arrays: Arrays, work: Workspace, closable_from: Ints) -> None:
    """Work out `work.dead_until` from when each fault may close. It overwrites `work.group`."""
    for block in range(arrays.blocks):
        work.dead_until[block] = 0
    for fault in range(arrays.faults * arrays.has_dead_ends):
        if arrays.is_unisolated[fault]:
            for block in blocks_at_ends(arrays, arrays.fault_branch[fault]):
                work.dead_until[block] = max(work.dead_until[block], closable_from[fault])
    if arrays.isolates_sections:
        _find_looped_sections(arrays, work)
        _spread_over_sections(arrays, work)


@inner
def _find_looped_sections(arrays: Arrays, work: Workspace) -> None:
    """A fault that would close a loop with no switch in it stays open (22), and so dead, for good."""
    separate_blocks(arrays, work, NEVER)
    for fault in range(arrays.faults):
        if arrays.is_unisolated[fault]:
            from_block, to_block = blocks_at_ends(arrays, arrays.fault_branch[fault])
            one, other = find_root(work.group, from_block), find_root(work.group, to_block)
            work.group[other] = one
            if one == other:
                work.dead_until[from_block] = NEVER


@inner
def _spread_over_sections(arrays: Arrays, work: Workspace) -> None:
    """Keep the blocks at both ends of an unisolated fault dead for equally long. Once it is repaired, a
    closed line joins them, and an open one still keeps both dead."""
    spreading = arrays.isolates_sections > 0
    while spreading:
        spreading = False
        for fault in range(arrays.faults):
            one, other = blocks_at_ends(arrays, arrays.fault_branch[fault])
            if arrays.is_unisolated[fault] and work.dead_until[one] != work.dead_until[other]:
                until = max(work.dead_until[one], work.dead_until[other])
                work.dead_until[one], work.dead_until[other], spreading = until, until, True


@inner
def blocks_at_ends(arrays: Arrays, branch: int) -> tuple[int, int]:
    """The blocks of a branch's two nodes."""
    one, other = arrays.branch_from[branch], arrays.branch_to[branch]
    return int(arrays.node_block[one]), int(arrays.node_block[other])


@inner
def find_closable_links(arrays: Arrays, work: Workspace) -> None:
    """Work out `work.open_until` and `work.dead_until` from `work.closable_from` and the outages."""
    find_dead_blocks(arrays, work, work.closable_from)
    for link in range(arrays.links):
        branch = arrays.link_branch[link]
        fault = arrays.branch_fault[branch]
        until = work.closable_from[fault] if fault >= 0 else arrays.outage_stop[branch]
        if arrays.has_dead_ends:
            one, other = blocks_at_ends(arrays, branch)
            until = max(until, work.dead_until[one], work.dead_until[other])
        work.open_until[branch] = until


@inner
def find_usable_links(arrays: Arrays, work: Workspace) -> None:
    """As `find_closable_links`, but an untested branch may hide a fault, so it is never energised."""
    find_closable_links(arrays, work)
    if not arrays.untested:
        return
    for branch in range(arrays.branches):
        if arrays.is_untested[branch] and not arrays.is_link[branch]:
            work.dead_until[arrays.node_block[arrays.branch_from[branch]]] = NEVER
    _spread_over_sections(arrays, work)
    for branch in arrays.link_branch[: arrays.links]:
        one, other = blocks_at_ends(arrays, branch)
        if arrays.is_untested[branch] or max(work.dead_until[one], work.dead_until[other]) == NEVER:
            work.open_until[branch] = NEVER


@inner
def separate_blocks(arrays: Arrays, work: Workspace, t: int) -> None:
    """Start the union-find: each block is alone, but substations that are live in period `t` share GRID."""
    for block in range(arrays.blocks):
        work.group[block] = block
    for substation in range(arrays.substations * arrays.has_dead_ends):
        block = arrays.node_block[arrays.substation_node[substation]]
        if work.dead_until[block] <= t:
            work.group[block] = GRID

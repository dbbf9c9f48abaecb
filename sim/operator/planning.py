"""From a timeline to a schedule that holds to the horizon."""

from ..arrays import GRID, Arrays
from ..jit.compiling import inner, routine
from .charging import recharge
from .closing import find_usable_links
from .islands import build_trees, compute_flows, connect, copy_islands, copy_trees
from .outputs import commit_or_undo, track_all_energy
from .packing import pack_loads
from .phases import assign_phases
from .reserve import hold_reserve
from .trimming import trim_period
from .workspace import DARK, Workspace


@inner
def _find_when_blocks_are_fed(arrays: Arrays, work: Workspace) -> None:
    for block in range(arrays.blocks):
        t = arrays.periods
        while t > work.first and work.island[t - 1, block] == GRID:
            t -= 1
        work.grid_from[block] = t
        while t > work.first and work.island[t - 1, block] != DARK:
            t -= 1
        work.live_from[block] = t


@inner
def _find_changes(arrays: Arrays, work: Workspace) -> None:
    """Mark the periods after which the timeline changes. Any other can copy the next period's islands."""
    last = arrays.periods - 1
    for t in range(work.first, arrays.periods):
        differs = t == last
        for source in arrays.mobile_source:
            differs |= work.source_site[t, source] != work.source_site[min(t + 1, last), source]
        work.differs_from_next[t] = differs
    for fault in range(arrays.faults):
        if work.first < work.closable_from[fault] <= last:
            work.differs_from_next[work.closable_from[fault] - 1] = True
    for link in range(arrays.links):
        stop = arrays.outage_stop[arrays.link_branch[link]]
        if work.first < stop <= last:
            work.differs_from_next[stop - 1] = True
    for source in range(arrays.sources):
        if work.first < arrays.ready_from[source] <= last:
            work.differs_from_next[arrays.ready_from[source] - 1] = True


@inner
def _prefers_the_same(arrays: Arrays, work: Workspace, t: int) -> bool:
    """Whether period `t` prefers the links that the next has closed."""
    same = True
    for link in range(arrays.links):
        branch = arrays.link_branch[link]
        same &= work.preferred_closed[t, branch] == work.closed[t + 1, branch]
    return same


@routine
def draft_schedule(arrays: Arrays, work: Workspace, add_loads: bool) -> bool:
    """Draft a valid schedule for the committed loads and, with `add_loads`, for others that fit.

    Returns whether it found one. Periods are trimmed from the last to the first, because postponing a load
    also removes it from every earlier period (23).
    """
    find_usable_links(arrays, work)
    _find_changes(arrays, work)
    work.may_regroup = add_loads
    for t in range(arrays.periods - 1, work.first - 1, -1):
        if work.differs_from_next[t]:
            connect(arrays, work, t, work.preferred_closed[t], False)
            if arrays.has_phases:  # so that packing does not count on sources that must stand by
                build_trees(arrays, work, t)
                assign_phases(arrays, work, t, False)
        else:
            copy_islands(arrays, work, t)
    _find_when_blocks_are_fed(arrays, work)
    if not pack_loads(arrays, work, add_loads):
        return False
    for t in range(arrays.periods - 1, work.first - 1, -1):
        if not work.differs_from_next[t] and (add_loads or _prefers_the_same(arrays, work, t)):
            copy_trees(arrays, work, t)
            if arrays.has_phases:  # only then do islands depend on which links were preferred
                copy_islands(arrays, work, t)
        else:
            if add_loads and t + 1 < arrays.periods:  # the exchanges made so far are likely to hold
                connect(arrays, work, t, work.closed[t + 1], False)
            elif not work.differs_from_next[t]:
                connect(arrays, work, t, work.preferred_closed[t], False)
            build_trees(arrays, work, t)
        work.failed_at = t
        if not trim_period(arrays, work, t, add_loads):
            return False
    work.failed_at = work.first
    for source in range(arrays.generators, arrays.sources):  # noqa: SIM110
        if not recharge(arrays, work, source, False):
            return False
    return True


@routine
def adopt_schedule(arrays: Arrays, work: Workspace) -> None:
    """Take up a valid schedule that the caller has written into the workspace, so that `fill` can improve it.

    It consists of `served_from`, `output`, `leads_followers` and `preferred_closed`. Idle blocks are
    connected where they can be.
    """
    find_usable_links(arrays, work)
    work.may_regroup = work.ranks_by_weight = False
    for t in range(work.first, arrays.periods):
        connect(arrays, work, t, work.preferred_closed[t], True)
        build_trees(arrays, work, t)
        if arrays.has_phases:
            assign_phases(arrays, work, t, True)
        compute_flows(arrays, work, t)
        for island in range(arrays.sources + 1):
            work.margin[t, island] = -1.0
    _find_when_blocks_are_fed(arrays, work)
    track_all_energy(arrays, work)
    for t in range(work.first, arrays.periods if arrays.reserve else 0):
        for island in range(GRID + 1, arrays.sources + 1):
            hold_reserve(arrays, work, t, island)
    commit_or_undo(arrays, work, False)

"""Which loads and sources have their phases, in trees that are already laid out.

Each tree is run on the phases of its root. A grid-forming source that some of them do not reach stands by,
and so does a follower that lacks one of its node's.
"""

from ..arrays import Arrays
from ..forest import has_its_phases, spread_phases
from ..jit.compiling import inner, routine
from .islands import is_in_use, source_position
from .members import list_sources
from .workspace import DARK, Workspace


@inner
def _root_of(work: Workspace, t: int, at: int) -> int:
    while work.parent[t, at] >= 0:
        at = work.parent[t, at]
    return at


@inner
def _spread_from_roots(arrays: Arrays, work: Workspace, t: int) -> None:
    root = 0
    while root < work.size[t]:
        spread_phases(arrays, work, t, root, int(arrays.bus_phases[work.node[t, root]]))
        root = work.end[t, root]


@inner
def _may_run(arrays: Arrays, work: Workspace, t: int, source: int) -> bool:
    at = source_position(arrays, work, t, source)
    if not arrays.grid_forming[source]:
        return not arrays.load_phases[work.node[t, at]] & ~work.phases[t, at]
    return work.phases[t, at] == work.phases[t, _root_of(work, t, at)]


@routine
def assign_phases(arrays: Arrays, work: Workspace, t: int, keep_outputs: bool) -> None:
    """Find the live phases, and take the sources that must stand by out of their islands.

    With `keep_outputs`, a tree is run only on the phases that reach its grid-forming sources in use.
    """
    _spread_from_roots(arrays, work, t)
    for source in range(arrays.sources * keep_outputs):
        if (
            arrays.grid_forming[source]
            and is_in_use(work, t, source)
            and not _may_run(arrays, work, t, source)
        ):
            at = source_position(arrays, work, t, source)
            spread_phases(arrays, work, t, _root_of(work, t, at), work.phases[t, at])
    for source in range(arrays.sources):
        if work.source_island[t, source] != DARK and not _may_run(arrays, work, t, source):
            work.source_island[t, source] = DARK
    list_sources(arrays, work, t)


@inner
def postpone_dead_loads(arrays: Arrays, work: Workspace, t: int) -> bool:
    """Postpone beyond period `t` the loads that lack a phase. False if one of them is committed."""
    for at in range(work.size[t]):
        node = work.node[t, at]
        if work.served_from[node] <= t and not has_its_phases(arrays, work, t, at, t):
            if work.committed[node]:
                return False
            work.served_from[node] = t + 1
    return True


@routine
def phases_still_hold(arrays: Arrays, work: Workspace, t: int) -> bool:
    """After links have changed: whether every served load, and every source in an island, has its phases."""
    _spread_from_roots(arrays, work, t)
    hold = True
    for at in range(work.size[t]):
        hold &= work.served_from[work.node[t, at]] > t or has_its_phases(arrays, work, t, at, t)
    for source in range(arrays.sources):
        hold &= work.source_island[t, source] == DARK or _may_run(arrays, work, t, source)
    return bool(hold)

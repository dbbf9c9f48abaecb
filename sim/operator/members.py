"""The sources of each island, listed so that work on one island never visits those of the others."""

from ..arrays import TIERS, Arrays
from ..jit.compiling import inlined, inner
from ..jit.pack import Ints
from .workspace import DARK, Workspace


@inner
def list_sources(arrays: Arrays, work: Workspace, t: int) -> None:
    """Sort the period's sources by island and then by tier, with a counting sort, into `work.member`.

    Call it whenever `source_island` has changed. `work.first_member` has the start of each island's tiers.
    """
    starts = work.first_member.shape[1]
    for key in range(starts):
        work.first_member[t, key] = 0
    for source in range(arrays.sources):
        if work.source_island[t, source] != DARK:
            work.first_member[t, TIERS * work.source_island[t, source] + arrays.tier[source] + 2] += 1
    for key in range(1, starts):
        work.first_member[t, key] += work.first_member[t, key - 1]
    for source in range(arrays.sources):
        if work.source_island[t, source] != DARK:
            key = TIERS * work.source_island[t, source] + arrays.tier[source] + 1
            work.member[t, work.first_member[t, key]] = source
            work.first_member[t, key] += 1


@inlined
def sources_in(work: Workspace, t: int, island: int) -> Ints:
    """The sources that may run in an island."""
    return work.member[t, work.first_member[t, TIERS * island] : work.first_member[t, TIERS * (island + 1)]]


@inlined
def tier_in(work: Workspace, t: int, island: int, tier: int) -> Ints:
    """The sources of one tier that may run in an island."""
    key = TIERS * island + tier
    return work.member[t, work.first_member[t, key] : work.first_member[t, key + 1]]

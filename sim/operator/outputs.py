"""Setting sources' outputs, with their effect on flows and stored energy (14-21), and undoing that."""

from ..arrays import RATIONED, Arrays
from ..jit.compiling import inner
from ..state import stored_kwh
from .islands import source_position
from .limits import draw_power
from .workspace import P, Q, Workspace


@inner
def unpledged_kwh(arrays: Arrays, work: Workspace, t: int, source: int) -> float:
    """A RATIONED source's energy after period `t`, less what it has pledged as reserve in the next."""
    if not arrays.reserve or t + 1 == arrays.periods:
        return work.soc_kwh[source, t]
    pledged_kwh = work.pledged_kw[t + 1, source] * arrays.kwh_per_kw_discharged[source]
    return work.soc_kwh[source, t] - max(pledged_kwh - arrays.delivered_after_kwh[t, source], 0.0)


@inner
def track_energy(arrays: Arrays, work: Workspace, source: int) -> None:
    """Work out a RATIONED source's energy, and what is spare, from its outputs (20, 21)."""
    level = work.initial_kwh[source]
    for t in range(work.first, arrays.periods):
        level += stored_kwh(arrays, source, work.output[P, t, source])
        work.soc_kwh[source, t] = level
        level += arrays.delivered_after_kwh[t, source]
    for t in range(arrays.periods - 1, work.first - 1, -1):
        level = min(level, unpledged_kwh(arrays, work, t, source))
        work.spare_kwh[source, t] = level - arrays.soc_min_kwh[source]


@inner
def track_all_energy(arrays: Arrays, work: Workspace) -> None:
    """`track_energy` for every RATIONED source, with nothing pledged."""
    for t in range(work.first, arrays.periods if arrays.reserve else 0):
        for source in range(arrays.sources):
            work.pledged_kw[t, source] = 0.0
    for source in range(arrays.sources):
        if arrays.tier[source] == RATIONED:
            track_energy(arrays, work, source)


@inner
def fullness(arrays: Arrays, work: Workspace, t: int, source: int) -> float:
    """Of the RATIONED sources in an island, the one with the highest fullness is drawn on first.

    That is its spare energy. With `has_event_sources` it is how long that energy lasts at full power instead,
    so that the sources run out together, and their combined power is available until then.
    """
    if not arrays.has_event_sources:
        return work.spare_kwh[source, t]
    return work.spare_kwh[source, t] / max(
        arrays.kwh_per_kw_discharged[source] * arrays.p_max_kw[source], 1e-9
    )


@inner
def highest_output_kw(arrays: Arrays, work: Workspace, t: int, source: int, credit_kwh: float) -> float:
    """The most that a source can give in a period, if storage may overdraw by `credit_kwh`."""
    if arrays.tier[source] != RATIONED:
        return arrays.available_kw[t, source]
    if source < arrays.generators:  # fuel cannot be paid back
        credit_kwh = 0.0
    now_kw = work.output[P, t, source]
    usable_kwh = max(work.spare_kwh[source, t] + credit_kwh, 0.0) - stored_kwh(arrays, source, now_kw)
    if usable_kwh < 0:  # it must still charge
        return usable_kwh / arrays.kwh_per_kw_charged[source]
    return min(usable_kwh / arrays.kwh_per_kw_discharged[source], arrays.available_kw[t, source])


@inner
def remember_output(arrays: Arrays, work: Workspace, t: int, source: int) -> None:
    """Keep a source's output and pledge for `commit_or_undo`, before the first change to either."""
    if not work.is_changed[t, source]:
        work.is_changed[t, source] = True
        work.changed[work.changes] = t * arrays.sources + source
        work.changes += 1
        work.former_output[P, t, source] = work.output[P, t, source]
        work.former_output[Q, t, source] = work.output[Q, t, source]
        work.former_pledged_kw[t, source] = work.pledged_kw[t, source]


@inner
def set_output(arrays: Arrays, work: Workspace, t: int, source: int, power: int, value: float) -> None:
    """Set a connected source's P or Q, and remember the old one for `commit_or_undo`."""
    fall = work.output[power, t, source] - value
    if fall == 0:
        return
    remember_output(arrays, work, t, source)
    work.output[power, t, source] = value
    at, island = source_position(arrays, work, t, source), work.source_island[t, source]
    draw_power(arrays, work, t, island, at, fall * (power == P), fall * (power == Q))
    if power == P and arrays.tier[source] == RATIONED:
        track_energy(arrays, work, source)


@inner
def commit_or_undo(arrays: Arrays, work: Workspace, undo: bool) -> None:
    """Keep, or undo, the changes of output since the last call."""
    for change in range(work.changes):
        t, source = work.changed[change] // arrays.sources, work.changed[change] % arrays.sources
        for power in range(2 * undo):
            set_output(arrays, work, t, source, power, work.former_output[power, t, source])
        if undo and work.pledged_kw[t, source] != work.former_pledged_kw[t, source]:
            work.pledged_kw[t, source] = work.former_pledged_kw[t, source]
            track_energy(arrays, work, source)
        work.is_changed[t, source] = False
    work.changes = 0

"""Improving a valid schedule: starting loads sooner, one period at a time, with every limit checked."""

from ..arrays import GRID, Arrays
from ..forest import has_its_phases
from ..jit.compiling import inner, routine
from .charging import can_charge, recharge
from .limits import draw_power
from .members import sources_in
from .outputs import commit_or_undo, highest_output_kw
from .packing import queue_waiting_loads
from .redispatch import SWEEPS, redispatch, reset_ceilings
from .reserve import pledge_on_credit
from .workspace import POWER_TOLERANCE, P, Q, Workspace, dequeue


@routine
def fill(arrays: Arrays, work: Workspace) -> None:
    """Start each waiting load, best first, as soon as it can be held from then on."""
    commit_or_undo(arrays, work, False)
    for source in range(arrays.generators, arrays.sources):
        first_charge, last_charge = arrays.periods, -1
        for t in range(work.first, arrays.periods):
            if can_charge(arrays, work, t, source):
                first_charge, last_charge = min(first_charge, t), t
        work.first_charge[source] = first_charge
        for t in range(work.first, arrays.periods):
            work.credit_kwh[source, t] = arrays.soc_max_kwh[source] * (first_charge < t or t < last_charge)
    for t in range(work.first, arrays.periods):
        work.sweeps[t] = 0
        for island in range(arrays.sources + 1):
            work.room_is_from[t, island] = -1
    work.attempts = 0
    queue_waiting_loads(arrays, work, -1)
    while work.queued:
        node = dequeue(work)
        for t in range(work.served_from[node] - 1, work.live_from[arrays.node_block[node]] - 1, -1):
            if not _serve(arrays, work, t, node):
                break
            work.served_from[node] = t


@inner
def _open_ranges(
    arrays: Arrays, work: Workspace, t: int, island: int, on_credit: bool
) -> tuple[float, float]:
    """Set the output range of each source in the island. Returns their spare kW and kvar.

    With `on_credit`, storage may also use energy that it has yet to be charged with.
    """
    room_kw = room_kvar = 0.0
    for source in sources_in(work, t, island):
        now_kw = work.output[P, t, source]
        work.lowest_kw[source] = 0.0 if source < arrays.generators else now_kw
        credit_kwh = work.credit_kwh[source, t] * on_credit
        if credit_kwh and t <= work.first_charge[source]:  # not yet charged: use only what it holds
            usable_kwh = work.soc_kwh[source, t] - arrays.soc_min_kwh[source]
            credit_kwh = min(credit_kwh, usable_kwh - work.spare_kwh[source, t])
        highest_kw = highest_output_kw(arrays, work, t, source, credit_kwh)
        work.highest_kw[source] = max(highest_kw, now_kw)
        room_kw += work.highest_kw[source] - now_kw
        room_kvar += arrays.q_max_kvar[source] - work.output[Q, t, source]
    reset_ceilings(arrays, work, t, island)
    return room_kw, room_kvar


@inner
def _borrow_reserve(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Let storage that can be charged in an earlier period pledge the missing reserve. False if none can."""
    borrowed = False
    for source in sources_in(work, t, island):
        if source >= arrays.generators and work.first_charge[source] < t:
            more_kw = min(work.excess, work.credit_kwh[source, t] / arrays.kwh_per_kw_discharged[source])
            borrowed |= pledge_on_credit(arrays, work, t, source, more_kw)
    return borrowed


@inner
def _serve(arrays: Arrays, work: Workspace, t: int, node: int) -> bool:
    """Add a load to one period, or change nothing."""
    island = work.island[t, arrays.node_block[node]]
    at, kw, kvar = work.position[t, node], arrays.demand_kw[t, node], arrays.demand_kvar[t, node]
    if arrays.has_phases and not has_its_phases(arrays, work, t, at, t):
        return False
    margin = work.margin[t, island]
    if work.sweeps[t] >= SWEEPS and work.path_per_kw[t, at] * kw + work.path_per_kvar[t, at] * kvar > margin:
        return False
    if work.room_is_from[t, island] != work.attempts:  # the cached room rules out most loads cheaply
        work.room[P, t, island], work.room[Q, t, island] = _open_ranges(arrays, work, t, island, True)
        work.room_is_from[t, island] = work.attempts
    room_kw, room_kvar = work.room[P, t, island], work.room[Q, t, island]
    if island != GRID and (kw > room_kw + POWER_TOLERANCE or kvar > room_kvar + POWER_TOLERANCE):
        return False
    work.attempts += 1
    credit_kw = room_kw - _open_ranges(arrays, work, t, island, False)[0]
    draw_power(arrays, work, t, island, at, kw, kvar)
    served = redispatch(arrays, work, t, island, at)
    if not served and (credit_kw > POWER_TOLERANCE or work.lacks_reserve):
        _open_ranges(arrays, work, t, island, True)
        served = credit_kw > POWER_TOLERANCE and redispatch(arrays, work, t, island, at)
        if not served and work.lacks_reserve and _borrow_reserve(arrays, work, t, island):
            served = redispatch(arrays, work, t, island, at)
        since = max(t - (arrays.reserve > 0), work.first)  # a pledge needs its energy a period sooner
        for source in range(arrays.generators, arrays.sources):
            overdrawn_kwh = -work.spare_kwh[source, since]
            if served and overdrawn_kwh > POWER_TOLERANCE and not recharge(arrays, work, source, False):
                served = False
                work.credit_kwh[source, t] = max(overdrawn_kwh + work.spare_kwh[source, work.first], 0.0)
    commit_or_undo(arrays, work, not served)
    if not served:
        draw_power(arrays, work, t, island, at, -kw, -kvar)
        work.margin[t, island] = margin
    return served

"""A first schedule that respects only the sources' capacity: a knapsack for each microgrid and period."""

from ..arrays import GRID, RATIONED, Arrays
from ..jit.compiling import inner, routine
from .members import sources_in, tier_in
from .outputs import fullness, highest_output_kw, track_all_energy, track_energy
from .reserve import cover_kw, pledge, pledge_on_credit
from .workspace import DARK, HUGE, POWER_TOLERANCE, P, Q, Workspace, dequeue, enqueue

_NEAR_MISS_SHARE = 0.5  # a load that does not fit is a near miss if more than this share of it would
_STEP_SHARE = 1 / 16  # sources rise by this share of their power at a time, so that they stay equally full


@inner
def _pack_committed(arrays: Arrays, work: Workspace) -> bool:
    """Serve only the committed loads. Storage may use energy that it lacks, and is charged for it later."""
    for t in range(work.first, arrays.periods):
        for island in range(arrays.sources + 1):
            work.room[P, t, island] = work.room[Q, t, island] = 0.0
        for source in range(arrays.sources):
            island = work.source_island[t, source]
            work.output[P, t, source] = work.output[Q, t, source] = 0.0
            if island > GRID:
                work.room[P, t, island] += arrays.available_kw[t, source] * (arrays.tier[source] != RATIONED)
                work.room[Q, t, island] += arrays.q_max_kvar[source]
    track_all_energy(arrays, work)
    for node in range(arrays.nodes):
        work.served_from[node] = work.first if work.committed[node] else arrays.periods
        block = arrays.node_block[node]
        for t in range(work.grid_from[block] - 1 if work.committed[node] else -1, work.first - 1, -1):
            island = work.island[t, block]
            if island > GRID:
                work.room[P, t, island] -= arrays.demand_kw[t, node]
                work.room[Q, t, island] -= arrays.demand_kvar[t, node]
            elif island == DARK and arrays.demand_kw[t, node] + arrays.demand_kvar[t, node] > 0:
                work.failed_at = t
                return False
    for t in range(work.first, arrays.periods):
        work.failed_at = t
        for island in range(GRID + 1, arrays.sources + 1):
            if work.room[Q, t, island] < -POWER_TOLERANCE:
                return False
            for credit_kwh in (0.0, HUGE):
                if work.room[P, t, island] < 0:
                    _discharge(arrays, work, t, island, credit_kwh)
            if work.room[P, t, island] < -POWER_TOLERANCE:
                return False
            if arrays.reserve:
                _pledge_for_committed(arrays, work, t, island)
    return True


@inner
def _least_duty_kw(arrays: Arrays, work: Workspace, t: int, island: int, more_kw: float) -> float:
    """The duty (see `reserve`) of the packed loads and `more_kw`, if the followers give all that they may."""
    load_kw, following_kw = more_kw - work.room[P, t, island], 0.0
    for source in sources_in(work, t, island):
        kw = work.output[P, t, source] if arrays.tier[source] == RATIONED else arrays.available_kw[t, source]
        load_kw, following_kw = load_kw + kw, following_kw + kw * (not arrays.grid_forming[source])
    return load_kw - (1 - arrays.reserve) * min(following_kw, load_kw)


@inner
def _pledge_for_committed(arrays: Arrays, work: Workspace, t: int, island: int) -> None:
    """Pledge as much of the needed reserve as the sources can. Trimming judges whether that is enough."""
    duty_kw = _least_duty_kw(arrays, work, t, island, 0.0)
    for source in tier_in(work, t, island, RATIONED):
        pledge_on_credit(arrays, work, t, source, duty_kw - cover_kw(arrays, work, t, island))
    pledge(arrays, work, t, island, duty_kw)


@inner
def _discharge(arrays: Arrays, work: Workspace, t: int, island: int, credit_kwh: float) -> None:
    """Cover from fuel and storage, the fullest first, what the island's other sources cannot."""
    while work.room[P, t, island] < 0:
        fullest, headroom_kw, best = -1, 0.0, -HUGE
        for source in tier_in(work, t, island, RATIONED):
            more_kw = highest_output_kw(arrays, work, t, source, credit_kwh) - work.output[P, t, source]
            if more_kw > 1e-9 and fullness(arrays, work, t, source) > best:
                fullest, headroom_kw, best = source, more_kw, fullness(arrays, work, t, source)
        if fullest < 0:
            break
        step_kw = min(headroom_kw, -work.room[P, t, island])
        if arrays.has_event_sources and len(tier_in(work, t, island, RATIONED)) > 1:
            step_kw = min(step_kw, _STEP_SHARE * max(arrays.p_max_kw[fullest], -work.room[P, t, island]))
        work.output[P, t, fullest] += step_kw
        work.room[P, t, island] += step_kw
        track_energy(arrays, work, fullest)


@inner
def queue_waiting_loads(arrays: Arrays, work: Workspace, first_load: int) -> None:
    """Queue each load that might be served sooner, by value gained per unit of size, `first_load` first."""
    work.queued = 0
    for node in range(arrays.nodes):
        soonest, start = work.live_from[arrays.node_block[node]], work.served_from[node]
        if soonest < start and arrays.is_load[node]:
            at_stake = arrays.value_from[soonest, node] - arrays.value_from[start, node]
            if work.ranks_by_weight:
                at_stake = arrays.value_from[0, node]
            enqueue(work, node, HUGE if node == first_load else at_stake * work.urgency[node])


@inner
def _pack_in_order(arrays: Arrays, work: Workspace, first_load: int) -> int:
    """Serve every load once the grid reaches it. Then, best first, start each as early as a microgrid can.

    Returns the near miss that lost the most value, or -1.
    """
    near_miss, most_lost = -1, 0.0
    for node in range(arrays.nodes):
        if arrays.is_load[node]:
            work.served_from[node] = min(work.served_from[node], work.grid_from[arrays.node_block[node]])
    queue_waiting_loads(arrays, work, first_load)
    while work.queued:
        node = dequeue(work)
        block = arrays.node_block[node]
        for t in range(work.served_from[node] - 1, work.live_from[block] - 1, -1):
            island, kw, kvar = work.island[t, block], arrays.demand_kw[t, node], arrays.demand_kvar[t, node]
            room_kw = work.room[P, t, island]
            if kw > room_kw:
                for source in tier_in(work, t, island, RATIONED):
                    room_kw += highest_output_kw(arrays, work, t, source, 0.0) - work.output[P, t, source]
            needs_reserve = arrays.reserve > 0 and island > GRID
            if needs_reserve:
                spare_kw = cover_kw(arrays, work, t, island) - _least_duty_kw(arrays, work, t, island, kw)
                room_kw = min(room_kw, kw + spare_kw)
            if kw > room_kw + 1e-9 or kvar > work.room[Q, t, island] + 1e-9:
                lost = (
                    arrays.value_from[work.live_from[block], node] - arrays.value_from[t + 1, node]
                ) * room_kw
                if _NEAR_MISS_SHARE * kw < room_kw < kw and lost > most_lost * kw:
                    near_miss, most_lost = node, lost / kw
                break
            work.room[P, t, island] -= kw
            work.room[Q, t, island] -= kvar
            work.served_from[node] = t
            if work.room[P, t, island] < 0:
                _discharge(arrays, work, t, island, 0.0)
            if needs_reserve:
                pledge(arrays, work, t, island, _least_duty_kw(arrays, work, t, island, 0.0))
    return near_miss


@inner
def served_value(arrays: Arrays, work: Workspace) -> float:
    """The schedule's weighted load (30), from the first period that it plans."""
    value = 0.0
    for node in range(arrays.nodes):
        value += arrays.value_from[work.served_from[node], node]
    return value


@inner
def _pack_again(arrays: Arrays, work: Workspace, first_load: int, by_weight: bool) -> int:
    work.ranks_by_weight = by_weight
    _pack_committed(arrays, work)
    return _pack_in_order(arrays, work, first_load)


@routine
def pack_loads(arrays: Arrays, work: Workspace, add_loads: bool) -> bool:
    """Pack the committed loads and, with `add_loads`, others too. False if the committed do not fit.

    Where energy runs out before power does, a load's weight counts for more than how soon it could start, so
    with `has_event_sources` that order is tried too. A greedy order can also let small loads shut out a large
    one that is worth more, so a last attempt starts with that one.
    """
    work.ranks_by_weight = False
    if not _pack_committed(arrays, work):
        return False
    if not add_loads:
        return True
    near_miss, to_beat = _pack_in_order(arrays, work, -1), served_value(arrays, work)
    by_weight, is_best = False, True
    if arrays.has_event_sources:
        other_miss, value = _pack_again(arrays, work, -1, True), served_value(arrays, work)
        by_weight, is_best = value > to_beat, value >= to_beat
        if by_weight:
            near_miss, to_beat = other_miss, value
    if near_miss >= 0:
        _pack_again(arrays, work, near_miss, by_weight)
        is_best = served_value(arrays, work) >= to_beat
    if not is_best:
        _pack_again(arrays, work, -1, by_weight)
    work.ranks_by_weight = by_weight
    for node in range(arrays.nodes):
        work.packed_from[node] = work.served_from[node]
    return True

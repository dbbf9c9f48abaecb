"""Bringing a packed period within the network's limits: by outputs, then switches, then later pick-ups."""

from ..arrays import GRID, RATIONED, Arrays
from ..jit.compiling import inner
from .exchange import exchange_links
from .islands import build_trees, compute_flows, connect, is_live, source_position
from .limits import draw_power, map_relief
from .members import sources_in, tier_in
from .outputs import highest_output_kw, track_energy
from .phases import assign_phases, postpone_dead_loads
from .redispatch import redispatch, reset_ceilings
from .workspace import HUGE, POWER_TOLERANCE, P, Q, Workspace, dequeue, enqueue


@inner
def trim_period(arrays: Arrays, work: Workspace, t: int, retry: bool) -> bool:
    """Set the outputs of a period whose trees are built. False if even the committed loads are too much.

    With `retry`, a failure is followed by two attempts from the preferred links, the last without exchanges.
    """
    for source in range(arrays.sources):
        is_rationed = arrays.tier[source] == RATIONED
        work.allotted_kw[source] = (
            work.output[P, t, source] if is_rationed else arrays.available_kw[t, source]
        )
    for attempt in range(3 if retry else 1):
        if attempt:
            connect(arrays, work, t, work.preferred_closed[t], False)
            build_trees(arrays, work, t)
            for node in range(arrays.nodes):
                if work.served_from[node] == t + 1:
                    work.served_from[node] = work.packed_from[node]
        for source in range(arrays.sources):
            discharged = arrays.tier[source] == RATIONED and work.output[P, t, source] != 0
            work.lowest_kw[source] = work.output[P, t, source] = work.output[Q, t, source] = 0.0
            work.highest_kw[source] = work.allotted_kw[source]
            if discharged:
                track_energy(arrays, work, source)
        if arrays.has_phases:
            assign_phases(arrays, work, t, False)
            if not postpone_dead_loads(arrays, work, t):
                continue
        compute_flows(arrays, work, t)
        held = True
        for island in range(arrays.sources + 1):
            work.margin[t, island] = -1.0
            held = held and (
                not is_live(work, t, island) or _trim_island(arrays, work, t, island, attempt == 2)
            )
        if held:
            return True
    return False


@inner
def _trim_island(arrays: Arrays, work: Workspace, t: int, island: int, last_chance: bool) -> bool:
    """Bring one island within limits. With `last_chance`, make no exchanges and postpone any new load."""
    exchanges_left, postponed = 0 if last_chance else 2, False
    reset_ceilings(arrays, work, t, island)
    while not redispatch(arrays, work, t, island, -1):
        if not work.excess:
            return False
        exchanged = exchanges_left > 0 and not work.lacks_reserve and exchange_links(arrays, work, t, island)
        exchanges_left = (exchanges_left - 1) * exchanged
        if exchanged:
            reset_ceilings(arrays, work, t, island)
        elif _postpone_loads(arrays, work, t, island, False):
            postponed = True
            if island != GRID:  # on the grid, less load leaves a capped source no more room than before
                reset_ceilings(arrays, work, t, island)
        else:  # only committed loads bear on the violation
            helped = postponed and not last_chance
            exchanges_left, postponed = int(helped), False
            for credit_kwh in (0.0, HUGE):  # spare energy first
                helped = helped or _allot_more(arrays, work, t, island, credit_kwh)
            if not helped and not (last_chance and _postpone_loads(arrays, work, t, island, True)):
                return False
            reset_ceilings(arrays, work, t, island)
    return True


@inner
def _allot_more(arrays: Arrays, work: Workspace, t: int, island: int, credit_kwh: float) -> bool:
    """Let the island's fuel and storage go beyond what packing allotted it. Returns whether any can."""
    raised = False
    for source in tier_in(work, t, island, RATIONED):
        highest_kw = highest_output_kw(arrays, work, t, source, credit_kwh)
        if highest_kw > work.highest_kw[source] + POWER_TOLERANCE:
            work.highest_kw[source], raised = highest_kw, True
    return raised


@inner
def _postpone_loads(arrays: Arrays, work: Workspace, t: int, island: int, any_load: bool) -> bool:
    """Postpone beyond period `t` the loads that lose the least value per unit of relief."""
    map_relief(work, t, island)
    # In a microgrid, less load means less output. Assume that the source with the least relief is lowered.
    offset_kw = offset_kvar = 0.0 if island == GRID else HUGE
    if island != GRID:
        for source in sources_in(work, t, island):
            at = source_position(arrays, work, t, source)
            if work.output[P, t, source] > POWER_TOLERANCE:
                offset_kw = min(offset_kw, work.relief[P, at])
            if work.output[Q, t, source] > POWER_TOLERANCE:
                offset_kvar = min(offset_kvar, work.relief[Q, at])
    offset_kw, offset_kvar = offset_kw * (offset_kw < HUGE), offset_kvar * (offset_kvar < HUGE)
    work.queued = 0
    for at in range(work.island_first[t, island], work.island_stop[t, island]):
        node = work.node[t, at]
        if work.served_from[node] > t or work.committed[node]:
            continue
        relief = (work.relief[P, at] - offset_kw) * arrays.demand_kw[t, node]
        relief += (work.relief[Q, at] - offset_kvar) * arrays.demand_kvar[t, node]
        if work.lacks_reserve:
            relief = arrays.demand_kw[t, node]
        if any_load:
            relief = max(relief, 1e-3 * work.excess)
        if relief > 1e-9 * work.excess:
            loss = arrays.value_from[work.served_from[node], node] - arrays.value_from[t + 1, node]
            loss *= work.urgency[node] / arrays.inverse_size[node]
            work.relief[P, at] = relief
            enqueue(work, node, -loss / min(relief, work.excess))
    found, left = work.queued > 0, work.excess
    while work.queued:
        node = dequeue(work)
        at = work.position[t, node]
        if left < work.excess / 2 and left < 3 * work.relief[P, at]:  # rank the last few by a new power flow
            break
        work.served_from[node] = t + 1
        draw_power(arrays, work, t, island, at, -arrays.demand_kw[t, node], -arrays.demand_kvar[t, node])
        left -= work.relief[P, at]
    return found

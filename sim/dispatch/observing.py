"""The observation. It reads repair times only through `known_repair_periods`, so nothing hidden leaks."""

from ..arrays import GRID, NEVER, Arrays
from ..compiling import inner
from ..operator.islands import group_of, groups_at_ends
from ..operator.workspace import P, Workspace, dequeue, enqueue
from ..shares import share_of
from ..state import State, known_repair_periods
from .dispatcher import Dispatcher
from .orders import free_slots


@inner
def expected_closable_from(arrays: Arrays, state: State, dispatcher: Dispatcher, fault: int) -> int:
    """When a fault is expected to be closable; NEVER if no crew has been sent to it."""
    crew = dispatcher.claimed_by[fault]
    if crew < 0 or state.closable_from[fault] < NEVER:
        return state.closable_from[fault] + 0
    return int(state.crew_arrival[crew]) + known_repair_periods(arrays, state, crew, fault)


@inner
def observe(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Write the observation for the coming period."""
    now, horizon = state.elapsed, float(arrays.periods)
    dispatcher.time[0] = now / horizon
    for t in range(arrays.periods):
        dispatcher.demand[t] = (
            share_of(dispatcher.total_kw[now + t], dispatcher.peak_kw) if now + t < arrays.periods else 0.0
        )
    most_resources = 0.0
    for crew in range(arrays.crews):
        most_resources = max(most_resources, arrays.crew_capacity[crew])
    for fault in range(arrays.faults):
        dispatcher.fault_repaired[fault] = state.closable_from[fault] < NEVER
        dispatcher.fault_claimed[fault], dispatcher.fault_revealed[fault] = (
            dispatcher.claimed_by[fault] >= 0,
            state.revealed[fault],
        )
        dispatcher.fault_ready_in[fault] = share_of(
            expected_closable_from(arrays, state, dispatcher, fault) - now, horizon
        )
        dispatcher.fault_resources[fault] = share_of(arrays.fault_resources[fault], most_resources)
    for crew in range(arrays.crews):
        place, left = state.crew_place[crew], arrays.crew_capacity[crew] - state.resources_used[crew]
        working = place < arrays.faults and state.closable_from[place] == NEVER
        dispatcher.crew_free_in[crew] = dispatcher.fault_ready_in[place] if working else 0.0
        dispatcher.crew_resources[crew] = share_of(
            left - (arrays.fault_resources[place] if working else 0), most_resources
        )
        for fault in range(arrays.faults):
            at = crew * arrays.faults + fault
            dispatcher.crew_travel[at] = min(arrays.crew_travel[place, fault] / horizon, 1.0)
            dispatcher.crew_repair_time[at] = min(
                known_repair_periods(arrays, state, crew, fault) / horizon, 1.0
            )
    for source in range(arrays.sources):
        dispatcher.source_arrives_in[source] = share_of(state.source_arrival[source] - now, horizon)
        dispatcher.source_power[source] = share_of(arrays.p_max_kw[source], dispatcher.peak_kw)
        usable_kwh = state.soc_kwh[source] - arrays.soc_min_kwh[source]
        energy = share_of(usable_kwh, arrays.soc_max_kwh[source] - arrays.soc_min_kwh[source])
        dispatcher.source_energy[source] = 1.0 if source < arrays.generators else energy
        p_kw = dispatcher.output[P, now - 1, source] if now else 0.0
        output = share_of(p_kw, arrays.p_max_kw[source]) - share_of(-p_kw, arrays.charge_max_kw[source])
        dispatcher.source_output[source] = (1 + output) / 2
        for site in range(arrays.sites):
            periods = arrays.source_travel[state.source_site[source], site]
            dispatcher.source_travel[source * arrays.sites + site] = min(periods / horizon, 1.0)
    _observe_sites(arrays, state, dispatcher, work)
    _observe_faults(arrays, dispatcher, work)


@inner
def _join(arrays: Arrays, work: Workspace, branch: int) -> None:
    one, other = groups_at_ends(arrays, work, branch)
    work.group[other] = one


@inner
def _observe_sites(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Observe the sites, the served loads and the outlook.

    Leaves `work.group` with the blocks joined as they will be after the claimed repairs.
    """
    now, total, to_come, served, scheduled, expected = state.elapsed, 0.0, 0.0, 0.0, 0.0, 0.0
    for block in range(arrays.blocks):
        work.group[block], dispatcher.block_value[block], dispatcher.block_sum[block] = block, 0.0, 0.0
    for link in range(arrays.links):
        fault = arrays.branch_fault[arrays.link_branch[link]]
        if fault < 0 or state.closable_from[fault] < NEVER:
            _join(arrays, work, arrays.link_branch[link])
    for node in range(arrays.nodes):
        start, value = max(dispatcher.served_from[node], now), arrays.value_from[0, node]
        dispatcher.served[node] = dispatcher.served_from[node] < now
        total, served = total + value, served + value * dispatcher.served[node]
        scheduled += value * (dispatcher.served_from[node] < arrays.periods)
        to_come, expected = to_come + arrays.value_from[now, node], expected + arrays.value_from[start, node]
        if start > now:
            group = group_of(arrays, work, node)
            dispatcher.block_value[group] += arrays.value_from[now, node] - arrays.value_from[start, node]
            dispatcher.block_sum[group] += arrays.demand_kw[now, node]
    dispatcher.outlook[0], dispatcher.outlook[1] = share_of(served, total), share_of(scheduled, total)
    dispatcher.outlook[2] = share_of(expected, to_come)
    for site in range(arrays.sites):
        group = group_of(arrays, work, arrays.place_node[site])
        dispatcher.site_free_slots[site] = free_slots(arrays, state, site) / arrays.site_slots[site]
        dispatcher.site_load[site] = share_of(dispatcher.block_value[group], to_come)
        dispatcher.site_load_kw[site] = share_of(dispatcher.block_sum[group], dispatcher.peak_kw)
        dispatcher.site_grid_in[site] = group != GRID

    work.queued = 0  # the repairs under way, soonest first, tell when the grid reaches each site
    for fault in range(arrays.faults):
        if dispatcher.claimed_by[fault] >= 0 and state.closable_from[fault] == NEVER:
            enqueue(work, fault, -dispatcher.fault_ready_in[fault])
    while work.queued:
        fault = dequeue(work)
        _join(arrays, work, arrays.fault_branch[fault])
        for site in range(arrays.sites):
            if group_of(arrays, work, arrays.place_node[site]) == GRID:
                dispatcher.site_grid_in[site] = min(
                    dispatcher.site_grid_in[site], dispatcher.fault_ready_in[fault]
                )


@inner
def _ends(arrays: Arrays, dispatcher: Dispatcher, work: Workspace, fault: int) -> tuple[int, int]:
    """The groups at a fault's two ends, the nearer to the grid first."""
    one, other = groups_at_ends(arrays, work, arrays.fault_branch[fault])
    return (one, other) if dispatcher.block_depth[one] <= dispatcher.block_depth[other] else (other, one)


@inner
def _observe_faults(arrays: Arrays, dispatcher: Dispatcher, work: Workspace) -> None:
    """The load behind each fault that the held schedule never serves."""
    for fault in range(arrays.faults):
        dispatcher.fault_load[fault] = dispatcher.fault_load_beyond[fault] = dispatcher.fault_depth[fault] = (
            0.0
        )
    if _sum_behind_faults(arrays, dispatcher, work):
        # Tie lines bypass some faults but cannot carry all the load, so search again with them open.
        for block in range(arrays.blocks):
            work.group[block] = block
        for link in range(arrays.links):
            branch = arrays.link_branch[link]
            fault = arrays.branch_fault[branch]
            if not arrays.normally_open[branch] and (fault < 0 or dispatcher.claimed_by[fault] >= 0):
                _join(arrays, work, branch)
        _sum_behind_faults(arrays, dispatcher, work)


@inner
def _sum_behind_faults(arrays: Arrays, dispatcher: Dispatcher, work: Workspace) -> bool:
    """Search outward from the grid across the unclaimed faults that have no load yet.

    Returns whether the grid itself reaches loads that are never served.
    """
    total = 0.0
    for block in range(arrays.blocks):
        dispatcher.block_depth[block], dispatcher.block_value[block], dispatcher.block_sum[block] = (
            NEVER,
            0.0,
            0.0,
        )
    for node in range(arrays.nodes):
        total += arrays.value_from[0, node]
        if dispatcher.served_from[node] == arrays.periods:
            group = group_of(arrays, work, node)
            dispatcher.block_value[group] += arrays.value_from[0, node]
            dispatcher.block_sum[group] += arrays.value_from[0, node]
    dispatcher.block_depth[GRID], depth, grew = 0, 0, True
    while grew:
        grew = False
        for fault in range(arrays.faults):
            near, far = _ends(arrays, dispatcher, work, fault)
            if dispatcher.block_depth[near] == depth and dispatcher.block_depth[far] == NEVER:
                dispatcher.block_depth[far], dispatcher.block_feeder[far], grew = depth + 1, near, True
                while near != GRID:
                    dispatcher.block_sum[near] += dispatcher.block_value[far]
                    near = dispatcher.block_feeder[near]
        depth += 1
    for fault in range(arrays.faults):
        near, far = _ends(arrays, dispatcher, work, fault)
        if near != far and dispatcher.claimed_by[fault] < 0 and not dispatcher.fault_load_beyond[fault]:
            dispatcher.fault_load[fault] = share_of(dispatcher.block_value[far], total)
            dispatcher.fault_load_beyond[fault] = share_of(dispatcher.block_sum[far], total)
            dispatcher.fault_depth[fault] = 1 - 1 / (1 + dispatcher.block_depth[near])
    return dispatcher.block_value[GRID] > 0

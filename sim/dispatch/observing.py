"""The observation. It reads repair times only through `known_repair_periods`, so nothing hidden leaks."""

from ..arrays import GRID, NEVER, Arrays
from ..crew_clock import on_duty_from
from ..event_view import observe_event
from ..jit.compiling import inner
from ..operator.closing import find_closable_links, separate_blocks
from ..operator.islands import group_of
from ..operator.workspace import P, Workspace, dequeue, enqueue
from ..shares import share_of
from ..state import State, closable_after_stay, known_repair_periods, largest_capacity
from .behind_faults import join_ends, observe_faults, will_be_in_service
from .dispatcher import Dispatcher
from .orders import free_slots, has_repair_in_hand


@inner
def expected_closable_from(arrays: Arrays, state: State, dispatcher: Dispatcher, fault: int) -> int:
    """When a fault is expected to be closable; NEVER if no crew has been sent to it."""
    crew = dispatcher.claimed_by[fault]
    if crew < 0 or state.closable_from[fault] < NEVER:
        return state.closable_from[fault] + 0
    return closable_after_stay(arrays, state, crew, fault, int(state.crew_arrival[crew]))


@inner
def time_until(arrays: Arrays, state: State, period: int) -> float:
    """The time from the coming period to that one, as a share of the horizon."""
    return share_of(period - state.elapsed, float(arrays.periods))


@inner
def dead_for(arrays: Arrays, state: State, work: Workspace, node: int) -> float:
    """The expected time until no known fault keeps the node's section dead, as a share of the horizon."""
    if not arrays.has_dead_ends:
        return 0.0
    return time_until(arrays, state, int(work.dead_until[arrays.node_block[node]]))


@inner
def _observe_demand_and_crew_times(arrays: Arrays, state: State, dispatcher: Dispatcher) -> None:
    now, horizon = state.elapsed, float(arrays.periods)
    dispatcher.time[0] = now / horizon
    for t in range(arrays.periods):
        dispatcher.demand[t] = (
            share_of(dispatcher.total_kw[now + t], dispatcher.peak_kw) if now + t < arrays.periods else 0.0
        )
    for crew in range(arrays.crews):
        for fault in range(arrays.faults):
            at = crew * arrays.fault_slots + fault
            dispatcher.crew_travel[at] = min(arrays.crew_travel[state.crew_place[crew], fault] / horizon, 1.0)
            dispatcher.crew_repair_time[at] = min(
                known_repair_periods(arrays, state, crew, fault) / horizon, 1.0
            )


@inner
def observe_present(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Write the part of the observation that describes the coming period.

    It leaves the present islands in `work.group`, with the sums of `_sum_over_islands`.
    """
    _observe_demand_and_crew_times(arrays, state, dispatcher)
    observe_event(arrays, state, dispatcher)
    now, horizon = state.elapsed, float(arrays.periods)
    most_resources = largest_capacity(arrays)
    for fault in range(arrays.faults):
        dispatcher.fault_repaired[fault] = state.closable_from[fault] < NEVER
        dispatcher.fault_claimed[fault], dispatcher.fault_revealed[fault] = (
            dispatcher.claimed_by[fault] >= 0,
            state.revealed[fault],
        )
        work.closable_from[fault] = expected_closable_from(arrays, state, dispatcher, fault)
        dispatcher.fault_ready_in[fault] = time_until(arrays, state, work.closable_from[fault])
        dispatcher.fault_resources[fault] = share_of(arrays.fault_resources[fault], most_resources)
    for crew in range(arrays.crews):
        place, left = state.crew_place[crew], arrays.crew_capacity[crew] - state.resources_used[crew]
        working = has_repair_in_hand(arrays, state, dispatcher, crew)
        free_from = work.closable_from[place] if working else on_duty_from(arrays, crew, now)
        dispatcher.crew_free_in[crew] = time_until(arrays, state, int(free_from))
        dispatcher.crew_resources[crew] = share_of(
            left - (arrays.fault_resources[place] if working else 0), most_resources
        )
    for unit in range(arrays.mobile_sources):
        source = int(arrays.mobile_source[unit])
        dispatcher.source_arrives_in[unit] = time_until(arrays, state, state.source_arrival[source])
        dispatcher.source_power[unit] = share_of(arrays.p_max_kw[source], dispatcher.peak_kw)
        usable_kwh = state.soc_kwh[source] - arrays.soc_min_kwh[source]
        energy = share_of(usable_kwh, arrays.soc_max_kwh[source] - arrays.soc_min_kwh[source])
        dispatcher.source_energy[unit] = 1.0 if source < arrays.generators else energy
        p_kw = dispatcher.output[P, now - 1, source] if now else 0.0
        output = share_of(p_kw, arrays.p_max_kw[source]) - share_of(-p_kw, arrays.charge_max_kw[source])
        dispatcher.source_output[unit] = (1 + output) / 2
        for site in range(arrays.source_places):
            periods = arrays.source_travel[state.source_site[source], site]
            dispatcher.source_travel[unit * arrays.source_places + site] = min(periods / horizon, 1.0)
    find_closable_links(arrays, work)
    _observe_sites(arrays, state, dispatcher, work)
    if len(dispatcher.site_idle_kw):
        _observe_idle_followers(arrays, state, dispatcher, work)


@inner
def observe_ahead(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Write the part that looks ahead to the end of the repairs under way. Call `observe_present` first."""
    _observe_return_of_grid(arrays, state, dispatcher, work)
    observe_faults(arrays, dispatcher, work)


@inner
def _sum_over_islands(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Group the blocks into islands, by closing every link that may close now.

    For each island, `block_value` is then the weighted load to the horizon that the held schedule does not
    serve, and `block_sum` the kW that it leaves unserved in the coming period.
    """
    now = state.elapsed
    separate_blocks(arrays, work, now)
    for block in range(arrays.blocks):
        dispatcher.block_value[block] = dispatcher.block_sum[block] = 0.0
    for branch in arrays.link_branch[: arrays.links]:
        if work.open_until[branch] <= now:
            join_ends(arrays, work, branch)
    for node in range(arrays.nodes):
        start = dispatcher.served_from[node]
        if start > now:
            group = group_of(arrays, work, node)
            dispatcher.block_value[group] += arrays.value_from[now, node] - arrays.value_from[start, node]
            dispatcher.block_sum[group] += arrays.demand_kw[now, node]


@inner
def _observe_sites(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Observe the sites, the served loads and the outlook. Leaves `work.group` with the present islands."""
    now, total, to_come, served, scheduled, expected = state.elapsed, 0.0, 0.0, 0.0, 0.0, 0.0
    _sum_over_islands(arrays, state, dispatcher, work)
    for node in range(arrays.nodes):
        start, value = max(dispatcher.served_from[node], now), arrays.value_from[0, node]
        dispatcher.served[node] = dispatcher.served_from[node] < now
        total, served = total + value, served + value * dispatcher.served[node]
        scheduled += value * (dispatcher.served_from[node] < arrays.periods)
        to_come, expected = to_come + arrays.value_from[now, node], expected + arrays.value_from[start, node]
    dispatcher.outlook[0], dispatcher.outlook[1] = share_of(served, total), share_of(scheduled, total)
    dispatcher.outlook[2] = share_of(expected, to_come)
    for site in range(arrays.source_places):
        dispatcher.site_free_slots[site] = free_slots(arrays, state, site) / arrays.site_slots[site]
    for site in range(arrays.sites):  # a yard's entries stay 0
        node = arrays.place_node[site]
        group = group_of(arrays, work, node)
        dispatcher.site_load[site] = share_of(dispatcher.block_value[group], to_come)
        dispatcher.site_load_kw[site] = share_of(dispatcher.block_sum[group], dispatcher.peak_kw)
        dispatcher.site_grid_in[site] = group != GRID
        if len(dispatcher.site_dead_for):
            dispatcher.site_dead_for[site] = dead_for(arrays, state, work, node)


@inner
def _observe_idle_followers(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """The power that grid-following generators in each site's island could give now, but do not.

    The share that would have to be held in reserve is left out, since it lets a source serve no more load.
    """
    t = min(state.elapsed, arrays.periods - 1)
    for block in range(arrays.blocks):
        dispatcher.block_sum[block] = 0.0
    for source in range(arrays.generators):
        if not arrays.grid_forming[source]:
            group = group_of(arrays, work, int(arrays.place_node[arrays.source_start[source]]))
            dispatcher.block_sum[group] += arrays.available_kw[t, source] - dispatcher.output[P, t, source]
    for site in range(arrays.sites):
        idle_kw = dispatcher.block_sum[group_of(arrays, work, arrays.place_node[site])]
        dispatcher.site_idle_kw[site] = share_of((1 - arrays.reserve) * idle_kw, dispatcher.peak_kw)


@inner
def _observe_return_of_grid(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Join the groups as repairs and outages end, soonest first, to see when the grid reaches each site."""
    work.queued = 0
    for branch in arrays.link_branch[: arrays.links]:
        if state.elapsed < work.open_until[branch] < NEVER and will_be_in_service(arrays, dispatcher, branch):
            enqueue(work, branch, -float(work.open_until[branch]))
    for substation, root in enumerate(arrays.substation_node, arrays.branches):  # numbered after the branches
        if state.elapsed < work.dead_until[arrays.node_block[root]] < NEVER:
            enqueue(work, substation, -float(work.dead_until[arrays.node_block[root]]))
    while work.queued:
        wait, item = time_until(arrays, state, int(-work.queue_key[0])), dequeue(work)
        if item < arrays.branches:
            join_ends(arrays, work, item)
        else:
            work.group[group_of(arrays, work, arrays.substation_node[item - arrays.branches])] = GRID
        for site in range(arrays.sites):
            if group_of(arrays, work, arrays.place_node[site]) == GRID:
                dispatcher.site_grid_in[site] = min(dispatcher.site_grid_in[site], wait)

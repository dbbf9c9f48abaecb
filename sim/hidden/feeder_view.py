"""The view of the feeder: the whole, its nodes, its branches and its sections."""

from ..arrays import GRID, NEVER, OFF_FEEDER, Arrays
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.observing import dead_for, time_until
from ..event_view import energy_lasts
from ..jit.compiling import inner
from ..operator.islands import group_of
from ..operator.workspace import Workspace
from ..shares import share_of
from ..state import State, crew_is_travelling, was_closed
from ..wiring import THREE_PHASES
from .knowledge import Knowledge, fault_chance, sections_at_ends, unreported_chance
from .view import EDGE, FORECAST, FORECAST_STEPS, GLOBAL, NODE, TARGET, PaddedView, place_target, shown_period

_HALF_HOURS, _HALF_FAULTS = 24.0, 10.0  # the horizon and the count of faults that show as 1/2


@inner
def _squashed(amount: float, half: float) -> float:
    """An amount with no upper limit, as a share that is 1/2 at `half`."""
    return share_of(amount, amount + half)


@inner
def view_feeder(arrays: Arrays, dispatcher: Dispatcher, known: Knowledge, view: PaddedView) -> None:
    """Write the features that stay the same throughout the episode. The view must be all padding."""
    whole, nodes, total, largest = view.global_features, view.node_features, 0.0, 0.0
    for node in range(arrays.nodes):
        total, largest = total + arrays.value_from[0, node], max(largest, arrays.value_from[0, node])
    whole[GLOBAL.period] = 1 / arrays.periods
    whole[GLOBAL.horizon] = _squashed(arrays.periods * arrays.period_hours, _HALF_HOURS)
    whole[GLOBAL.travel_cost] = share_of(arrays.travel_penalty * arrays.periods, total)
    whole[GLOBAL.isolation_by_switches] = known.isolates_by_switches
    whole[GLOBAL.call_in_chance] = known.call_in_chance
    whole[GLOBAL.repair_uncertainty] = _squashed(known.repair_uncertainty, 1.0)
    whole[GLOBAL.travel_delay] = share_of(known.mean_delay_periods, float(arrays.periods))
    for node in range(arrays.nodes):
        view.node_mask[node] = 1
        view.node_section[node] = known.node_section[node] * (arrays.crew_targets > arrays.fault_slots)
        nodes[node, NODE.value] = share_of(arrays.value_from[0, node], total)
        nodes[node, NODE.relative_value] = share_of(arrays.value_from[0, node], largest)
        nodes[node, NODE.substation] = arrays.set_voltage_squared[node] > 0
        phases = arrays.load_phases[node] if arrays.has_phases else THREE_PHASES
        for phase in range(3):
            nodes[node, NODE.phase_a + phase] = phases >> phase & 1
    for site in range(arrays.sites):
        nodes[arrays.place_node[site], NODE.site] = 1
    edges, band, peak_kw = view.edge_features, arrays.v_max_squared - arrays.v_min_squared, dispatcher.peak_kw
    for branch in range(arrays.branches):
        view.edge_mask[branch] = edges[branch, EDGE.closed] = 1
        view.edge_index[0, branch] = arrays.branch_from[branch]
        view.edge_index[1, branch] = arrays.branch_to[branch]
        edges[branch, EDGE.resistance] = _squashed(arrays.drop_per_kw[branch] * peak_kw, band)
        edges[branch, EDGE.reactance] = _squashed(arrays.drop_per_kvar[branch] * peak_kw, band)
        edges[branch, EDGE.rating] = share_of(arrays.apothem_kva[branch], peak_kw)
        edges[branch, EDGE.regulator] = share_of(arrays.boost_squared[branch], band)
        edges[branch, EDGE.normally_open] = arrays.normally_open[branch]
        edges[branch, EDGE.untested] = arrays.is_untested[branch]
        phases = arrays.branch_phases[branch] if arrays.has_phases else THREE_PHASES
        for phase in range(3):
            edges[branch, EDGE.phase_a + phase] = phases >> phase & 1
    whole[GLOBAL.untested] = arrays.untested > 0


@inner
def view_islands(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, view: PaddedView, work: Workspace
) -> None:
    """Write the features that change, from the islands that `observe_present` has left in the workspace."""
    whole, to_come, open_faults = view.global_features, 0.0, 0.0
    for node in range(arrays.nodes):
        to_come += arrays.value_from[state.elapsed, node]
    for fault in range(arrays.faults):
        open_faults += state.closable_from[fault] == NEVER
    whole[GLOBAL.elapsed] = state.elapsed / arrays.periods
    whole[GLOBAL.served], whole[GLOBAL.scheduled] = dispatcher.outlook[0], dispatcher.outlook[1]
    whole[GLOBAL.outlook] = dispatcher.outlook[2]
    whole[GLOBAL.open_faults] = _squashed(open_faults, _HALF_FAULTS)
    _view_forecast(arrays, state, dispatcher, view)
    _view_nodes(arrays, state, dispatcher, view, work, to_come)
    _add_sources_to_nodes(arrays, state, dispatcher, view)
    _view_links(arrays, state, dispatcher, view, work)
    if arrays.crew_targets > arrays.fault_slots:
        _view_sections(arrays, state, dispatcher, known, view, work, to_come)
    if whole[GLOBAL.untested]:  # once every branch is tested, these features stay 0
        _view_untested(arrays, state, known, view)


@inner
def _view_forecast(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    now = shown_period(arrays, state)
    for step in range(FORECAST_STEPS):
        t = now + step * (arrays.periods - now) // FORECAST_STEPS
        available_kw = rated_kw = 0.0
        for source in range(arrays.generators):
            available_kw += arrays.available_kw[t, source]
            rated_kw += arrays.p_max_kw[source]
        view.forecast[step, FORECAST.demand] = share_of(dispatcher.total_kw[t], dispatcher.peak_kw)
        view.forecast[step, FORECAST.availability] = share_of(available_kw, rated_kw)


@inner
def _view_nodes(
    arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView, work: Workspace, to_come: float
) -> None:
    t, nodes, peak_kw = shown_period(arrays, state), view.node_features, dispatcher.peak_kw
    for node in range(arrays.nodes):
        group, start = group_of(arrays, work, node), int(dispatcher.served_from[node])
        nodes[node, NODE.load_kw] = share_of(arrays.demand_kw[t, node], peak_kw)
        nodes[node, NODE.load_kvar] = share_of(arrays.demand_kvar[t, node], peak_kw)
        nodes[node, NODE.served] = dispatcher.served[node]
        nodes[node, NODE.scheduled_in] = time_until(arrays, state, start if start < arrays.periods else NEVER)
        nodes[node, NODE.on_grid] = group == GRID
        nodes[node, NODE.island_load] = share_of(dispatcher.block_value[group], to_come)
        if arrays.has_dead_ends:
            nodes[node, NODE.dead_for] = dead_for(arrays, state, work, node)


@inner
def _add_sources_to_nodes(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    nodes = view.node_features
    for node in arrays.place_node:
        if node != OFF_FEEDER:
            nodes[node, NODE.mobile_power] = nodes[node, NODE.forming_power] = 0
            nodes[node, NODE.following_power] = nodes[node, NODE.energy_lasts] = 0
    for source in range(arrays.sources):
        node, column = arrays.place_node[state.source_site[source]], NODE.mobile_power
        if node == OFF_FEEDER:
            continue
        if arrays.is_fixed[source]:
            column = NODE.forming_power if arrays.grid_forming[source] else NODE.following_power
        power = share_of(arrays.available_kw[shown_period(arrays, state), source], dispatcher.peak_kw)
        nodes[node, column] = min(nodes[node, column] + power, 1.0)
        nodes[node, NODE.energy_lasts] = max(
            nodes[node, NODE.energy_lasts], energy_lasts(arrays, state, source)
        )


@inner
def _view_links(
    arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView, work: Workspace
) -> None:
    edges = view.edge_features
    for branch in arrays.link_branch[: arrays.links]:
        edges[branch, EDGE.switchable], edges[branch, EDGE.closed] = 1, was_closed(arrays, state, branch)
        edges[branch, EDGE.closable_in] = time_until(arrays, state, int(work.open_until[branch]))
        edges[branch, EDGE.outage_ends_in] = time_until(arrays, state, int(arrays.outage_stop[branch]))
    for fault in range(arrays.faults):
        edges[arrays.fault_branch[fault], EDGE.faulted] = state.closable_from[fault] == NEVER
        edges[arrays.fault_branch[fault], EDGE.claimed] = dispatcher.claimed_by[fault] >= 0


@inner
def _view_sections(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    known: Knowledge,
    view: PaddedView,
    work: Workspace,
    to_come: float,
) -> None:
    first, now, targets = arrays.fault_slots, state.elapsed, view.target_features
    for point in range(first, arrays.crew_targets):
        branch, claimed = int(known.place_branch[point]), False
        for crew in range(arrays.crews):
            claimed |= state.crew_place[crew] == point and crew_is_travelling(state, crew)
        one, other = arrays.branch_from[branch], arrays.branch_to[branch]
        group = group_of(arrays, work, one if known.node_section[one] == point - first else other)
        place_target(view, point, TARGET.section, one, other)
        targets[point, TARGET.claimed], targets[point, TARGET.revealed] = (
            claimed,
            not arrays.needs_patrol[point],
        )
        targets[point, TARGET.may_delay] = arrays.may_delay_crew[point]
        targets[point, TARGET.load_beyond] = share_of(dispatcher.block_value[group], to_come)
        targets[point, TARGET.load] = targets[point, TARGET.load_kw] = 0
        targets[point, TARGET.hidden_faults] = 0
    for node in range(arrays.nodes):
        point, start = first + known.node_section[node], dispatcher.served_from[node]
        if start > now:
            missed = share_of(arrays.value_from[now, node] - arrays.value_from[start, node], to_come)
            unserved = share_of(arrays.demand_kw[now, node], dispatcher.peak_kw)
            targets[point, TARGET.load] = min(targets[point, TARGET.load] + missed, 1.0)
            targets[point, TARGET.load_kw] = min(targets[point, TARGET.load_kw] + unserved, 1.0)


@inner
def _view_untested(arrays: Arrays, state: State, known: Knowledge, view: PaddedView) -> None:
    """The chances of faults on each branch, and their sums over the sections and the whole."""
    first, targets, edges = arrays.fault_slots, view.target_features, view.edge_features
    unreported, hidden_faults = unreported_chance(known, state.elapsed), 0.0
    for branch in range(arrays.branches):
        chance = fault_chance(arrays, known, branch, unreported)
        edges[branch, EDGE.untested], edges[branch, EDGE.fault_chance] = arrays.is_untested[branch], chance
        hidden_faults += chance
        if chance and arrays.crew_targets > first:
            one, other = sections_at_ends(arrays, known, branch)
            targets[first + one, TARGET.hidden_faults] += chance
            targets[first + other, TARGET.hidden_faults] += chance * (one != other)
    for point in range(first, arrays.crew_targets):
        targets[point, TARGET.hidden_faults] = _squashed(targets[point, TARGET.hidden_faults], 1.0)
    view.global_features[GLOBAL.untested] = share_of(float(arrays.untested), float(arrays.branches))
    view.global_features[GLOBAL.hidden_faults] = _squashed(hidden_faults, _HALF_FAULTS)

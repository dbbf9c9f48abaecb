"""Filling the view from the belief, after `observe` has worked out what Dispatch-v0 shows."""

from typing import Any

from numba import literal_unroll

from ..arrays import GRID, NEVER, OFF_FEEDER, Arrays
from ..compiling import inner
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.observing import sum_over_islands, time_until
from ..dispatch.orders import expected_finish, first_choice, free_slots, has_repair_in_hand
from ..event_view import energy_lasts
from ..operator.islands import group_of
from ..operator.workspace import Workspace
from ..shares import Shares, share_of
from ..state import (
    State,
    crew_is_travelling,
    is_patrol_point,
    known_repair_periods,
    source_is_travelling,
    was_closed,
)
from ..wiring import THREE_PHASES
from .knowledge import Knowledge, fault_chance, sections_at_ends, unreported_chance
from .view import (
    FEATURES,
    FORECAST_STEPS,
    CrewFeatures,
    EdgeFeatures,
    FaultFeatures,
    ForecastFeatures,
    GlobalFeatures,
    NodeFeatures,
    PairFeatures,
    SiteFeatures,
    SourceFeatures,
    TargetFeatures,
    UnitFeatures,
    View,
    unit_row,
)

# The columns that are summed in place.
_SITE, _MOBILE_POWER, _FORMING_POWER, _FOLLOWING_POWER, _ENERGY_LASTS = map(
    NodeFeatures._fields.index, ("site", "mobile_power", "forming_power", "following_power", "energy_lasts")
)
_LOAD, _LOAD_KW, _HIDDEN_FAULTS = map(TargetFeatures._fields.index, ("load", "load_kw", "hidden_faults"))
# Where the columns of one kind of unit or target start.
_OF_CREWS, _OF_SOURCES = map(FEATURES["unit_features"].index, ("patrolling", "power"))
_OF_FAULTS, _OF_SITES = map(FEATURES["target_features"].index, ("depth", "yard"))
_HALF_HOURS, _HALF_FAULTS = 24.0, 10.0  # the horizon and the count of faults that show as 1/2


@inner
def _put(row: Shares, features: Any) -> None:
    column = 0
    for value in literal_unroll(features):
        row[column] = value
        column += 1  # noqa: SIM113 (numba cannot unroll `enumerate`)


@inner
def _squashed(amount: float, half: float) -> float:
    """An amount with no upper limit, as a share that is 1/2 at `half`."""
    return share_of(amount, amount + half)


@inner
def fill_view(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, view: View, work: Workspace
) -> None:
    """Write every row that is not padding."""
    sum_over_islands(arrays, state, dispatcher, work)
    total = to_come = 0.0
    for node in range(arrays.nodes):
        total, to_come = total + arrays.value_from[0, node], to_come + arrays.value_from[state.elapsed, node]
    _view_nodes(arrays, state, dispatcher, view, work, total, to_come)
    _add_sources_to_nodes(arrays, state, dispatcher, view)
    hidden_faults = _view_edges(arrays, state, dispatcher, known, view, work)
    _view_whole(arrays, state, dispatcher, known, view, total, hidden_faults)
    _view_forecast(arrays, state, dispatcher, view)
    _view_faults(arrays, state, dispatcher, view)
    _view_sections(arrays, state, dispatcher, known, view, work, to_come)
    _view_sites(arrays, state, dispatcher, view, work)
    _view_crews(arrays, state, dispatcher, view)
    _view_sources(arrays, state, dispatcher, view)


@inner
def _shown_period(arrays: Arrays, state: State) -> int:
    """The coming period, or the last."""
    return min(state.elapsed, arrays.periods - 1)


@inner
def _view_whole(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    known: Knowledge,
    view: View,
    total: float,
    hidden_faults: float,
) -> None:
    open_faults = 0.0
    for fault in range(arrays.faults):
        open_faults += state.closable_from[fault] == NEVER
    features = GlobalFeatures(
        elapsed=dispatcher.time[0],
        period=1 / arrays.periods,
        horizon=_squashed(arrays.periods * arrays.period_hours, _HALF_HOURS),
        served=dispatcher.outlook[0],
        scheduled=dispatcher.outlook[1],
        outlook=dispatcher.outlook[2],
        travel_cost=share_of(arrays.travel_penalty * arrays.periods, total),
        isolation_by_switches=known.isolates_by_switches,
        open_faults=_squashed(open_faults, _HALF_FAULTS),
        untested=share_of(float(arrays.untested), float(arrays.branches)),
        hidden_faults=_squashed(hidden_faults, _HALF_FAULTS),
        call_in_chance=known.call_in_chance,
        repair_uncertainty=_squashed(known.repair_uncertainty, 1.0),
        travel_delay=share_of(known.mean_delay_periods, float(arrays.periods)),
    )
    _put(view.global_features, features)


@inner
def _view_forecast(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View) -> None:
    now = _shown_period(arrays, state)
    for step in range(FORECAST_STEPS):
        t = now + step * (arrays.periods - now) // FORECAST_STEPS
        available_kw = rated_kw = 0.0
        for source in range(arrays.generators):
            available_kw, rated_kw = (
                available_kw + arrays.available_kw[t, source],
                rated_kw + arrays.p_max_kw[source],
            )
        demand = share_of(dispatcher.total_kw[t], dispatcher.peak_kw)
        _put(view.forecast[step], ForecastFeatures(demand, share_of(available_kw, rated_kw)))


@inner
def _view_nodes(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    view: View,
    work: Workspace,
    total: float,
    to_come: float,
) -> None:
    t, largest = _shown_period(arrays, state), 0.0
    for node in range(arrays.nodes):
        largest = max(largest, arrays.value_from[0, node])
    for node in range(arrays.nodes):
        phases = arrays.load_phases[node] if arrays.has_phases else THREE_PHASES
        group, start = group_of(arrays, work, node), int(dispatcher.served_from[node])
        served_from = start if start < arrays.periods else NEVER
        features = NodeFeatures(
            load_kw=share_of(arrays.demand_kw[t, node], dispatcher.peak_kw),
            load_kvar=share_of(arrays.demand_kvar[t, node], dispatcher.peak_kw),
            value=share_of(arrays.value_from[0, node], total),
            relative_value=share_of(arrays.value_from[0, node], largest),
            phase_a=phases & 1,
            phase_b=phases >> 1 & 1,
            phase_c=phases >> 2,
            substation=arrays.set_voltage_squared[node] > 0,
            site=0.0,
            served=dispatcher.served[node],
            scheduled_in=time_until(arrays, state, served_from),
            on_grid=group == GRID,
            island_load=share_of(dispatcher.block_value[group], to_come),
            dead_for=time_until(arrays, state, int(work.dead_until[arrays.node_block[node]])),
            mobile_power=0.0,
            forming_power=0.0,
            following_power=0.0,
            energy_lasts=0.0,
        )
        _put(view.node_features[node], features)
        view.node_mask[node] = 1
    for site in range(arrays.sites):
        view.node_features[arrays.place_node[site], _SITE] = 1


@inner
def _add_sources_to_nodes(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View) -> None:
    for source in range(arrays.sources):
        node = arrays.place_node[state.source_site[source]]
        if node == OFF_FEEDER:
            continue
        row, column = view.node_features[node], _MOBILE_POWER
        if arrays.is_fixed[source]:
            column = _FORMING_POWER if arrays.grid_forming[source] else _FOLLOWING_POWER
        power = share_of(arrays.available_kw[_shown_period(arrays, state), source], dispatcher.peak_kw)
        row[column] = min(row[column] + power, 1.0)
        row[_ENERGY_LASTS] = max(row[_ENERGY_LASTS], energy_lasts(arrays, state, source))


@inner
def _view_edges(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, view: View, work: Workspace
) -> float:
    """Returns the expected number of hidden faults."""
    band, unreported = arrays.v_max_squared - arrays.v_min_squared, unreported_chance(known, state.elapsed)
    hidden_faults = 0.0
    for branch in range(arrays.branches):
        phases = arrays.branch_phases[branch] if arrays.has_phases else THREE_PHASES
        fault, is_link = int(arrays.branch_fault[branch]), arrays.is_link[branch]
        chance = fault_chance(arrays, known, branch, unreported)
        hidden_faults += chance
        # numba takes no conditions inside a call with this many keywords.
        closed = not is_link or was_closed(arrays, state, branch)
        faulted = fault >= 0 and state.closable_from[fault] == NEVER
        claimed = fault >= 0 and dispatcher.claimed_by[fault] >= 0
        closable_from = work.open_until[branch] if is_link else 0
        features = EdgeFeatures(
            resistance=_squashed(arrays.drop_per_kw[branch] * dispatcher.peak_kw, band),
            reactance=_squashed(arrays.drop_per_kvar[branch] * dispatcher.peak_kw, band),
            rating=share_of(arrays.apothem_kva[branch], dispatcher.peak_kw),
            regulator=share_of(arrays.boost_squared[branch], band),
            phase_a=phases & 1,
            phase_b=phases >> 1 & 1,
            phase_c=phases >> 2,
            switchable=is_link,
            normally_open=arrays.normally_open[branch],
            closed=closed,
            faulted=faulted,
            claimed=claimed,
            closable_in=time_until(arrays, state, closable_from),
            outage_ends_in=time_until(arrays, state, arrays.outage_stop[branch]),
            untested=arrays.is_untested[branch],
            fault_chance=chance,
        )
        _put(view.edge_features[branch], features)
        view.edge_index[0, branch], view.edge_index[1, branch] = (
            arrays.branch_from[branch],
            arrays.branch_to[branch],
        )
        view.edge_mask[branch] = 1
    return hidden_faults


@inner
def _put_target(view: View, target: int, one: int, other: int, features: Any) -> None:
    _put(view.target_features[target], features)
    view.target_nodes[target, 0], view.target_nodes[target, 1], view.target_mask[target] = one, other, 1


@inner
def _view_faults(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View) -> None:
    for fault in range(arrays.faults):
        features = TargetFeatures(
            fault=1.0,
            section=0.0,
            site=0.0,
            claimed=dispatcher.fault_claimed[fault],
            may_delay=arrays.may_delay_crew[fault],
            load=dispatcher.fault_load[fault],
            load_beyond=dispatcher.fault_load_beyond[fault],
            revealed=dispatcher.fault_revealed[fault],
            load_kw=0.0,
            hidden_faults=0.0,
        )
        own = FaultFeatures(
            depth=dispatcher.fault_depth[fault],
            repaired=dispatcher.fault_repaired[fault],
            ready_in=dispatcher.fault_ready_in[fault],
            workable_in=time_until(arrays, state, arrays.workable_from[fault]),
            resources=dispatcher.fault_resources[fault],
            unisolated=arrays.is_unisolated[fault] and state.closable_from[fault] > state.elapsed,
        )
        _put(view.target_features[fault, _OF_FAULTS:], own)
        branch = int(arrays.fault_branch[fault])
        _put_target(view, fault, arrays.branch_from[branch], arrays.branch_to[branch], features)


@inner
def _view_sections(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    known: Knowledge,
    view: View,
    work: Workspace,
    to_come: float,
) -> None:
    first, now, table = arrays.fault_slots, state.elapsed, view.target_features
    if arrays.crew_targets == first:
        return
    for point in range(first, arrays.crew_targets):
        branch, claimed = int(known.place_branch[point]), False
        for crew in range(arrays.crews):
            claimed |= state.crew_place[crew] == point and crew_is_travelling(state, crew)
        one, other = arrays.branch_from[branch], arrays.branch_to[branch]
        group = group_of(arrays, work, one if known.node_section[one] == point - first else other)
        features = TargetFeatures(
            fault=0.0,
            section=1.0,
            site=0.0,
            claimed=claimed,
            may_delay=arrays.may_delay_crew[point],
            load_beyond=share_of(dispatcher.block_value[group], to_come),
            revealed=not arrays.needs_patrol[point],
            load=0.0,
            load_kw=0.0,
            hidden_faults=0.0,
        )
        _put_target(view, point, one, other, features)
    for node in range(arrays.nodes):
        point, start = first + known.node_section[node], dispatcher.served_from[node]
        view.node_section[node] = known.node_section[node]
        if start > now:
            missed = share_of(arrays.value_from[now, node] - arrays.value_from[start, node], to_come)
            unserved = share_of(arrays.demand_kw[now, node], dispatcher.peak_kw)
            table[point, _LOAD] = min(table[point, _LOAD] + missed, 1.0)
            table[point, _LOAD_KW] = min(table[point, _LOAD_KW] + unserved, 1.0)
    unreported = unreported_chance(known, now)
    for branch in range(arrays.branches):
        one, other = sections_at_ends(arrays, known, branch)
        chance = fault_chance(arrays, known, branch, unreported)
        table[first + one, _HIDDEN_FAULTS] += chance
        table[first + other, _HIDDEN_FAULTS] += chance * (one != other)
    for point in range(first, arrays.crew_targets):
        table[point, _HIDDEN_FAULTS] = _squashed(table[point, _HIDDEN_FAULTS], 1.0)


@inner
def _view_sites(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View, work: Workspace) -> None:
    for site in range(arrays.source_places):
        node, is_site = max(int(arrays.place_node[site]), 0), site < arrays.sites
        features = TargetFeatures(
            fault=0.0,
            section=0.0,
            site=1.0,
            claimed=free_slots(arrays, state, site) < arrays.site_slots[site],
            revealed=0.0,
            may_delay=arrays.may_delay_source[site],
            load=dispatcher.site_load[site],
            load_kw=dispatcher.site_load_kw[site],
            load_beyond=0.0,
            hidden_faults=0.0,
        )
        own = SiteFeatures(
            yard=not is_site,
            free_slots=dispatcher.site_free_slots[site],
            grid_in=dispatcher.site_grid_in[site],
            dead_for=is_site * time_until(arrays, state, int(work.dead_until[arrays.node_block[node]])),
            idle_kw=dispatcher.site_idle_kw[site] if len(dispatcher.site_idle_kw) else 0.0,
        )
        _put(view.target_features[view.first_site + site, _OF_SITES:], own)
        _put_target(view, view.first_site + site, node, node, features)


@inner
def _view_crews(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View) -> None:
    horizon = float(arrays.periods)
    for crew in range(arrays.crews):
        here, first, can_leave = state.crew_place[crew], first_choice(arrays, crew) + 1, False
        for place in range(arrays.crew_targets):
            if arrays.faults <= place < arrays.fault_slots:
                continue
            periods = known_repair_periods(arrays, state, crew, place) if place < arrays.faults else 1
            pair = PairFeatures(
                travel=min(arrays.crew_travel[here, place] / horizon, 1.0),
                work=min(periods / horizon, 1.0),
                done_in=time_until(arrays, state, expected_finish(arrays, state, crew, place)),
                here=place == here,
            )
            _put(view.pair_features[crew, place], pair)
            view.action_mask[crew, 1 + place] = dispatcher.mask[first + place]
            can_leave |= dispatcher.mask[first + place]
        free_in = float(dispatcher.crew_free_in[crew])
        if crew_is_travelling(state, crew) and not has_repair_in_hand(arrays, state, dispatcher, crew):
            free_in = time_until(arrays, state, state.crew_arrival[crew] + 1)
        features = UnitFeatures(
            crew=1.0,
            generator=0.0,
            storage=0.0,
            can_leave=can_leave,
            arrives_in=time_until(arrays, state, state.crew_arrival[crew]),
            free_in=free_in,
        )
        own = CrewFeatures(
            patrolling=is_patrol_point(arrays, here),
            resources=dispatcher.crew_resources[crew],
            shift_starts_in=time_until(arrays, state, arrays.shift_start[crew]),
            shift_ends_in=time_until(arrays, state, arrays.shift_stop[crew]),
        )
        _put(view.unit_features[crew], features)
        _put(view.unit_features[crew, _OF_CREWS:], own)
        view.unit_mask[crew] = 1


@inner
def _view_sources(arrays: Arrays, state: State, dispatcher: Dispatcher, view: View) -> None:
    for number in range(arrays.mobile_sources):
        source = int(arrays.mobile_source[number])
        row, first = (
            unit_row(arrays, view, arrays.crews + number),
            first_choice(arrays, arrays.crews + number) + 1,
        )
        for site in range(arrays.source_places):
            travel, target = (
                dispatcher.source_travel[number * arrays.source_places + site],
                view.first_site + site,
            )
            _put(
                view.pair_features[row, target],
                PairFeatures(travel, 0.0, travel, site == state.source_site[source]),
            )
            view.action_mask[row, 1 + target] = dispatcher.mask[first + site]
        free_from = state.source_arrival[source] + source_is_travelling(state, source)
        features = UnitFeatures(
            crew=0.0,
            generator=source < arrays.generators,
            storage=source >= arrays.generators,
            can_leave=dispatcher.source_can_leave[number],
            arrives_in=dispatcher.source_arrives_in[number],
            free_in=time_until(arrays, state, free_from),
        )
        own = SourceFeatures(
            power=dispatcher.source_power[number],
            reactive_power=share_of(arrays.q_max_kvar[source], dispatcher.peak_kw),
            energy=dispatcher.source_energy[number],
            energy_lasts=energy_lasts(arrays, state, source),
            availability=share_of(
                arrays.available_kw[_shown_period(arrays, state), source], arrays.p_max_kw[source]
            ),
            output=dispatcher.source_output[number],
        )
        _put(view.unit_features[row], features)
        _put(view.unit_features[row, _OF_SOURCES:], own)
        view.unit_mask[row] = 1

"""The view of the units, and of the faults and sites that they can be sent to."""

from ..arrays import Arrays
from ..crew_clock import on_duty_from, rests_from
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.observing import time_until
from ..dispatch.orders import expected_finish, first_choice, free_slots, has_repair_in_hand
from ..event_view import energy_lasts
from ..jit.compiling import inner
from ..shares import share_of
from ..state import State, crew_is_travelling, is_patrol_point, known_repair_periods, source_is_travelling
from .view import PAIR, TARGET, UNIT, PaddedView, place_target, shown_period, unit_row


@inner
def view_fleet(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    """Write the rows of the units, faults and sites. Call `observe_ahead` first."""
    _view_faults(arrays, state, dispatcher, view)
    _view_sites(arrays, state, dispatcher, view)
    _view_crews(arrays, state, dispatcher, view)
    _view_sources(arrays, state, dispatcher, view)


@inner
def _view_faults(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    for fault in range(arrays.faults):
        row, branch = view.target_features[fault], int(arrays.fault_branch[fault])
        place_target(view, fault, TARGET.fault, arrays.branch_from[branch], arrays.branch_to[branch])
        row[TARGET.claimed] = dispatcher.fault_claimed[fault]
        row[TARGET.revealed] = dispatcher.fault_revealed[fault]
        row[TARGET.may_delay] = arrays.may_delay_crew[fault]
        row[TARGET.load] = dispatcher.fault_load[fault]
        row[TARGET.load_beyond] = dispatcher.fault_load_beyond[fault]
        row[TARGET.depth] = dispatcher.fault_depth[fault]
        row[TARGET.repaired] = dispatcher.fault_repaired[fault]
        row[TARGET.ready_in] = dispatcher.fault_ready_in[fault]
        row[TARGET.workable_in] = dispatcher.fault_workable_in[fault]
        row[TARGET.resources] = dispatcher.fault_resources[fault]
        row[TARGET.unisolated] = arrays.is_unisolated[fault] and state.closable_from[fault] > state.elapsed


@inner
def _view_sites(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    for site in range(arrays.source_places):
        row, node = view.target_features[view.first_site + site], max(int(arrays.place_node[site]), 0)
        place_target(view, view.first_site + site, TARGET.site, node, node)
        row[TARGET.claimed] = free_slots(arrays, state, site) < arrays.site_slots[site]
        row[TARGET.may_delay] = arrays.may_delay_source[site]
        row[TARGET.load] = dispatcher.site_load[site]
        row[TARGET.load_kw] = dispatcher.site_load_kw[site]
        row[TARGET.yard] = site >= arrays.sites
        row[TARGET.free_slots] = dispatcher.site_free_slots[site]
        row[TARGET.grid_in] = dispatcher.site_grid_in[site]
        if len(dispatcher.site_dead_for):
            row[TARGET.dead_for] = dispatcher.site_dead_for[site]
        if len(dispatcher.site_idle_kw):
            row[TARGET.idle_kw] = dispatcher.site_idle_kw[site]


@inner
def _view_crews(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    pairs, horizon = view.pair_features, float(arrays.periods)
    for crew in range(arrays.crews):
        here, first, can_leave = state.crew_place[crew], first_choice(arrays, crew) + 1, False
        for place in range(arrays.crew_targets):
            if arrays.faults <= place < arrays.fault_slots:
                continue
            periods = known_repair_periods(arrays, state, crew, place) if place < arrays.faults else 1
            finish = expected_finish(arrays, state, crew, place)
            pairs[crew, place, PAIR.travel] = min(arrays.crew_travel[here, place] / horizon, 1.0)
            pairs[crew, place, PAIR.work] = min(periods / horizon, 1.0)
            pairs[crew, place, PAIR.done_in] = time_until(arrays, state, finish)
            pairs[crew, place, PAIR.here] = place == here
            view.action_mask[crew, 1 + place] = dispatcher.action_mask[first + place]
            can_leave |= dispatcher.action_mask[first + place]
        row = view.unit_features[crew]
        view.unit_mask[crew] = row[UNIT.crew] = 1
        row[UNIT.can_leave] = can_leave
        row[UNIT.arrives_in] = time_until(arrays, state, state.crew_arrival[crew])
        row[UNIT.free_in] = dispatcher.crew_free_in[crew]
        if crew_is_travelling(state, crew) and not has_repair_in_hand(arrays, state, dispatcher, crew):
            row[UNIT.free_in] = time_until(arrays, state, state.crew_arrival[crew] + 1)
        row[UNIT.patrolling] = is_patrol_point(arrays, here)
        row[UNIT.resources] = dispatcher.crew_resources[crew]
        row[UNIT.shift_starts_in] = time_until(arrays, state, on_duty_from(arrays, crew, state.elapsed))
        row[UNIT.shift_ends_in] = time_until(arrays, state, rests_from(arrays, crew, state.elapsed))


@inner
def _view_sources(arrays: Arrays, state: State, dispatcher: Dispatcher, view: PaddedView) -> None:
    pairs = view.pair_features
    for number in range(arrays.mobile_sources):
        source, first = int(arrays.mobile_source[number]), first_choice(arrays, arrays.crews + number) + 1
        unit = unit_row(arrays, view, arrays.crews + number)
        for site in range(arrays.source_places):
            target, travel = (
                view.first_site + site,
                dispatcher.source_travel[number * arrays.source_places + site],
            )
            pairs[unit, target, PAIR.travel] = pairs[unit, target, PAIR.done_in] = travel
            pairs[unit, target, PAIR.here] = site == state.source_site[source]
            view.action_mask[unit, 1 + target] = dispatcher.action_mask[first + site]
        row, available_kw = view.unit_features[unit], arrays.available_kw[shown_period(arrays, state), source]
        free_from = state.source_arrival[source] + source_is_travelling(state, source)
        view.unit_mask[unit] = row[UNIT.generator if source < arrays.generators else UNIT.storage] = 1
        row[UNIT.can_leave] = dispatcher.source_can_leave[number]
        row[UNIT.arrives_in] = dispatcher.source_arrives_in[number]
        row[UNIT.free_in] = time_until(arrays, state, max(free_from, arrays.ready_from[source]))
        row[UNIT.shift_starts_in] = time_until(arrays, state, arrays.ready_from[source])
        row[UNIT.power] = dispatcher.source_power[number]
        row[UNIT.reactive_power] = share_of(arrays.q_max_kvar[source], dispatcher.peak_kw)
        row[UNIT.energy] = dispatcher.source_energy[number]
        row[UNIT.energy_lasts] = energy_lasts(arrays, state, source)
        row[UNIT.availability] = share_of(available_kw, arrays.p_max_kw[source])
        row[UNIT.output] = dispatcher.source_output[number]

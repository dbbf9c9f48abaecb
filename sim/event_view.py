"""The observation's keys for real events. Each is empty unless the scenario uses its rule."""

from typing import Annotated

from ..core import Scenario
from ..core.model.scenario import NEVER
from .arrays import RATIONED, Arrays
from .crew_clock import on_duty_from, rests_from
from .jit.compiling import inner
from .jit.pack import Pack
from .shares import Shares, share_of
from .state import State


class EventView(Pack):
    """Every entry lies in [0, 1]. Times are shares of the horizon. docs/dispatch-env.md explains each."""

    fault_workable_in: Annotated[Shares, "timed_faults"]
    crew_shift_starts_in: Annotated[Shares, "timed_crews"]
    crew_shift_ends_in: Annotated[Shares, "timed_crews"]
    outage_ends_in: Annotated[Shares, "timed_branches"]
    fault_unisolated: Annotated[Shares, "darkening_faults"]
    availability: Annotated[Shares, "generators_by_periods"]
    energy_lasts: Annotated[Shares, "lasting_sources"]
    fixed_node: Annotated[Shares, "fixed_sources"]
    fixed_power: Annotated[Shares, "fixed_sources"]
    fixed_grid_forming: Annotated[Shares, "fixed_sources"]
    source_ready_in: Annotated[Shares, "timed_sources"]
    reserve: Annotated[Shares, "reserves"]
    delivery_in: Annotated[Shares, "refuelled_generators"]
    delivery_lasts: Annotated[Shares, "refuelled_generators"]


def event_sizes(scenario: Scenario) -> dict[str, int]:
    """The sizes of the axes of an `EventView`. They are 0 for the rules that the scenario does not use."""
    damage, crews, generators = scenario.damage, scenario.crews, scenario.generators
    has_shifts = any(crew.available_from > 1 or crew.last_work_period != NEVER for crew in crews)
    has_weather = any(unit.availability is not None for unit in generators)
    runs_out = any(unit.fuel_kwh is not None for unit in generators) or any(u.fixed for u in scenario.storage)
    return {
        "timed_faults": len(damage) * any(fault.available_from > 1 for fault in damage),
        "timed_crews": len(crews) * has_shifts,
        "timed_branches": len(scenario.network.branches) * bool(scenario.outages),
        "darkening_faults": len(damage) * (scenario.isolation != "branch"),
        "generators_by_periods": len(generators) * scenario.periods * has_weather,
        "lasting_sources": len(scenario.sources) * runs_out,
        "fixed_sources": len(scenario.sources) - len(scenario.mobile_sources),
        "timed_sources": len(scenario.sources) * any(not u.is_dispatchable(1) for u in scenario.sources),
        "refuelled_generators": len(generators) * any(unit.refuelling for unit in generators),
        "reserves": int(scenario.reserve > 0),
    }


def observed_keys(kind: type[EventView], view: EventView) -> list[str]:
    """The arrays that a class declares or inherits, but for those that are empty in `view`."""
    keys = [*kind.__annotations__, *EventView.__annotations__]
    return [key for key in keys if getattr(getattr(view, key), "size", 0)]


@inner
def observe_event(arrays: Arrays, state: State, view: EventView) -> None:
    """Write the keys for real events, as they stand before the coming period."""
    now, horizon = state.elapsed, float(arrays.periods)
    for fault in range(len(view.fault_workable_in)):
        view.fault_workable_in[fault] = share_of(arrays.workable_from[fault] - now, horizon)
    for crew in range(len(view.crew_shift_starts_in)):
        view.crew_shift_starts_in[crew] = share_of(on_duty_from(arrays, crew, now) - now, horizon)
        view.crew_shift_ends_in[crew] = share_of(rests_from(arrays, crew, now) - now, horizon)
    for branch in range(len(view.outage_ends_in)):
        view.outage_ends_in[branch] = share_of(arrays.outage_stop[branch] - now, horizon)
    for fault in range(len(view.fault_unisolated)):
        view.fault_unisolated[fault] = arrays.is_unisolated[fault] and state.closable_from[fault] > now
    for at in range(len(view.availability)):
        generator, t = at // arrays.periods, now + at % arrays.periods
        available_kw = arrays.available_kw[t, generator] if t < arrays.periods else 0.0
        view.availability[at] = share_of(available_kw, arrays.p_max_kw[generator])
    for source in range(len(view.energy_lasts)):
        view.energy_lasts[source] = energy_lasts(arrays, state, source)
    for source in range(len(view.source_ready_in)):
        view.source_ready_in[source] = share_of(arrays.ready_from[source] - now, horizon)
    for generator in range(len(view.delivery_in)):
        _observe_next_delivery(arrays, now, generator, view)
    if len(view.reserve):
        view.reserve[0] = arrays.reserve
    if len(view.fixed_node):
        _observe_fixed_sources(arrays, view)


@inner
def energy_lasts(arrays: Arrays, state: State, source: int) -> float:
    """How long its fuel or usable energy lasts at full power, as a share of the horizon; 1 if unlimited."""
    usable_kwh = state.soc_kwh[source] - arrays.soc_min_kwh[source]
    full_power_kwh = arrays.p_max_kw[source] * arrays.kwh_per_kw_discharged[source] * arrays.periods
    return share_of(usable_kwh, full_power_kwh) if arrays.tier[source] == RATIONED else 1.0


@inner
def _observe_next_delivery(arrays: Arrays, now: int, generator: int, view: EventView) -> None:
    view.delivery_in[generator], view.delivery_lasts[generator] = 1.0, 0.0
    full_power_kwh = arrays.p_max_kw[generator] * arrays.period_hours * arrays.periods
    for t in range(now, arrays.periods):
        if arrays.delivered_after_kwh[t, generator] > 0:
            view.delivery_in[generator] = (t + 1 - now) / arrays.periods
            view.delivery_lasts[generator] = share_of(
                arrays.delivered_after_kwh[t, generator], full_power_kwh
            )
            break


@inner
def _observe_fixed_sources(arrays: Arrays, view: EventView) -> None:
    largest_kw = 0.0
    for source in range(arrays.sources):
        largest_kw = max(largest_kw, arrays.p_max_kw[source])
    for source in range(arrays.sources):
        if arrays.is_fixed[source]:
            place = arrays.source_start[source]
            at = place - arrays.source_places
            view.fixed_node[at] = arrays.place_node[place] / arrays.nodes
            view.fixed_power[at] = share_of(arrays.p_max_kw[source], largest_kw)
            view.fixed_grid_forming[at] = arrays.grid_forming[source]

"""What a policy that makes every decision observes. Every value lies between 0 and 1."""

from typing import Annotated

from ..arrays import NEVER, Arrays
from ..event_view import EventView, observe_event
from ..jit.compiling import inner, kernel
from ..shares import Shares, share_of
from ..state import (
    State,
    crew_is_travelling,
    known_repair_periods,
    largest_capacity,
    source_is_travelling,
    was_closed,
)


class View(EventView):
    """docs/control-env.md explains each field. Its sizes are `sizes_of`, `event_sizes` and `one`."""

    peak_load: float  # the largest kW or kvar of any load in any period; the scale of demands
    time: Annotated[Shares, "one"]
    crew_place: Annotated[Shares, "crews crew_places"]
    crew_on_road: Annotated[Shares, "crews"]
    crew_travel: Annotated[Shares, "crews crew_places"]
    crew_resources: Annotated[Shares, "crews"]
    work_done: Annotated[Shares, "crews faults"]
    repair_time: Annotated[Shares, "crews faults"]
    fault_resources: Annotated[Shares, "faults"]
    fault_branch: Annotated[Shares, "faults"]
    repaired: Annotated[Shares, "faults"]
    source_site: Annotated[Shares, "mobile_sources source_places"]
    source_on_road: Annotated[Shares, "mobile_sources"]
    source_travel: Annotated[Shares, "mobile_sources source_places"]
    state_of_charge: Annotated[Shares, "sources"]
    site_node: Annotated[Shares, "sites"]
    closed: Annotated[Shares, "branches"]
    damaged: Annotated[Shares, "branches"]
    switchable: Annotated[Shares, "branches"]
    served: Annotated[Shares, "nodes"]
    demand_kw: Annotated[Shares, "nodes"]
    demand_kvar: Annotated[Shares, "nodes"]
    weight: Annotated[Shares, "nodes"]


@kernel
def observe(arrays: Arrays, state: State, view: View) -> None:
    """Fill the view for the coming period."""
    t, horizon = state.elapsed, float(arrays.periods)
    view.time[0] = t / horizon
    observe_event(arrays, state, view)
    _observe_crews(arrays, state, view)
    for source in range(arrays.sources):
        charge = share_of(state.soc_kwh[source], arrays.soc_max_kwh[source])
        view.state_of_charge[source] = 1.0 if source < arrays.generators else charge
    for unit, source in enumerate(arrays.mobile_source):
        here, wait = state.source_site[source], max(state.source_arrival[source] - t, 0)
        view.source_on_road[unit] = source_is_travelling(state, source)
        for site in range(arrays.source_places):
            periods = wait + arrays.source_travel[here, site] if arrays.site_allowed[source, site] else NEVER
            view.source_site[unit, site] = site == here
            view.source_travel[unit, site] = share_of(float(periods), horizon)
    for site in range(arrays.sites):
        view.site_node[site] = arrays.place_node[site] / arrays.nodes
    for branch in range(arrays.branches):
        fault = arrays.branch_fault[branch]
        view.closed[branch] = was_closed(arrays, state, branch)
        view.damaged[branch] = fault >= 0 and state.closable_from[fault] > t
        view.switchable[branch] = arrays.is_link[branch]
    coming, top_weight = min(t, arrays.periods - 1), 0.0
    for node in range(arrays.nodes):
        top_weight = max(top_weight, arrays.weight[node])
    for node in range(arrays.nodes):
        view.served[node] = t > 0 and state.served_log[t - 1, node]
        view.demand_kw[node] = share_of(arrays.demand_kw[coming, node], view.peak_load)
        view.demand_kvar[node] = share_of(arrays.demand_kvar[coming, node], view.peak_load)
        view.weight[node] = share_of(arrays.weight[node], top_weight)


@inner
def _observe_crews(arrays: Arrays, state: State, view: View) -> None:
    t, horizon, most_resources = state.elapsed, float(arrays.periods), largest_capacity(arrays)
    for fault in range(arrays.faults):
        most_resources = max(most_resources, arrays.fault_resources[fault])
    for fault in range(arrays.faults):
        view.fault_resources[fault] = share_of(arrays.fault_resources[fault], most_resources)
        view.fault_branch[fault] = arrays.fault_branch[fault] / arrays.branches
        view.repaired[fault] = state.closable_from[fault] <= t
    for crew in range(arrays.crews):
        here, wait = state.crew_place[crew], max(state.crew_arrival[crew] - t, 0)
        view.crew_on_road[crew] = crew_is_travelling(state, crew)
        view.crew_resources[crew] = share_of(
            arrays.crew_capacity[crew] - state.resources_used[crew], most_resources
        )
        for place in range(arrays.crew_places):
            allowed = place >= arrays.faults or arrays.repair_allowed[crew, place]
            periods = wait + arrays.crew_travel[here, place] if allowed else NEVER
            view.crew_place[crew, place] = place == here
            view.crew_travel[crew, place] = share_of(float(periods), horizon)
        for fault in range(arrays.faults):
            needed = float(known_repair_periods(arrays, state, crew, fault))
            view.work_done[crew, fault] = share_of(float(state.work_done[crew, fault]), needed)
            view.repair_time[crew, fault] = share_of(needed, horizon)

"""A scenario as arrays.

Everything is numbered in the scenario's order. Periods count from 0, sources are generators and then
storage, and a crew's places are the faults and then the depots, so that place `f` is fault `f`.

A *belief* is what a policy knows of hidden damage (`sim/hidden`). Its arrays start with no fault, and change
as faults are found. Only the first `faults` of its `fault_slots` are in use, and patrol points stand between
those slots and the depots.

A source's places are the sites, then the yards, and then one for each fixed source, which is its
`source_start` and which it never leaves. The first `source_places` are those that a mobile source can go to.
"""

from collections.abc import Sequence
from itertools import count
from typing import Annotated

import numpy as np

from ..core import Restriction, Scenario
from ..core.model.shortest_travel import Table, travel_matrix
from ..core.model.sources import Generator, Storage
from .jit.compiling import kernel
from .jit.pack import Flags, Floats, Ints, Pack
from .wiring import PHASE_BITS, THREE_PHASES, Wiring, wiring_of

ROAD = -1  # the place of a unit that is travelling
OFF_FEEDER = -1  # the node of a yard
NEVER = 1 << 28  # the period of an event that never happens, and the travel time where no route exists
_KVAR_IN_SIZE = 0.1  # the weight of kvar in a load's size: sources mostly run out of kW first
GRID = 0  # the island of every substation, and their block unless `has_dead_ends`
# A source's tier, in the order of use. SUN is a generator that has `availability` or follows the grid, FIRM
# is any other, and RATIONED is a generator with limited fuel, or storage.
TIERS = 3
SUN, FIRM, RATIONED = range(TIERS)


class Arrays(Pack):
    """What never changes in an episode. A *block* is a tree of branches that cannot open, and a *link*
    is a branch that can: one with a switch, a fault or an outage."""

    periods: int
    nodes: int
    branches: int
    links: int
    blocks: int
    substations: int
    faults: int
    fault_slots: int
    crews: int
    crew_targets: int  # the places that a crew can be sent to: fault slots, then patrol points
    crew_places: int
    sites: int
    source_places: int  # sites and yards
    sources: int
    mobile_sources: int
    generators: int
    followers: int  # how many sources cannot form a grid, or cannot in the first period
    has_event_sources: int  # whether some source is fixed or has limited fuel
    has_values: int  # whether some load has a `value`, so that `worth` is filled in
    has_rests: int  # whether some crew has `shifts`, so that the crews' clocks are filled in
    has_dead_ends: int  # whether some fault `is_unisolated`; then each substation has a block of its own
    isolates_sections: int  # whether such a fault must also be closed before its ends are live
    has_phases: int  # whether some branch lacks a phase
    untested: int  # how many branches are `is_untested`
    regulators: int
    period_hours: float
    travel_penalty: float
    may_shed: int  # whether a served load may be dropped, for `shedding_cost` times its worth
    shedding_cost: float
    reserve: float  # the share of followers' output that grid-forming sources hold back; 0 if none can run
    v_min_squared: float
    v_max_squared: float

    demand_kw: Annotated[Floats, "periods nodes"]
    demand_kvar: Annotated[Floats, "periods nodes"]
    weight: Annotated[Floats, "nodes"]  # of a load with a `value`, the mean worth of a kW
    worth: Annotated[Floats, "valued_periods nodes"]  # read it through `worth_of`
    value_from: Annotated[Floats, "boundaries nodes"]  # weighted load from a period to the horizon (30)
    inverse_size: Annotated[Floats, "nodes"]  # 1 / a load's size, to rank loads by value per kW
    is_load: Annotated[Flags, "nodes"]
    node_block: Annotated[Ints, "nodes"]
    load_phases: Annotated[Ints, "nodes"]  # phases are bits; this and the next are set only with `has_phases`
    bus_phases: Annotated[Ints, "nodes"]  # of its load and its branches
    substation_node: Annotated[Ints, "substations"]
    set_voltage_squared: Annotated[Floats, "nodes"]  # 0 except at a substation

    branch_from: Annotated[Ints, "branches"]
    branch_to: Annotated[Ints, "branches"]
    drop_per_kw: Annotated[Floats, "branches"]  # the drop in squared voltage (28, 29)
    drop_per_kvar: Annotated[Floats, "branches"]
    apothem_kva: Annotated[Floats, "branches"]  # inradius of the rating's 16-gon (27); inf if unrated
    boost_squared: Annotated[Floats, "branches"]  # the most that a regulator adds, at `branch_to`
    branch_phases: Annotated[Ints, "branches"]  # set only with `has_phases`
    is_link: Annotated[Flags, "branches"]
    is_untested: Annotated[Flags, "branches"]  # it may have a fault that nobody knows of
    normally_open: Annotated[Flags, "branches"]
    initially_closed: Annotated[Flags, "branches"]  # before the first period
    preferred_closed: Annotated[Flags, "branches"]  # the state at a handover, or else the normal one
    outage_stop: Annotated[Ints, "branches"]  # the first period in which its outage lets it close, or 0
    branch_fault: Annotated[Ints, "branches"]  # -1 if intact
    link_branch: Annotated[Ints, "link_slots"]  # the highest rating first, and then the lowest impedance
    # Node n's neighbours, and the branches to them, stand from first_neighbour[n] to first_neighbour[n + 1].
    first_neighbour: Annotated[Ints, "node_boundaries"]
    neighbour_node: Annotated[Ints, "branch_ends"]
    neighbour_branch: Annotated[Ints, "branch_ends"]

    fault_branch: Annotated[Ints, "fault_slots"]
    fault_resources: Annotated[Floats, "fault_slots"]
    workable_from: Annotated[Ints, "fault_slots"]  # the first period in which work there counts
    is_unisolated: Annotated[Flags, "fault_slots"]  # the blocks at both its ends are dead until it may close
    repair_periods: Annotated[Ints, "crews fault_slots"]  # the estimates; State has the true times
    repair_allowed: Annotated[Flags, "crews fault_slots"]
    crew_start: Annotated[Ints, "crews"]
    crew_capacity: Annotated[Floats, "crews"]  # inf if it has no limit
    shift_start: Annotated[Ints, "crews"]  # the first period in which it may be away from its depot
    shift_stop: Annotated[Ints, "crews"]  # the first period in which its work no longer counts, or NEVER
    # A tick is a period in which a crew's clock runs. They count from 0. Past the horizon it never stops.
    ticks_before: Annotated[Ints, "resting_crews boundaries"]
    tick_period: Annotated[Ints, "resting_crews periods"]
    crew_travel: Annotated[Ints, "crew_places crew_places"]
    may_delay_crew: Annotated[Flags, "crew_places"]  # a journey there may take longer than the table says
    needs_patrol: Annotated[Flags, "crew_places"]  # a patrol point whose section has an untested branch

    place_node: Annotated[Ints, "all_source_places"]  # OFF_FEEDER at a yard
    site_slots: Annotated[Ints, "source_places"]  # a yard has one for every source
    site_allowed: Annotated[Flags, "sources source_places"]  # never for a fixed source
    source_travel: Annotated[Ints, "source_places source_places"]
    may_delay_source: Annotated[Flags, "source_places"]
    source_start: Annotated[Ints, "sources"]
    mobile_source: Annotated[Ints, "mobile_sources"]  # their numbers among all sources
    is_fixed: Annotated[Flags, "sources"]
    grid_forming: Annotated[Flags, "sources"]
    ready_from: Annotated[Ints, "sources"]  # the first period in which it may run or leave, or NEVER
    tier: Annotated[Ints, "sources"]
    p_max_kw: Annotated[Floats, "sources"]  # 0 if it is not controllable, as is `q_max_kvar`
    available_kw: Annotated[Floats, "periods sources"]  # `p_max_kw` times its availability
    q_max_kvar: Annotated[Floats, "sources"]
    # The rest are 0 unless it is RATIONED. Fuel is stored energy that cannot be charged.
    charge_max_kw: Annotated[Floats, "sources"]
    soc_min_kwh: Annotated[Floats, "sources"]
    soc_max_kwh: Annotated[Floats, "sources"]
    soc_initial_kwh: Annotated[Floats, "sources"]  # with any delivery for the first period
    delivered_after_kwh: Annotated[Floats, "periods sources"]  # fuel that comes in time for the next period
    kwh_per_kw_charged: Annotated[Floats, "sources"]  # stored in one period (20)
    kwh_per_kw_discharged: Annotated[Floats, "sources"]


def sizes_of(arrays: Arrays) -> dict[str, int]:
    """The sizes that the axes of other packs may name. `boundaries` is one more than `periods`.

    `links` and `blocks` are upper bounds, so that one pack serves every storm of a generator.
    """
    names = ("periods", "nodes", "branches", "crews", "crew_places", "sites", "source_places")
    names += ("sources", "mobile_sources")
    bounds = {"boundaries": arrays.periods + 1, "links": arrays.branches, "blocks": arrays.nodes + 1}
    return {name: getattr(arrays, name) for name in names} | bounds | {"faults": arrays.fault_slots}


def crew_places(scenario: Scenario) -> tuple[str, ...]:
    """The ids of a crew's places, in the order of the arrays."""
    return tuple(fault.branch for fault in scenario.damage) + scenario.depots


def source_places(scenario: Scenario) -> tuple[str, ...]:
    """The ids of the sources' places, those of fixed sources included, in the order of the arrays."""
    return scenario.source_places + tuple(source.start for source in scenario.sources if source.fixed)


def build_arrays(
    scenario: Scenario, restriction: Restriction | None = None, *, free_slots: int = 0, patrol_points: int = 0
) -> Arrays:
    """The scenario as arrays. A restriction shows in `repair_allowed` and `site_allowed`.

    `free_slots` and `patrol_points` make room for a belief, in a scenario without damage.
    """
    network, wiring = scenario.network, wiring_of(scenario.network)
    fault_branch = [wiring.branch_index[fault.branch] for fault in scenario.damage]
    out_of_service = np.array(
        fault_branch + [wiring.branch_index[o.branch] for o in scenario.outages], np.int32
    )
    places, mobile = len(scenario.source_places), len(scenario.mobile_sources)
    is_link = wiring.has_switch.copy()
    is_link[out_of_service] = True
    links, faults = int(is_link.sum()), len(fault_branch)
    has_values = any(node.value is not None for node in network.nodes)
    has_rests = any(crew.shifts is not None for crew in scenario.crews)
    arrays = Arrays(
        {
            "periods": scenario.periods,
            "boundaries": scenario.periods + 1,
            "valued_periods": scenario.periods * has_values,
            "resting_crews": len(scenario.crews) * has_rests,
            "nodes": len(network.nodes),
            "node_boundaries": len(network.nodes) + 1,
            "branches": len(network.branches),
            "branch_ends": 2 * len(network.branches),
            "links": links,
            "link_slots": links + free_slots,
            "substations": len(network.substations),
            "faults": faults,
            "fault_slots": faults + free_slots,
            "crews": len(scenario.crews),
            "crew_targets": faults + free_slots + patrol_points,
            "crew_places": faults + free_slots + patrol_points + len(scenario.depots),
            "sites": len(scenario.sites),
            "source_places": places,
            "all_source_places": places + len(scenario.sources) - mobile,
            "sources": len(scenario.sources),
            "mobile_sources": mobile,
            "generators": len(scenario.generators),
        }
    )
    arrays.period_hours, arrays.travel_penalty = scenario.period_hours, scenario.travel_penalty
    arrays.may_shed, arrays.shedding_cost = scenario.may_shed, scenario.shedding_cost or 0.0
    arrays.has_values, arrays.has_rests = has_values, has_rests
    arrays.v_min_squared, arrays.v_max_squared = network.v_min**2, network.v_max**2
    for name, values in wiring.fields.items():
        setattr(arrays, name, values)
    arrays.is_link = is_link
    arrays.link_branch[:links] = wiring.strongest_first[is_link[wiring.strongest_first]]
    arrays.fault_branch[:faults] = fault_branch
    arrays.branch_fault.fill(-1)
    arrays.branch_fault[fault_branch] = range(faults)
    for outage in scenario.outages:
        arrays.outage_stop[wiring.branch_index[outage.branch]] = outage.until
    arrays.isolates_sections = scenario.isolation == "sections"
    if scenario.isolation != "branch":
        arrays.is_unisolated[:faults] = ~wiring.has_switch[fault_branch]
        arrays.has_dead_ends = int(arrays.is_unisolated.any())
    arrays.initially_closed = arrays.preferred_closed = ~arrays.normally_open
    arrays.initially_closed[out_of_service] = False
    if scenario.handover:
        arrays.initially_closed = ~is_link
        arrays.initially_closed[[wiring.branch_index[name] for name in scenario.initially_closed]] = True
        arrays.preferred_closed = arrays.initially_closed
    label_blocks(arrays, np.empty(len(network.nodes), np.int32))
    _fill_loads(arrays, scenario)
    if arrays.has_phases:
        _fill_phases(arrays, scenario)
    restriction = restriction or Restriction()
    _fill_crews(arrays, scenario, restriction)
    _fill_sources(arrays, scenario, restriction, wiring)
    return arrays


@kernel
def must_be_closed(arrays: Arrays, branch: int) -> bool:
    """Whether the branch is a fault whose ends are dead while it is open, so it cannot serve as a switch."""
    fault = arrays.branch_fault[branch]
    return bool(arrays.isolates_sections and fault >= 0 and arrays.is_unisolated[fault])


@kernel
def forms_grid(arrays: Arrays, t: int, source: int) -> bool:
    """Whether the source can energise an island in period `t`."""
    return bool(arrays.grid_forming[source] and arrays.ready_from[source] <= t)


@kernel
def worth_of(arrays: Arrays, t: int, node: int) -> float:
    """What serving the load in period `t` adds to the objective (30)."""
    return arrays.worth[t, node] if arrays.has_values else arrays.weight[node] * arrays.demand_kw[t, node]


@kernel
def label_blocks(arrays: Arrays, stack: Ints) -> None:
    """Work out `blocks` and `node_block` from `is_link`. The stack needs room for every node."""
    for node in range(arrays.nodes):
        arrays.node_block[node] = -1
    arrays.blocks = GRID + 1
    for seed in range(-arrays.substations, arrays.nodes):
        root = arrays.substation_node[-1 - seed] if seed < 0 else seed
        if arrays.node_block[root] >= 0:
            continue
        block = GRID if seed < 0 and not arrays.has_dead_ends else arrays.blocks
        arrays.blocks += block != GRID
        arrays.node_block[root], stack[0], height = block, root, 1
        while height:
            height -= 1
            node = stack[height]
            for end in range(arrays.first_neighbour[node], arrays.first_neighbour[node + 1]):
                other = arrays.neighbour_node[end]
                if not arrays.is_link[arrays.neighbour_branch[end]] and arrays.node_block[other] < 0:
                    arrays.node_block[other], stack[height] = block, other
                    height += 1


def _fill_loads(arrays: Arrays, scenario: Scenario) -> None:
    nodes, profiles = scenario.network.nodes, np.empty_like(arrays.demand_kw)
    profiles.T[:] = scenario.load_profile or 1.0
    for number, node in enumerate(nodes):
        if node.load_profile:
            profiles[:, number] = node.load_profile
    arrays.demand_kw = profiles * [node.p_kw for node in nodes]
    arrays.demand_kvar = profiles * [node.q_kvar for node in nodes]
    arrays.weight[:] = [node.weight if node.value is None else scenario.weight_of(node) for node in nodes]
    if arrays.has_values:
        arrays.worth.T[:] = [scenario.worth_of(node) for node in nodes]
    value_loads(arrays)


@kernel
def value_loads(arrays: Arrays) -> None:
    """Work out `is_load`, `inverse_size` and `value_from` from the demands and weights."""
    for node in range(arrays.nodes):
        size = 0.0
        for t in range(arrays.periods):
            size += arrays.demand_kw[t, node] + _KVAR_IN_SIZE * arrays.demand_kvar[t, node]
        arrays.is_load[node], arrays.inverse_size[node] = size > 0, 1 / max(size, 1e-9)
    for t in range(arrays.periods - 1, -1, -1):
        for node in range(arrays.nodes):
            arrays.value_from[t, node] = arrays.value_from[t + 1, node] + worth_of(arrays, t, node)


def _fill_phases(arrays: Arrays, scenario: Scenario) -> None:
    arrays.load_phases[:] = [PHASE_BITS[node.phases] for node in scenario.network.nodes]
    arrays.bus_phases = arrays.load_phases * arrays.is_load
    for ends in (arrays.branch_from, arrays.branch_to):
        np.bitwise_or.at(arrays.bus_phases, ends, arrays.branch_phases)
    arrays.bus_phases[arrays.bus_phases == 0] = THREE_PHASES


def _fill_travel(table: Ints, places: Sequence[str], given: Table) -> None:
    table[:] = np.minimum(travel_matrix(places, given), NEVER)


def _fill_crews(arrays: Arrays, scenario: Scenario, restriction: Restriction) -> None:
    places, damage = crew_places(scenario), scenario.damage
    faults, first = len(damage), arrays.crew_places - len(places)  # a belief's free places come first
    _fill_travel(arrays.crew_travel[first:, first:], places, scenario.travel.crews)
    arrays.fault_resources[:faults] = [fault.resources for fault in damage]
    arrays.workable_from[:faults] = [fault.available_from - 1 for fault in damage]
    for number, crew in enumerate(scenario.crews):
        arrays.shift_start[number] = crew.available_from - 1
        is_endless = crew.available_until is None and crew.shifts is None
        arrays.shift_stop[number] = NEVER if is_endless else crew.last_work_period
        if arrays.has_rests:
            ticks = [t for t in range(scenario.periods) if crew.clock.runs_in(t + 1)]
            arrays.tick_period[number, : len(ticks)] = ticks
            arrays.ticks_before[number] = np.searchsorted(ticks, range(scenario.periods + 1))
        arrays.crew_start[number] = first + places.index(crew.depot)
        arrays.crew_capacity[number] = crew.most_resources
        arrays.repair_periods[number, :faults] = [fault.periods_for(crew.id) for fault in damage]
        arrays.repair_allowed[number, :faults] = [restriction.allows_repair(crew, f.branch) for f in damage]


def _fill_sources(arrays: Arrays, scenario: Scenario, restriction: Restriction, wiring: Wiring) -> None:
    places, sources, sites = scenario.source_places, scenario.sources, arrays.sites
    _fill_travel(arrays.source_travel, places, scenario.travel.sources)
    arrays.place_node[:] = [wiring.node_index.get(place, OFF_FEEDER) for place in source_places(scenario)]
    arrays.site_slots[:] = [site.slots for site in scenario.sites] + [len(sources)] * (len(places) - sites)
    arrays.mobile_source[:] = [number for number, source in enumerate(sources) if not source.fixed]
    arrays.followers = sum(not (source.grid_forming and source.is_dispatchable(1)) for source in sources)
    if any(not source.grid_forming and source.is_dispatchable(scenario.periods) for source in sources):
        arrays.reserve = scenario.reserve
    has_fuel = any(unit.fuel_kwh is not None for unit in scenario.generators)
    arrays.has_event_sources = has_fuel or arrays.mobile_sources < len(sources)
    own_places = count(len(places))
    for number, source in enumerate(sources):
        arrays.is_fixed[number], arrays.grid_forming[number] = source.fixed, source.grid_forming
        arrays.source_start[number] = next(own_places) if source.fixed else places.index(source.start)
        arrays.q_max_kvar[number] = source.q_max_kvar
        arrays.ready_from[number] = source.available_from - 1
        if not source.fixed:
            arrays.site_allowed[number] = [
                at >= sites or restriction.allows_site(source, place) for at, place in enumerate(places)
            ]
        if isinstance(source, Storage):
            _fill_storage(arrays, number, source)
        else:
            _fill_generator(arrays, number, source)
        arrays.available_kw[: arrays.ready_from[number], number] = 0.0


def _fill_generator(arrays: Arrays, number: int, unit: Generator) -> None:
    arrays.p_max_kw[number] = arrays.available_kw[:, number] = unit.p_max_kw
    arrays.tier[number] = FIRM if unit.grid_forming and unit.availability is None else SUN
    if unit.availability is not None:
        arrays.available_kw[:, number] *= unit.availability
    if unit.fuel_kwh is not None:
        arrays.tier[number], arrays.kwh_per_kw_discharged[number] = RATIONED, arrays.period_hours
        arrays.soc_initial_kwh[number], arrays.soc_max_kwh[number] = (
            unit.fuel_by(1),
            unit.fuel_by(arrays.periods),
        )
        for delivery in (each for each in unit.refuelling if 1 < each.period <= arrays.periods):
            arrays.delivered_after_kwh[delivery.period - 2, number] += delivery.kwh
    if not unit.controllable:
        arrays.ready_from[number], arrays.p_max_kw[number], arrays.q_max_kvar[number] = NEVER, 0.0, 0.0


def _fill_storage(arrays: Arrays, number: int, unit: Storage) -> None:
    arrays.p_max_kw[number] = arrays.available_kw[:, number] = unit.discharge_max_kw
    arrays.tier[number], arrays.charge_max_kw[number] = RATIONED, unit.charge_max_kw
    arrays.soc_min_kwh[number], arrays.soc_max_kwh[number] = unit.soc_min_kwh, unit.soc_max_kwh
    arrays.soc_initial_kwh[number] = unit.soc_initial_kwh
    arrays.kwh_per_kw_charged[number] = arrays.period_hours * unit.charge_efficiency
    arrays.kwh_per_kw_discharged[number] = arrays.period_hours / unit.discharge_efficiency

"""A scenario as arrays.

Everything is numbered in the scenario's order. Periods count from 0, sources are generators and then
storage, and a crew's places are the faults and then the depots, so that place `f` is fault `f`.
"""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from ..core import Restriction, Scenario
from ..core.model.scenario import Storage
from .compiling import kernel
from .pack import Flags, Floats, Ints, Pack
from .wiring import PHASE_BITS, THREE_PHASES, Wiring, wiring_of

ROAD = -1  # the place of a unit that is travelling
NEVER = 1 << 28  # the period of an event that never happens, and the travel time where no route exists
_KVAR_IN_SIZE = 0.1  # the weight of kvar in a load's size: sources mostly run out of kW first
GRID = 0  # the block, and the island, of every substation


class Arrays(Pack):
    """What never changes in an episode. A *block* is a tree of branches that cannot open, and a *link*
    is a branch that can: one with a switch or a fault."""

    periods: int
    nodes: int
    branches: int
    links: int
    blocks: int
    substations: int
    faults: int
    crews: int
    crew_places: int
    sites: int
    sources: int
    generators: int
    has_phases: int  # whether some branch lacks a phase
    regulators: int
    period_hours: float
    travel_penalty: float
    v_min_squared: float
    v_max_squared: float

    demand_kw: Annotated[Floats, "periods nodes"]
    demand_kvar: Annotated[Floats, "periods nodes"]
    weight: Annotated[Floats, "nodes"]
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
    normally_open: Annotated[Flags, "branches"]
    branch_fault: Annotated[Ints, "branches"]  # -1 if intact
    link_branch: Annotated[Ints, "links"]  # the highest rating first, and then the lowest impedance
    # Node n's neighbours, and the branches to them, stand from first_neighbour[n] to first_neighbour[n + 1].
    first_neighbour: Annotated[Ints, "node_boundaries"]
    neighbour_node: Annotated[Ints, "branch_ends"]
    neighbour_branch: Annotated[Ints, "branch_ends"]

    fault_branch: Annotated[Ints, "faults"]
    fault_resources: Annotated[Floats, "faults"]
    repair_periods: Annotated[Ints, "crews faults"]  # the estimates; State has the true times
    repair_allowed: Annotated[Flags, "crews faults"]
    crew_start: Annotated[Ints, "crews"]
    crew_capacity: Annotated[Floats, "crews"]
    crew_travel: Annotated[Ints, "crew_places crew_places"]

    site_node: Annotated[Ints, "sites"]
    site_slots: Annotated[Ints, "sites"]
    site_allowed: Annotated[Flags, "sources sites"]
    source_travel: Annotated[Ints, "sites sites"]
    source_start: Annotated[Ints, "sources"]
    p_max_kw: Annotated[Floats, "sources"]
    q_max_kvar: Annotated[Floats, "sources"]
    charge_max_kw: Annotated[Floats, "sources"]  # this and the fields below are 0 for a generator
    soc_min_kwh: Annotated[Floats, "sources"]
    soc_max_kwh: Annotated[Floats, "sources"]
    soc_initial_kwh: Annotated[Floats, "sources"]
    kwh_per_kw_charged: Annotated[Floats, "sources"]  # stored in one period (20)
    kwh_per_kw_discharged: Annotated[Floats, "sources"]


def sizes_of(arrays: Arrays) -> dict[str, int]:
    """The sizes that the axes of other packs may name. `boundaries` is one more than `periods`.

    `links` and `blocks` are upper bounds, so that one pack serves every storm of a generator.
    """
    names = ("periods", "nodes", "branches", "faults", "crews", "crew_places", "sites", "sources")
    bounds = {"boundaries": arrays.periods + 1, "links": arrays.branches, "blocks": arrays.nodes + 1}
    return {name: getattr(arrays, name) for name in names} | bounds


def crew_places(scenario: Scenario) -> tuple[str, ...]:
    """The ids of a crew's places, in the order of the arrays."""
    return tuple(fault.branch for fault in scenario.damage) + scenario.depots


def build_arrays(scenario: Scenario, restriction: Restriction | None = None) -> Arrays:
    """The scenario as arrays. A restriction shows in `repair_allowed` and `site_allowed`."""
    network, wiring = scenario.network, wiring_of(scenario.network)
    fault_branch = [wiring.branch_index[fault.branch] for fault in scenario.damage]
    is_link = wiring.has_switch.copy()
    is_link[fault_branch] = True
    arrays = Arrays(
        {
            "periods": scenario.periods,
            "boundaries": scenario.periods + 1,
            "nodes": len(network.nodes),
            "node_boundaries": len(network.nodes) + 1,
            "branches": len(network.branches),
            "branch_ends": 2 * len(network.branches),
            "links": int(is_link.sum()),
            "substations": len(network.substations),
            "faults": len(scenario.damage),
            "crews": len(scenario.crews),
            "crew_places": len(scenario.damage) + len(scenario.depots),
            "sites": len(scenario.sites),
            "sources": len(scenario.sources),
            "generators": len(scenario.generators),
        }
    )
    arrays.period_hours, arrays.travel_penalty = scenario.period_hours, scenario.travel_penalty
    arrays.v_min_squared, arrays.v_max_squared = network.v_min**2, network.v_max**2
    for name, values in wiring.fields.items():
        setattr(arrays, name, values)
    arrays.is_link, arrays.link_branch = is_link, wiring.strongest_first[is_link[wiring.strongest_first]]
    arrays.fault_branch = np.array(fault_branch, np.int32)
    arrays.branch_fault.fill(-1)
    arrays.branch_fault[fault_branch] = range(len(fault_branch))
    _label_blocks(arrays, np.empty(len(network.nodes), np.int32))
    _fill_loads(arrays, scenario)
    if arrays.has_phases:
        _fill_phases(arrays, scenario)
    restriction = restriction or Restriction()
    _fill_crews(arrays, scenario, restriction)
    _fill_sources(arrays, scenario, restriction, wiring)
    return arrays


@kernel
def _label_blocks(arrays: Arrays, stack: Ints) -> None:
    for node in range(arrays.nodes):
        arrays.node_block[node] = -1
    arrays.blocks = GRID + 1
    for seed in range(-arrays.substations, arrays.nodes):
        root = arrays.substation_node[-1 - seed] if seed < 0 else seed
        if arrays.node_block[root] >= 0:
            continue
        block = GRID if seed < 0 else arrays.blocks
        arrays.blocks += seed >= 0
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
    arrays.weight[:] = [node.weight for node in nodes]
    size = (arrays.demand_kw + _KVAR_IN_SIZE * arrays.demand_kvar).sum(axis=0)
    arrays.is_load, arrays.inverse_size = size > 0, 1 / np.maximum(size, 1e-9)
    np.cumsum((arrays.demand_kw * arrays.weight)[::-1], axis=0, out=arrays.value_from[-2::-1])


def _fill_phases(arrays: Arrays, scenario: Scenario) -> None:
    arrays.load_phases[:] = [PHASE_BITS[node.phases] for node in scenario.network.nodes]
    arrays.bus_phases = arrays.load_phases * arrays.is_load
    for ends in (arrays.branch_from, arrays.branch_to):
        np.bitwise_or.at(arrays.bus_phases, ends, arrays.branch_phases)
    arrays.bus_phases[arrays.bus_phases == 0] = THREE_PHASES


def _fill_travel(
    table: Ints, places: Sequence[str], periods_between: Callable[[str, str], int | None]
) -> None:
    times = [periods_between(origin, destination) for origin in places for destination in places]
    table.ravel()[:] = [NEVER if time is None else time for time in times]


def _fill_crews(arrays: Arrays, scenario: Scenario, restriction: Restriction) -> None:
    places, damage = crew_places(scenario), scenario.damage
    _fill_travel(arrays.crew_travel, places, scenario.crew_travel)
    arrays.fault_resources[:] = [fault.resources for fault in damage]
    for number, crew in enumerate(scenario.crews):
        arrays.crew_start[number], arrays.crew_capacity[number] = places.index(crew.depot), crew.capacity
        arrays.repair_periods[number] = [fault.periods_for(crew.id) for fault in damage]
        arrays.repair_allowed[number] = [restriction.allows_repair(crew, fault.branch) for fault in damage]


def _fill_sources(arrays: Arrays, scenario: Scenario, restriction: Restriction, wiring: Wiring) -> None:
    sites = [site.node for site in scenario.sites]
    _fill_travel(arrays.source_travel, sites, scenario.source_travel)
    arrays.site_node[:] = [wiring.node_index[site] for site in sites]
    arrays.site_slots[:] = [site.slots for site in scenario.sites]
    for number, source in enumerate(scenario.sources):
        arrays.source_start[number], arrays.q_max_kvar[number] = sites.index(source.start), source.q_max_kvar
        arrays.site_allowed[number] = [restriction.allows_site(source, site) for site in sites]
        if not isinstance(source, Storage):
            arrays.p_max_kw[number] = source.p_max_kw
            continue
        arrays.p_max_kw[number], arrays.charge_max_kw[number] = source.discharge_max_kw, source.charge_max_kw
        arrays.soc_min_kwh[number], arrays.soc_max_kwh[number] = source.soc_min_kwh, source.soc_max_kwh
        arrays.soc_initial_kwh[number] = source.soc_initial_kwh
        arrays.kwh_per_kw_charged[number] = scenario.period_hours * source.charge_efficiency
        arrays.kwh_per_kw_discharged[number] = scenario.period_hours / source.discharge_efficiency

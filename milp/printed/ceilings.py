"""Tightening big-M constants: lowering limits that no plan needs to reach.

A limit is the big M of its rows. At 1e9 kW, a binary that is 0 within a solver's tolerance still lets a whole
load through, so "unlimited" has to become a number of the feeder's own size.

The reserve rule is not affected: it never asks more of grid-forming sources than to serve the load by
themselves, and every lowered limit still allows that.
"""

import math
from typing import Any

import networkx as nx

from ...core import Network, Scenario
from ...core.model.records import AnyRecord
from ...core.model.scenario import Generator, Storage


def peak_demand(scenario: Scenario) -> tuple[float, float]:
    """The kW and kvar of all loads, each at its own peak."""
    peaks = [(node, max(scenario.profile_of(node))) for node in scenario.network.nodes]
    return sum(node.p_kw * peak for node, peak in peaks), sum(node.q_kvar * peak for node, peak in peaks)


def largest_power(scenario: Scenario) -> float:
    """The highest limit of any source, in kW or kvar."""
    limits = [unit.p_max_kw for unit in scenario.generators]
    limits += [max(unit.charge_max_kw, unit.discharge_max_kw) for unit in scenario.storage]
    return max(limits + [unit.q_max_kvar for unit in scenario.sources], default=0.0)


def tightened(scenario: Scenario) -> Scenario:
    """The scenario with lower limits and the same optimum. Each of its plans is valid in the original."""
    network, (load_kw, load_kvar) = scenario.network, peak_demand(scenario)
    resistance, reactance = (sum(getattr(b, key) for b in network.branches) for key in ("r_ohm", "x_ohm"))
    if not resistance + reactance:  # otherwise power may also be wanted for its effect on voltage
        scenario = capped(scenario, _most_for_loads(scenario, load_kw))
    storage = [_within_energy(unit, scenario) for unit in scenario.storage]

    # Output beyond all loads and charging goes to a substation. That can help, as it raises voltages
    # on the way, but only until the source's own voltage has crossed the whole range.
    taken_kw = load_kw + sum(unit.charge_max_kw for unit in storage)
    boosts = sum(2 * branch.boost_pu for branch in network.branches)
    range_ohm_kw = (network.v_max**2 - network.v_min**2 + boosts) / network.drop_per_ohm_kw
    kw = taken_kw + (range_ohm_kw + reactance * load_kvar) / _least_to_substation(scenario, "r_ohm")
    kvar = load_kvar + (range_ohm_kw + resistance * taken_kw) / _least_to_substation(scenario, "x_ohm")
    generators = [_lowered(unit, scenario, kw, kvar) for unit in scenario.generators]
    for index, unit in enumerate(storage):
        making_room_kw = scenario.periods * unit.charge_max_kw  # it may discharge to make room for charging
        lowered = _at_most(unit, discharge_max_kw=max(kw, making_room_kw), q_max_kvar=kvar)
        storage[index] = _within_energy(lowered, scenario)

    taken_kw = load_kw + sum(unit.charge_max_kw for unit in storage)  # which may have been lowered since
    given_kw = sum(unit.p_max_kw for unit in generators) + sum(unit.discharge_max_kw for unit in storage)
    given_kvar = sum(unit.q_max_kvar for unit in (*generators, *storage))
    largest_kva = math.hypot(max(taken_kw, given_kw), max(load_kvar, given_kvar))
    network = _without_ratings_above(network, 2 * largest_kva)
    return _changed(scenario, network=network, generators=tuple(generators), storage=tuple(storage))


def capped(scenario: Scenario, most_kw: float, most_kvar: float = math.inf) -> Scenario:
    """The scenario with no source above those limits, which may lower its optimum."""
    generators = (_lowered(unit, scenario, most_kw, most_kvar) for unit in scenario.generators)
    storage = (
        _at_most(unit, charge_max_kw=most_kw, discharge_max_kw=most_kw, q_max_kvar=most_kvar)
        for unit in scenario.storage
    )
    return _changed(scenario, generators=tuple(generators), storage=tuple(storage))


def without_impedance(scenario: Scenario) -> Scenario:
    """A relaxation in which voltage never binds."""
    branches = tuple(_changed(branch, r_ohm=0.0, x_ohm=0.0) for branch in scenario.network.branches)
    return _changed(scenario, network=_changed(scenario.network, branches=branches))


def _most_for_loads(scenario: Scenario, load_kw: float) -> float:
    """The power that puts a whole horizon's demand into storage at once, with every loss on its way."""
    if not scenario.storage:
        return load_kw
    round_trip = min(unit.charge_efficiency * unit.discharge_efficiency for unit in scenario.storage)
    trips = 1 if len(scenario.storage) == 1 else scenario.periods - 1  # batteries can charge each other
    kept = round_trip**trips
    return scenario.periods * load_kw / kept if kept else math.inf


def _lowered(unit: Generator, scenario: Scenario, most_kw: float, most_kvar: float) -> Generator:
    """Cap the power of each period, also at what burns all the fuel, and drop fuel that cannot run out.

    Capping `p_max_kw` alone would also lower the periods in which only a share of it is available.
    """
    fuel_kwh = unit.fuel_by(scenario.periods)
    most_kw = min(most_kw, fuel_kwh / scenario.period_hours)
    limits_kw = [min(unit.available_kw(t), most_kw) for t in range(1, scenario.periods + 1)]
    p_max_kw, may_run_out = max(limits_kw), unit.fuel_by(1) < sum(limits_kw) * scenario.period_hours
    return _changed(
        unit,
        p_max_kw=p_max_kw,
        q_max_kvar=min(unit.q_max_kvar, most_kvar) if unit.controllable else 0.0,
        availability=tuple(kw / p_max_kw for kw in limits_kw) if min(limits_kw) < p_max_kw else None,
        fuel_kwh=unit.fuel_kwh if may_run_out else None,
        refuelling=unit.refuelling if may_run_out else (),
    )


def _within_energy(unit: Storage, scenario: Scenario) -> Storage:
    """Cap power at what fills or empties the battery in one period, and energy at what power can move."""
    hours, range_kwh = scenario.period_hours, unit.soc_max_kwh - unit.soc_min_kwh
    unit = _at_most(
        unit,
        charge_max_kw=range_kwh / unit.charge_efficiency / hours,
        discharge_max_kw=range_kwh * unit.discharge_efficiency / hours,
    )
    most_out_kwh = scenario.periods * hours * unit.discharge_max_kw / unit.discharge_efficiency
    most_in_kwh = scenario.periods * hours * unit.charge_max_kw * unit.charge_efficiency
    held_kwh = min(unit.soc_initial_kwh - unit.soc_min_kwh, most_out_kwh)
    room_kwh = min(unit.soc_max_kwh - unit.soc_initial_kwh, most_in_kwh)
    floor_kwh = min(unit.soc_min_kwh, 1000 * (held_kwh + room_kwh))  # a higher one only loses precision
    initial_kwh = floor_kwh + held_kwh
    return _changed(
        unit, soc_min_kwh=floor_kwh, soc_initial_kwh=initial_kwh, soc_max_kwh=initial_kwh + room_kwh
    )


def _least_to_substation(scenario: Scenario, ohms: str) -> float:
    """A lower bound on the ohms of any path from a source to a substation, among paths that have any."""
    network, graph = scenario.network, nx.MultiGraph()
    substations = {substation.node for substation in network.substations}
    if not substations:
        return math.inf
    graph.add_nodes_from(substations)
    graph.add_weighted_edges_from((b.from_node, b.to_node, getattr(b, ohms)) for b in network.branches)
    distance = nx.multi_source_dijkstra_path_length(graph, substations)
    nodes = {site.node for site in scenario.sites} | {unit.start for unit in scenario.sources if unit.fixed}
    nearest = min((distance.get(node, math.inf) for node in nodes - substations), default=math.inf)
    return nearest or min(filter(None, (getattr(b, ohms) for b in network.branches)), default=math.inf)


def _without_ratings_above(network: Network, most_kva: float) -> Network:
    branches = (_changed(b, s_max_kva=None) if (b.s_max_kva or 0) > most_kva else b for b in network.branches)
    return _changed(network, branches=tuple(branches))


def _at_most(record: AnyRecord, **limits: float) -> AnyRecord:
    return _changed(record, **{key: min(getattr(record, key), limit) for key, limit in limits.items()})


def _changed(record: AnyRecord, **values: Any) -> AnyRecord:
    return record.model_copy(update=values)

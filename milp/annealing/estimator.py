"""Reducing a problem to the arrays from which `estimating` works."""

import math
import statistics

import numpy as np

from ...core.model.records import LARGEST_COUNT
from ...core.model.scenario import Generator, Storage
from ...sim.arrays import Arrays, sizes_of
from ..model.areas import Areas, nearest_face
from ..model.scope import Scope
from ..model.source_limits import firm_share, output_in_period_kw
from .estimating import FIXED, NORMALLY_CLOSED, TIE, Estimator

_COARSENESS = 0.15  # how freely `Areas` merges nodes; coarser areas are quicker and less exact
_CLASSES = 6  # loads are sorted into this many, by their worth for a kVA
_REMEMBERED = 2**17  # entries in the hash table of estimated periods
_DISCHARGE_PERIODS = 4  # a battery or a fuel tank is taken to last for at least this many periods


def new_estimator(scope: Scope, arrays: Arrays) -> Estimator:
    """An estimator for one thread."""
    grid, scenario = scope.grid, scope.scenario
    areas = Areas(grid, nearest_face(grid), _COARSENESS)
    arcs = sorted(
        ((edge, side) for edge in areas.edges for side in (0, 1)), key=lambda arc: arc[0].ends[arc[1]]
    )
    sizes = {"areas": areas.count, "area_boundaries": areas.count + 1, "arcs": len(arcs)}
    sizes |= {"classes": _CLASSES, "memory": _REMEMBERED, "substations": arrays.substations}
    faults = {fault.branch: number for number, fault in enumerate(scenario.damage)}
    dead = grid.topology.node_gates.items()
    gates = sorted({(areas.of_node[node], faults[gate]) for node, own in dead for gate in own})
    forming = sorted({areas.of_node[unit.start] for unit in grid.sources if unit.fixed and unit.grid_forming})
    sizes |= {"gates": len(gates), "forming_areas": len(forming)}
    net = Estimator(sizes_of(arrays) | sizes)

    net.gated_area[:], net.gate_fault[:] = np.array(gates, int).reshape(-1, 2).T
    net.forming_area[:] = forming
    outages = {outage.branch: outage.until for outage in scenario.outages}
    net.arc_closable_from[:] = [outages.get(edge.branch.id, 0) for edge, _ in arcs]
    net.arc_tail[:] = [edge.ends[side] for edge, side in arcs]
    net.arc_head[:] = [edge.ends[1 - side] for edge, side in arcs]
    net.arc_capacity_kva[:] = [edge.capacity_kva[side] for edge, side in arcs]
    net.arc_fault[:] = [faults.get(edge.branch.id, -1) for edge, _ in arcs]
    net.arc_kind[:] = [
        (TIE if edge.branch.normally_open else NORMALLY_CLOSED)
        if edge.can_open and edge.branch.id not in grid.topology.closed_on_repair
        else FIXED
        for edge, _ in arcs
    ]
    net.first_arc[:] = np.searchsorted(net.arc_tail, np.arange(areas.count + 1))
    net.substation_area[:] = [areas.of_node[each.node] for each in scenario.network.substations]
    net.site_area[:] = [areas.of_node[site.node] for site in scenario.sites]

    kva_per_kw = _fill_loads(net, scope, areas)
    numbers = {unit.id: number for number, unit in enumerate(scenario.sources)}
    for unit in grid.sources:
        if unit.fixed:
            p_kw, _ = _steady_output(scope, unit, scope.window, math.ceil(len(scope.window) / 2))
            p_kw *= firm_share(unit, scenario.reserve)
            net.fixed_kva[areas.of_node[unit.start]] += p_kw * kva_per_kw
        else:
            number, available = numbers[unit.id], range(max(scope.first, unit.available_from), scope.last + 1)
            p_kw, periods = _steady_output(scope, unit, available, _DISCHARGE_PERIODS)
            net.source_from[number] = available.start - 1
            net.source_kva[number], net.source_periods[number] = p_kw * kva_per_kw, periods
    rng = np.random.default_rng(0)
    for keys in (net.fault_key, net.source_key, net.outage_key):
        keys[:] = rng.integers(-(2**63), 2**63, keys.shape)
    net.outage_key *= np.isin(np.arange(scenario.periods), list(outages.values()))
    return net


def _steady_output(
    scope: Scope, unit: Generator | Storage, window: range, least_periods: int
) -> tuple[float, int]:
    """A power that the source can keep up in those periods, and for how many periods."""
    scenario = scope.scenario
    p_kw = statistics.mean(output_in_period_kw(unit, t) for t in window or [scenario.periods])
    if isinstance(unit, Storage):
        energy_kwh = scope.energy_leeway_kwh(unit)[0] * unit.discharge_efficiency
    else:
        energy_kwh = scope.fuel_kwh[unit.id][-1] if unit.id in scope.fuel_kwh else None
    if energy_kwh is None or not p_kw:
        return p_kw, scenario.periods
    kw_periods = energy_kwh / scenario.period_hours
    periods = max(round(min(kw_periods / p_kw, LARGEST_COUNT)), least_periods, 1)
    return min(p_kw, kw_periods / periods), periods


def _fill_loads(net: Estimator, scope: Scope, areas: Areas) -> float:
    """Fill in the loads, all with the profile of their sum. Returns their average ratio of kVA to kW."""
    grid, total_kva = scope.grid, areas.demand_kva.sum(axis=0)
    if not total_kva.any():
        return 1.0
    net.profile = total_kva / total_kva.max()
    kva, worth = (each.sum(axis=1) / net.profile.sum() for each in (areas.demand_kva, grid.worth))
    best_first = np.argsort(-worth / np.where(kva > 0, kva, 1), kind="stable")
    share_before = (np.cumsum(kva[best_first]) - kva[best_first]) / kva.sum()
    rank = np.empty(len(kva), int)
    rank[best_first] = np.minimum(share_before * _CLASSES, _CLASSES - 1)
    np.add.at(net.load_kva, (np.array([areas.of_node[node.id] for node in grid.loads]), rank), kva)
    class_kva = np.bincount(rank, kva, _CLASSES)
    net.class_worth = np.bincount(rank, worth, _CLASSES) / np.where(class_kva > 0, class_kva, 1)
    net.area_kva = net.load_kva.sum(axis=1)
    return float(total_kva.sum() / (grid.demand_kw.sum() or total_kva.sum()))

"""A dispatch episode as a graph: the feeder's nodes and branches, in the scenario's order."""

import numpy as np
from gymnasium import spaces

from ..sim.arrays import OFF_FEEDER, Arrays
from ..sim.dispatch.dispatcher import Dispatcher
from ..sim.event_view import EventView
from ..sim.state import State

NODE_FEATURES = (
    "p_kw", "q_kvar", "weight", "substation", "served", "scheduled_in",
    "site", "site_free_slots", "source_power", "source_energy", "source_arrives_in",
)  # fmt: skip
EDGE_FEATURES = (
    "r_ohm", "x_ohm", "rating", "switchable", "closed", "faulted", "fault_claimed", "fault_ready_in",
    "fault_resources", "fault_load", "fault_load_beyond", "crew_repair_time", "crew_travel",
)  # fmt: skip
# These follow where the observation has any key of a real event.
EVENT_NODE_FEATURES = ("dead", "fixed_power", "fixed_grid_forming", "energy_lasts")
EVENT_EDGE_FEATURES = ("fault_workable_in", "outage_ends_in")


def _names(view: EventView) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if any(getattr(view, key).size for key in EventView.__annotations__):
        return NODE_FEATURES + EVENT_NODE_FEATURES, EDGE_FEATURES + EVENT_EDGE_FEATURES
    return NODE_FEATURES, EDGE_FEATURES


def graph_space(view: EventView) -> spaces.Graph:
    """Every feature lies in [0, 1]. `view` is the environment's observation."""
    nodes, edges = (spaces.Box(0, 1, (len(names),), np.float32) for names in _names(view))
    return spaces.Graph(nodes, edges)


def _relative(values: np.ndarray) -> np.ndarray:
    return values / (values.max(initial=0) or 1)


def _node_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> np.ndarray:
    names, sites = _names(dispatcher)[0], arrays.place_node[: arrays.sites]
    table = np.zeros((arrays.nodes, len(names)), np.float32)
    column = dict(zip(names, table.T, strict=True))
    t = min(state.elapsed, arrays.periods - 1)
    largest = max(arrays.demand_kw.max(), arrays.demand_kvar.max()) or 1
    column["p_kw"][:], column["q_kvar"][:] = arrays.demand_kw[t] / largest, arrays.demand_kvar[t] / largest
    column["weight"][:], column["served"][:] = _relative(arrays.weight), dispatcher.served
    column["substation"][arrays.substation_node] = column["site"][sites] = 1
    waits = (dispatcher.served_from - state.elapsed).clip(0) / arrays.periods
    column["scheduled_in"][:] = np.where(dispatcher.served_from < arrays.periods, waits, 1)
    column["site_free_slots"][sites] = dispatcher.site_free_slots[: arrays.sites]
    bound_for = arrays.place_node[state.source_site[arrays.mobile_source]]
    on_feeder = bound_for != OFF_FEEDER
    np.add.at(column["source_power"], bound_for[on_feeder], dispatcher.source_power[on_feeder])
    for name in ("source_energy", "source_arrives_in"):
        np.maximum.at(column[name], bound_for[on_feeder], getattr(dispatcher, name)[on_feeder])
    if names != NODE_FEATURES:
        _fill_event_nodes(arrays, state, dispatcher, column)
    return table.clip(0, 1)


def _dead_blocks(arrays: Arrays, state: State) -> np.ndarray:
    """The blocks at the ends of unrepaired faults that have no switch.

    Under `isolation: sections` a repaired line stays open until its whole section is repaired, so the blocks
    at its ends are dead too.
    """
    faults = arrays.fault_branch[arrays.is_unisolated]
    ends = arrays.node_block[np.stack([arrays.branch_from[faults], arrays.branch_to[faults]], axis=1)]
    darkening = state.closable_from[arrays.is_unisolated] > state.elapsed
    while arrays.isolates_sections and (touching := np.isin(ends, ends[darkening]).any(1) & ~darkening).any():
        darkening |= touching
    return ends[darkening]


def _fill_event_nodes(
    arrays: Arrays, state: State, dispatcher: Dispatcher, column: dict[str, np.ndarray]
) -> None:
    column["dead"][:] = np.isin(arrays.node_block, _dead_blocks(arrays, state))
    nodes, fixed = arrays.place_node[state.source_site], arrays.is_fixed
    available_kw = arrays.available_kw[min(state.elapsed, arrays.periods - 1)]
    np.add.at(column["fixed_power"], nodes[fixed], available_kw[fixed] / (dispatcher.peak_kw or 1))
    column["fixed_grid_forming"][nodes[fixed & arrays.grid_forming]] = 1
    lasts = dispatcher.energy_lasts if dispatcher.energy_lasts.size else np.ones(arrays.sources)
    np.maximum.at(column["energy_lasts"], nodes[nodes != OFF_FEEDER], lasts[nodes != OFF_FEEDER])


def _edge_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> np.ndarray:
    names = _names(dispatcher)[1]
    table = np.zeros((arrays.branches, len(names)), np.float32)
    column = dict(zip(names, table.T, strict=True))
    column["r_ohm"][:], column["x_ohm"][:] = _relative(np.stack([arrays.drop_per_kw, arrays.drop_per_kvar]))
    column["rating"][:] = np.minimum(arrays.apothem_kva / (dispatcher.peak_kw or 1), 1)
    closed = state.closed_log[state.elapsed - 1] if state.elapsed else arrays.initially_closed
    column["switchable"][:], column["closed"][:] = arrays.is_link, closed | ~arrays.is_link
    faults = arrays.fault_branch
    column["faulted"][faults] = 1 - dispatcher.fault_repaired
    for name in EDGE_FEATURES:
        if name.startswith("fault_"):
            column[name][faults] = getattr(dispatcher, name)
        elif name.startswith("crew_"):  # of the quickest crew
            times = getattr(dispatcher, name).reshape(arrays.crews, arrays.faults)
            column[name][faults] = times.min(axis=0, initial=1)
    if dispatcher.fault_workable_in.size:
        column["fault_workable_in"][faults] = dispatcher.fault_workable_in
    if dispatcher.outage_ends_in.size:
        column["outage_ends_in"][:] = dispatcher.outage_ends_in
    return table


def graph_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> spaces.GraphInstance:
    """Each branch is one edge, from its `from` node to its `to` node."""
    links = np.stack([arrays.branch_from, arrays.branch_to], axis=1)
    return spaces.GraphInstance(
        _node_features(arrays, state, dispatcher), _edge_features(arrays, state, dispatcher), links
    )

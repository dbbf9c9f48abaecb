"""A dispatch episode as a graph: the feeder's nodes and branches, in the scenario's order."""

import numpy as np
from gymnasium import spaces

from ..sim.arrays import Arrays
from ..sim.dispatch.dispatcher import Dispatcher
from ..sim.state import State

NODE_FEATURES = (
    "p_kw", "q_kvar", "weight", "substation", "served", "scheduled_in",
    "site", "site_free_slots", "source_power", "source_energy", "source_arrives_in",
)  # fmt: skip
EDGE_FEATURES = (
    "r_ohm", "x_ohm", "rating", "switchable", "closed", "faulted", "fault_claimed", "fault_ready_in",
    "fault_resources", "fault_load", "fault_load_beyond", "crew_repair_time", "crew_travel",
)  # fmt: skip


def graph_space() -> spaces.Graph:
    """Every feature lies in [0, 1]."""
    nodes, edges = (spaces.Box(0, 1, (len(names),), np.float32) for names in (NODE_FEATURES, EDGE_FEATURES))
    return spaces.Graph(nodes, edges)


def _relative(values: np.ndarray) -> np.ndarray:
    return values / (values.max(initial=0) or 1)


def _node_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> np.ndarray:
    table = np.zeros((arrays.nodes, len(NODE_FEATURES)), np.float32)
    column = dict(zip(NODE_FEATURES, table.T, strict=True))
    t = min(state.elapsed, arrays.periods - 1)
    largest = max(arrays.demand_kw.max(), arrays.demand_kvar.max()) or 1
    column["p_kw"][:], column["q_kvar"][:] = arrays.demand_kw[t] / largest, arrays.demand_kvar[t] / largest
    column["weight"][:], column["served"][:] = _relative(arrays.weight), dispatcher.served
    column["substation"][arrays.substation_node] = column["site"][arrays.place_node] = 1
    waits = (dispatcher.served_from - state.elapsed).clip(0) / arrays.periods
    column["scheduled_in"][:] = np.where(dispatcher.served_from < arrays.periods, waits, 1)
    column["site_free_slots"][arrays.place_node] = dispatcher.site_free_slots
    bound_for = arrays.place_node[state.source_site]
    np.add.at(column["source_power"], bound_for, dispatcher.source_power)
    for name in ("source_energy", "source_arrives_in"):
        np.maximum.at(column[name], bound_for, getattr(dispatcher, name))
    return table.clip(0, 1)


def _edge_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> np.ndarray:
    table = np.zeros((arrays.branches, len(EDGE_FEATURES)), np.float32)
    column = dict(zip(EDGE_FEATURES, table.T, strict=True))
    column["r_ohm"][:], column["x_ohm"][:] = _relative(np.stack([arrays.drop_per_kw, arrays.drop_per_kvar]))
    column["rating"][:] = np.minimum(arrays.apothem_kva / (dispatcher.peak_kw or 1), 1)
    closed = (
        state.closed_log[state.elapsed - 1]
        if state.elapsed
        else ~arrays.normally_open & (arrays.branch_fault < 0)
    )
    column["switchable"][:], column["closed"][:] = arrays.is_link, closed | ~arrays.is_link
    faults = arrays.fault_branch
    column["faulted"][faults] = 1 - dispatcher.fault_repaired
    for name in EDGE_FEATURES:
        if name.startswith("fault_"):
            column[name][faults] = getattr(dispatcher, name)
        elif name.startswith("crew_"):  # of the quickest crew
            column[name][faults] = (
                getattr(dispatcher, name).reshape(arrays.crews, arrays.faults).min(axis=0, initial=1)
            )
    return table


def graph_features(arrays: Arrays, state: State, dispatcher: Dispatcher) -> spaces.GraphInstance:
    """Each branch is one edge, from its `from` node to its `to` node."""
    links = np.stack([arrays.branch_from, arrays.branch_to], axis=1)
    return spaces.GraphInstance(
        _node_features(arrays, state, dispatcher), _edge_features(arrays, state, dispatcher), links
    )

"""A network's branches as arrays. The latest result is cached, because generated storms share a network."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import Network
from .jit.pack import Flags, Ints

PHASE_BITS = {"a": 1, "b": 2, "ab": 3, "c": 4, "ac": 5, "bc": 6, "abc": 7}
THREE_PHASES = PHASE_BITS["abc"]


class Wiring(NamedTuple):
    """The part of `Arrays` that depends on neither loads nor damage."""

    node_index: dict[str, int]
    branch_index: dict[str, int]
    has_switch: Flags
    strongest_first: Ints  # the branches by falling rating, and then by rising impedance
    fields: dict[str, Any]  # of `Arrays`


_latest: tuple[Any, Wiring] | None = None


def wiring_of(network: Network) -> Wiring:
    """The network's wiring. Do not change it."""
    global _latest
    key = ([node.id for node in network.nodes], network.base_kv, network.substations, network.branches)
    latest = _latest
    if latest is None or latest[0] != key:  # fast for shared branches, which compare by identity
        latest = _latest = key, _read_wiring(network)
    return latest[1]


def _read_wiring(network: Network) -> Wiring:
    nodes, branches = network.nodes, network.branches
    index = {node.id: number for number, node in enumerate(nodes)}
    starts = np.array([index[branch.from_node] for branch in branches], np.int32)
    stops = np.array([index[branch.to_node] for branch in branches], np.int32)
    ends = np.concatenate([starts, stops])
    by_node = np.argsort(ends, kind="stable")
    substations = np.array([index[substation.node] for substation in network.substations], np.int32)
    set_voltage = np.zeros(len(nodes))
    set_voltage[substations] = [substation.voltage for substation in network.substations]
    fields: dict[str, Any] = {
        "substation_node": substations,
        "set_voltage_squared": set_voltage**2,
        "branch_from": starts,
        "branch_to": stops,
        "drop_per_kw": network.drop_per_ohm_kw * np.array([branch.r_ohm for branch in branches]),
        "drop_per_kvar": network.drop_per_ohm_kw * np.array([branch.x_ohm for branch in branches]),
        "apothem_kva": math.cos(math.pi / 16) * np.array([b.s_max_kva or math.inf for b in branches]),
        "normally_open": np.array([branch.normally_open for branch in branches], bool),
        "first_neighbour": np.searchsorted(ends[by_node], np.arange(len(nodes) + 1)),
        "neighbour_node": np.concatenate([stops, starts])[by_node],
        "neighbour_branch": by_node % max(len(branches), 1),
    }
    if network.has_phases:
        fields |= {"has_phases": 1, "branch_phases": np.array([PHASE_BITS[b.phases] for b in branches])}
    if regulators := sum(branch.boost_pu > 0 for branch in branches):
        fields |= {"regulators": regulators, "boost_squared": np.array([b.boost_squared for b in branches])}
    order = np.lexsort((fields["drop_per_kw"] + fields["drop_per_kvar"], -fields["apothem_kva"]))
    has_switch = np.array([branch.switch for branch in branches], bool)
    branch_index = {branch.id: number for number, branch in enumerate(branches)}
    return Wiring(index, branch_index, has_switch, order.astype(np.int32), fields)

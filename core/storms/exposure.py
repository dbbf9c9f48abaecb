"""Where faults fall and where sources can connect, as the logarithms of weights for a draw.

A network that says nothing of lengths, levels or phases has every branch and node alike.
"""

import numpy as np
from numpy.typing import NDArray

from ..model.network import ALL_PHASES, LOW_VOLTAGE_KV, Network
from .geography import Floats

_HIGH_VOLTAGE_KV = 50.0  # from here up a line is transmission
_LAST_RESORT = -1e9  # drawn only when nothing else is left


def _levels_kv(network: Network) -> dict[str, float]:
    return {node.id: node.kv or network.base_kv for node in network.nodes}


def _primary_nodes(network: Network) -> set[str]:
    """The nodes at medium voltage or, if no line is at that level, those at the base voltage."""
    kv = _levels_kv(network)
    medium = {name for name, level in kv.items() if LOW_VOLTAGE_KV <= level < _HIGH_VOLTAGE_KV}
    if any(b.from_node in medium and kv[b.from_node] == kv[b.to_node] for b in network.branches):
        return medium
    return {name for name, level in kv.items() if level == network.base_kv}


def fault_exposure(network: Network) -> Floats:
    """Each branch's log weight. Faults fall on primary lines, by their length where that is known."""
    kv, primary, has_phases = _levels_kv(network), _primary_nodes(network), network.has_phases
    is_line = np.array(
        [
            branch.from_node in primary
            and kv[branch.from_node] == kv[branch.to_node]
            and not branch.boost_pu
            and not (has_phases and branch.r_ohm == branch.x_ohm == 0)  # it only joins a load to its bus
            for branch in network.branches
        ],
        bool,
    )
    length_km = is_line * np.array([branch.length_km or 0.0 for branch in network.branches])
    weights = length_km / length_km.max() if length_km.any() else is_line.astype(float)
    return np.log(weights, out=np.where(is_line, _LAST_RESORT, 2 * _LAST_RESORT), where=weights > 0)


def can_host_a_site(network: Network) -> NDArray[np.bool_]:
    """For each node, whether it is a three-phase primary bus. If none is, any node can."""
    primary = _primary_nodes(network)
    if network.has_phases:
        primary &= {
            end for b in network.branches if b.phases == ALL_PHASES for end in (b.from_node, b.to_node)
        }
    return np.array([node.id in primary or not primary for node in network.nodes], bool)


def site_preference(degrees: Floats, can_host: NDArray[np.bool_]) -> Floats:
    """Each node's log weight. Junctions are likelier."""
    return np.log1p(degrees) * 2 + np.where(can_host, 0.0, _LAST_RESORT)

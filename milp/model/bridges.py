"""How far the voltage need differ across an open bridge. This big-M is often far below the whole range.

A bridge is a branch that is the only way to its far side, which has no substation. When it is open, the
island at its far end has no reference, so its voltages may all be shifted to bring that end as near as the
limits allow to the other end. The difference left is at most the voltage difference between the far end and
some node of the island, in which no flow exceeds what the whole fleet can give. An island is the far end of
one open bridge at most, so shifting them from the substation outwards settles every bridge.
"""

from collections.abc import Mapping

import networkx as nx
import numpy as np

from ...core.model.forest import Forest
from ...core.model.network import Branch, Network
from .flow_limits import FACES
from .topology import Topology

_SUBSTATIONS = ()  # all of them, as one vertex


def bridge_steps(
    network: Network, topology: Topology, limits: Mapping[str, np.ndarray], fleet: tuple[float, float]
) -> dict[str, float]:
    """For each bridge, that difference in squared per-unit voltage. `fleet` is its kW and kvar in all."""
    substations = {substation.node for substation in network.substations}

    def ends(branch: Branch) -> list[object]:
        return [_SUBSTATIONS if node in substations else node for node in (branch.from_node, branch.to_node)]

    def most_drop(branch: Branch) -> float:
        p_kw, q_kvar = np.minimum(limits[branch.id][FACES:].reshape(2, 2).max(axis=0), fleet)
        return network.drop_per_ohm_kw * (branch.r_ohm * p_kw + branch.x_ohm * q_kvar) + branch.boost_squared

    graph = nx.MultiGraph([tuple(ends(branch)) for branch in topology.branches])
    is_bridge = {frozenset(pair) for pair in nx.bridges(graph) if pair[0] != pair[1]}
    bridges = [branch for branch in topology.branches if frozenset(ends(branch)) in is_bridge]
    meshed = [branch for branch in topology.branches if frozenset(ends(branch)) not in is_bridge]
    meshes = Forest()
    for branch in meshed:
        meshes.join(*ends(branch))
    tree = nx.Graph()
    tree.add_node(meshes.find(_SUBSTATIONS))  # first, so that the search starts there
    for branch in bridges:
        one, other = map(meshes.find, ends(branch))
        tree.add_edge(one, other, branch=branch)
    # A path may use every branch of a mesh, and then leaves by one bridge.
    within, onward, steps = dict.fromkeys(tree, 0.0), dict.fromkeys(tree, 0.0), {}
    for branch in meshed:
        mesh = meshes.find(ends(branch)[0])
        within[mesh] = within.get(mesh, 0.0) + most_drop(branch)
    for near, far in reversed(list(nx.dfs_edges(tree))):
        branch = tree.edges[near, far]["branch"]
        steps[branch.id] = within[far] + onward[far]
        onward[near] = max(onward[near], steps[branch.id] + most_drop(branch))
    return steps

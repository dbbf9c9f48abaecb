"""The limits that the intact feeder needs, so that a real event cuts nobody off over an old overload."""

import math
from typing import Any, NamedTuple

import numpy as np

from .network import Branch, Network
from .records import FrozenDict
from .scenario import Scenario, StatedLimits

_FACE = math.pi / 8  # the angle that one side of the rating's 16-gon spans (27)
_DIGITS = 4  # of a widened limit, which is rounded outwards
_LOWEST_PU = 0.5  # a feeder that falls below this has wrong data, which wider limits would hide


class IntactNeeds(NamedTuple):
    """The least rating of each branch and the highest `v_min` with which the linear model serves all load."""

    s_max_kva: dict[str, float]
    v_min: float


def needed_rating_kva(flow_kva: Any) -> Any:
    """(27): the rating whose 16-gon just holds a flow, or each of an array of flows."""
    return np.abs(flow_kva) * np.cos(np.angle(flow_kva) % _FACE - _FACE / 2) / math.cos(_FACE / 2)


def intact_needs(scenario: Scenario) -> IntactNeeds:
    """Over all periods, with every switch in its normal state and the sources off."""
    network, feeds = scenario.network, _normal_feeds(scenario.network)
    profiles = list({scenario.profile_of(node) for node in network.nodes})
    levels = np.array(profiles).max(axis=1, keepdims=True) if len(profiles) == 1 else np.array(profiles)
    level_of = dict(zip(profiles, levels, strict=True))
    flow_kva = {n.id: complex(n.p_kw, n.q_kvar) * level_of[scenario.profile_of(n)] for n in network.nodes}
    for node, (parent, _) in reversed(feeds.items()):
        flow_kva[parent] = flow_kva[parent] + flow_kva[node]
    squared = {each.node: np.full(levels.shape[1], each.voltage**2) for each in network.substations}
    for node, (parent, branch) in feeds.items():
        drop = network.drop_per_ohm_kw * (flow_kva[node] * complex(branch.r_ohm, -branch.x_ohm)).real
        boost = branch.boost_squared if branch.to_node == node else 0.0
        squared[node] = np.minimum(squared[parent] - drop + boost, network.v_max**2)
    needed_kva = needed_rating_kva(np.array([flow_kva[node] for node in feeds]).reshape(-1, levels.shape[1]))
    lowest = np.array(list(squared.values())).min(initial=network.v_max**2)
    names = (branch.id for _, branch in feeds.values())
    return IntactNeeds(dict(zip(names, needed_kva.max(axis=1).tolist(), strict=True)), max(lowest, 0) ** 0.5)


def with_intact_limits(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """A real event with the limits widened that its intact feeder breaks, and notes that say so."""
    if not scenario.tolerates_preexisting:
        return scenario, []
    network, needs = scenario.network, intact_needs(scenario)
    if needs.v_min < _LOWEST_PU:
        return scenario, []
    low = [b for b in network.branches if b.s_max_kva and needs.s_max_kva.get(b.id, 0) > b.s_max_kva]
    ratings = {branch.id: _rounded_up(needs.s_max_kva[branch.id]) for branch in low}
    v_min = math.floor(needs.v_min * 10**_DIGITS) / 10**_DIGITS
    v_min = v_min if needs.v_min < network.v_min else None
    if not ratings and not v_min:
        return scenario, []
    before = scenario.stated_limits or StatedLimits()
    stated = StatedLimits(
        v_min=before.v_min or (v_min and network.v_min),
        s_max_kva=FrozenDict({branch.id: branch.s_max_kva or 0.0 for branch in low} | before.s_max_kva),
    )
    names = ", ".join(list(ratings)[:5]) + f" and {len(ratings) - 5:,} more" * (len(ratings) > 5)
    broken = [f"overloads {names}"] * bool(ratings) + [f"falls to {v_min} pu"] * bool(v_min)
    note = (
        f"the intact feeder already {', and '.join(broken)}. Plans may go as far, so that this cuts nobody "
        "off. To keep the limits as they are stated, set `strict_limits: true`."
    )
    update = {"network": _with_limits(network, ratings, v_min), "stated_limits": stated}
    return scenario.model_copy(update=update), [note]


def stated_network(scenario: Scenario) -> Network:
    """The network with its limits as they were before `with_intact_limits`."""
    stated = scenario.stated_limits
    return _with_limits(scenario.network, stated.s_max_kva, stated.v_min) if stated else scenario.network


def _with_limits(network: Network, ratings: dict[str, float], v_min: float | None) -> Network:
    branches = tuple(
        branch.model_copy(update={"s_max_kva": ratings[branch.id]}) if branch.id in ratings else branch
        for branch in network.branches
    )
    return network.model_copy(update={"branches": branches, "v_min": v_min or network.v_min})


def _rounded_up(value: float) -> float:
    decimals = _DIGITS - 1 - math.floor(math.log10(value))
    return round(math.floor(value * 10**decimals + 1) / 10**decimals, decimals)


def _normal_feeds(network: Network) -> dict[str, tuple[str, Branch]]:
    """Each node's parent and the branch to it, parents first."""
    import networkx as nx  # it is slow to import, and a study never needs it

    grid = ""  # behind every substation; no node has this id
    graph = nx.Graph([(grid, substation.node) for substation in network.substations])
    graph.add_node(grid)
    graph.add_edges_from(
        (b.from_node, b.to_node, {"branch": b}) for b in network.branches if not b.normally_open
    )
    return {
        node: (parent, graph[parent][node]["branch"]) for parent, node in nx.bfs_edges(graph, grid) if parent
    }

"""Widening the limits that the intact feeder breaks, so that a pre-existing violation cuts nobody off."""

import math
from typing import Any, NamedTuple

import numpy as np

from .forest import breadth_first, numbered_neighbours
from .network import Network
from .records import FrozenDict
from .scenario import Scenario, StatedLimits

_FACE = math.pi / 8  # the angle that one side of the rating's 16-sided polygon spans (27)
_DIGITS = 4  # of a widened limit, which is rounded outwards
_LOWEST_PU = 0.5  # a feeder that falls below this has wrong data, which wider limits would hide


class IntactNeeds(NamedTuple):
    """The least rating of each branch and the highest `v_min` with which the linear model serves all load."""

    s_max_kva: dict[str, float]
    v_min: float


def needed_rating_kva(flow_kva: Any) -> Any:
    """(27): the least rating whose polygon holds a flow (kW + j kvar), or each of an array of flows."""
    return np.abs(flow_kva) * np.cos(np.angle(flow_kva) % _FACE - _FACE / 2) / math.cos(_FACE / 2)


def intact_needs(scenario: Scenario) -> IntactNeeds:
    """What the feeder needs over all periods, with every switch in its normal state and the sources off.

    The checker's power flow cannot serve here, since the checker loads its scenario through this function.
    """
    network = scenario.network
    index, neighbours = numbered_neighbours(network)
    ties = {number for number, branch in enumerate(network.branches) if branch.normally_open}
    tree = breadth_first([index[each.node] for each in network.substations], neighbours, ties)
    feeds = [(node, link[0], network.branches[link[1]]) for node, link in tree.items() if link]
    profiles = list({scenario.profile_of(node) for node in network.nodes})
    # Each flow and voltage is an array over the periods. If all loads follow one profile, its peak will do.
    levels = np.array(profiles).max(axis=1, keepdims=True) if len(profiles) == 1 else np.array(profiles)
    level_of = dict(zip(profiles, levels, strict=True))
    flow_kva = [complex(n.p_kw, n.q_kvar) * level_of[scenario.profile_of(n)] for n in network.nodes]
    for node, parent, _ in reversed(feeds):
        flow_kva[parent] += flow_kva[node]
    squared = {index[each.node]: np.full(levels.shape[1], each.voltage**2) for each in network.substations}
    for node, parent, branch in feeds:
        drop = network.drop_per_ohm_kw * (flow_kva[node] * complex(branch.r_ohm, -branch.x_ohm)).real
        boost = branch.boost_squared if index[branch.to_node] == node else 0.0
        squared[node] = np.minimum(squared[parent] - drop + boost, network.v_max**2)
    needed_kva = needed_rating_kva(np.array(flow_kva)).max(axis=1).tolist()
    lowest = np.array(list(squared.values())).min(initial=network.v_max**2)
    return IntactNeeds({b.id: needed_kva[node] for node, _, b in feeds}, max(lowest, 0) ** 0.5)


def with_intact_limits(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario with those limits widened, if it is a real event, and the warnings that say so."""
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

"""Which phases reach the nodes of an intact network, and which of its ties could feed a load."""

from collections.abc import Iterable

from ...model.network import ALL_PHASES, Branch, Network
from ..feeder import Link, phases_common
from .distflow import feeding_links


def normal_links(network: Network) -> list[Link]:
    """The branches that are normally closed."""
    return [
        Link(
            branch.id,
            branch.from_node,
            branch.to_node,
            complex(branch.r_ohm, branch.x_ohm) / network.base_kv**2,
            1 + branch.boost_pu,
            phases=branch.phases,
            is_fixed_tap=branch.fixed_tap,
        )
        for branch in network.branches
        if not branch.normally_open
    ]


def phases_reaching(roots: list[str], feeds: dict[str, Link]) -> dict[str, str]:
    """The phases that get from the roots to each bus."""
    live = dict.fromkeys(roots, ALL_PHASES)
    for name, link in feeds.items():
        live[name] = phases_common(live[link.start], link.phases)
    return live


def normal_phases(substations: Iterable[str], links: Iterable[Link]) -> dict[str, str]:
    """The phases that get to each bus over the links that are not open."""
    roots = list(substations)
    return phases_reaching(roots, feeding_links(roots, [link for link in links if not link.is_open]))


def idle_ties(network: Network) -> tuple[str, ...]:
    """The open ties that lead nowhere, or over which no load could get its phases."""
    substations, links = [substation.node for substation in network.substations], normal_links(network)
    feeds = feeding_links(substations, links)
    live = phases_reaching(substations, feeds)
    needs = {node.id: {node.phases} if node.p_kw or node.q_kvar else set() for node in network.nodes}
    for name, link in reversed(feeds.items()):
        needs[link.start] |= needs[name]

    dead_ends = _dead_ends(network)

    def way_up(node: str) -> list[str]:
        way = [node]
        while way[-1] in feeds:
            way.append(feeds[way[-1]].start)
        return way

    def feeds_a_load(tie: Branch, strong: str, weak: str) -> bool:
        if strong not in live or weak not in live:
            return not {strong, weak} & dead_ends  # it leads to a part that is normally dark
        phases, shared = phases_common(live[strong], tie.phases), set(way_up(strong))
        for node in way_up(weak):
            if node in shared or node not in feeds:
                break
            if any(phases_common(need, phases) == need for need in needs[node]):
                return True
            phases = phases_common(phases, feeds[node].phases)
        return False

    return tuple(
        tie.id
        for tie in network.branches
        if tie.normally_open
        and not (
            feeds_a_load(tie, tie.from_node, tie.to_node) or feeds_a_load(tie, tie.to_node, tie.from_node)
        )
    )


def _dead_ends(network: Network) -> set[str]:
    """The nodes beyond which lies no load, source, substation or other way."""
    around: dict[str, list[str]] = {node.id: [] for node in network.nodes}
    for branch in network.branches:
        around[branch.from_node].append(branch.to_node)
        around[branch.to_node].append(branch.from_node)
    busy = {node.id for node in network.nodes if node.p_kw or node.q_kvar}
    busy |= {substation.node for substation in network.substations} | {unit.start for unit in network.sources}
    ends, queue = set(), list(around)
    for node in queue:
        if node not in ends and node not in busy and sum(other not in ends for other in around[node]) <= 1:
            ends.add(node)
            queue += around[node]
    return ends

"""Which phases reach the nodes of an intact network, and which of its ties could feed a load."""

from collections.abc import Iterable, Mapping

from ...model.network import ALL_PHASES, Branch, Network
from ..feeder import Link, phases_common
from .tracing import feeding_links, links_at


def normal_links(network: Network) -> list[Link]:
    """The branches that are normally closed, with only their ends and phases."""
    return [_link(branch) for branch in network.branches if not branch.normally_open]


def _link(branch: Branch) -> Link:
    return Link(branch.id, branch.from_node, branch.to_node, phases=branch.phases)


def trace_phases(roots: Mapping[str, str], links: Iterable[Link]) -> tuple[dict[str, Link], dict[str, str]]:
    """The link that feeds each bus, and the phases that reach it, given the phases of the `roots`."""
    feeds, phases = feeding_links(roots, links), dict(roots)
    for name, link in feeds.items():
        phases[name] = phases_common(phases[link.start], link.phases)
    return feeds, phases


def normal_phases(substations: Iterable[str], links: Iterable[Link]) -> dict[str, str]:
    """The phases that get to each bus over the links that are not open."""
    return trace_phases(dict.fromkeys(substations, ALL_PHASES), [x for x in links if not x.is_open])[1]


def idle_ties(network: Network) -> tuple[str, ...]:
    """The open ties that lead nowhere, or over which no load could get its phases."""
    ties = [branch for branch in network.branches if branch.normally_open]
    if not ties:
        return ()
    feeds, live = trace_phases({each.node: ALL_PHASES for each in network.substations}, normal_links(network))
    # The sets of phases that the loads at or beyond each node need.
    needs = {node.id: {node.phases} if node.p_kw or node.q_kvar else set() for node in network.nodes}
    for name, link in reversed(feeds.items()):
        needs[link.start] |= needs[name]
    dead_ends = _dead_ends(network)

    def way_up(node: str) -> list[str]:
        way = [node]
        while way[-1] in feeds:
            way.append(feeds[way[-1]].start)
        return way

    def feeds_a_load(tie: Branch, giving: str, taking: str) -> bool:
        if giving not in live or taking not in live:
            return not {giving, taking} & dead_ends  # it leads to a part that is normally dark
        phases, shared = phases_common(live[giving], tie.phases), set(way_up(giving))
        for node in way_up(taking):
            if node in shared or node not in feeds:
                break
            if any(phases_common(need, phases) == need for need in needs[node]):
                return True
            phases = phases_common(phases, feeds[node].phases)
        return False

    return tuple(
        tie.id
        for tie in ties
        if not feeds_a_load(tie, tie.from_node, tie.to_node)
        and not feeds_a_load(tie, tie.to_node, tie.from_node)
    )


def _dead_ends(network: Network) -> set[str]:
    """The nodes beyond which lies no load, source, substation or other way."""
    around = links_at(map(_link, network.branches))
    busy = {node.id for node in network.nodes if node.p_kw or node.q_kvar}
    busy |= {substation.node for substation in network.substations} | {unit.start for unit in network.sources}
    ends, queue = set(), list(around)
    for node in queue:
        if node not in ends and node not in busy:
            onward = [other for link in around[node] if (other := link.other_end(node)) not in ends]
            if len(onward) <= 1:
                ends.add(node)
                queue += onward
    return ends

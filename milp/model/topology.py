"""The feeder contracted to blocks, which are always connected, and the links between them."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import networkx as nx

from ...core.model.network import Branch
from ...core.model.scenario import NEVER, Scenario
from .gates import Gates, branch_gates, closing_faults, node_gates

_MAX_BLOCK_NODES = 60  # rows inside a block are dense, so long blocks are cut by links that never open
_MAX_CYCLES = 200

Feed = tuple[str, Branch]  # a node's parent, and the branch to it


@dataclass(frozen=True)
class Topology:
    """Blocks, links and laterals.

    A lateral is a dead-end tree without a site, fixed source or substation. Closing a switch in one never
    hurts: with no load served beyond it nothing flows, and the nodes there take the voltage of the node
    before. So laterals count as closed, and a load on one only waits for the gates on its way. Only a switch
    that leads into a dead section must be opened, and no load beyond that one is served.
    """

    branches: tuple[Branch, ...]  # all that can ever be closed
    laterals: dict[str, Feed]  # outermost nodes first
    node_gates: Gates
    branch_gates: Gates
    load_gates: Gates  # a node's own, and those on its lateral
    closed_on_repair: frozenset[str]  # faults that close as soon as they may, as `gates.py` explains
    left_open: frozenset[str]  # faults that would close a loop without a switch
    roots: tuple[str, ...]  # one node per block: its substation, if it has one
    block_of: dict[str, int]
    feeds: dict[str, Feed]  # every other node's feed within its block, parents first
    links: tuple[Branch, ...]
    fed_blocks: frozenset[int]
    cycles: tuple[tuple[int, ...], ...]  # as link numbers; a path between substations counts
    cycles_complete: bool


def contract(
    scenario: Scenario, sites: Collection[str], repairable: Collection[str], visible: Collection[str] = ()
) -> Topology:
    """The topology when sources use only `sites` and only `repairable` faults can be repaired.

    The `visible` branches, which a rule can see, are never on a lateral. If there are any, dead sections
    are left to `isolation.py`, and have no gates.
    """
    network, is_gated = scenario.network, not visible
    closed_on_repair, left_open = closing_faults(scenario) if is_gated else (frozenset[str](),) * 2
    lost = {fault.branch for fault in scenario.damage}.difference(repairable) | left_open
    lost |= {outage.branch for outage in scenario.outages if outage.until == NEVER}
    branches = tuple(branch for branch in network.branches if branch.id not in lost)
    substations = [substation.node for substation in network.substations]
    kept = [] if is_gated else [*scenario.unisolated_faults, *(b for b in branches if b.id in visible)]
    ends = [node for branch in kept for node in (branch.from_node, branch.to_node)]
    laterals = _peel(_neighbours(scenario, branches), keep={*sites, *substations, *ends})
    of_nodes = node_gates(scenario) if is_gated else {}
    of_branches, of_loads = branch_gates(scenario, of_nodes), dict(of_nodes)
    for node, (parent, branch) in reversed(laterals.items()):
        of_loads[node] = tuple(dict.fromkeys(of_loads.get(parent, ()) + of_branches.get(branch.id, ())))

    operable = set(scenario.switchable) - {branch.id for _, branch in laterals.values()}
    starts = [*substations, *(node.id for node in network.nodes if node.id not in laterals)]
    roots, feeds = _grow_blocks(_neighbours(scenario, [b for b in branches if b.id not in operable]), starts)
    block_of = {root: block for block, root in enumerate(roots)}
    for node, (parent, _) in feeds.items():
        block_of[node] = block_of[parent]
    fed_blocks = frozenset(block_of[node] for node in substations)

    inside = {branch.id for _, branch in feeds.values()}
    links: list[Branch] = []
    graph = nx.Graph()  # links are vertices too, so that parallel ones make a cycle
    for branch in branches:
        ends = {-1 if block_of[n] in fed_blocks else block_of[n] for n in (branch.from_node, branch.to_node)}
        if branch.id not in inside and len(ends) == 2:  # any other would close a loop by itself
            graph.add_edges_from((end, -2 - len(links)) for end in sorted(ends))
            links.append(branch)
    found = list(islice(nx.simple_cycles(graph), _MAX_CYCLES + 1))
    complete = len(found) <= _MAX_CYCLES
    cycles = sorted(
        tuple(sorted(-2 - vertex for vertex in cycle if vertex < -1))
        for cycle in (found if complete else nx.cycle_basis(graph))
    )
    return Topology(
        branches,
        laterals,
        of_nodes,
        of_branches,
        of_loads,
        closed_on_repair,
        left_open,
        tuple(roots),
        block_of,
        feeds,
        tuple(links),
        fed_blocks,
        tuple(cycles),
        complete,
    )


def _neighbours(scenario: Scenario, branches: Collection[Branch]) -> dict[str, list[Feed]]:
    neighbours: dict[str, list[Feed]] = {node.id: [] for node in scenario.network.nodes}
    for branch in branches:
        neighbours[branch.from_node].append((branch.to_node, branch))
        neighbours[branch.to_node].append((branch.from_node, branch))
    return neighbours


def _peel(neighbours: dict[str, list[Feed]], keep: set[str]) -> dict[str, Feed]:
    degree = {node: len(feeds) for node, feeds in neighbours.items()}
    peeled: dict[str, Feed] = {}
    queue = list(neighbours)
    for node in queue:
        if degree[node] == 1 and node not in keep and node not in peeled:
            peeled[node] = next(feed for feed in neighbours[node] if feed[0] not in peeled)
            parent = peeled[node][0]
            degree[parent] -= 1
            queue.append(parent)
    return peeled


def _grow_blocks(neighbours: dict[str, list[Feed]], starts: list[str]) -> tuple[list[str], dict[str, Feed]]:
    roots: list[str] = []
    feeds: dict[str, Feed] = {}
    size: dict[str, int] = {}
    for start in starts:
        if start in size:
            continue
        roots.append(start)
        size[start], queue = 1, [start]
        for node in queue:
            for neighbour, branch in neighbours[node]:
                if neighbour not in size:
                    size[neighbour], feeds[neighbour] = 1, (node, branch)
                    queue.append(neighbour)
    for node, (parent, _) in reversed(list(feeds.items())):
        if size[node] >= _MAX_BLOCK_NODES:
            roots.append(node)
            del feeds[node]
        else:
            size[parent] += size[node]
    return roots, feeds

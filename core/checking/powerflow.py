"""Lossless LinDistFlow (24, 25, 28, 29, 34-36) for one period's decisions."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial

from ..model.network import Branch, Network
from ..model.plan import Period
from ..model.scenario import Scenario

POWER_TOLERANCE_KW = 0.01  # also for kvar, kVA and kWh
Links = dict[str, list[tuple[str, Branch]]]
Feeds = dict[str, tuple[str, Branch]]  # each node's parent and the branch to it, parents first


@dataclass(frozen=True)
class Island:
    """Nodes joined by closed branches. `shortfall` is load less its sources' output, as kW + j kvar.

    `grid_forming` are those of its `sources` that can energise it, and `faults` are those that keep it dead.
    """

    nodes: tuple[str, ...]
    substations: tuple[str, ...]
    sources: tuple[str, ...]
    loop_branches: tuple[str, ...]
    shortfall: complex
    grid_forming: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def radial(self) -> bool:
        """Whether flows are defined: no loop, and at most one substation."""
        return not self.loop_branches and len(self.substations) <= 1

    @property
    def energised(self) -> bool:
        """Whether a substation or a grid-forming source stands in it, and no fault keeps it dead."""
        return bool(self.substations or self.grid_forming) and not self.faults


@dataclass(frozen=True)
class PowerFlow:
    """Flows (kW + j kvar, from `from_node` to `to_node`) and squared per-unit voltages of radial islands.

    A dark node has no voltage: its island is not energised, or has no substation and no source that runs.
    A live island without a substation has no reference, so its voltages are centred in the allowed range.
    Regulators raise voltage as far as they can without taking any node above the range. In a microgrid they
    stay neutral unless a node needs them.
    """

    islands: tuple[Island, ...]
    flow_kva: dict[str, complex]
    voltage_squared: dict[str, float]


def power_flow(
    scenario: Scenario, period: int, decisions: Period, unisolated: Collection[Branch] = ()
) -> PowerFlow:
    """Solve period `period` (1..T) under `decisions`. The ends of the `unisolated` faults are dead."""
    return next(power_flows(scenario, [(period, decisions, unisolated)]))


def power_flows(
    scenario: Scenario, periods: Iterable[tuple[int, Period, Collection[Branch]]]
) -> Iterator[PowerFlow]:
    """`power_flow` for each period. One with the same inputs as the period before gets the same object."""
    nodes = scenario.network.nodes
    loads = [(node.id, complex(node.p_kw, node.q_kvar), scenario.profile_of(node)) for node in nodes]
    profiles = {id(profile): profile for _, _, profile in loads}.values()
    flow = walk_from = closed = inputs = None
    for t, decisions, unisolated in periods:
        if walk_from is None or decisions.closed != closed:  # the trees change only when a switch does
            walk_from = cache(partial(walk, links=closed_links(scenario, decisions)))
        forming = {s.id for s in scenario.sources if s.grid_forming and s.is_dispatchable(t)}
        closed, multipliers = decisions.closed, [profile[t - 1] for profile in profiles]
        now = closed, decisions.served, [*decisions.sources.items()], unisolated, forming, multipliers
        if flow is None or now != inputs:
            inputs, served = now, set(decisions.served)
            demand = {node: kva * profile[t - 1] if node in served else 0j for node, kva, profile in loads}
            flow = _solve(scenario.network, decisions, demand, forming, unisolated, walk_from)
        yield flow


def _solve(
    network: Network,
    decisions: Period,
    demand: dict[str, complex],
    forming: set[str],
    unisolated: Collection[Branch],
    walk_from: Callable[[str], tuple[Feeds, tuple[str, ...]]],
) -> PowerFlow:
    """`demand` starts as each node's served load, and ends as the net load of the node and all below it."""
    sources_at: dict[str, list[str]] = {}
    for name, source in decisions.sources.items():
        if source.at in demand:  # (34, 35); one on the road or in a yard injects nothing
            demand[source.at] -= complex(source.p_kw, source.q_kvar)
            sources_at.setdefault(source.at, []).append(name)
    faults_at: dict[str, list[str]] = {}
    for branch in unisolated:
        for end in (branch.from_node, branch.to_node):
            faults_at.setdefault(end, []).append(branch.id)
    set_voltage = {substation.node: substation.voltage for substation in network.substations}
    forming_at = [node for node, names in sources_at.items() if not forming.isdisjoint(names)]
    running = {name for name, source in decisions.sources.items() if source.p_kw or source.q_kvar}

    drop_per_ohm_kw = network.drop_per_ohm_kw
    islands, flow_kva, voltage_squared, seen = [], {}, {}, set()
    # An island's root is its substation, or else a grid-forming source, any source, or any node.
    for root in (*set_voltage, *forming_at, *sources_at, *demand):
        if root in seen:
            continue
        feeds, loops = walk_from(root)
        nodes = (root, *feeds)
        seen.update(nodes)
        for node, (parent, _) in reversed(feeds.items()):  # (24, 25)
            demand[parent] += demand[node]
        substations = tuple(filter(set_voltage.__contains__, nodes))
        sources = tuple(name for node in filter(sources_at.__contains__, nodes) for name in sources_at[node])
        faults = tuple({f: None for node in filter(faults_at.__contains__, nodes) for f in faults_at[node]})
        formers = tuple(filter(forming.__contains__, sources))
        islands.append(island := Island(nodes, substations, sources, loops, demand[root], formers, faults))
        if not island.radial:
            continue
        rise = {root: 0.0}  # of squared voltage, from the root
        for node, (parent, branch) in feeds.items():  # (28, 29)
            flow = demand[node]
            flow_kva[branch.id] = flow if branch.to_node == node else -flow
            drop = drop_per_ohm_kw * (branch.r_ohm * flow.real + branch.x_ohm * flow.imag)
            rise[node] = rise[parent] - drop
        is_idle = not substations and running.isdisjoint(sources) and not any(map(demand.get, nodes))
        if island.energised and not is_idle:
            voltage_squared |= _voltages(network, root, feeds, rise, set_voltage.get(root))
    return PowerFlow(tuple(islands), flow_kva, voltage_squared)


def _voltages(
    network: Network, root: str, feeds: Feeds, rise: dict[str, float], root_pu: float | None
) -> dict[str, float]:
    """An island's squared voltages. `root_pu` is None for a microgrid, which has no set voltage."""
    lowest, is_free = network.v_min**2, root_pu is None
    centred = (lowest + network.v_max**2 - max(rise.values()) - min(rise.values())) / 2
    at_root = centred if root_pu is None else root_pu**2
    neutral = {node: at_root + offset for node, offset in rise.items()}
    if (is_free and min(neutral.values()) >= lowest) or not any(b.boost_pu for _, b in feeds.values()):
        return neutral
    lift = regulators_lift(network, root, feeds, neutral, is_free)
    highest = {node: squared + lift[node] for node, squared in neutral.items()}
    centring = (lowest - min(highest.values())) / 2 if is_free else 0.0
    return {node: squared + centring for node, squared in highest.items()}


def regulators_lift(
    network: Network, root: str, feeds: Feeds, neutral: dict[str, float], is_free: bool
) -> dict[str, float]:
    """The most that regulators can add to the `neutral` squared voltages, with none above v_max.

    If any setting meets (26), this one does. If the root's voltage `is_free`, it is raised too.
    """
    # The least and the most that each branch adds. A regulator that points at the root can only subtract.
    steps = dict.fromkeys(feeds, (0.0, 0.0)) | {
        node: (0.0, branch.boost_squared) if branch.to_node == node else (-branch.boost_squared, 0.0)
        for node, (_, branch) in feeds.items()
        if branch.boost_pu
    }
    ceiling = network.v_max**2
    room = {node: ceiling - squared for node, squared in neutral.items()}  # also for all nodes below it
    for node, (parent, _) in reversed(feeds.items()):
        room[parent] = min(room[parent], room[node] - steps[node][0])
    lift = {root: room[root] if is_free else 0.0}
    for node, (parent, _) in feeds.items():
        least, most = steps[node]
        lift[node] = max(min(lift[parent] + most, room[node]), lift[parent] + least)
    return lift


def closed_links(scenario: Scenario, decisions: Period) -> Links:
    """Each node's neighbours over closed branches."""
    open_branches = set(scenario.switchable) - set(decisions.closed)
    links: Links = {node.id: [] for node in scenario.network.nodes}
    for branch in scenario.network.branches:
        if branch.id not in open_branches:
            links[branch.from_node].append((branch.to_node, branch))
            links[branch.to_node].append((branch.from_node, branch))
    return links


def walk(root: str, links: Links) -> tuple[Feeds, tuple[str, ...]]:
    """The island as a tree from `root`, found breadth first, and the branches that close loops in it."""
    feeds: Feeds = {}
    loops, used, queue = [], set(), [root]
    for node in queue:
        for neighbour, branch in links[node]:
            if branch.id in used:
                continue
            used.add(branch.id)
            if neighbour == root or neighbour in feeds:
                loops.append(branch.id)
            else:
                feeds[neighbour] = node, branch
                queue.append(neighbour)
    return feeds, tuple(loops)

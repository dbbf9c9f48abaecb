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
    Regulators raise voltage as far as they can without taking any node above the range.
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
    """`power_flow` for each period. One that is like the period before it gets the very same object."""
    nodes = scenario.network.nodes
    loads = [(node.id, complex(node.p_kw, node.q_kvar), scenario.profile_of(node)) for node in nodes]
    profiles = {id(profile): profile for _, _, profile in loads}.values()
    flow = walk_from = closed = inputs = None
    for t, decisions, unisolated in periods:
        if walk_from is None or decisions.closed != closed:
            walk_from = cache(partial(walk, links=closed_links(scenario, decisions)))
        following = {s.id for s in scenario.sources if not (s.grid_forming and s.is_dispatchable(t))}
        closed, multipliers = decisions.closed, [profile[t - 1] for profile in profiles]
        now = closed, decisions.served, [*decisions.sources.items()], unisolated, following, multipliers
        if flow is None or now != inputs:
            inputs, served = now, set(decisions.served)
            demand = {node: kva * profile[t - 1] if node in served else 0j for node, kva, profile in loads}
            flow = _solve(scenario.network, decisions, demand, following, unisolated, walk_from)
        yield flow


def _solve(
    network: Network,
    decisions: Period,
    demand: dict[str, complex],
    following: set[str],
    unisolated: Collection[Branch],
    walk_from: Callable[[str], tuple[Feeds, tuple[str, ...]]],
) -> PowerFlow:
    """`demand` has every node's served load, and the `following` sources form no grid."""
    drop_per_ohm_kw = network.drop_per_ohm_kw
    has_regulators = any(branch.boost_pu for branch in network.branches)
    sources_at: dict[str, list[str]] = {}
    for name, source in decisions.sources.items():
        if source.at in demand:
            demand[source.at] -= complex(source.p_kw, source.q_kvar)
            sources_at.setdefault(source.at, []).append(name)

    forming_at = [node for node, names in sources_at.items() if not following.issuperset(names)]
    running = {name for name, source in decisions.sources.items() if source.p_kw or source.q_kvar}
    faults_at: dict[str, list[str]] = {}
    for branch in unisolated:
        for end in (branch.from_node, branch.to_node):
            faults_at.setdefault(end, []).append(branch.id)

    set_voltage = {substation.node: substation.voltage for substation in network.substations}
    islands, flow_kva, voltage_squared, seen = [], {}, {}, set()
    for root in (*set_voltage, *forming_at, *sources_at, *demand):
        if root in seen:
            continue
        feeds, loops = walk_from(root)
        nodes = (root, *feeds)
        seen.update(nodes)
        for node, (parent, _) in reversed(feeds.items()):
            demand[parent] += demand[node]
        substations = tuple(filter(set_voltage.__contains__, nodes))
        sources = tuple(name for node in filter(sources_at.__contains__, nodes) for name in sources_at[node])
        forming = tuple(name for name in sources if name not in following) if following else sources
        faults = tuple({f: None for node in filter(faults_at.__contains__, nodes) for f in faults_at[node]})
        islands.append(Island(nodes, substations, sources, loops, demand[root], forming, faults))
        if not islands[-1].radial:
            continue
        level = {root: 0.0}
        for node, (parent, branch) in feeds.items():
            flow = demand[node]
            flow_kva[branch.id] = flow if branch.to_node == node else -flow
            drop = drop_per_ohm_kw * (branch.r_ohm * flow.real + branch.x_ohm * flow.imag)
            level[node] = level[parent] - drop
        is_idle = not substations and running.isdisjoint(sources) and not any(map(demand.get, nodes))
        if is_idle or not islands[-1].energised:
            continue
        centred = (network.v_min**2 + network.v_max**2 - max(level.values()) - min(level.values())) / 2
        reference = set_voltage[root] ** 2 if substations else centred
        voltages = {node: reference + offset for node, offset in level.items()}
        if has_regulators:
            voltages = _regulated(network, root, feeds, voltages, is_free=not substations)
        voltage_squared.update(voltages)
    return PowerFlow(tuple(islands), flow_kva, voltage_squared)


def _regulated(
    network: Network, root: str, feeds: Feeds, neutral: dict[str, float], is_free: bool
) -> dict[str, float]:
    """A microgrid's reference `is_free`. Its regulators stay neutral unless a node needs them."""
    if is_free and min(neutral.values()) >= network.v_min**2:
        return neutral
    lift = regulators_lift(network, root, feeds, neutral, is_free)
    voltages = {node: squared + lift[node] for node, squared in neutral.items()}
    centring = (network.v_min**2 - min(voltages.values())) / 2 if is_free else 0.0
    return {node: squared + centring for node, squared in voltages.items()}


def regulators_lift(
    network: Network, root: str, feeds: Feeds, neutral: dict[str, float], is_free: bool
) -> dict[str, float]:
    """The most that regulators can add to the `neutral` squared voltages, with none above v_max.

    If any setting meets (26), this one does. If the root `is_free`, it is lifted too.
    """
    # Seen from the root, a regulator that points the other way can only lower the voltage.
    steps = dict.fromkeys(feeds, (0.0, 0.0)) | {
        node: (0.0, branch.boost_squared) if branch.to_node == node else (-branch.boost_squared, 0.0)
        for node, (_, branch) in feeds.items()
        if branch.boost_pu
    }
    ceiling = network.v_max**2
    room = {node: ceiling - squared for node, squared in neutral.items()}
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
    """Each other node of the island with its parent and feeding branch, and the branches left over."""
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

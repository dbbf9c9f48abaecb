"""Which phases are live at each node.

An island's *feeding points* are its substation and its grid-forming sources with output. A phase is live at a
node if the paths to all of them carry it. Otherwise a load on that phase would be dead, or a source beside it
would have to make its power out of another phase's. Where only grid-following sources have output, any one
grid-forming source may be the feeding point.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.network import ALL_PHASES
from ..model.plan import Period
from ..model.scenario import Scenario
from .powerflow import POWER_TOLERANCE_KW, Island, Links, PowerFlow, closed_links, walk


class Need(NamedTuple):
    """A served load with demand, or a grid-following source with output."""

    name: str
    node: str
    phases: str


class LivePhases(NamedTuple):
    """The live phases of each node in an island with a feeding point, and what depends on them."""

    of_node: dict[str, str]
    forming: dict[str, str]  # the node of each grid-forming source with output
    needs: list[Need]


def running_sources(decisions: Period) -> dict[str, str]:
    """The sources with output, and their nodes."""
    return {
        name: source.at
        for name, source in decisions.sources.items()
        if source.at is not None and max(abs(source.p_kw), abs(source.q_kvar)) > POWER_TOLERANCE_KW
    }


def live_phases(
    scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow], first: int = 1
) -> Iterator[LivePhases]:
    """For each period, from period `first`. Islands that are not radial are left out."""
    nodes = {node.id: node for node in scenario.network.nodes}
    loads = {
        n.id: (Need(n.id, n.id, n.phases), scenario.profile_of(n))
        for n in nodes.values()
        if n.p_kw or n.q_kvar
    }
    followers = {
        s.id: Need(s.id, s.start, nodes[s.start].phases) for s in scenario.sources if not s.grid_forming
    }
    known: dict[object, dict[str, str]] = {}
    last_flow = found = None
    for t, (decisions, flow) in enumerate(zip(periods, flows, strict=True), start=first):
        if found and flow is last_flow:  # Only periods that are alike share a power flow.
            yield found
            continue
        running = running_sources(decisions)
        forming = {name: node for name, node in running.items() if name not in followers}
        needs = [loads[n][0] for n in dict.fromkeys(decisions.served) if n in loads and loads[n][1][t - 1]]
        needs += [need for name, need in followers.items() if name in running]
        state = decisions.closed, frozenset(forming.values())
        if state not in known:
            known = {state: _of_nodes(scenario, decisions, flow, forming)}
        live = known[state]
        for island in flow.islands if len(forming) < len(running) else ():
            if (
                island.radial
                and island.nodes[0] not in live
                and any(name in running for name in island.sources)
            ):
                live = live | _from_best_standby(scenario, decisions, island, needs)
        last_flow, found = flow, LivePhases(live, forming, needs)
        yield found


def _of_nodes(
    scenario: Scenario, decisions: Period, flow: PowerFlow, forming: dict[str, str]
) -> dict[str, str]:
    links, live = closed_links(scenario, decisions), {}
    for island in flow.islands:
        points = [*island.substations, *(forming[name] for name in island.sources if name in forming)]
        if points and island.radial:
            live |= _from_points(points, links)
    return live


def _from_points(points: Sequence[str], links: Links) -> dict[str, str]:
    from_first = {points[0]: ALL_PHASES}
    for node, (parent, branch) in walk(points[0], links)[0].items():
        from_first[node] = _common(from_first[parent], branch.phases)
    shared = ALL_PHASES
    for point in points:
        shared = _common(shared, from_first[point])
    return {node: _common(phases, shared) for node, phases in from_first.items()}


def _from_best_standby(
    scenario: Scenario, decisions: Period, island: Island, needs: Sequence[Need]
) -> dict[str, str]:
    """With the grid-forming source as feeding point that leaves the fewest needs unmet."""
    links, places = closed_links(scenario, decisions), map(decisions.place_of, island.grid_forming)
    return min(
        (_from_points([node], links) for node in places if node),
        key=lambda live: sum(not set(live.get(need.node, ALL_PHASES)) >= set(need.phases) for need in needs),
        default={},
    )


def _common(some: str, others: str) -> str:
    return some if others in (some, ALL_PHASES) else "".join(phase for phase in some if phase in others)

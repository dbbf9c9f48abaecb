"""Which phases are live at each node.

An island's *supplies* are its substation and its grid-forming sources with output. A phase is live at a node
if the paths from there to all supplies carry it. Otherwise a load on that phase would be dead, or a source
beside it would have to make its power out of another phase's. If only grid-following sources have output,
they follow an idle grid-forming source, and any one of those may count as the supply.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from ..model.network import ALL_PHASES
from ..model.plan import Period
from ..model.scenario import Scenario
from .powerflow import POWER_TOLERANCE_KW, Links, PowerFlow, closed_links, walk

Need = tuple[str, str, str]  # a load or source, its node, and the phases that must be live there


class LivePhases(NamedTuple):
    """One period's live phases, and what depends on them."""

    of_node: dict[str, str]  # only for the nodes of radial islands that have a supply
    forming: dict[str, str]  # the node of each grid-forming source with output
    needs: list[Need]  # the served loads with demand, and the grid-following sources with output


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
    """For each period, counted from `first`. Periods that share a power flow share the result too."""
    phases_at = {node.id: node.phases for node in scenario.network.nodes}
    loads = {n.id: scenario.profile_of(n) for n in scenario.network.nodes if n.p_kw or n.q_kvar}
    followers = {source.id: source.start for source in scenario.sources if not source.grid_forming}
    last_flow = last_layout = result = None
    links, supplied = {}, {}
    for t, (decisions, flow) in enumerate(zip(periods, flows, strict=True), start=first):
        if result and flow is last_flow:
            yield result
            continue
        running = running_sources(decisions)
        forming = {name: node for name, node in running.items() if name not in followers}
        served = dict.fromkeys(decisions.served)
        needs = [(node, node, phases_at[node]) for node in served if node in loads and loads[node][t - 1]]
        needs += [(name, node, phases_at[node]) for name, node in followers.items() if name in running]
        islands = [island for island in flow.islands if island.radial]
        if (layout := (decisions.closed, set(forming.values()))) != last_layout:
            links, supplied, last_layout = closed_links(scenario, decisions), {}, layout
            for island in islands:
                if supplies := [*island.substations, *(forming[s] for s in island.sources if s in forming)]:
                    supplied |= _live_from(supplies, links)
        live = supplied
        for island in islands:
            if island.nodes[0] not in live and any(name in running for name in island.sources):
                idle_at = filter(None, map(decisions.place_of, island.grid_forming))
                live = live | _best_for(needs, [_live_from([node], links) for node in idle_at])
        last_flow, result = flow, LivePhases(live, forming, needs)
        yield result


def _live_from(supplies: Sequence[str], links: Links) -> dict[str, str]:
    """In a tree, a phase joins a node to all supplies if it joins the node and all of them to the first."""
    from_first = {supplies[0]: ALL_PHASES}
    for node, (parent, branch) in walk(supplies[0], links)[0].items():
        from_first[node] = _common(from_first[parent], branch.phases)
    shared = reduce(_common, (from_first[node] for node in supplies))
    return {node: _common(phases, shared) for node, phases in from_first.items()}


def _best_for(needs: Sequence[Need], choices: Sequence[dict[str, str]]) -> dict[str, str]:
    """The choice of live phases that leaves the fewest needs unmet."""
    return min(
        choices,
        key=lambda live: sum(not set(live.get(node, ALL_PHASES)) >= set(phases) for _, node, phases in needs),
        default={},
    )


def _common(some: str, others: str) -> str:
    return some if others in (some, ALL_PHASES) else "".join(phase for phase in some if phase in others)

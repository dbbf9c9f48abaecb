"""Which phases are live at each node.

An island's *feeding points* are its substation and its sources with output. A phase is live at a node if the
paths to all of them carry it. Otherwise a load on that phase would be dead, or a source beside it would
have to make its power out of another phase's.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.network import ALL_PHASES
from ..model.plan import Period
from ..model.scenario import Scenario
from .powerflow import POWER_TOLERANCE_KW, PowerFlow, closed_links, walk


class LivePhases(NamedTuple):
    """The live phases of each node in an island with a feeding point, and the sources with output."""

    of_node: dict[str, str]
    running: dict[str, str]  # each one's node


def running_sources(decisions: Period) -> dict[str, str]:
    """The sources with output, and their nodes."""
    return {
        name: source.at
        for name, source in decisions.sources.items()
        if source.at is not None and max(abs(source.p_kw), abs(source.q_kvar)) > POWER_TOLERANCE_KW
    }


def live_phases(
    scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow]
) -> Iterator[LivePhases]:
    """For each period. Islands that are not radial are left out."""
    known: dict[object, dict[str, str]] = {}
    for decisions, flow in zip(periods, flows, strict=True):
        running = running_sources(decisions)
        state = decisions.closed, frozenset(running.values())
        if state not in known:
            known = {state: _of_nodes(scenario, decisions, flow, running)}
        yield LivePhases(known[state], running)


def _of_nodes(
    scenario: Scenario, decisions: Period, flow: PowerFlow, running: dict[str, str]
) -> dict[str, str]:
    links, live = closed_links(scenario, decisions), {}
    for island in flow.islands:
        points = [*island.substations, *(running[name] for name in island.sources if name in running)]
        if not points or not island.radial:
            continue
        from_first = {points[0]: ALL_PHASES}
        for node, (parent, branch) in walk(points[0], links)[0].items():
            from_first[node] = _common(from_first[parent], branch.phases)
        shared = ALL_PHASES
        for point in points:
            shared = _common(shared, from_first[point])
        live |= {node: _common(phases, shared) for node, phases in from_first.items()}
    return live


def _common(some: str, others: str) -> str:
    return some if others in (some, ALL_PHASES) else "".join(phase for phase in some if phase in others)

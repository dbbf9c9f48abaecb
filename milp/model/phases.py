"""Phases: no closed branch that lacks a load's phase lies between that load and a feeding point.

Two signals spread over closed branches. *Fed* starts at each substation and each grid-forming source with
output, and runs away from it. Where it crosses a branch that lacks a phase, that phase is *cut off*, at every
node that the phase reaches from there. The rows only ever force a signal up, so in a forest they are exact.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.model.forest import Forest
from ...core.model.network import ALL_PHASES, Branch, Node
from ...core.model.scenario import Scenario
from .gates import only_if
from .program import ONE, ZERO, Builder, ones
from .topology import Topology


class _Edge(NamedTuple):
    branch: Branch
    ends: tuple[object, object]  # zones
    link: int  # its number among the links, or -1 if it is always closed


class PhaseZones:
    """The feeder, less its laterals, as zones: nodes joined by three-phase branches that never open."""

    def __init__(self, scenario: Scenario, topology: Topology, loads: Sequence[Node]) -> None:
        self._joined, self._loads = Forest(), loads
        self._nodes = {node.id: node for node in scenario.network.nodes}
        carried: dict[str, set[str]] = {}
        for node, (parent, branch) in reversed(topology.laterals.items()):
            carried[node] = carried.get(parent, set(ALL_PHASES)) & set(branch.phases)
            self._joined.join(parent, node)
        # The loads that their lateral does not give their phases.
        self.stranded = [
            i for i, n in enumerate(loads) if not carried.get(n.id, set(ALL_PHASES)) >= set(n.phases)
        ]
        on_laterals = {branch.id for _, branch in topology.laterals.values()}
        operable = set(scenario.switchable)
        core = [(branch, -1) for _, branch in topology.feeds.values()]
        core += [(link, number) for number, link in enumerate(topology.links)]
        between = []
        for branch, number in core:
            if branch.id in operable - on_laterals or (
                branch.phases != ALL_PHASES and branch.id not in on_laterals
            ):
                between.append((branch, number))
            else:
                self._joined.join(branch.from_node, branch.to_node)
        zone = self._joined.find
        self._edges = [_Edge(b, (zone(b.from_node), zone(b.to_node)), number) for b, number in between]
        self._fed_zones: set[object] = {zone(substation.node) for substation in scenario.network.substations}
        # Phases that the same edges lack share their signal.
        alike: dict[tuple[bool, ...], str] = defaultdict(str)
        for phase in ALL_PHASES:
            alike[tuple(phase in edge.branch.phases for edge in self._edges)] += phase
        self._groups = [phases for carried_by, phases in alike.items() if not all(carried_by)]

    def add_rows(
        self,
        builder: Builder,
        served: np.ndarray,
        closed: np.ndarray,
        outputs: Mapping[str, Sequence[int]],
        following: Mapping[str, int],
    ) -> dict[str, int]:
        """The rows of one period. `served` is ZERO for loads without demand. By site, `outputs` are those of
        grid-forming sources, and `following` says whether the others may run.

        Returns, for the sites of `outputs`, the columns that say whether their zones are feeding points.
        """
        builder.at_most(served[self.stranded], np.full(len(self.stranded), ZERO))
        if not self._groups:
            return {}
        states = [(edge, ONE if edge.link < 0 else int(closed[edge.link])) for edge in self._edges]
        states = [(edge, state) for edge, state in states if state != ZERO]
        running: dict[object, int] = defaultdict(builder.column)
        for site, columns in outputs.items():
            only_if(builder, columns, running[self._joined.find(site)])
        fed = _add_fed(builder, states, running | dict.fromkeys(self._fed_zones, ONE))
        needs = list(zip(self._loads, served.tolist(), strict=True))
        needs += [(self._nodes[site], column) for site, column in following.items()]
        cut_offs = [self._add_cut_off(builder, phases, states, fed, needs) for phases in self._groups]
        if sum(map(len, self._groups)) == len(ALL_PHASES):  # a source with output needs some phase
            for zone, column in running.items():
                builder.row(ones([column, *(cut_off[zone] for cut_off in cut_offs)]), high=len(cut_offs))
        return {site: running[self._joined.find(site)] for site in outputs}

    def _add_cut_off(
        self,
        builder: Builder,
        phases: str,
        states: list[tuple[_Edge, int]],
        fed: list[tuple[int, int]],
        needs: list[tuple[Node, int]],
    ) -> dict[object, int]:
        cut_off: dict[object, int] = defaultdict(builder.column)
        for (edge, state), fed_towards in zip(states, fed, strict=True):
            for side, zone in enumerate(edge.ends):
                if phases[0] in edge.branch.phases:
                    builder.row([(cut_off[edge.ends[1 - side]], 1), (state, 1), (cut_off[zone], -1)], high=1)
                else:
                    builder.row([(fed_towards[side], 1), (cut_off[zone], -1)], high=0)
        for node, column in needs:
            if column != ZERO and set(phases) & set(node.phases):
                builder.row(ones([column, cut_off[self._joined.find(node.id)]]), high=1)
        return cut_off


def _add_fed(
    builder: Builder, states: list[tuple[_Edge, int]], feeding: Mapping[object, int]
) -> list[tuple[int, int]]:
    """For each edge and each of its ends: whether it is closed, with a feeding point beyond its other end."""
    fed = [(builder.column(), builder.column()) for _ in states]
    arriving: dict[object, list[tuple[int, int]]] = defaultdict(list)
    for number, (edge, _) in enumerate(states):
        for zone, column in zip(edge.ends, fed[number], strict=True):
            arriving[zone].append((number, column))
    for number, (edge, state) in enumerate(states):
        for behind, column in zip(reversed(edge.ends), fed[number], strict=True):
            others = (signal for other, signal in arriving[behind] if other != number)
            for signal in chain([feeding[behind]] if behind in feeding else (), others):
                builder.row([(signal, 1), (state, 1), (column, -1)], high=1)
    return fed

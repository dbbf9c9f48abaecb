"""Phases, which the paper does not have, as flows of tokens.

Each feeding point sends a token, over closed branches that carry a phase, to every node of its island that
needs that phase. A served load needs all its own, and a source with output needs one of its choice.
"""

from collections import defaultdict
from typing import Any

from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.network import ALL_PHASES
from ...core.model.scenario import Generator
from .builder import Builder
from .grid import Grid
from .logistics import Logistics

Needs = dict[tuple[str, str], list[Any]]  # by node and phase: expressions that are 1 if it is needed there


def add_phases(builder: Builder, scenario: Scenario, logistics: Logistics, grid: Grid) -> None:
    """The rows of every period."""
    for t in range(1, scenario.periods + 1):
        needs: Needs = defaultdict(list)
        for node in scenario.network.nodes:
            if (node.p_kw or node.q_kvar) and scenario.profile_of(node)[t - 1]:
                for phase in node.phases:
                    needs[node.id, phase].append(grid.delta[node.id, t])
        feeding = _running_sites(builder, scenario, logistics, t)
        for site, running in feeding.items():
            chosen = {phase: builder.binary("on_phase", site, phase, t) for phase in ALL_PHASES}
            builder.require("phase_choice", (site, t), fast_sum(chosen.values()) == running)
            for phase, variable in chosen.items():
                needs[site, phase].append(variable)
        feeding |= {substation.node: 1 for substation in scenario.network.substations}
        for point, is_feeding in feeding.items():
            _send_tokens(builder, scenario, grid, (point, t), is_feeding, needs)


def _running_sites(builder: Builder, scenario: Scenario, fleet: Logistics, t: int) -> dict[str, Any]:
    running = {site.node: builder.binary("running_at", site.node, t) for site in scenario.sites}
    for unit in scenario.sources:
        if isinstance(unit, Generator):
            limits = [(fleet.gp, unit.p_max_kw)]
        else:
            limits = [(fleet.dp, unit.discharge_max_kw), (fleet.cp, unit.charge_max_kw)]
        runs = builder.binary("running", unit.id, t)
        rows = (power[unit.id, t] <= most * runs for power, most in (*limits, (fleet.gq, unit.q_max_kvar)))
        builder.require("running", (unit.id, t), *rows)
        for site, variable in running.items():
            if (unit.id, site, t) in fleet.at:
                builder.require(
                    "running_at", (unit.id, site, t), variable >= runs + fleet.at[unit.id, site, t] - 1
                )
    return dict(running)


def _send_tokens(
    builder: Builder, scenario: Scenario, grid: Grid, index: tuple[str, int], is_feeding: Any, needs: Needs
) -> None:
    (point, t), network = index, scenario.network
    joined = {node.id: builder.real("joined", point, node.id, t, high=1) for node in network.nodes}
    builder.require("joined", index, joined[point] >= is_feeding)
    for branch in network.branches:
        step, is_open = joined[branch.to_node] - joined[branch.from_node], 1 - grid.closed[branch.id, t]
        builder.require("joined", (point, branch.id, t), step <= is_open, -step <= is_open)
    most = len(network.nodes)
    for phase in ALL_PHASES:
        received: dict[str, list[Any]] = defaultdict(list)
        for branch in network.branches:
            if phase in branch.phases:
                at = (point, phase, branch.id, t)
                tokens, limit = (
                    builder.real("tokens", *at, low=-most, high=most),
                    most * grid.closed[branch.id, t],
                )
                builder.require("tokens", at, tokens <= limit, -tokens <= limit)
                received[branch.to_node].append(tokens)
                received[branch.from_node].append(-tokens)
        for node in network.nodes:
            if node.id != point:
                kept, wanted = fast_sum(received[node.id]), needs[node.id, phase]
                rows = (kept >= need + joined[node.id] - 1 for need in wanted)
                builder.require("phase", (point, phase, node.id, t), kept >= 0, *rows)

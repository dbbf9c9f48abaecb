"""Phases, which the paper does not have, as fictitious flows of tokens.

Each supply (a substation, or a grid-forming source with output) sends a token to every node of its island
that needs a phase, over closed branches that carry that phase. A served load needs all its own phases, as
does a grid-following source with output. A supply needs one phase of its choice.

A grid-forming source without output may count as a supply too. That only adds constraints, so the solver
chooses it only where a grid-following source has nothing else to follow.
"""

from collections import defaultdict
from typing import Any

from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.network import ALL_PHASES
from .grid import FeederModel
from .logistics import Logistics
from .naming import NamedModel, Variables

Needs = dict[tuple[str, str], list[Any]]  # by node and phase: expressions that are 1 if it is needed there


def add_phases(builder: NamedModel, scenario: Scenario, logistics: Logistics, grid: FeederModel) -> Variables:
    """Add the rows of every period. Returns, by (node, period), whether a source there is a supply."""
    phases_at = {node.id: node.phases for node in scenario.network.nodes}
    feeds: Variables = {}
    for t in range(1, scenario.periods + 1):
        needs: Needs = defaultdict(list)
        users = [(node.id, grid.delta[node.id, t]) for node in grid.loads(t)]
        users += [(s.start, logistics.running(s, t)) for s in scenario.sources if not s.grid_forming]
        for node, is_on in users:
            for phase in phases_at[node]:
                needs[node, phase].append(is_on)
        feeding = _running_at(builder, scenario, logistics, t)
        for node, running in feeding.items():
            feeds[node, t] = running
            chosen = {phase: builder.binary("on_phase", node, phase, t) for phase in ALL_PHASES}
            builder.require("phase_choice", (node, t), fast_sum(chosen.values()) == running)
            for phase, variable in chosen.items():
                needs[node, phase].append(variable)
        feeding |= {substation.node: 1 for substation in scenario.network.substations}
        for point, is_feeding in feeding.items():
            _send_tokens(builder, scenario, grid, (point, t), is_feeding, needs)
    return feeds


def _running_at(builder: NamedModel, scenario: Scenario, fleet: Logistics, t: int) -> dict[str, Any]:
    """For each node that a grid-forming source can reach, a binary that is 1 if one runs there."""
    running: dict[str, Any] = {}
    for unit in (unit for unit in scenario.sources if unit.grid_forming):
        for node in fleet.nodes_of[unit.id]:
            if node not in running:
                running[node] = builder.binary("running_at", node, t)
            both = fleet.running(unit, t) + fleet.at[unit.id, node, t] - 1
            builder.require("running_at", (unit.id, node, t), running[node] >= both)
    return running


def _send_tokens(
    builder: NamedModel,
    scenario: Scenario,
    grid: FeederModel,
    index: tuple[str, int],
    is_feeding: Any,
    needs: Needs,
) -> None:
    (point, t), network = index, scenario.network
    joined = grid.island_marks("joined", (point,), t)
    builder.require("joined", index, joined[point] >= is_feeding)
    for phase in ALL_PHASES:
        carriers = (branch for branch in network.branches if phase in branch.phases)
        for node, kept in grid.tokens("tokens", (point, phase), t, carriers, len(network.nodes)).items():
            if node != point:
                rows = (kept >= need + joined[node] - 1 for need in needs[node, phase])
                builder.require("phase", (point, phase, node, t), kept >= 0, *rows)

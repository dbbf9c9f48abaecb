"""What an island needs before it is live, which the paper leaves out: isolation, a grid and a reserve."""

from collections import defaultdict

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.scenario import Generator, Storage
from .grid import FeederModel
from .logistics import Logistics
from .naming import NamedModel, Variables


def add_isolation(builder: NamedModel, scenario: Scenario, fleet: Logistics, grid: FeederModel) -> None:
    """Both ends of a fault without a switch are dead until it may close (32), and so is their island.

    With isolation by sections, they are dead until it does close.
    """
    faults = scenario.unisolated_faults
    for t in range(1, scenario.periods + 1) if faults else ():
        dead = grid.island_marks("dead", (), t)
        for fault in faults:
            by_sections = scenario.isolation == "sections"
            cleared = grid.closed[fault.id, t] if by_sections else fleet.repaired(fault.id, t - 1)
            rows = (dead[end] + cleared >= 1 for end in (fault.from_node, fault.to_node))
            builder.require("dead_ends", (fault.id, t), *rows)
        for node in grid.loads(t):
            builder.require("dead_load", (node.id, t), grid.delta[node.id, t] + dead[node.id] <= 1)
        for unit in scenario.sources:
            for node in fleet.nodes_of[unit.id]:
                all_three = fleet.running(unit, t) + fleet.at[unit.id, node, t] + dead[node]
                builder.require("dead_source", (unit.id, node, t), all_three <= 2)


def add_following(
    builder: NamedModel, scenario: Scenario, fleet: Logistics, grid: FeederModel, feeds: Variables
) -> None:
    """A grid-following source runs only if it gets a token from a substation or a grid-forming source.

    On a feeder with phases, that source must also count as a supply, which `feeds` says.
    """
    network = scenario.network
    followers = [unit for unit in scenario.sources if not unit.grid_forming]
    substations, most = {substation.node for substation in network.substations}, len(followers)
    for t in range(1, scenario.periods + 1) if followers else ():
        wanted: dict[str, list[mathopt.Variable]] = defaultdict(list)
        forming: dict[str, list[mathopt.Variable]] = defaultdict(list)
        for unit in followers:
            wanted[unit.start].append(fleet.running(unit, t))
        for unit in (unit for unit in scenario.sources if unit.grid_forming and t >= unit.available_from):
            for node in fleet.nodes_of[unit.id]:
                forming[node].append(fleet.at[unit.id, node, t])
        for node, kept in grid.tokens("grid_tokens", (), t, network.branches, most).items():
            if node not in substations:
                givers = [fast_sum(forming[node]), *([feeds[node, t]] if (node, t) in feeds else [])]
                rows = (kept + most * gives >= fast_sum(wanted[node]) for gives in givers)
                builder.require("following", (node, t), *rows)


def add_reserve(builder: NamedModel, scenario: Scenario, fleet: Logistics, grid: FeederModel) -> None:
    """Each grid-following kW draws `reserve` tokens from a substation or a grid-forming source's spare kW."""
    followers = [unit for unit in scenario.sources if not unit.grid_forming]
    substations = {substation.node for substation in scenario.network.substations}
    most = scenario.reserve * sum(
        unit.p_max_kw if isinstance(unit, Generator) else unit.discharge_max_kw for unit in followers
    )
    for t in range(1, scenario.periods + 1) if most else ():
        own: dict[str, list[mathopt.LinearBase]] = defaultdict(list)
        for unit in followers:
            given = fleet.gp if isinstance(unit, Generator) else fleet.dp
            own[unit.start].append(-scenario.reserve * given[unit.id, t])
        for unit in (unit for unit in scenario.sources if unit.grid_forming and t >= unit.available_from):
            spare = {i: builder.real("spare", unit.id, i, t, high=most) for i in fleet.nodes_of[unit.id]}
            for node, kw in spare.items():
                builder.require("spare_at", (unit.id, node, t), kw <= most * fleet.at[unit.id, node, t])
                own[node].append(kw)
            rows = (fast_sum(spare.values()) <= kw for kw in _headroom_kw(scenario, fleet, unit, t))
            builder.require("spare", (unit.id, t), *rows)
        for node, kept in grid.tokens("reserve_tokens", (), t, scenario.network.branches, most).items():
            if node not in substations:
                builder.require("reserve", (node, t), kept + fast_sum(own[node]) >= 0)


def _headroom_kw(
    scenario: Scenario, fleet: Logistics, unit: Generator | Storage, t: int
) -> list[mathopt.LinearBase]:
    """How much more a source could give throughout the period: by its power, and by its energy left."""
    s, hours = unit.id, scenario.period_hours
    if isinstance(unit, Storage):
        held_kw = (fleet.soc[s, t] - unit.soc_min_kwh) * (unit.discharge_efficiency / hours)
        return [fleet.cp[s, t] - fleet.dp[s, t] + most for most in (unit.discharge_max_kw, held_kw)]
    by_power = unit.available_kw(t) - fleet.gp[s, t]
    if unit.fuel_kwh is None:
        return [by_power]
    return [by_power, unit.fuel_by(t) / hours - fast_sum(fleet.gp[s, tau] for tau in range(1, t + 1))]

"""A bound that is computed at once, without search, so that even the shortest solve has one."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from ...core.checking.outcome import recompute
from ..model.islands import island_numbers
from ..model.scope import Scope
from ..model.source_limits import firm_share, output_in_period_kw


def quick_bound(scope: Scope) -> float:
    """A bound on every plan of the scope."""
    return value_before(scope) + float(period_bounds(scope).sum())


def value_before(scope: Scope) -> float:
    """What the periods before the window have earned."""
    return sum(recompute(scope.scenario, scope.before).rewards)


def period_bounds(scope: Scope) -> np.ndarray:
    """For each open period: all load that a substation could reach if every fault had a crew to itself, and
    of the rest the most valuable kilowatts that the whole fleet could carry."""
    scenario, grid = scope.scenario, scope.grid
    gates, never = grid.topology.branch_gates, scenario.periods
    island = island_numbers(scenario, gates)

    def shut_until(own: Iterable[str]) -> int:
        return max((scope.soonest_ends.get(gate, never) for gate in own), default=0)

    crossings = [(b, shut_until(gates[b.id])) for b in scenario.network.branches if b.id in gates]
    dead_until = np.array([shut_until(grid.topology.node_gates.get(node.id, ())) for node in grid.loads])
    weights = np.array([node.weight for node in grid.loads])
    by_weight = np.argsort(-weights, kind="stable")
    graph = nx.Graph(
        [(-1, -1), *((-1, island[substation.node]) for substation in scenario.network.substations)]
    )
    load_island, bounds = np.array([island[node.id] for node in grid.loads], int), []
    changes, fed = {scope.first, *(until + 1 for _, until in crossings)}, np.zeros(0, bool)
    for t in scope.window:
        if t in changes:
            graph.add_edges_from(
                (island[b.from_node], island[b.to_node]) for b, until in crossings if until < t
            )
            fed = np.isin(load_island, list(nx.node_connected_component(graph, -1)))
        fits = scope.may_serve[:, t - 1] & (dead_until < t)
        unfed_kw = grid.demand_kw[:, t - 1] * (fits & ~fed)
        fleet_kw = sum(output_in_period_kw(u, t) * firm_share(u, scenario.reserve) for u in grid.sources)
        free = 0.0  # what loads with a value but no kW are worth
        if grid.valued:
            kw, worth = grid.demand_kw[:, t - 1], grid.worth[:, t - 1]
            weights, free = worth / np.where(kw > 0, kw, np.inf), worth[fits & ~fed & (kw == 0)].sum()
            by_weight = np.argsort(-weights, kind="stable")
        carried_kw = np.diff(np.minimum(np.cumsum(unfed_kw[by_weight]), fleet_kw), prepend=0)
        bounds.append(grid.worth[fits & fed, t - 1].sum() + weights[by_weight] @ carried_kw + free)
    return np.array(bounds)

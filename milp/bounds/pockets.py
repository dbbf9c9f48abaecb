"""Valid inequalities that stop a fraction of a source from filling the branches that lead from its site.

A *pocket* is a set of areas round a site, without a substation, whose ways out carry less than a source
can give. No power leaves it without a source in it, and one source is enough to fill those ways. So a source
counts there for no more than they can carry.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..model.dispatch import Dispatch
from ..model.gates import Closable
from ..model.program import ZERO, Builder, ones
from ..model.scope import Scope
from ..model.source_limits import output_in_period_kw, output_max_kw
from ..model.sources import Presence
from .flows import Flows

_STEPS = 1000  # SciPy's maximum flow needs integers, so the largest source's output counts as this many
_UNLIMITED = 100 * _STEPS


class _Pocket(NamedTuple):
    sites: dict[str, None]  # a set that keeps its order
    groups: list[int]  # the numbers of its groups of loads
    ways_out: list[tuple[str, float]]  # each branch and its capacity


def add_pockets(
    builder: Builder,
    scope: Scope,
    closable: Closable,
    fleet: list[Presence],
    dispatch: Dispatch,
    flows: Flows,
) -> None:
    """The rows of every period."""
    largest_kw = max((output_max_kw(each.unit) for each in fleet if not each.unit.fixed), default=0.0)
    for pocket in _find_pockets(scope, flows, set(closable), largest_kw) if largest_kw else ():
        for t in scope.window:
            injected = ones(c for site in pocket.sites for c in dispatch.injected.get((site, t), ()))
            loads = [(flows.served[t][n], float(flows.groups[n].p_kw[t - 1])) for n in pocket.groups]
            out_kw = sum(kw for way, kw in pocket.ways_out if way not in closable or closable[way][t] != ZERO)
            sources = [
                (connected, output_in_period_kw(presence.unit, t))
                for presence in fleet
                for site, connected in presence.connected[t].items()
                if site in pocket.sites
            ]
            exported = [*injected, *((column, -p_kw) for column, p_kw in loads)]
            for power, most_kw in ((exported, out_kw), (injected, out_kw + sum(p_kw for _, p_kw in loads))):
                if any(p_kw > most_kw for _, p_kw in sources):
                    builder.row(
                        [*power, *((column, -min(p_kw, most_kw)) for column, p_kw in sources)], high=0
                    )


def _find_pockets(scope: Scope, flows: Flows, faults: set[str], largest_kw: float) -> Iterable[_Pocket]:
    """For each site, the least cut towards the loads and substations, before any repair and after all.

    The rows hold for any set without a substation, so rounding here costs nothing but strength.
    """
    areas, sink = flows.areas, flows.areas.count
    to_sink = [(areas.of_node[group.node], sink, float(group.p_kw.max())) for group in flows.groups]
    to_sink += [(area, sink, math.inf) for area in areas.with_substation]
    for_fleet = {site.node for site in scope.scenario.sites}.intersection(scope.grid.sites)
    found: dict[frozenset[int], None] = {}
    for left_out in (faults, set()):
        arcs = to_sink + [
            (edge.ends[side], edge.ends[1 - side], edge.capacity_kva[side])
            for edge in areas.edges
            for side in (0, 1)
            if edge.branch.id not in left_out
        ]
        tails, heads, capacities_kw = np.array(arcs, float).reshape(-1, 3).T
        steps = np.ceil(np.minimum(capacities_kw / largest_kw * _STEPS, _UNLIMITED)).astype(np.int32)
        graph = sparse.csr_array(
            (steps, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1, sink + 1)
        )
        for start in sorted({areas.of_node[site] for site in for_fleet}):
            spare = graph - maximum_flow(graph, start, sink).flow
            found[frozenset(breadth_first_order(spare > 0, start)[0].tolist())] = None
    for inside in found:
        if inside.isdisjoint(areas.with_substation):
            yield _Pocket(
                dict.fromkeys(site for site in scope.grid.sites if areas.of_node[site] in inside),
                [n for n, group in enumerate(flows.groups) if areas.of_node[group.node] in inside],
                [
                    (edge.branch.id, edge.capacity_kva[side])
                    for edge in areas.edges
                    for side in (0, 1)
                    if edge.ends[side] in inside and edge.ends[1 - side] not in inside
                ],
            )

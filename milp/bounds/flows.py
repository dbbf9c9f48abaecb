"""Pick-ups and real power between the feeder's areas.

Reactive power, voltage and radiality are left out. Rows for reactive power or radiality lower the bound by
next to nothing.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..model.areas import REAL_POWER, Areas
from ..model.dispatch import Dispatch
from ..model.gates import Closable, all_passed
from ..model.program import ONE, ZERO, Builder, ones
from ..model.scope import Scope

_COARSENESS = 0.02  # see `Areas`


class LoadGroup(NamedTuple):
    """Loads of one area that differ only in size, and so can be served as one."""

    node: str  # one of them
    earliest: int
    served_from: int  # by the history, or else beyond the horizon
    p_kw: np.ndarray  # in each period
    worth: np.ndarray


class Flows:
    """`served[t]` has a column for each of `groups`."""

    def __init__(self, builder: Builder, scope: Scope, closable: Closable, dispatch: Dispatch) -> None:
        self._builder, self._scope, self._closable, self._dispatch = builder, scope, closable, dispatch
        self.areas = Areas(scope.grid, REAL_POWER, _COARSENESS)
        self.groups = _group_loads(scope, self.areas)
        self.served: dict[int, list[int]] = {}
        for t in scope.window:
            self.served[t] = self._add_pick_ups(t)
            self._add_flows(t)

    def _add_pick_ups(self, t: int) -> list[int]:
        builder = self._builder
        served = [
            ONE if group.served_from <= t else ZERO if t < group.earliest else builder.column()
            for group in self.groups
        ]
        for column, group in zip(served, self.groups, strict=True):
            builder.value[column] += float(group.worth[t - 1])  # (30)
            for gate in self._scope.grid.topology.node_gates.get(group.node, ()) if group.p_kw[t - 1] else ():
                builder.row([(column, 1), (self._closable[gate][t], -1)], high=0)
        if t - 1 in self.served:
            builder.at_most(np.array(self.served[t - 1], int), np.array(served, int))  # (23)
        return served

    def _add_flows(self, t: int) -> None:
        builder, areas = self._builder, self.areas
        surplus: dict[int, list[tuple[int, float]]] = defaultdict(list)  # by area
        for group, column in zip(self.groups, self.served[t], strict=True):
            surplus[areas.of_node[group.node]].append((column, -float(group.p_kw[t - 1])))
        for site in self._scope.grid.sites:  # (34)
            surplus[areas.of_node[site]] += ones(self._dispatch.injected.get((site, t), ()))
        for edge in areas.edges:
            gates = self._scope.grid.topology.branch_gates.get(edge.branch.id, ())
            closable = all_passed(builder, self._closable, gates, t)
            if closable == ZERO:
                continue
            flow = builder.column(-edge.capacity_kva[1], edge.capacity_kva[0], 1)  # (27)
            for end, sign, capacity_kva in zip(edge.ends, (1, -1), edge.capacity_kva, strict=True):
                surplus[end].append((flow, -sign))
                if closable != ONE:
                    builder.row([(flow, sign), (closable, -capacity_kva)], high=0)
        for area, terms in surplus.items():
            if area not in areas.with_substation:
                builder.row(terms, 0, 0)  # (24)


def _group_loads(scope: Scope, areas: Areas) -> list[LoadGroup]:
    grid, members = scope.grid, defaultdict(list)
    for index, node in enumerate(grid.loads):
        if node.p_kw or node.value is not None:
            weight = node.weight if node.value is None else node.id  # a load with a value is like no other
            alike = areas.of_node[node.id], weight, node.load_profile
            members[int(scope.earliest[index]), int(scope.latest[index]), alike].append(index)
    return [
        LoadGroup(
            grid.loads[indices[0]].id,
            earliest,
            latest,
            grid.demand_kw[indices].sum(axis=0),
            grid.worth[indices].sum(axis=0),
        )
        for (earliest, latest, _), indices in members.items()
    ]

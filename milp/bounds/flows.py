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
from ..model.shedding import add_continuity

_COARSENESS = 0.02  # see `Areas`


class LoadGroup(NamedTuple):
    """Loads of one area that differ only in size, and so can be served as one."""

    node: str  # one of them
    may_serve: np.ndarray  # this and the rest, in each period
    must_serve: np.ndarray
    p_kw: np.ndarray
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
            ONE if group.must_serve[t - 1] else builder.column() if group.may_serve[t - 1] else ZERO
            for group in self.groups
        ]
        for column, group in zip(served, self.groups, strict=True):
            builder.value[column] += float(group.worth[t - 1])  # (30)
            for gate in self._scope.grid.topology.node_gates.get(group.node, ()) if group.p_kw[t - 1] else ():
                builder.row([(column, 1), (self._closable[gate][t], -1)], high=0)
        if t - 1 in self.served or (t > 1 and self._scope.scenario.may_shed):
            before = self.served.get(t - 1) or [
                ONE if group.must_serve[t - 2] else ZERO for group in self.groups
            ]
            worth = np.array([group.worth[t - 1] for group in self.groups])
            add_continuity(builder, self._scope.scenario, np.array(before, int), np.array(served, int), worth)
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
            members[scope.may_serve[index].tobytes(), scope.must_serve[index].tobytes(), alike].append(index)
    return [
        LoadGroup(
            grid.loads[indices[0]].id,
            scope.may_serve[indices[0]],
            scope.must_serve[indices[0]],
            grid.demand_kw[indices].sum(axis=0),
            grid.worth[indices].sum(axis=0),
        )
        for indices in members.values()
    ]

"""Reconfiguration and power dispatch of the feeder (22-29, 31-33, 36)."""

import math
from collections import defaultdict
from collections.abc import Iterable

import networkx as nx
from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.network import Branch, Node
from .builder import Builder, Index, Variables
from .logistics import Logistics

# v is the squared per-unit voltage times this, which keeps short lines' coefficients from vanishing.
_V_SCALE = 1000.0
_POLYGON_SIDES = 16


class Grid:
    """The feeder's variables, indexed as (branch or node, period)."""

    def __init__(self, builder: Builder, scenario: Scenario, logistics: Logistics) -> None:
        self._builder, self._scenario, self._logistics = builder, scenario, logistics
        self._network = network = scenario.network
        self._set_voltage = {substation.node: substation.voltage for substation in network.substations}
        self._damaged = {fault.branch for fault in scenario.damage}
        self._out_until = {outage.branch: outage.until for outage in scenario.outages}
        self._roots = self._tree_roots()
        self._branches_at: dict[str, list[tuple[Branch, int]]] = defaultdict(list)
        for branch in network.branches:
            self._branches_at[branch.to_node].append((branch, +1))
            self._branches_at[branch.from_node].append((branch, -1))
        self.closed: Variables = {}  # lambda
        self.delta: Variables = {}
        for t in range(1, scenario.periods + 1):
            self._switching(t)
            self._pick_up(t)
            pf, qf = self._balance(t)
            self._voltage(t, pf, qf)
            for branch in network.branches:
                self._rating(branch, t, pf[branch.id], qf[branch.id])

    def tokens(
        self, symbol: str, index: Index, t: int, branches: Iterable[Branch], most: float
    ) -> dict[str, mathopt.LinearSum]:
        """Let up to `most` tokens pass over each of those branches while closed. Returns what nodes keep."""
        received: dict[str, list[mathopt.LinearBase]] = defaultdict(list)
        for branch in branches:
            at = (*index, branch.id, t)
            flow = self._builder.real(symbol, *at, low=-most, high=most)
            limit = most * self.closed[branch.id, t]
            self._builder.require(symbol, at, flow <= limit, -flow <= limit)
            received[branch.to_node].append(flow)
            received[branch.from_node].append(-flow)
        return {node.id: fast_sum(received[node.id]) for node in self._network.nodes}

    def island_marks(self, symbol: str, index: Index, t: int) -> dict[str, mathopt.Variable]:
        """A number from 0 to 1 for each node, which is the same throughout an island."""
        builder, network = self._builder, self._network
        marks = {node.id: builder.real(symbol, *index, node.id, t, high=1) for node in network.nodes}
        for branch in network.branches:
            step, is_open = marks[branch.to_node] - marks[branch.from_node], 1 - self.closed[branch.id, t]
            builder.require(symbol, (*index, branch.id, t), step <= is_open, -step <= is_open)
        return marks

    def loads(self, t: int) -> list[Node]:
        """The nodes with demand in that period."""
        nodes = self._network.nodes
        return [n for n in nodes if (n.p_kw or n.q_kvar) and self._scenario.profile_of(n)[t - 1]]

    def _tree_roots(self) -> set[str]:
        """Every substation, so that no tree joins two, and one node of each part that has none."""
        graph = nx.Graph()
        graph.add_nodes_from(node.id for node in self._network.nodes)
        graph.add_edges_from((branch.from_node, branch.to_node) for branch in self._network.branches)
        unfed = [part for part in nx.connected_components(graph) if part.isdisjoint(self._set_voltage)]
        return {*self._set_voltage, *map(min, unfed)}

    def _inflow(self, node: str, flows: dict[str, mathopt.Variable]) -> mathopt.LinearSum:
        return fast_sum(direction * flows[branch.id] for branch, direction in self._branches_at[node])

    def _switching(self, t: int) -> None:
        """(22): closed branches are part of a spanning tree, found as a single-commodity flow."""
        builder, network = self._builder, self._network
        tree_size = len(network.nodes) - len(self._roots)
        e, commodity = {}, {}
        for branch in network.branches:
            ij, damaged = branch.id, branch.id in self._damaged
            e[ij] = builder.binary("e", ij, t)
            commodity[ij] = flow = builder.real("f", ij, t, low=-tree_size, high=tree_size)
            in_service = t > self._out_until.get(ij, 0)
            u = builder.binary("u", ij, t, low=in_service and not damaged, high=in_service)  # (31)
            can_open = damaged or branch.switch or ij in self._out_until
            closed = builder.binary("lambda", ij, t, low=not can_open)  # (33)
            self.closed[ij, t] = closed
            builder.require("22a", (ij, t), flow <= tree_size * e[ij], flow >= -tree_size * e[ij])
            builder.require("22b", (ij, t), closed <= e[ij])
            builder.require("22c", (ij, t), closed <= u)
            if damaged:  # and so open in period 1
                builder.require("32", (ij, t), u <= self._logistics.repaired(ij, t - 1))
        builder.require("22a_size", (t,), fast_sum(e.values()) == tree_size)
        for node in network.nodes:
            if node.id not in self._roots:
                builder.require("22a_node", (node.id, t), self._inflow(node.id, commodity) == 1)

    def _pick_up(self, t: int) -> None:
        for node in self._network.nodes:
            self.delta[node.id, t] = self._builder.binary("delta", node.id, t)
            if t > 1:
                self._builder.require(
                    "23", (node.id, t - 1), self.delta[node.id, t - 1] <= self.delta[node.id, t]
                )

    def _balance(self, t: int) -> list[dict[str, mathopt.Variable]]:
        """(24) and (25), and the real and reactive flows in them."""
        builder, scenario, nodes = self._builder, self._scenario, self._network.nodes
        factor = {node.id: scenario.profile_of(node)[t - 1] for node in nodes}
        source_kw = sum(unit.p_max_kw for unit in scenario.generators)
        source_kw += sum(max(unit.charge_max_kw, unit.discharge_max_kw) for unit in scenario.storage)
        source_kvar = sum(unit.q_max_kvar for unit in scenario.sources)
        all_flows = []
        for equation, symbol, peak, injected, of_sources in (
            ("24", "p", {node.id: node.p_kw for node in nodes}, self._logistics.p_injected, source_kw),
            ("25", "q", {node.id: node.q_kvar for node in nodes}, self._logistics.q_injected, source_kvar),
        ):
            largest = of_sources + sum(peak[i] * factor[i] for i in peak)
            flows = {}
            for branch in self._network.branches:
                flows[branch.id] = flow = builder.real(f"{symbol}f", branch.id, t, low=-largest, high=largest)
                # (27) for an open branch, also where there is no rating.
                limit = largest * self.closed[branch.id, t]
                builder.require(f"27{symbol}", (branch.id, t), flow <= limit, flow >= -limit)
            for i in peak:
                supply = fast_sum(injected.get((i, t), ()))  # (34-36)
                if i in self._set_voltage:  # a substation supplies or absorbs any power
                    supply += builder.real(f"{symbol}_substation", i, t, low=-math.inf, high=math.inf)
                demand = self.delta[i, t] * peak[i] * factor[i]
                builder.require(equation, (i, t), supply - demand + self._inflow(i, flows) == 0)
            all_flows.append(flows)
        return all_flows

    def _voltage(self, t: int, pf: dict[str, mathopt.Variable], qf: dict[str, mathopt.Variable]) -> None:
        builder, network = self._builder, self._network
        v = {}
        for node in network.nodes:  # (26)
            low = self._set_voltage.get(node.id, network.v_min)
            high = self._set_voltage.get(node.id, network.v_max)
            v[node.id] = builder.real("v", node.id, t, low=_V_SCALE * low**2, high=_V_SCALE * high**2)
        big_k = _V_SCALE * (network.v_max**2 - network.v_min**2)
        base_ohm_kva = 1000 * network.base_kv**2
        for branch in network.branches:
            ij, difference = branch.id, v[branch.from_node] - v[branch.to_node]
            drop = 2 * _V_SCALE / base_ohm_kva * (branch.r_ohm * pf[ij] + branch.x_ohm * qf[ij])
            if branch.boost_pu:  # the paper has no regulators
                drop -= builder.real("boost", ij, t, high=2 * _V_SCALE * branch.boost_pu)
            builder.require("28", (ij, t), difference <= (1 - self.closed[ij, t]) * big_k + drop)
            builder.require("29", (ij, t), difference >= (self.closed[ij, t] - 1) * big_k + drop)

    def _rating(self, branch: Branch, t: int, pf: mathopt.Variable, qf: mathopt.Variable) -> None:
        """(27) as the regular polygon inscribed in its circle, with vertices on the axes."""
        if branch.s_max_kva is None:
            return
        half_side = math.pi / _POLYGON_SIDES
        reach = self.closed[branch.id, t] * branch.s_max_kva * math.cos(half_side)
        angles = (half_side * (2 * side + 1) for side in range(_POLYGON_SIDES))
        self._builder.require(
            "27", (branch.id, t), *(math.cos(a) * pf + math.sin(a) * qf <= reach for a in angles)
        )

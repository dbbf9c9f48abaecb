"""Reconfiguration and power dispatch of the feeder (22-29, 31-33, 36)."""

import math
from collections.abc import Iterable

import networkx as nx
from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.network import Branch, Node
from .logistics import Logistics
from .naming import Index, NamedModel, Variables

# v is the squared per-unit voltage times this, which keeps short lines' coefficients from vanishing.
_V_SCALE = 1000.0
_POLYGON_SIDES = 16
Flows = dict[str, mathopt.Variable]  # by branch


class FeederModel:
    """The feeder's variables, indexed as (branch or node, period)."""

    def __init__(self, builder: NamedModel, scenario: Scenario, logistics: Logistics) -> None:
        self._builder, self._scenario, self._logistics = builder, scenario, logistics
        self._network = network = scenario.network
        self._set_voltage = {substation.node: substation.voltage for substation in network.substations}
        self._damaged = {fault.branch for fault in scenario.damage}
        self._out_until = {outage.branch: outage.until for outage in scenario.outages}
        self._roots = self._tree_roots()
        self.closed: Variables = {}  # the paper's lambda
        self.delta: Variables = {}  # 1 if the node's load is served
        self.shed: Variables = {}  # 1 if it is dropped, where the scenario allows that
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
        """A fictitious flow of up to `most` tokens over each of those branches, while it is closed.

        Returns each node's net inflow. A node can receive a token only if closed branches lead to its source.
        """
        return self._inflows(self._flows(symbol, symbol, index, t, branches, most))

    def _flows(
        self, symbol: str, equation: str, index: Index, t: int, branches: Iterable[Branch], most: float
    ) -> Flows:
        """A flow of up to `most` in either direction on each branch, which is 0 while it is open."""
        flows = {}
        for branch in branches:
            at, limit = (*index, branch.id, t), most * self.closed[branch.id, t]
            flows[branch.id] = flow = self._builder.real(symbol, *at, low=-most, high=most)
            self._builder.require(equation, at, flow <= limit, flow >= -limit)
        return flows

    def _inflows(self, flows: Flows) -> dict[str, mathopt.LinearSum]:
        terms: dict[str, list[mathopt.LinearBase]] = {node.id: [] for node in self._network.nodes}
        for branch in (branch for branch in self._network.branches if branch.id in flows):
            terms[branch.to_node].append(flows[branch.id])
            terms[branch.from_node].append(-flows[branch.id])
        return {node: fast_sum(own) for node, own in terms.items()}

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
        for node, inflow in self._inflows(commodity).items():
            if node not in self._roots:
                builder.require("22a_node", (node, t), inflow == 1)

    def _pick_up(self, t: int) -> None:
        for i in (node.id for node in self._network.nodes):
            self.delta[i, t] = self._builder.binary("delta", i, t)
            if t > 1:
                if self._scenario.shedding_cost is not None:
                    self.shed[i, t] = self._builder.binary("shed", i, t)
                lifted = self.delta[i, t] + self.shed[i, t] if (i, t) in self.shed else self.delta[i, t]
                self._builder.require("23", (i, t - 1), self.delta[i, t - 1] <= lifted)

    def _balance(self, t: int) -> list[Flows]:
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
            # By (27) an open branch carries nothing, also where there is no rating.
            flows = self._flows(f"{symbol}f", f"27{symbol}", (), t, self._network.branches, largest)
            for i, inflow in self._inflows(flows).items():
                supply = fast_sum(injected.get((i, t), ()))  # (34-36)
                if i in self._set_voltage:  # a substation supplies or absorbs any power
                    supply += builder.real(f"{symbol}_substation", i, t, low=-math.inf, high=math.inf)
                demand = self.delta[i, t] * peak[i] * factor[i]
                builder.require(equation, (i, t), supply - demand + inflow == 0)
            all_flows.append(flows)
        return all_flows

    def _voltage(self, t: int, pf: Flows, qf: Flows) -> None:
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

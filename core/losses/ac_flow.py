"""The islands of a period in balanced AC power flow, which power-grid-model solves."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import power_grid_model as pgm
from power_grid_model.errors import PowerGridError  # pyright: ignore[reportPrivateImportUsage]

from ..checking.powerflow import Feeds, Island, PowerFlow, closed_links, regulators_lift, walk
from ..model.network import Branch, Node
from ..model.plan import Period
from ..model.scenario import Scenario
from .source_duty import planned_kva, share_losses

_LEAST_PU = 1e-8  # on 1 MVA: a branch without impedance would have an infinite admittance
_STIFF_VA = 1e20  # the short-circuit power of a source that holds its voltage
_ROUNDS = 24
_SETTLED_KVA = 1e-3
_SETTLED_PU = 1e-7


class IslandFlow(NamedTuple):
    """Voltages by node, loadings by branch, and kW + j kvar by source.

    `branch_kva` is what the branch's rating limits: the apparent power at its more loaded end or, with
    `rated_current`, its current as kVA at nominal voltage.
    """

    voltage_pu: dict[str, float]
    branch_kva: dict[str, float]
    output_kva: dict[str, complex]
    loss_kva: complex


def island_flows(
    scenario: Scenario, t: int, decisions: Period, lossless: PowerFlow, limits_kva: Mapping[str, complex]
) -> Iterator[tuple[Island, IslandFlow | None]]:
    """The AC flow of each island that has voltages in the `lossless` one, or None if it has no solution."""
    served, links = set(decisions.served), closed_links(scenario, decisions)
    levels = {n.id: scenario.profile_of(n)[t - 1] for n in scenario.network.nodes if n.id in served}
    for island in lossless.islands:
        if (root := island.nodes[0]) in lossless.voltage_squared:
            yield island, _island_flow(scenario, decisions, island, walk(root, links)[0], levels, limits_kva)


def _island_flow(
    scenario: Scenario,
    decisions: Period,
    island: Island,
    feeds: Feeds,
    levels: Mapping[str, float],
    limits_kva: Mapping[str, complex],
) -> IslandFlow | None:
    """The flow in one energised, radial island. `levels` are the multipliers of the loads that are served.

    A microgrid runs at the highest voltage allowed, which loses least, and its sources share the losses by
    their `limits_kva`. Regulators raise the voltage as far as they may. All three depend on the flow, so it
    is solved again until they settle.
    """
    network, root = scenario.network, island.nodes[0]
    # A microgrid's sources cannot absorb kvar, so there the shunts are taken to be matched to the loads.
    has_shunts, members = bool(island.substations), set(island.nodes)
    nodes = [node for node in network.nodes if node.id in members]
    load_kva = {
        n.id: complex(n.p_kw, n.q_kvar + has_shunts * n.netted_kvar) * levels.get(n.id, 0) for n in nodes
    }
    circuit = _IslandModel(network.base_kv, root, feeds)
    if has_shunts:
        charged = [b for b in network.branches if b.live_end and b.id not in decisions.closed]
        circuit.connect_shunts(nodes, charged)
    movable = {  # a fixed tap is already in the circuit, so it must not be lifted again
        node: (parent, branch.model_copy(update={"boost_pu": 0.0}) if branch.fixed_tap else branch)
        for node, (parent, branch) in feeds.items()
    }
    units = [unit for unit in scenario.sources if unit.id in island.sources]
    place = {unit.id: str(decisions.sources[unit.id].at) for unit in units}
    outputs = {unit.id: planned_kva(decisions, unit.id) for unit in units}
    reference_pu = next((each.voltage for each in network.substations if each.node == root), network.v_max)
    lift, flow = dict.fromkeys(island.nodes, 0.0), None  # what regulators add to each squared voltage
    for _ in range(_ROUNDS):
        drawn_kva = dict(load_kva)
        for name, kva in outputs.items():
            drawn_kva[place[name]] -= kva
        if (flow := circuit.solve(reference_pu, drawn_kva, lift)) is None:
            return None
        neutral = {node: pu**2 - lift[node] for node, pu in flow.voltage_pu.items()}
        moved_pu = moved_kva = 0.0
        if circuit.regulators:
            before, lift = lift, regulators_lift(network, root, movable, neutral, is_free=False)
            moved_pu = max(abs(lift[node] - before[node]) for node in lift)
        if not island.substations:
            planned, outputs = outputs, share_losses(flow.loss_kva, units, decisions, limits_kva)
            moved_kva = max((abs(outputs[n] - planned[n]) for n in outputs if place[n] != root), default=0)
            rise_pu = network.v_max - math.sqrt(max(neutral.values()))
            reference_pu, moved_pu = reference_pu + rise_pu, max(moved_pu, abs(rise_pu))
        if moved_pu < _SETTLED_PU and moved_kva < _SETTLED_KVA:
            break
    return flow and flow._replace(output_kva=outputs)


class _IslandModel:
    """An island as power-grid-model's arrays, in SI units, with the slack at its root."""

    def __init__(self, base_kv: float, root: str, feeds: Feeds) -> None:
        self._siemens_per_kva = 1 / (1000 * base_kv**2)
        self._nodes, self._branches = [root, *feeds], [branch for _, branch in feeds.values()]
        self.regulators = [(row, b) for row, b in enumerate(self._branches) if b.boost_pu and not b.fixed_tap]
        self._is_current = np.array([b.rated_current for b in self._branches], dtype=np.bool_)
        ratios = np.array([1 + b.fixed_tap * b.boost_pu for b in self._branches])
        number, count = {node: index for index, node in enumerate(self._nodes)}, len(self._nodes)
        z_ohm = np.array([complex(b.r_ohm, b.x_ohm) for b in self._branches], dtype=np.complex128) / ratios**2
        z_ohm[abs(z_ohm) < _LEAST_PU * base_kv**2] = 1j * _LEAST_PU * base_kv**2
        # The library's tap is at a branch's `from` end, and a regulator's is at its `to` end.
        ends = {
            "from_node": [number[branch.to_node] for branch in self._branches],
            "to_node": [number[branch.from_node] for branch in self._branches],
        }
        lines = {"r1": z_ohm.real, "x1": z_ohm.imag, "g1": 0, "b1": 0, "k": ratios, "theta": 0, "sn": 1e6}
        tables = {
            "node": (count, {"u_rated": 1000 * base_kv}),
            "generic_branch": (count - 1, ends | lines | {"from_status": 1, "to_status": 1}),
            "sym_load": (count, {"node": range(count), "status": 1, "type": pgm.LoadGenType.const_power}),
            "shunt": (count, {"node": range(count), "status": 1, "g1": 0, "b1": 0}),
            "source": (1, {"node": 0, "status": 1, "sk": _STIFF_VA}),
        }
        self._input = {}
        for order, (component, (rows, columns)) in enumerate(tables.items()):
            table = self._input[component] = pgm.initialize_array(pgm.DatasetType.input, component, rows)
            for key, values in (columns | {"id": order * count + np.arange(rows)}).items():
                table[key] = values

    def connect_shunts(self, nodes: Iterable[Node], open_branches: Iterable[Branch]) -> None:
        """Add those of its nodes and branches, and of the open branches that it still charges."""
        at_node_kva = {node.id: complex(node.shunt_kw, node.shunt_kvar) for node in nodes}
        for branch in open_branches:
            if (end := branch.from_node if branch.live_end == "from" else branch.to_node) in at_node_kva:
                at_node_kva[end] += complex(branch.shunt_kw, branch.shunt_kvar)
        along_kva = np.array([complex(branch.shunt_kw, branch.shunt_kvar) for branch in self._branches])
        for component, kva in (
            ("shunt", np.array([at_node_kva[node] for node in self._nodes])),
            ("generic_branch", along_kva * self._input["generic_branch"]["k"] ** 2),
        ):
            table, siemens = self._input[component], kva.conj() * self._siemens_per_kva
            table["g1"], table["b1"] = siemens.real, siemens.imag

    def solve(
        self, reference_pu: float, drawn_kva: Mapping[str, complex], lift: Mapping[str, float]
    ) -> IslandFlow | None:
        drawn_va = 1000 * np.array([drawn_kva[node] for node in self._nodes], dtype=np.complex128)
        drawn_va[0] = 0  # what the slack's own node draws flows through no branch
        loads = self._input["sym_load"]
        loads["p_specified"], loads["q_specified"] = drawn_va.real, drawn_va.imag
        self._input["source"]["u_ref"] = reference_pu
        for row, branch in self.regulators:
            self._input["generic_branch"]["k"][row] = 1 + (lift[branch.to_node] - lift[branch.from_node]) / 2
        try:
            result = pgm.PowerGridModel(self._input).calculate_power_flow(
                error_tolerance=_SETTLED_PU / 2, max_iterations=30
            )
        except PowerGridError:
            return None
        lines, pu = result.get(pgm.ComponentType.generic_branch), result[pgm.ComponentType.node]["u_pu"]
        voltage_pu = dict(zip(self._nodes, pu.tolist(), strict=True))
        if lines is None:
            return IslandFlow(voltage_pu, {}, {}, 0j)
        given = self._input["generic_branch"]
        from_pu = np.where(self._is_current, pu[given["from_node"]], 1)
        to_pu = np.where(self._is_current, pu[given["to_node"]] * given["k"], 1)  # seen through the tap
        rated_kva = (np.maximum(lines["s_from"] / from_pu, lines["s_to"] / to_pu) / 1000).tolist()
        loss_va = complex((lines["p_from"] + lines["p_to"]).sum(), (lines["q_from"] + lines["q_to"]).sum())
        loss_va += result[pgm.ComponentType.shunt]["p"].sum()
        names = (branch.id for branch in self._branches)
        return IslandFlow(voltage_pu, dict(zip(names, rated_kva, strict=True)), {}, loss_va / 1000)

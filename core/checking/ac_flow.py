"""One period of a plan in pandapower's AC power flow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.plan import Period
from ..model.scenario import Scenario
from ..runtime.extras import quietly, require
from .powerflow import Feeds, Island, closed_links, regulators_lift, walk
from .source_duty import planned_kva, share_losses

_LEAST_PU = 1e-8  # on 1 MVA: Newton's method needs some impedance
_TRANSFORMER_PERCENT = 1e-4  # likewise
_ROUNDS = 24
_SETTLED_KVA = 1e-3
_SETTLED_PU = 1e-7


class IslandFlow(NamedTuple):
    """Voltages by node, the larger end's apparent power by branch, and kW + j kvar by source."""

    voltage_pu: dict[str, float]
    branch_kva: dict[str, float]
    output_kva: dict[str, complex]
    loss_kva: complex


@dataclass
class _Iterate:
    """The unknowns that are iterated for an island: its reference voltage, sources' outputs and taps."""

    island: Island
    reference_pu: float
    output_kva: dict[str, complex]
    feeds: Feeds  # empty in a network without regulators
    lift: dict[str, float] = field(default_factory=dict)  # what regulators add to each squared voltage


class AcModel:
    """The scenario's feeder as a pandapower net, with a slack for each substation and grid-forming source."""

    def __init__(self, scenario: Scenario) -> None:
        self._pandapower = pandapower = require("pandapower", "pandapower")
        self._scenario, network = scenario, scenario.network
        self._units = {unit.id: unit for unit in scenario.sources}
        self._bus = {node.id: index for index, node in enumerate(network.nodes)}
        self._set_pu = {substation.node: substation.voltage for substation in network.substations}
        self._ends = np.array([(self._bus[b.from_node], self._bus[b.to_node]) for b in network.branches], int)
        self._ends = self._ends.reshape(-1, 2)
        self._regulators = [line for line, branch in enumerate(network.branches) if branch.boost_pu]
        z_ohm = np.array(
            [complex(branch.r_ohm, branch.x_ohm) for branch in network.branches], dtype=np.complex128
        )
        least_ohm = _LEAST_PU * network.base_kv**2
        z_ohm[abs(z_ohm) < least_ohm] = 1j * least_ohm
        with quietly("pandapower"):
            self._net = net = pandapower.create_empty_network(add_stdtypes=False)
            buses = pandapower.create_buses(net, len(self._bus), vn_kv=network.base_kv)
            pandapower.create_loads(net, buses, p_mw=0.0)
            for line in self._regulators:  # its line ends at a bus of its own, before an ideal transformer
                kv, far_end = network.base_kv, self._ends[line, 1]
                self._ends[line, 1] = tap_bus = pandapower.create_bus(net, kv)
                pandapower.create_transformer_from_parameters(
                    net, tap_bus, far_end, 1.0, kv, kv, 0.0, _TRANSFORMER_PERCENT, 0.0, 0.0
                )
            if network.branches:
                pandapower.create_lines_from_parameters(
                    net, *self._ends.T, 1.0, z_ohm.real, z_ohm.imag, 0.0, 1.0
                )
            for _ in range(len(self._set_pu) + sum(unit.grid_forming for unit in scenario.sources)):
                pandapower.create_ext_grid(net, 0)

    def solve(
        self, period: int, decisions: Period, islands: Sequence[Island], limits_kva: Mapping[str, complex]
    ) -> list[IslandFlow | None]:
        """The flow in each of some energised, radial islands; None for one that has no solution.

        `limits_kva` is what each source can give in this period, by which losses are shared.
        """
        links = closed_links(self._scenario, decisions) if self._regulators else None
        guesses = [
            _Iterate(
                island,
                self._set_pu[island.substations[0]] if island.substations else self._scenario.network.v_max,
                {name: planned_kva(decisions, name) for name in island.sources},
                walk(island.nodes[0], links)[0] if links else {},
            )
            for island in islands
        ]
        flows: list[IslandFlow] = []
        for _ in range(_ROUNDS if islands else 0):
            if not self._run(period, decisions, guesses):
                apart = [
                    self.solve(period, decisions, [island], limits_kva)[0]
                    for island in islands
                    if len(islands) > 1
                ]
                return apart or [None]
            flows = [self._read(guess) for guess in guesses]
            settled = [
                self._update_iterate(guess, flow, decisions, limits_kva)
                for guess, flow in zip(guesses, flows, strict=True)
            ]
            if all(settled):
                break
        return [
            flow._replace(output_kva=guess.output_kva) for guess, flow in zip(guesses, flows, strict=True)
        ]

    def _run(self, period: int, decisions: Period, guesses: Sequence[_Iterate]) -> bool:
        scenario, net = self._scenario, self._net
        served, opened = set(decisions.served), set(scenario.switchable) - set(decisions.closed)
        demand_kva = np.array(
            [
                complex(node.p_kw, node.q_kvar) * scenario.profile_of(node)[period - 1] * (node.id in served)
                for node in scenario.network.nodes
            ],
            dtype=np.complex128,
        )
        live = np.zeros(len(self._bus), bool)
        slack_bus, slack_pu = np.zeros(len(net.ext_grid), int), np.ones(len(net.ext_grid))
        for index, guess in enumerate(guesses):
            live[[self._bus[node] for node in guess.island.nodes]] = True
            slack_bus[index], slack_pu[index] = self._bus[guess.island.nodes[0]], guess.reference_pu
            for name, output in guess.output_kva.items():
                demand_kva[self._bus[str(decisions.sources[name].at)]] -= output
        closed = np.array([branch.id not in opened for branch in scenario.network.branches], bool)
        closed &= live[self._ends[:, 0]]
        net.bus["in_service"], net.line["in_service"] = np.append(live, closed[self._regulators]), closed
        start_pu = self._set_taps(closed, guesses) if self._regulators else "flat"
        net.load["p_mw"], net.load["q_mvar"] = demand_kva.real / 1000, demand_kva.imag / 1000
        net.ext_grid["bus"], net.ext_grid["vm_pu"] = slack_bus, slack_pu
        net.ext_grid["in_service"] = np.arange(len(slack_bus)) < len(guesses)
        try:
            with quietly("pandapower"):
                self._pandapower.runpp(
                    net,
                    init_vm_pu=start_pu,
                    init_va_degree="flat",
                    max_iteration=30,
                    tolerance_mva=5e-7,
                    numba=False,
                    voltage_depend_loads=False,
                )
        except self._pandapower.LoadflowNotConverged:
            return False
        return True

    def _set_taps(self, closed: np.ndarray, guesses: Sequence[_Iterate]) -> np.ndarray:
        """Returns the voltages at no load, since ideal transformers make a flat start diverge."""
        network, ratio, start_pu = self._scenario.network, {}, np.ones(len(self._net.bus))
        for guess in guesses:
            start_pu[self._bus[guess.island.nodes[0]]] = guess.reference_pu
            for node, (parent, branch) in guess.feeds.items():
                ratio[branch.id] = own = 1 + abs(guess.lift.get(node, 0.0) - guess.lift.get(parent, 0.0)) / 2
                start_pu[self._bus[node]] = start_pu[self._bus[parent]] * (
                    own if branch.to_node == node else 1 / own
                )
        start_pu[len(self._bus) :] = start_pu[self._ends[self._regulators, 0]]
        ratios = np.array([ratio.get(network.branches[line].id, 1.0) for line in self._regulators])
        self._net.trafo["in_service"], self._net.trafo["vn_lv_kv"] = (
            closed[self._regulators],
            network.base_kv * ratios,
        )
        return start_pu

    def _read(self, guess: _Iterate) -> IslandFlow:
        net, island = self._net, guess.island
        buses = [self._bus[node] for node in island.nodes]
        lines = np.flatnonzero(net.line.in_service.to_numpy() & np.isin(self._ends[:, 0], buses))
        columns = ["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]
        entering_kva = np.ascontiguousarray(net.res_line[columns].to_numpy(float)[lines] * 1000).view(complex)
        names = (self._scenario.network.branches[line].id for line in lines)
        return IslandFlow(
            dict(zip(island.nodes, net.res_bus.vm_pu.to_numpy()[buses].tolist(), strict=True)),
            dict(zip(names, abs(entering_kva).max(axis=1).tolist(), strict=True)),
            guess.output_kva,
            complex(entering_kva.sum()),
        )

    def _update_iterate(
        self, guess: _Iterate, flow: IslandFlow, decisions: Period, limits_kva: Mapping[str, complex]
    ) -> bool:
        """Share the losses anew, and run the island at the highest voltage allowed, which loses least."""
        neutral = {node: pu**2 - guess.lift.get(node, 0.0) for node, pu in flow.voltage_pu.items()}
        settled = self._update_taps(guess, neutral)
        if guess.island.substations:
            return settled
        units = [self._units[name] for name in guess.island.sources]
        outputs = share_losses(flow.loss_kva, units, decisions, limits_kva)
        # Only output away from the slack's node enters the power flow.
        away = [name for name in outputs if decisions.sources[name].at != guess.island.nodes[0]]
        moved_kva = max((abs(outputs[name] - guess.output_kva[name]) for name in away), default=0.0)
        rise_pu = self._scenario.network.v_max - math.sqrt(max(neutral.values()))
        guess.output_kva = outputs
        guess.reference_pu += rise_pu
        return settled and moved_kva < _SETTLED_KVA and abs(rise_pu) < _SETTLED_PU

    def _update_taps(self, guess: _Iterate, neutral: dict[str, float]) -> bool:
        if not self._regulators:
            return True
        root, before = guess.island.nodes[0], guess.lift
        guess.lift = regulators_lift(self._scenario.network, root, guess.feeds, neutral, is_free=False)
        return max(abs(lift - before.get(node, 0.0)) for node, lift in guess.lift.items()) < _SETTLED_PU

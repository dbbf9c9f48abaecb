"""A plan's sources as OpenDSS elements, and the buses that they and the substations energise."""

import cmath
import math
from collections.abc import Collection, Sequence

from ...importers.feeder import Link, phases_among, phases_common
from ...importers.opendss.circuit import Circuit
from ...importers.opendss.elements import PHASES, nominal_phasors
from ...importers.reduction.reach import trace_phases
from ...model.network import ALL_PHASES

_STIFF_PU = 1e-6  # the reactance of a slack


class Connection:
    """The sources at one node. Each of its phases has a voltage source and a negative load.

    As a microgrid's slack it holds the voltage with the former. Otherwise it injects power with the latter.
    """

    def __init__(self, circuit: Circuit, number: int, bus: str, phases: str) -> None:
        self._engine, self._name = circuit.engine, f"gridmend_site_{number}"
        self.bus, self._has_neutral = bus, bus in circuit.with_neutral
        self._engine.Circuit.SetActiveBus(bus)
        behind = {n: circuit.phasing.at(bus, [n]) for n in self._engine.Bus.Nodes() if n in PHASES}
        self._phases_of = {node: own for node, own in sorted(behind.items()) if phases_common(own, phases)}
        self.phases = phases_among(*self._phases_of.values())
        kv, hertz = circuit.feeder.buses[bus].kv, self._engine.Solution.Frequency()
        phasors = nominal_phasors(tuple(self._phases_of), circuit.split_phase.get(bus)) * kv / math.sqrt(3)
        self._nominal_kv = dict(zip(self._phases_of, phasors.tolist(), strict=True))
        for node, phasor in self._nominal_kv.items():
            x_ohm, angle = _STIFF_PU * kv**2, math.degrees(cmath.phase(phasor))
            self._engine.Text.Command(
                f'new vsource.{self._name}_{node} phases=1 bus1="{bus}.{node}" basekv={abs(phasor)} '
                f"frequency={hertz} basefreq={hertz} angle={angle} r1=0 r0=0 x1={x_ohm} x0={x_ohm} enabled=no"
            )
            self._engine.Text.Command(
                f'new load.{self._name}_{node} phases=1 bus1="{bus}.{node}" model=1 status=fixed '
                "vminpu=0.7 vmaxpu=1.3 enabled=no"
            )

    def switch_off(self) -> None:
        """Disconnect it."""
        for node in self._phases_of:
            for kind in ("vsource", "load"):
                self._engine.Text.Command(f"edit {kind}.{self._name}_{node} enabled=no")

    def hold(self, voltage_pu: float) -> None:
        """Hold the bus at that voltage."""
        for node in self._phases_of:
            self._engine.Text.Command(f"edit vsource.{self._name}_{node} pu={voltage_pu} enabled=yes")

    def held_kva(self) -> complex:
        """What it gave as a slack in the latest solution."""
        total = 0j
        for node in self._phases_of:
            self._engine.Circuit.SetActiveElement(f"vsource.{self._name}_{node}")
            total -= complex(*self._engine.CktElement.Powers()[:2])
        return total

    def inject(self, kva: complex, live: str) -> complex:
        """Share that power equally between its `live` phases. Returns it, or 0 if none of them is live."""
        nodes = [node for node, own in self._phases_of.items() if phases_common(own, live) == own]
        between_phases = not self._has_neutral and len(nodes) > 1
        for index, node in enumerate(nodes):
            other = nodes[index - 1] if between_phases else 0
            kv = abs(self._nominal_kv[node] - self._nominal_kv.get(other, 0))
            drawn = -kva / len(nodes)
            self._engine.Text.Command(
                f'edit load.{self._name}_{node} bus1="{self.bus}.{node}.{other}" kv={kv} '
                f"kw={drawn.real} kvar={drawn.imag} enabled={bool(kva)}"
            )
        return kva if nodes else 0j


class LiveBuses:
    """The buses that the `closed` links join to a substation or to the slack of a microgrid."""

    def __init__(self, substations: Collection[str], closed: Sequence[Link]) -> None:
        self._closed = closed
        self.feeds, self.phases = trace_phases(dict.fromkeys(substations, ALL_PHASES), closed)  # by bus
        self.microgrid: dict[str, str] = {}  # for each bus in a microgrid, its root: the bus of its slack
        self.slacks: dict[str, Connection] = {}  # by root

    def add_slack(self, slack: Connection) -> None:
        """Start a microgrid from these sources, unless their bus is live already."""
        if slack.bus not in self.phases:
            feeds, phases = trace_phases({slack.bus: slack.phases}, self._closed)
            self.feeds |= feeds
            self.phases |= phases
            self.microgrid |= dict.fromkeys(phases, slack.bus)
            self.slacks[slack.bus] = slack

    def add_idle_slacks(
        self, idle: Sequence[Connection], following: Sequence[Connection], loads: Sequence[tuple[str, str]]
    ) -> None:
        """Where only grid-following sources run, make one of the `idle` grid-forming sources the slack.

        It is the one whose phases reach the most of those sources and `loads`, each a bus and its phases.
        """
        needs = [*loads, *((each.bus, each.phases) for each in following)]

        def needs_met(slack: Connection) -> int:
            live = trace_phases({slack.bus: slack.phases}, self._closed)[1]
            return sum(set(phases) <= set(live.get(bus, "")) for bus, phases in needs)

        seen = set(self.phases)
        for bus in (each.bus for each in following if each.bus not in seen):
            seen.update(island := trace_phases({bus: ""}, self._closed)[1])
            if inside := [each for each in idle if each.bus in island]:
                self.add_slack(max(inside, key=needs_met))

"""The elements that stand for the sources at a node: one for each phase that they use."""

import cmath
import math

from ...importers.feeder import phases_among, phases_common
from ...importers.opendss.elements import PHASES, nominal_phasors
from ...importers.opendss.reader import Compiled
from ...model.network import ALL_PHASES
from ...model.plan import Period
from ...model.scenario import Scenario
from .matching import Matching

_STIFF_PU = 1e-6


class Site:
    """It either holds the voltage of a microgrid, or injects a given power, shared equally between phases."""

    def __init__(self, compiled: Compiled, number: int, bus: str, phases: str) -> None:
        self._engine, circuit, self._name = compiled.engine, compiled.circuit, f"gridmend_site_{number}"
        self.bus, self._has_neutral = bus, bus in circuit.with_neutral
        self._engine.Circuit.SetActiveBus(bus)
        behind = {
            node: circuit.phasing.at(bus, [node]) for node in self._engine.Bus.Nodes() if node in PHASES
        }
        self._phases_of = {node: own for node, own in sorted(behind.items()) if phases_common(own, phases)}
        self.phases = phases_among(*self._phases_of.values())
        kv, hertz = compiled.feeder.buses[bus].kv, self._engine.Solution.Frequency()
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
        """What holding the voltage took in the latest solution."""
        total = 0j
        for node in self._phases_of:
            self._engine.Circuit.SetActiveElement(f"vsource.{self._name}_{node}")
            total -= complex(*self._engine.CktElement.Powers()[:2])
        return total

    def inject(self, kva: complex, live: str) -> complex:
        """Give that power to the live phases, and return it; or 0 if it has none."""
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


class Sites:
    """Every site of a scenario, and the node of every fixed source."""

    def __init__(self, scenario: Scenario, compiled: Compiled, matching: Matching) -> None:
        self._following = {unit.id for unit in scenario.sources if not unit.grid_forming}
        places = [(site.node, False) for site in scenario.sites]
        places += [(unit.start, not unit.grid_forming) for unit in scenario.sources if unit.fixed]
        self._sites: dict[tuple[str | None, bool], Site] = {}
        for number, (node, follows) in enumerate(dict.fromkeys(places)):
            bus = matching.bus_of[node]
            phases = ALL_PHASES if bus == node and not follows else matching.nodes[node].phases
            self._sites[node, follows] = Site(compiled, number, bus, phases)

    def of_sources(self, decisions: Period) -> dict[str, Site]:
        """Where each source is connected. One on the road or at a yard is not."""
        places = {name: (source.at, name in self._following) for name, source in decisions.sources.items()}
        return {name: self._sites[place] for name, place in places.items() if place in self._sites}

    def switch_off(self) -> None:
        """Disconnect them all."""
        for site in self._sites.values():
            site.switch_off()

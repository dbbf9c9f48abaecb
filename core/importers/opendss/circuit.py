"""From the buses and elements of a compiled OpenDSS circuit to a feeder."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.network import ALL_PHASES
from ..feeder import CONSTANT_POWER, Bus, Feeder, Link
from ..reduction.tracing import feeding_links
from .elements import (
    PHASES,
    SWITCHED_OFF,
    Element,
    Load,
    Terminal,
    Winding,
    active_element,
    balanced_ohms,
    bus_to_bus,
    drawn_kva,
    frequency_ratio,
    nominal_phasors,
    primitive_admittance,
    solved_voltages_kv,
    split_phase_buses,
    windings_of,
)
from .open_points import with_dummy_bus
from .phasing import Phasing
from .ratings import stated_rating
from .script import ScriptRunner

_SAME_LEVEL = 0.12  # a declared voltage base within this share of the transformers' ratings is believed
_MISRATED = 0.2  # 240 V on a 208 V bus is within this share, and a factor of sqrt(3) is not
_NO_LOAD_LOSS = "transformers' no-load losses and magnetising current are left out"
# By OpenDSS's number for the unit: none, miles, thousands of feet, km, m, ft, inches, cm and mm.
_KM_PER_UNIT = (None, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)


class Circuit:
    """The circuit that `runner` built. Creating this solves it at nominal load, and copies it to `feeder`."""

    def __init__(self, feeder: Feeder, runner: ScriptRunner) -> None:
        self.engine = engine = runner.engine
        self.feeder, self.runner, self._notes = feeder, runner, feeder.notes
        self.rated_amps: dict[str, tuple[float, ...]] = {}  # by element, for its first or every terminal
        self.loads: list[Load] = []  # those that are switched on
        self.dummies: dict[str, str] = {}  # the buses that stand for spare nodes, and whose nodes those are
        converged = runner.solve()
        if converged:
            feeder.solved_loss_kw = engine.Circuit.Losses()[0] / 1000
        engine.Settings.IterateDisabled(True)
        lines, wound = list(self._each(engine.Lines)), list(self._each(engine.Transformers))
        reactive = [*self._each(engine.Reactors), *self._each(engine.Capacitors)]
        self.split_phase = split_phase_buses(wound, [*lines, *reactive])
        transformers = [(x, self._windings(x)) for x, _ in zip(wound, engine.Transformers, strict=True)]
        loads = list(self._each(engine.Loads))
        # A neutral is in use on a whole voltage level if some load or transformer there is connected to it.
        firsts = [x.terminals[0] for x in (*loads, *(x for x in wound if x.phases < len(PHASES)))]
        users = [bus for bus, nodes in firsts if set(nodes) - set(PHASES)]
        self.with_neutral = {*users, *feeding_links(set(users), bus_to_bus([*lines, *reactive]))}
        self._read_buses([*lines, *reactive], transformers, converged)
        for load in (load for load in loads if load.enabled):  # OpenDSS may not list a bus that is cut off
            if (bus := load.terminals[0].bus) not in feeder.buses:
                feeder.buses[bus] = Bus(min(each.kv for each in feeder.buses.values()))
        for line in lines:  # first, since a line may start from a dummy before another leads to it
            with_dummy_bus(line, self.dummies)
        feeder.buses |= {name: Bus(feeder.buses[bus].kv) for name, bus in self.dummies.items()}
        lines = [with_dummy_bus(line, self.dummies) for line in lines]
        series = [x for x in (*lines, *reactive) if x.terminals[0].bus != x.terminals[-1].bus]
        self.phasing = Phasing(feeder, series, transformers)
        # Iterating over one of the engine's classes selects each element in turn, for the readers to query.
        for element, _ in zip(lines, engine.Lines, strict=True):
            self._read_line(element)
        for element, windings in transformers:
            self._read_transformer(element, windings)
        for kind in (engine.Capacitors, engine.Reactors):
            for element in self._each(kind):
                self._read_reactive(element)
        for element, _ in zip(loads, engine.Loads, strict=True):
            self._read_load(element)
        feeder.v_min, feeder.v_max = engine.Settings.NormVminpu(), engine.Settings.NormVmaxpu()

    def _each(self, kind: Any) -> Iterator[Element]:
        return (active_element(self.engine) for _ in kind)

    def _windings(self, element: Element) -> list[Winding]:
        if len(element.terminals) > 3:
            raise self.feeder.refuse(f"{element.name} has more than three windings. Split it into several.")
        properties = self.engine.Properties
        if float(properties.Value("%imag")) or float(properties.Value("%noloadloss")):
            self._notes.add("approximated", _NO_LOAD_LOSS, element.name)
        return windings_of(self.engine, element, self.split_phase)

    def _read_buses(
        self, series: list[Element], transformers: list[tuple[Element, list[Winding]]], converged: bool
    ) -> None:
        """Voltage levels follow from the transformers, since a script's list of bases is often incomplete."""
        engine, feeder = self.engine, self.feeder
        declared, solved, lowest = {}, {}, {}
        for index, name in enumerate(engine.Circuit.AllBusNames()):
            engine.Circuit.SetActiveBusi(index)
            declared[name] = engine.Bus.kVBase() * math.sqrt(3)
            parts = engine.Bus.Voltages()
            volts = dict(zip(engine.Bus.Nodes(), map(complex, parts[::2], parts[1::2]), strict=False))
            found = solved_voltages_kv(volts, self.split_phase.get(name), name in self.with_neutral)
            if converged and found:
                solved[name], lowest[name] = found
        if not converged:
            self._notes.add("assumed", "OpenDSS's power flow does not converge; taps are where it left them")
        levels = {}
        for source in self._each(engine.Vsources):
            if source.is_open:
                self._notes.add("dropped", SWITCHED_OFF, source.name)
                continue
            bus = source.terminals[0].bus
            if (other := source.terminals[-1]).bus != bus and set(other.nodes) & set(PHASES):
                raise feeder.refuse(f"{source.name} lies in series, up to bus {other.bus}. Remove its bus2.")
            levels[bus] = engine.Vsources.BasekV() * (math.sqrt(3) if source.phases == 1 else 1)
            feeder.substations[bus] = engine.Vsources.PU() * levels[bus]
            text = "a source is stiff, at its voltage under nominal load"
            self._notes.add("approximated", text, source.name)
        steps = bus_to_bus(series)
        for _, (first, *others) in transformers:
            steps += [Link("", first.bus, w.bus, ratio=w.kv / first.kv) for w in others]

        def level(name: str, rated_kv: float) -> float:
            return declared[name] if abs(declared.get(name, 0) / rated_kv - 1) < _SAME_LEVEL else rated_kv

        levels = {name: level(name, kv) for name, kv in levels.items()}
        for name, step in feeding_links(list(levels), steps).items():
            levels[name] = level(name, levels[step.start] * step.ratio)
        for name in (*declared, *(end for step in steps for end in (step.start, step.end))):
            kv = levels.get(name) or declared.get(name) or min(levels.values(), default=1.0)
            bus = feeder.buses[name] = Bus(kv)
            if name in solved:
                bus.solved_pu, bus.lowest_phase_pu = solved[name] / kv, lowest[name] / kv
        for name, set_kv in feeder.substations.items():
            feeder.substations[name] = round((solved.get(name) or set_kv) / feeder.buses[name].kv, 4)

    def _link(self, element: Element, start: str, end: str, z_pu: complex) -> Link:
        if element.enabled and element.open_conductors and not element.is_open:
            self._notes.add("assumed", "elements with only some phases open carry the others", element.name)
        switch, name = element.name in self.runner.switched, element.name.removeprefix("line.")
        link = Link(element.name, start, end, z_pu, switch=switch, is_open=element.is_open, id=name)
        link.is_out_of_service = not element.enabled and not switch
        link.phases, link.is_fuse = self.phasing.carried_by(element), element.name in self.runner.fused
        return link

    def _series(self, element: Element, z_ohm: np.ndarray) -> Link | None:
        start, end = element.terminals
        phases, kv = sum(node in PHASES for node in start.nodes), self.feeder.buses[start.bus].kv
        if not phases:
            self._notes.add("dropped", "neutrals and grounding", element.name)
            return None
        self.feeder.require_finite(element.name, "impedance", complex(z_ohm.sum()))
        z_pu = balanced_ohms(z_ohm, start.nodes, self.split_phase.get(start.bus)) / kv**2
        text = f"impedances of {phases}-phase elements become balanced equivalents"
        self._notes.add("approximated", text, element.name)
        link = self._link(element, start.bus, end.bus, z_pu)
        if amps := self._rating(element):
            link.rating_kva, self.rated_amps[element.name] = phases * amps * kv / math.sqrt(3), (amps,)
            link.is_current = True
        else:
            self._notes.add("assumed", "elements with only OpenDSS's default rating have none", element.name)
        return link

    def _rating(self, element: Element) -> float | None:
        return stated_rating(self.engine, element.name, self.runner.stated, self.runner.is_seasonal)

    def _read_line(self, element: Element) -> None:
        line, (start, _) = self.engine.Lines, element.terminals
        shape, length = (len(start.nodes),) * 2, line.Length()
        x_ohm = np.reshape(line.XMatrix(), shape) * frequency_ratio(self.engine)
        if link := self._series(element, (np.reshape(line.RMatrix(), shape) + 1j * x_ohm) * length):
            link.switch |= line.IsSwitch()
            link.is_out_of_service &= not link.switch
            if not line.IsSwitch() and (km_per_unit := _KM_PER_UNIT[line.Units()]):
                link.length_km = length * km_per_unit
            elif not line.IsSwitch():
                text = "lines that state no unit have no length, so generated faults prefer any that do"
                self._notes.add("assumed", text, element.name)
            farads = np.reshape(line.CMatrix(), shape) * length * 1e-9
            y_siemens = 2j * math.pi * self.engine.Solution.Frequency() * farads
            self.feeder.add_link(link, -self._drawn_kva(start.bus, y_siemens, start.nodes).imag)

    def _drawn_kva(self, bus: str, y_siemens: np.ndarray, nodes: tuple[int, ...]) -> complex:
        return drawn_kva(y_siemens, nodes, self.feeder.buses[bus].kv, self.split_phase.get(bus))

    def _read_reactive(self, element: Element) -> None:
        if element.is_open:
            return self._notes.add("dropped", SWITCHED_OFF, element.name)
        first, last = element.terminals[0], element.terminals[-1]
        y_siemens, size = primitive_admittance(self.engine), len(first.nodes)
        if first.bus != last.bus:
            if link := self._series(element, np.linalg.pinv(y_siemens[:size, :size])):
                self.feeder.add_link(link)
            return None
        nodes = tuple(node for terminal in element.terminals for node in terminal.nodes)
        shunt_kva = self._drawn_kva(first.bus, y_siemens, nodes)
        if abs(shunt_kva) < 1e-6:
            return self._notes.add("dropped", "shunts that are off, and grounding", element.name)
        shunt_kva = complex(round(shunt_kva.real, 3), shunt_kva.imag)
        return self.feeder.add_shunt(element.name, first.bus, shunt_kva)

    def _read_transformer(self, element: Element, windings: list[Winding]) -> None:
        feeder, first = self.feeder, windings[0]
        self.engine.Circuit.SetActiveElement(element.name)
        overload = (self._rating(element) or math.inf) / first.kva  # as a share of its nameplate kVA
        self.rated_amps[element.name] = tuple(winding.amps * overload for winding in windings)
        if len(windings) == 3 and windings[1].bus == windings[2].bus:  # each half carries half the power
            halves = windings[1]._replace(z_pu=(windings[1].z_pu + windings[2].z_pu) / 4, kva=first.kva)
            windings = [first, halves]
            self._notes.add("approximated", "centre-tapped transformers load both halves alike", element.name)
        if len(windings) == 2:
            pairs = [(first, windings[1])]
        else:
            star = Winding(f"{element.name}.star", first.kv, 1.0, 0j, math.inf)
            feeder.buses[star.bus] = Bus(first.kv)
            pairs = [(first, star), *((star, winding) for winding in windings[1:])]
            self._notes.add("approximated", "three-winding transformers become a star", element.name)
        for one, other in pairs:
            turns_in, turns_out = (w.kv * w.tap / feeder.buses[w.bus].kv for w in (one, other))
            link = self._link(element, one.bus, other.bus, (one.z_pu + other.z_pu) * turns_out**2)
            link.ratio, link.is_transformer = turns_out / turns_in, True
            link.rating_kva = min(one.kva, other.kva) * overload if overload < math.inf else None
            feeder.add_link(link)

    def _read_load(self, element: Element) -> None:
        load = self.engine.Loads
        if element.is_open:
            return self._notes.add("dropped", SWITCHED_OFF, element.name)
        scale = self.engine.Solution.LoadMult() if load.Status() == 0 else 1.0  # a fixed load is exempt
        if scale != 1:
            self._notes.add("assumed", f"loads are multiplied by the script's LoadMult, {scale:g}")
        if (year := self.engine.Solution.Year()) != 0:
            if load.Growth():
                raise self.feeder.refuse(
                    f"{element.name} grows by a GrowthShape up to `Set Year={year}`, which is not followed. "
                    "Remove that option, and state the load of that year."
                )
            growth = (1 + self.engine.Solution.PctGrowth() / 100) ** (year - 1)
            self._notes.add("assumed", f"loads have grown by a factor of {growth:g} in the script's year")
            scale *= growth
        if load.Model() != 1:
            self._notes.add("approximated", CONSTANT_POWER, element.name)
        terminal = with_dummy_bus(element, self.dummies).terminals[0]
        self._check_rated_voltage(element, terminal)
        phases, kva = self.phasing.at(*terminal) or ALL_PHASES, complex(load.kW(), load.kvar()) * scale
        self.loads.append(Load(element, terminal, phases, kva, load.IsDelta(), load.VminNorm()))
        if kva.real >= 0:  # a house on a split-phase service is often written as one load on each leg
            legs = sum(node in PHASES for node in terminal.nodes)
            share = 0.5 if terminal.bus in self.split_phase and legs == 1 else 1
            self.feeder.bus(terminal.bus, element.name).customers[phases] += max(load.NumCust(), 0) * share
        return self.feeder.add_load(element.name, terminal.bus, kva, phases)

    def _check_rated_voltage(self, load: Element, terminal: Terminal) -> None:
        """Far from its rated kV, OpenDSS makes a load an impedance, which does not draw its kW."""
        bus_kv = self.feeder.bus(terminal.bus, load.name).kv
        if load.phases == 1:  # its kV is that between its two conductors
            one, other = nominal_phasors(terminal.nodes, self.split_phase.get(terminal.bus))
            bus_kv *= abs(one - other) / math.sqrt(3)
        if abs(self.engine.Loads.kV() - bus_kv) > _MISRATED * bus_kv > 0:
            text = "loads whose kV is far from their bus's do not draw their kW in OpenDSS. Correct their kV"
            self._notes.add("warning", text, load.name)

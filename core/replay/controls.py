"""Regulators and capacitors, put into the state in which a period starts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..importers.feeder import Link, phases_common
from ..importers.opendss.elements import active_element
from ..importers.opendss.reader import Compiled
from .wiring import Wired


class _Regulator(NamedTuple):
    name: str
    transformer: str
    winding: int
    tap: float
    link: Link
    output_bus: str
    phases: str
    is_reversible: bool


class _Capacitor(NamedTuple):
    name: str
    bus: str
    kvar: float
    states: list[int]
    is_open: bool
    controls: list[str]


class Controls:
    """Remembers the state that the solved, intact circuit is in."""

    def __init__(self, compiled: Compiled) -> None:
        self._engine = engine = compiled.engine
        self._regulators = self._read_regulators(compiled)
        self._capacitors = _read_capacitors(engine)
        for name in _enabled(engine, engine.SwtControls):  # or they would undo the plan's switching
            engine.Circuit.Disable(f"swtcontrol.{name}")

    def _read_regulators(self, compiled: Compiled) -> list[_Regulator]:
        engine, buses, regulators = self._engine, compiled.feeder.buses, []
        for name in _enabled(engine, engine.RegControls):
            control = engine.RegControls
            control.Name(name)
            transformer, winding, watched = (
                control.Transformer().lower(),
                control.TapWinding(),
                control.Winding(),
            )
            is_reversible = control.IsReversible()
            engine.Transformers.Name(transformer)
            engine.Transformers.Wdg(winding)
            terminal = active_element(engine).terminals[watched - 1]
            ends = [
                (link, end)
                for link in compiled.feeder.links
                if f"transformer.{transformer}" in link.elements
                for end in (link.start, link.end)
            ]
            if ends:  # a link across a bus coupler ends at another bus of the same level
                link, end = max(
                    ends, key=lambda e: (e[1] == terminal.bus, buses[e[1]].kv == buses[terminal.bus].kv)
                )
                tap, phases = engine.Transformers.Tap(), compiled.circuit.phasing.at(*terminal)
                regulators.append(
                    _Regulator(name, transformer, winding, tap, link, end, phases, is_reversible)
                )
        return regulators

    def reset(self, wired: Wired, microgrid_kvar: Mapping[str, float]) -> list[str]:
        """Start a period. Returns the capacitors that are held off in microgrids, given their loads' kvar."""
        engine = self._engine
        engine.CtrlQueue.ClearQueue()
        for regulator in self._regulators:
            feed = wired.feeds.get(regulator.output_bus)
            is_forward = feed is not None and feed.id == regulator.link.id
            is_live = bool(phases_common(regulator.phases, wired.phases.get(regulator.output_bus, "")))
            acts = is_live and (is_forward or regulator.is_reversible)
            engine.Transformers.Name(regulator.transformer)
            engine.Transformers.Wdg(regulator.winding)
            engine.Transformers.Tap(regulator.tap if acts and is_forward else 1.0)
            engine.RegControls.Name(regulator.name)
            engine.RegControls.Reset()
            engine.CktElement.Enabled(acts)
        room_kvar, held_off = dict(microgrid_kvar), []
        for capacitor in self._capacitors:
            root = wired.microgrid.get(capacitor.bus)
            for control in capacitor.controls:
                engine.CapControls.Name(control)
                engine.CktElement.Enabled(root is None and capacitor.bus in wired.phases)
            engine.Capacitors.Name(capacitor.name)
            engine.Capacitors.Close()
            engine.Capacitors.States(capacitor.states)
            is_open = capacitor.is_open
            if root is not None and not is_open:
                is_open = capacitor.kvar > room_kvar[root]
                room_kvar[root] -= capacitor.kvar * (not is_open)
                held_off += [capacitor.name] * is_open
            if is_open:
                engine.CktElement.Open(1, 0)
        return held_off


def _enabled(engine: Any, kind: Any) -> list[str]:
    return [kind.Name().lower() for _ in kind if engine.CktElement.Enabled()]


def _read_capacitors(engine: Any) -> list[_Capacitor]:
    """Those in shunt, the largest first."""
    controls: dict[str, list[str]] = {}
    for name in _enabled(engine, engine.CapControls):
        engine.CapControls.Name(name)
        controls.setdefault(engine.CapControls.Capacitor().lower(), []).append(name)
    capacitors, kind = [], engine.Capacitors
    for name in _enabled(engine, kind):
        kind.Name(name)
        element, states = active_element(engine), list(kind.States())
        if (bus := element.terminals[0].bus) == element.terminals[-1].bus:
            is_open = element.is_open or not any(states)
            capacitors.append(_Capacitor(name, bus, kind.kvar(), states, is_open, controls.get(name, [])))
    return sorted(capacitors, key=lambda capacitor: -capacitor.kvar)

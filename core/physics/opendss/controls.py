"""Regulators and capacitors, put into the state in which a period starts."""

from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

from ...importers.feeder import Link, phases_common
from ...importers.opendss.circuit import Circuit
from ...importers.opendss.elements import active_element
from .sources import LiveBuses

_NO_SETTINGS = ("like", "reset", "tapnum", "debugtrace", "enabled")
_BY_TIME = 3  # OpenDSS's number for that type of capacitor control


class _Regulator(NamedTuple):
    name: str
    transformer: str
    winding: int
    tap: float
    link: str
    output_bus: str
    phases: str
    is_reversible: bool
    settings: str  # of a control that remembers which way power flowed; otherwise empty


class _Capacitor(NamedTuple):
    name: str
    bus: str
    kvar: float
    states: list[int]
    is_open: bool
    controls: list[str]
    hours: tuple[float, float] | None  # from and until when a clock has it on


class Controls:
    """Remembers the state that the solved, intact circuit is in."""

    def __init__(self, circuit: Circuit, normal_feeds: Mapping[str, Link]) -> None:
        self._engine = engine = circuit.engine
        self._regulators = self._read_regulators(circuit, normal_feeds)
        self._capacitors = _read_capacitors(engine)
        self._copies = count()
        self.monitored = {control.MonitoredObj().lower() for control in engine.CapControls}
        for name in _enabled(engine, engine.SwtControls):  # or they would undo the plan's switching
            engine.Circuit.Disable(f"swtcontrol.{name}")

    def _read_regulators(self, circuit: Circuit, normal_feeds: Mapping[str, Link]) -> list[_Regulator]:
        engine, buses, regulators = self._engine, circuit.feeder.buses, []
        for name in _enabled(engine, engine.RegControls):
            control = engine.RegControls
            control.Name(name)
            transformer, winding = control.Transformer().lower(), control.TapWinding()
            watched, is_reversible = control.Winding(), control.IsReversible()
            settings = _settings(engine) if is_reversible or engine.Properties.Value("cogen") == "Yes" else ""
            engine.Transformers.Name(transformer)
            engine.Transformers.Wdg(winding)
            terminal = active_element(engine).terminals[watched - 1]
            links = [link for link in circuit.feeder.links if f"transformer.{transformer}" in link.elements]
            if not (ends := [(link, end) for link in links for end in (link.start, link.end)]):
                continue
            # If the link was moved across a bus coupler, it ends at another bus of the watched bus's level.
            watched_kv = buses[terminal.bus].kv
            link, end = max(ends, key=lambda e: (e[1] == terminal.bus, buses[e[1]].kv == watched_kv))
            if (other := link.other_end(end)) in normal_feeds and normal_feeds[other].id == link.id:
                end = other  # it watches the side from which it is normally fed
            tap, phases = engine.Transformers.Tap(), circuit.phasing.at(*terminal)
            found = _Regulator(name, transformer, winding, tap, link.id, end, phases, is_reversible, settings)
            regulators.append(found)
        return regulators

    def timed_on(self, hour: float) -> tuple[str, ...]:
        """The capacitors that a clock has on at that hour of the day."""
        timed = ((each.name, *each.hours) for each in self._capacitors if each.hours)
        return tuple(name for name, on, off in timed if (hour - on) % 24 < ((off - on) % 24 or 24))

    def reset(self, live: LiveBuses, microgrid_kvar: Mapping[str, float], hour: float) -> list[str]:
        """Start a period. Returns the capacitors that stay off, as their microgrid draws too few kvar."""
        engine = self._engine
        # A control that hunted is still armed, and only carrying out its action disarms it.
        engine.CtrlQueue.DoAllQueue()
        engine.Text.Command(f"set time=({int(hour)}, {hour % 1 * 3600})")
        for index, regulator in enumerate(self._regulators):
            feed = live.feeds.get(regulator.output_bus)
            is_forward = feed is not None and feed.id == regulator.link
            is_live = bool(phases_common(regulator.phases, live.phases.get(regulator.output_bus, "")))
            acts = is_live and (is_forward or regulator.is_reversible)
            engine.Transformers.Name(regulator.transformer)
            engine.Transformers.Wdg(regulator.winding)
            engine.Transformers.Tap(regulator.tap if acts and is_forward else 1.0)
            engine.RegControls.Name(regulator.name)
            engine.RegControls.Reset()
            engine.CktElement.Enabled(acts and not regulator.settings)
            if acts and regulator.settings:  # nothing takes it out of reverse mode, so a new one takes over
                name = f"gridmend_copy_{next(self._copies)}"
                engine.Text.Command(f"new regcontrol.{name} {regulator.settings}")
                self._regulators[index] = regulator._replace(name=name)
        room_kvar, held_off, timed_on = dict(microgrid_kvar), [], self.timed_on(hour)
        for capacitor in self._capacitors:
            root = live.microgrid.get(capacitor.bus)
            for control in capacitor.controls:
                engine.CapControls.Name(control)
                engine.CapControls.Reset()
                engine.CktElement.Enabled(root is None and capacitor.bus in live.phases)
            engine.Capacitors.Name(capacitor.name)
            engine.Capacitors.Close()
            states, is_open = capacitor.states, capacitor.is_open
            if capacitor.hours:
                is_open = capacitor.name not in timed_on
                states = [int(not is_open)] * len(states)
            engine.Capacitors.States(states)
            if root is not None and not is_open:
                is_open = capacitor.kvar > room_kvar[root]
                room_kvar[root] -= capacitor.kvar * (not is_open)
                held_off += [capacitor.name] * is_open
            if is_open or capacitor.bus not in live.phases:
                engine.CktElement.Open(1, 0)
        return held_off


def _enabled(engine: Any, kind: Any) -> list[str]:
    return [kind.Name().lower() for _ in kind if engine.CktElement.Enabled()]


def _settings(engine: Any) -> str:
    """The selected control's properties, as a script would give them."""
    names = [name for name in engine.CktElement.AllPropertyNames() if name.lower() not in _NO_SETTINGS]
    return " ".join(f'{name}="{value}"' for name in names if (value := engine.Properties.Value(name)))


def _read_capacitors(engine: Any) -> list[_Capacitor]:
    """Those in shunt, the largest first."""
    controls: dict[str, list[str]] = {}
    hours, control = {}, engine.CapControls
    for name in _enabled(engine, control):
        control.Name(name)
        controls.setdefault(control.Capacitor().lower(), []).append(name)
        if control.Mode() == _BY_TIME and engine.Solution.ControlMode() >= 0:  # -1 turns controls off
            hours[control.Capacitor().lower()] = control.ONSetting(), control.OFFSetting()
    capacitors, kind = [], engine.Capacitors
    for name in _enabled(engine, kind):
        kind.Name(name)
        element, states = active_element(engine), list(kind.States())
        if (bus := element.terminals[0].bus) == element.terminals[-1].bus:
            is_open = element.is_open or not any(states)
            own = controls.get(name, [])
            capacitors.append(_Capacitor(name, bus, kind.kvar(), states, is_open, own, hours.get(name)))
    return sorted(capacitors, key=lambda capacitor: -capacitor.kvar)

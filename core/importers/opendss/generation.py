"""Generators, PV systems and storage, which OpenDSS is given only after the circuit is solved and read."""

import math
from collections import defaultdict
from typing import Any

from ...model.network import ALL_PHASES
from ..feeder import Feeder
from ..generation import Plant, battery, generator, kind_named, spare_kvar
from .circuit import Circuit
from .elements import SWITCHED_OFF, active_element
from .script import HeldCommand
from .syntax import Parameter, named

_COMMON = "phases bus1 conn kva enabled like"
_RATINGS = {  # their other properties can load libraries and write files
    "generator": f"{_COMMON} kw pf kvar maxkvar mva model usefuel fuelkwh %fuel %reserve".split(),
    "pvsystem": f"{_COMMON} pmpp %pmpp".split(),
    "storage": (
        f"{_COMMON} kvarmax kwrated %kwrated kwhrated kwhstored %stored %reserve %effcharge %effdischarge "
        "controlmode"
    ).split(),
}
_POWER_FACTOR = 0.9  # IEEE 1547 asks a source for kvar of 44% of its kVA, which leaves this share as kW


class Generation:
    """Builds a script's generation in the circuit's engine, and copies it to `feeder`."""

    def __init__(self, circuit: Circuit, feeder: Feeder) -> None:
        self._circuit, self._engine, self._feeder = circuit, circuit.engine, feeder
        self._properties: dict[str, list[str]] = {}  # by class, in OpenDSS's order
        self._highest_kw: dict[str, float] = {}
        self._stated: dict[str, set[str]] = defaultdict(set)  # the properties that the script gives to each
        self._most_kvar: dict[str, float] = {}

    def read(self) -> None:
        """Give the engine the commands that were held back, with only their ratings, and read the result."""
        commands = self._circuit.runner.generation
        for held in commands:
            kept = self._ratings_in(held)
            self._circuit.runner.send_held(held._replace(properties=kept))
            if held.command in ("new", "edit"):
                self._remember(held.target, kept)
        for name in dict.fromkeys(held.target for held in commands if held.command == "new"):
            self._engine.Circuit.SetActiveElement(name)
            self._read_plant(name)

    def _remember(self, name: str, properties: list[Parameter]) -> None:
        """Keep the limits that OpenDSS forgets, or cannot tell from its defaults."""
        for parameter in properties:
            self._stated[name].add(parameter.name)
            if parameter.name == "like":
                model = f"{name.partition('.')[0]}.{parameter.bare.lower()}"
                self._stated[name] |= self._stated[model]
                self._most_kvar[name] = self._most_kvar.get(model, math.inf)
            elif parameter.name in ("maxkvar", "kvarmax"):  # a later kW or kVA has overwritten it
                self._engine.Text.Command(f'edit "{name}" {parameter}')
                self._most_kvar[name] = self._number(parameter.name)
        if name.startswith("generator."):
            self._engine.Circuit.SetActiveElement(name)
            self._highest_kw[name] = max(self._number("kw"), self._highest_kw.get(name, 0))

    def _ratings_in(self, held: HeldCommand) -> list[Parameter]:
        kind = held.target.partition(".")[0]
        if held.command not in ("new", "edit", "batchedit"):
            return held.properties if held.command in ("open", "close") else []
        if kind not in self._properties:
            self._engine.Text.Command(f"new {kind}.gridmend_sample enabled=no")
            self._properties[kind] = [name.lower() for name in self._engine.CktElement.AllPropertyNames()]
        return [x for x in named(held.properties, self._properties[kind]) if x.name in _RATINGS[kind]]

    def _text(self, name: str) -> str:
        return self._engine.Properties.Value(name).lower()

    def _number(self, name: str) -> float:
        return float(self._text(name) or "nan")

    def _read_plant(self, name: str) -> None:
        element, notes = active_element(self._engine), self._feeder.notes
        bus, nodes = element.terminals[0]
        if element.is_open:
            return notes.add("dropped", SWITCHED_OFF, name)
        if bus not in self._feeder.buses:
            return notes.add("dropped", "generation at buses that nothing else is connected to", name)
        phases = self._circuit.phasing.at(bus, nodes) or ALL_PHASES
        if name.startswith("generator."):
            keys = self._generator(name)
        elif name.startswith("storage."):
            keys = self._storage(name)
        else:
            p_kw = min(self._number("pmpp") * self._number("%pmpp") / 100, self._number("kva"))
            keys = generator(name, p_kw, 0.0, "solar")
        return self._feeder.add_plant(bus, Plant(keys, phases))

    def _generator(self, name: str) -> dict[str, Any]:
        """Its kW is only a set point, which a script may lower for its own study, so the highest counts."""
        p_kw, kva = self._number("kw"), self._number("kva")
        stated, most_kvar = self._stated[name], self._most_kvar.get(name, math.inf)
        if is_rated := bool(stated & {"kva", "mva"}):
            p_kw = min(max(p_kw, self._highest_kw[name]), kva)
        text = "a generator's rating is its kW or, if it states its kVA, the highest kW that it is set to"
        self._feeder.notes.add("assumed", text, name)
        kind, set_kvar = kind_named(name), self._number("kvar") if stated & {"kvar", "pf"} else 0.0
        q_kvar = max(spare_kvar(kva, p_kw), set_kvar)  # it can give what the script has it give
        if not is_rated and most_kvar < math.inf:
            q_kvar = most_kvar
        elif is_rated and not kind and set_kvar <= 0:
            p_kw, q_kvar = self._fit_into_kva(name, kva, p_kw, most_kvar)
        keys = generator(name, p_kw, max(min(q_kvar, most_kvar), 0.0), kind)
        if self._text("usefuel") == "yes":
            usable = max(self._number("%fuel") - self._number("%reserve"), 0) / 100
            keys["fuel_kwh"] = self._number("fuelkwh") * usable
        return keys

    def _fit_into_kva(self, name: str, kva: float, p_kw: float, most_kvar: float) -> tuple[float, float]:
        """Limits for kW and kvar that fit into the kVA at once. Without any kvar it could carry no load."""
        q_kvar = min(max(spare_kvar(kva, p_kw), spare_kvar(kva, _POWER_FACTOR * kva)), most_kvar)
        if (left_kw := spare_kvar(kva, q_kvar)) >= p_kw * (1 - 1e-9):
            return p_kw, q_kvar
        text = f"sources whose kW leave too few kvar give as little as {_POWER_FACTOR:.0%} of their kVA as kW"
        self._feeder.notes.add("assumed", text, name)
        return left_kw, q_kvar

    def _storage(self, name: str) -> dict[str, Any]:
        kva, full_kwh = self._number("kva"), self._number("kwhrated")
        p_kw = min(self._number("kwrated") * self._number("%kwrated") / 100, kva)
        p_kw, q_kvar = self._fit_into_kva(name, kva, p_kw, self._most_kvar.get(name, math.inf))
        stored_kwh = min(self._number("kwhstored"), full_kwh)
        self._feeder.notes.add("dropped", "the idling losses of storage", name)
        reserve_kwh = min(full_kwh * self._number("%reserve") / 100, stored_kwh)
        return battery(name, p_kw, p_kw, q_kvar, (reserve_kwh, stored_kwh, full_kwh)) | {
            "charge_efficiency": self._number("%effcharge") / 100,
            "discharge_efficiency": self._number("%effdischarge") / 100,
            "grid_forming": self._text("controlmode") == "gfm",
        }

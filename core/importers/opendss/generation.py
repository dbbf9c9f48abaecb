"""Generators, PV systems and storage, which OpenDSS is given only after the circuit is solved and read."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...model.network import ALL_PHASES
from ..feeder import Feeder
from ..generation import Plant, generator, kind_named, spare_kvar
from .elements import active_element
from .phasing import Phasing
from .syntax import Parameter, spelled_out

_COMMON = "phases bus1 conn kva enabled like"
_RATINGS = {  # their other properties can load libraries and write files
    "generator": f"{_COMMON} kw pf kvar mva model usefuel fuelkwh %fuel %reserve".split(),
    "pvsystem": f"{_COMMON} pmpp %pmpp".split(),
    "storage": (
        f"{_COMMON} kvarmax kwrated %kwrated kwhrated kwhstored %stored %reserve %effcharge %effdischarge "
        "controlmode"
    ).split(),
}
GENERATION_CLASSES = tuple(_RATINGS)


class Held(NamedTuple):
    """A command on `target`, which is Class.name, and the line that gave it."""

    place: str
    command: str
    target: str
    properties: list[Parameter]


class Generation:
    """Builds a script's generation in `engine`, and copies it to `feeder`."""

    def __init__(self, engine: Any, feeder: Feeder, phasing: Phasing) -> None:
        self._engine, self._feeder, self._phasing = engine, feeder, phasing
        self._properties: dict[str, list[str]] = {}  # by class, in OpenDSS's order
        self._highest_kw: dict[str, float] = {}
        self._rated: set[str] = set()  # the generators that state their kVA

    def read(self, commands: Sequence[Held], send: Callable[[Held], None]) -> None:
        """`send` gives the engine a command."""
        engine = self._engine
        for held in commands:
            kept = self._ratings_in(held)
            send(held._replace(properties=kept))
            if held.target.startswith("generator.") and held.command in ("new", "edit"):
                if any(parameter.name in ("kva", "mva") for parameter in kept):
                    self._rated.add(held.target)
                engine.Circuit.SetActiveElement(held.target)
                self._highest_kw[held.target] = max(self._number("kw"), self._highest_kw.get(held.target, 0))
        for name in dict.fromkeys(held.target for held in commands if held.command == "new"):
            engine.Circuit.SetActiveElement(name)
            self._read_plant(name)

    def _ratings_in(self, held: Held) -> list[Parameter]:
        kind = held.target.partition(".")[0]
        if held.command not in ("new", "edit", "batchedit"):
            return held.properties if held.command in ("open", "close") else []
        if kind not in self._properties:
            self._engine.Text.Command(f"new {kind}.gridmend_sample enabled=no")
            self._properties[kind] = [name.lower() for name in self._engine.CktElement.AllPropertyNames()]
        names, kept, index = self._properties[kind], [], -1
        for parameter in held.properties:  # a value without a name belongs to the next property
            name = spelled_out(parameter.name, names)
            index = names.index(name) if name else len(names) if parameter.name else index + 1
            if index < len(names) and names[index] in _RATINGS[kind]:
                kept.append(Parameter(names[index], parameter.value))
        return kept

    def _text(self, name: str) -> str:
        return self._engine.Properties.Value(name).lower()

    def _number(self, name: str) -> float:
        return float(self._text(name) or "nan")

    def _read_plant(self, name: str) -> None:
        element, notes = active_element(self._engine), self._feeder.notes
        bus, nodes = element.terminals[0]
        if element.is_open:
            return notes.add("dropped", "elements that are switched off", name)
        if bus not in self._feeder.buses:
            return notes.add("dropped", "generation at buses that nothing else is connected to", name)
        phases = self._phasing.at(bus, nodes) or ALL_PHASES
        if name.startswith("generator."):
            keys = self._generator(name)
        elif name.startswith("storage."):
            keys = self._storage(name)
        else:
            p_kw = min(self._number("pmpp") * self._number("%pmpp") / 100, self._number("kva"))
            keys = generator(name, p_kw, 0.0, "solar")
        return self._feeder.add_plant(bus, Plant(keys, phases))

    def _generator(self, name: str) -> dict[str, Any]:
        """Its kW is a set point, which a script may lower for its own study."""
        p_kw, kva = self._number("kw"), self._number("kva")
        if name in self._rated:
            p_kw = min(max(p_kw, self._highest_kw[name]), kva)
        text = (
            "a generator's rating is its kW or, if it states its kVA, the highest kW that it is ever set to"
        )
        self._feeder.notes.add("assumed", text, name)
        keys = generator(name, p_kw, spare_kvar(kva, p_kw), kind_named(name))
        if self._text("usefuel") == "yes":
            usable = max(self._number("%fuel") - self._number("%reserve"), 0) / 100
            keys["fuel_kwh"] = self._number("fuelkwh") * usable
        return keys

    def _storage(self, name: str) -> dict[str, Any]:
        kva, full_kwh = self._number("kva"), self._number("kwhrated")
        p_kw = min(self._number("kwrated") * self._number("%kwrated") / 100, kva)
        stored_kwh = min(self._number("kwhstored"), full_kwh)
        self._feeder.notes.add("dropped", "the idling losses of storage", name)
        return {
            "id": name,
            "charge_max_kw": p_kw,
            "discharge_max_kw": p_kw,
            "q_max_kvar": min(spare_kvar(kva, p_kw), self._number("kvarmax")),
            "soc_min_kwh": min(full_kwh * self._number("%reserve") / 100, stored_kwh),
            "soc_max_kwh": full_kwh,
            "soc_initial_kwh": stored_kwh,
            "charge_efficiency": self._number("%effcharge") / 100,
            "discharge_efficiency": self._number("%effdischarge") / 100,
            "grid_forming": self._text("controlmode") == "gfm",
        }

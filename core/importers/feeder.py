"""A feeder as every reader delivers it, before `reduction` turns it into a network.

Its impedances are already balanced equivalents, but it still has voltage levels, taps, shunts and loops.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from ..errors import InputError
from ..model.network import ALL_PHASES
from .generation import Plant
from .names import Names
from .notes import Notes

BASE_KVA = 1000.0  # so that per-unit impedance is ohms / kV^2
_FAR_ABOVE_LOAD = 10  # a supply with this many times the whole load has, in effect, no limit
GENERATION = "embedded generation, taken to be off after a storm"
GENERATION_NOT_KEPT = f"{GENERATION}; --keep-generation keeps it"
OUT_OF_SERVICE = "elements that are out of service"
CONSTANT_POWER = "voltage-dependent loads draw their nominal power"


@cache
def phases_among(*spellings: str) -> str:
    """The phases that any of them has, in order."""
    return "".join(phase for phase in ALL_PHASES if any(phase in each for each in spellings))


@cache
def phases_common(one: str, other: str) -> str:
    """The phases that both have."""
    return "".join(phase for phase in one if phase in other)


@dataclass
class Bus:
    """A bus. Powers are kW + j kvar drawn, and a shunt's is at 1 pu, so a capacitor has negative kvar."""

    kv: float
    load_kva: complex = 0j
    shunt_kva: complex = 0j
    position: tuple[float, float] | None = None
    weight: float = 1.0
    solved_pu: float | None = None  # in the source tool's own power flow
    lowest_phase_pu: float | None = None  # likewise, where the tool has phases
    in_service: bool = True
    # `load_kva` by the phases that it needs. It is empty if all of it needs all three.
    load_by_phases: dict[str, complex] = field(default_factory=dict)
    customers: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by phases too
    plants: list[Plant] = field(default_factory=list)
    solar_and_wind: list[Plant] = field(default_factory=list)  # that the network will not have as sources
    leading_kvar: float = 0.0  # the part of `shunt_kva` that comes from loads with a leading power factor
    kept_shunt_kva: complex = 0j  # the real shunts, which the AC check connects
    netted_kvar: float = 0.0  # the reactive load that the linear model takes those shunts to supply

    def loads(self) -> dict[str, complex]:
        """Its load by the phases that it needs."""
        by_phases = self.load_by_phases or {ALL_PHASES: self.load_kva}
        return {phases: kva for phases, kva in by_phases.items() if kva}

    def phases_in_use(self) -> list[str]:
        """Each set of phases that one of its loads or plants needs."""
        return list(dict.fromkeys((*self.loads(), *(plant.phases for plant in self.plants))))

    def add_load(self, load_kva: complex, phases: str) -> None:
        """Add a load that needs those phases."""
        self.load_by_phases = self.loads()
        self.load_by_phases[phases] = self.load_by_phases.get(phases, 0j) + load_kva
        self.load_kva += load_kva


@dataclass
class Link:
    """A series element: an ideal transformer of `ratio` (per unit out over in), and then an impedance."""

    element: str  # its name in the input
    start: str
    end: str
    z_pu: complex = 0j
    ratio: float = 1.0
    rating_kva: float | None = None
    switch: bool = False
    is_open: bool = False
    is_transformer: bool = False
    id: str = ""
    phases: str = ALL_PHASES
    length_km: float | None = None
    is_fuse: bool = False
    is_out_of_service: bool = False  # it is open, but the input gives it no switch
    is_current: bool = False  # its rating is a current at its end, as kVA at nominal voltage
    is_fixed_tap: bool = False
    shunt_kva: complex = 0j  # what it draws at 1 pu on the side of its end, in a balanced feeder
    live_bus: str | None = None  # the end that stays connected, and charges it, while it is open
    shift_degree: float = 0.0  # a phase shift, which matters only between elements in parallel
    without: Mapping[str, "Link"] | None = None  # for each of its parallel elements, the link of the rest

    @property
    def elements(self) -> list[str]:
        """The elements that it was merged from."""
        return self.element.split(" + ")

    def other_end(self, bus: str) -> str:
        """The end that is not at `bus`."""
        return self.end if bus == self.start else self.start

    def leaving(self, bus: str) -> "Link":
        """The same link, described from the end at `bus`."""
        if bus == self.start:
            return self
        link = replace(self, start=self.end, end=self.start, ratio=1 / self.ratio)
        link.z_pu, link.shift_degree = self.z_pu / self.ratio**2, -self.shift_degree
        link.shunt_kva = self.shunt_kva * self.ratio**2
        if self.is_current and self.rating_kva:
            link.rating_kva = self.rating_kva * self.ratio
        return link


@dataclass
class Feeder:
    """A feeder being imported. `origin` names the input, and `tool` computed the buses' `solved_pu`."""

    origin: str
    tool: str = ""
    buses: dict[str, Bus] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    substations: dict[str, float] = field(default_factory=dict)  # the voltage at each one's bus, in per unit
    v_min: float | None = None
    v_max: float | None = None
    notes: Notes = field(default_factory=Notes)
    solved_loss_kw: float | None = None
    sha256: str | None = None  # of an OpenDSS script's commands
    keeps_generation: bool = False
    is_balanced: bool = False  # its taps and shunts are fixed, so the AC check can represent them exactly

    @property
    def closed_links(self) -> list[Link]:
        """The links that are normally closed."""
        return [link for link in self.links if not link.is_open]

    @property
    def plants(self) -> list[Plant]:
        """The generators and batteries of all buses."""
        return [plant for bus in self.buses.values() for plant in bus.plants]

    def refuse(self, message: str) -> InputError:
        """The error for something in this input."""
        return InputError(f"{self.origin}: {message}")

    def bus(self, name: str, element: str) -> Bus:
        """The bus that `element` is connected to."""
        if name not in self.buses:
            raise self.refuse(f"{element} is connected to bus {name}, which is not defined. Add the bus.")
        return self.buses[name]

    def require_finite(self, element: str, what: str, value: complex) -> None:
        """Refuse NaN and infinity."""
        if not cmath.isfinite(value):
            raise self.refuse(f"{element} has no finite {what} (found {value}). Give it one.")

    def place(self, positions: Mapping[str, tuple[float, float]]) -> None:
        """Give coordinates to the buses."""
        names = Names("bus", self.buses)
        for written, position in positions.items():
            if len(found := names.matches(written)) == 1:
                self.buses[found[0]].position = position
            else:
                self.notes.add(
                    "assumed", "coordinates of buses that are not in the feeder go unused", written
                )

    def set_limits(self, by_bus: Iterable[tuple[float, float]]) -> None:
        """Take the tightest of the buses' (lowest, highest) voltages. NaN, 0 and 2 pu mean no limit."""
        pairs = [(low, high) for low, high in by_bus if low != high]
        lows, highs = {low for low, _ in pairs if low > 0}, {high for _, high in pairs if 0 < high < 2}
        self.v_min, self.v_max = max(lows, default=None), min(highs, default=None)
        if len(lows) > 1 or len(highs) > 1:
            self.notes.add("approximated", "the tightest of the buses' voltage limits holds for all")

    def add_load(self, element: str, name: str, load_kva: complex, phases: str = ALL_PHASES) -> None:
        """Add a load. Negative kW is generation, which is dropped, and negative kvar becomes a capacitor."""
        self.require_finite(element, "power", load_kva)
        bus = self.bus(name, element)
        if load_kva.real < 0:
            self.notes.add("dropped", f"negative loads: {GENERATION}", element)
            return
        if load_kva.imag < 0:
            self.add_shunt(element, name, 1j * load_kva.imag)
            bus.leading_kvar += load_kva.imag
        bus.add_load(complex(load_kva.real, max(load_kva.imag, 0)), phases)

    def add_plant(self, name: str, plant: Plant) -> None:
        """Add a generator or battery at the bus `name`."""
        element, keys = plant.keys["id"], plant.keys
        bus = self.bus(name, element)
        if not plant.is_storage and keys["p_max_kw"] <= 0:
            self.notes.add("dropped", "generators without a rating above 0 kW", element)
            return
        for key, value in keys.items():
            is_share = key.endswith("efficiency")
            if isinstance(value, float) and not (0 < value <= 1 if is_share else 0 <= value < 1e12):
                raise self.refuse(f"{element} would have {key} = {value:g}. Correct its ratings.")
        bus.plants.append(plant)

    def record_solar_and_wind(self, read_generation: Callable[["Feeder"], object]) -> None:
        """If generation was dropped, read it into a copy of the buses, and remember what nobody controls.

        Such a source starts by itself as soon as its line is live, so work orders must disconnect it.
        """
        if not any(note.text == GENERATION_NOT_KEPT for note in self.notes.collected()):
            return
        buses = {name: Bus(bus.kv) for name, bus in self.buses.items()}
        copy = Feeder(self.origin, "", buses, self.links, dict(self.substations), keeps_generation=True)
        try:
            read_generation(copy)
        except InputError as error:
            text = f"its generation cannot be read, so no orders will disconnect it: {error}"
            return self.notes.add("warning", text)
        for name, bus in buses.items():
            self.buses[name].solar_and_wind = [plant for plant in bus.plants if not plant.is_controllable]

    def limit_supplies(self, limits_kva: Mapping[str, complex]) -> None:
        """Turn each substation's limits on kW and kvar, where 0 is none, into the rating of a branch.

        Call this once all loads and links are there. A rating limits kVA, so it errs on the safe side.
        """
        load_kva = sum(bus.load_kva for bus in self.buses.values())
        for name, most in limits_kva.items():
            by_kvar = most.imag * abs(load_kva) / load_kva.imag if load_kva.imag else 0.0
            rating_kva = min((kva for kva in (most.real, by_kvar) if kva > 0), default=math.inf)
            if rating_kva > _FAR_ABOVE_LOAD * abs(load_kva):
                continue
            element, bus = f"the supply at bus {name}", self.buses[name]
            self.notes.add("approximated", "a supply's limit is the rating of the branch from it", element)
            links = [link for link in self.links if name in (link.start, link.end)]
            if len(links) == 1 and not bus.load_kva and not (links[0].is_current and links[0].rating_kva):
                links[0].rating_kva = min(links[0].rating_kva or math.inf, rating_kva)
                links[0].is_current = False
            else:  # no branch both carries all its power and can take a limit in kVA, so one is added
                supply = f"{name}.supply"
                self.buses[supply] = Bus(bus.kv, position=bus.position, in_service=bus.in_service)
                self.substations[supply] = self.substations.pop(name)
                self.links.append(Link(element, supply, name, rating_kva=rating_kva, id=supply))

    def require_no_minimum(self, element: str, column: str, least: float) -> None:
        """Refuse a generator's least output, which the model does not have."""
        if least > 0:
            raise self.refuse(
                f"{element} has {column} = {least:g}, but a plan may run a generator at any output from 0. "
                f"Set {column} to 0 if it can do that, or else take it out of service."
            )

    def add_shunt(self, element: str, name: str, shunt_kva: complex) -> None:
        """Add a capacitor or reactor, by what it draws at 1 pu."""
        self.require_finite(element, "power", shunt_kva)
        self.bus(name, element).shunt_kva += shunt_kva if self.is_balanced else 1j * shunt_kva.imag
        if self.is_balanced:
            return
        if shunt_kva.real:
            self.notes.add("dropped", "the real power of shunts", element)
        if shunt_kva.imag:
            self.notes.add("approximated", "capacitors and reactors count as fixed kvar", element)

    def add_link(self, link: Link, charging_kvar: float = 0.0) -> None:
        """Add a series element, with half of its line charging at each end."""
        ends = self.bus(link.start, link.element), self.bus(link.end, link.element)
        self.require_finite(link.element, "impedance", link.z_pu)
        self.require_finite(link.element, "ratio", link.ratio)
        self.require_finite(link.element, "charging", charging_kvar + link.shunt_kva)
        for what, value in (("resistance", link.z_pu.real), ("rating", link.rating_kva or 0)):
            if not value >= 0:
                raise self.refuse(f"{link.element} has a negative or undefined {what}. Correct it.")
        if not 0.5 <= link.ratio <= 2:
            raise self.refuse(
                f"{link.element} has an off-nominal ratio of {link.ratio:.4g}. Check its tap and voltages."
            )
        if link.z_pu.imag < 0:
            self.notes.add("approximated", "negative series reactance is set to 0", link.element)
            link.z_pu = complex(link.z_pu.real, 0)
        if charging_kvar and not link.is_open:
            self.notes.add("approximated", "line charging counts as a capacitor at each end", link.element)
            for bus in ends:
                bus.shunt_kva -= 0.5j * charging_kvar
        link.switch |= link.is_open
        self.links.append(link)

"""The elements of a compiled OpenDSS circuit, each reduced to its balanced equivalent."""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..feeder import BASE_KVA, Link
from ..reduction.tracing import feeding_links

PHASES = (1, 2, 3)  # OpenDSS's numbers for the nodes of a bus that are phases
SWITCHED_OFF = "elements that are switched off"
_ROUNDING = 1e-12
Nodes = tuple[int, ...]
Phasors = Mapping[int, complex]  # the nominal voltage of each of a bus's nodes to earth, in per unit
_PHASORS = {node: cmath.rect(1, -2 * math.pi * (node - 1) / 3) for node in PHASES}


class Terminal(NamedTuple):
    """A bus and the node of each conductor."""

    bus: str
    nodes: Nodes


@dataclass(frozen=True)
class Element:
    """What all elements have in common."""

    name: str
    terminals: tuple[Terminal, ...]
    phases: int
    enabled: bool
    open_conductors: tuple[int, ...]  # counted from 0

    @property
    def is_open(self) -> bool:
        """Whether it carries nothing."""
        return not self.enabled or len(self.open_conductors) >= self.phases


class Load(NamedTuple):
    """A load at nominal power. `terminal` is the element's own, unless that lies on spare nodes."""

    element: Element
    terminal: Terminal
    phases: str
    kva: complex
    is_delta: bool
    lowest_pu: float  # its own VMinNorm, or 0


class Winding(NamedTuple):
    """One arm of a transformer's star equivalent. `z_pu` is on `BASE_KVA` and the rated voltage."""

    bus: str
    kv: float  # line to line
    tap: float
    z_pu: complex
    kva: float
    is_delta: bool = False
    amps: float = math.inf  # in each phase, at its kVA


def active_element(engine: Any) -> Element:
    """The element that the engine has selected."""
    element = engine.CktElement
    phases, conductors = element.NumPhases(), element.NumConductors()
    terminals = []
    for written in element.BusNames()[: element.NumTerminals()]:
        bus, *given = written.lower().split(".")
        nodes = [int(node) if node.isdecimal() else 0 for node in given]
        nodes += [index + 1 if index < phases else 0 for index in range(len(nodes), conductors)]
        terminals.append(Terminal(bus, tuple(nodes[:conductors])))
    opened = [terminal for terminal in range(1, len(terminals) + 1) if element.IsOpen(terminal, 0)]
    open_conductors = tuple(k for k in range(phases) if any(element.IsOpen(t, k + 1) for t in opened))
    return Element(element.Name().lower(), tuple(terminals), phases, element.Enabled(), open_conductors)


def frequency_ratio(engine: Any) -> float:
    """What the selected element's reactances are multiplied by, since they hold at its own base frequency."""
    return engine.Solution.Frequency() / float(engine.Properties.Value("basefreq"))


def bus_to_bus(series: Sequence[Element]) -> list[Link]:
    """Links with only the ends of these elements, for tracing which buses they join."""
    return [Link(x.name, x.terminals[0].bus, x.terminals[-1].bus) for x in series]


def split_phase_buses(transformers: Sequence[Element], series: Sequence[Element]) -> dict[str, Phasors]:
    """The buses behind a centre tap. Their two legs are opposed, and a third node is a delta's high leg."""
    halves: dict[tuple[Terminal, str], list[int]] = defaultdict(list)
    for element in (element for element in transformers if element.phases == 1):
        for bus, nodes in element.terminals[1:]:
            if len(live := [node for node in nodes if node in PHASES]) == 1:
                halves[element.terminals[0], bus] += live
    found: dict[str, Phasors] = {
        bus: dict.fromkeys(PHASES, 1j * math.sqrt(3)) | {min(legs): 1, max(legs): -1}
        for (_, bus), legs in halves.items()
        if len(set(legs)) == 2
    }
    for bus, step in feeding_links(found, bus_to_bus(series)).items():
        found[bus] = found[step.start]
    return found


def nominal_phasors(nodes: Nodes, split_phase: Phasors | None) -> np.ndarray:
    """The voltages of a bus's nodes to earth, in per unit."""
    known = split_phase or _PHASORS
    return np.array([known.get(node, 0) for node in nodes], dtype=complex)


def balanced_ohms(z_ohm: np.ndarray, nodes: Nodes, split_phase: Phasors | None) -> complex:
    """The three-phase impedance with the same mean per-unit drop when the phases share the load equally.

    With Zs and Zm the mean self and mutual impedance it is Zs - Zm for three phases, 1.5 (Zs - Zm / 2) for
    two, 3 Zs for one, and 1.5 (Zs - Zm) for the two legs of a split-phase secondary.
    """
    phasors = nominal_phasors(nodes, split_phase)
    live = phasors != 0
    if not live.all():  # Kron's reduction of neutrals
        neutral = np.linalg.pinv(z_ohm[np.ix_(~live, ~live)])
        z_ohm = z_ohm - z_ohm[:, ~live] @ neutral @ z_ohm[~live]
    z = complex(3 * (phasors.conj() @ z_ohm @ phasors) / max(np.sum(abs(phasors) ** 2), 1) ** 2)
    # A pure reactance comes out with a resistance that is rounding error, of either sign.
    return complex(0, z.imag) if abs(z.real) < _ROUNDING * abs(z) else z


def drawn_kva(y_siemens: np.ndarray, nodes: Nodes, kv: float, split_phase: Phasors | None) -> complex:
    """What an admittance matrix draws at nominal voltage."""
    phasors = nominal_phasors(nodes, split_phase)
    return complex(phasors @ (y_siemens @ phasors).conj()) * kv**2 / 3 * 1000


def primitive_admittance(engine: Any) -> np.ndarray:
    """The admittance matrix of the selected element, over all its conductors."""
    values = np.array(engine.CktElement.YPrim(), dtype=float).view(complex)
    return values.reshape(math.isqrt(len(values)), -1)


def windings_of(engine: Any, element: Element, split_phase: Mapping[str, Phasors]) -> list[Winding]:
    """The star equivalent of the selected transformer, which has two or three windings."""
    transformer = engine.Transformers
    high_low, high_third, low_third = transformer.Xhl(), transformer.Xht(), transformer.Xlt()
    reactances = [high_low / 2] * 2
    if len(element.terminals) == 3:
        total = (high_low + high_third + low_third) / 2
        reactances = [total - low_third, total - high_third, total - high_low]
    windings: list[Winding] = []
    x_scale = frequency_ratio(engine)
    for number, (terminal, x_percent) in enumerate(zip(element.terminals, reactances, strict=True), 1):
        transformer.Wdg(number)
        base_kva = windings[0].kva if windings else transformer.kVA()  # as OpenDSS, for every winding
        kv, kva = transformer.kV(), transformer.kVA()
        amps = kva / kv if element.phases == 1 else kva / kv * math.sqrt(3) / element.phases
        if element.phases == 1:  # its kV is that between its two conductors
            one, other = nominal_phasors(terminal.nodes, split_phase.get(terminal.bus))
            kv *= math.sqrt(3) / (float(abs(one - other)) or 1.0)
        z_pu = complex(transformer.R(), x_percent * x_scale) / 100 * BASE_KVA / base_kva
        windings.append(Winding(terminal.bus, kv, transformer.Tap(), z_pu, kva, transformer.IsDelta(), amps))
    return windings


def solved_voltages_kv(
    volts: Mapping[int, complex], split_phase: Phasors | None, has_neutral: bool
) -> tuple[float, float] | None:
    """A bus's mean and lowest voltage over its phases, as the line-to-line level. None if it is dead.

    Where nothing is connected to a neutral, the voltages to earth may float, and those between phases count.
    """
    known, nodes = split_phase or _PHASORS, [node for node in volts if node in PHASES]
    to_neutral = [abs(volts[node] / known[node]) for node in nodes]
    between = [abs((volts[a] - volts[b]) / (known[a] - known[b])) for a, b in combinations(nodes, 2)]
    levels = between if len(nodes) == len(PHASES) or (between and not has_neutral) else to_neutral
    if not levels or not min(levels) > 1:
        return None
    to_kv = math.sqrt(3) / 1000
    return sum(levels) / len(levels) * to_kv, min(to_neutral if has_neutral else levels) * to_kv

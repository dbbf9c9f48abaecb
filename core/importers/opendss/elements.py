"""The elements of a compiled OpenDSS circuit, each reduced to its balanced equivalent."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..feeder import BASE_KVA

PHASES = (1, 2, 3)
_ROUNDING = 1e-12
_PHASORS = {node: cmath.rect(1, -2 * math.pi * (node - 1) / 3) for node in PHASES}


class Terminal(NamedTuple):
    """A bus and the node of each conductor."""

    bus: str
    nodes: tuple[int, ...]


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


class Winding(NamedTuple):
    """One arm of a transformer's star equivalent. `z_pu` is on `BASE_KVA` and the rated voltage."""

    bus: str
    kv: float  # line to line
    tap: float
    z_pu: complex
    kva: float
    is_delta: bool = False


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


def nominal_phasors(nodes: tuple[int, ...], split_phase: bool) -> np.ndarray:
    """The voltages of a bus's nodes to earth, in per unit."""
    known = {1: 1, 2: -1} if split_phase else _PHASORS
    return np.array([known.get(node, 0) for node in nodes], dtype=complex)


def balanced_ohms(z_ohm: np.ndarray, nodes: tuple[int, ...], split_phase: bool) -> complex:
    """The three-phase impedance with the same mean per-unit drop when the phases share the load equally.

    With Zs and Zm the mean self and mutual impedance it is Zs - Zm for three phases, 1.5 (Zs - Zm / 2) for
    two, 3 Zs for one, and 1.5 (Zs - Zm) for the two legs of a split-phase secondary.
    """
    phasors = nominal_phasors(nodes, split_phase)
    live = phasors != 0
    if not live.all():  # Kron's reduction of neutrals
        neutral = np.linalg.pinv(z_ohm[np.ix_(~live, ~live)])
        z_ohm = z_ohm - z_ohm[:, ~live] @ neutral @ z_ohm[~live]
    z = complex(3 * (phasors.conj() @ z_ohm @ phasors) / max(live.sum(), 1) ** 2)
    # A pure reactance comes out with a resistance that is rounding error, of either sign.
    return complex(0, z.imag) if abs(z.real) < _ROUNDING * abs(z) else z


def drawn_kva(y_siemens: np.ndarray, nodes: tuple[int, ...], kv: float, split_phase: bool) -> complex:
    """What an admittance matrix draws at nominal voltage."""
    phasors = nominal_phasors(nodes, split_phase)
    return complex(phasors @ (y_siemens @ phasors).conj()) * kv**2 / 3 * 1000


def primitive_admittance(engine: Any) -> np.ndarray:
    """The admittance matrix of the selected element, over all its conductors."""
    values = np.array(engine.CktElement.YPrim(), dtype=float).view(complex)
    return values.reshape(math.isqrt(len(values)), -1)


def windings_of(engine: Any, element: Element) -> list[Winding]:
    """The star equivalent of the selected transformer, which has two or three windings."""
    transformer = engine.Transformers
    high_low, high_third, low_third = transformer.Xhl(), transformer.Xht(), transformer.Xlt()
    reactances = [high_low / 2] * 2
    if len(element.terminals) == 3:
        total = (high_low + high_third + low_third) / 2
        reactances = [total - low_third, total - high_third, total - high_low]
    windings: list[Winding] = []
    for number, (terminal, x_percent) in enumerate(zip(element.terminals, reactances, strict=True), 1):
        transformer.Wdg(number)
        base_kva = windings[0].kva if windings else transformer.kVA()  # as OpenDSS, for every winding
        to_neutral = element.phases == 1 and not all(node in PHASES for node in terminal.nodes)
        kv = transformer.kV() * (math.sqrt(3) if to_neutral else 1)
        z_pu = complex(transformer.R(), x_percent) / 100 * BASE_KVA / base_kva
        windings.append(
            Winding(terminal.bus, kv, transformer.Tap(), z_pu, transformer.kVA(), transformer.IsDelta())
        )
    return windings


def solved_voltages_kv(engine: Any, has_neutral: bool) -> tuple[float, float] | None:
    """The selected bus's mean and lowest voltage over its phases, as line to line. None if it is dead."""
    volts = np.array(engine.Bus.Voltages(), dtype=float).view(complex)
    volts = volts[[node in PHASES for node in engine.Bus.Nodes()]]
    to_neutral = np.abs(volts) * math.sqrt(3) / 1000
    levels = np.abs(volts - np.roll(volts, 1)) / 1000 if len(volts) == 3 else to_neutral
    if not len(levels) or not levels.min() > 1e-3:
        return None
    return float(levels.mean()), float((to_neutral if has_neutral else levels).min())

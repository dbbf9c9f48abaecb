"""Reading loads' voltages and branches' currents from a solved circuit."""

import math
from typing import NamedTuple

import numpy as np

from ..importers.opendss.elements import Load, nominal_phasors
from ..importers.opendss.reader import Compiled
from ..model.network import Network
from .matching import Matching


class Leg(NamedTuple):
    """Two conductors between which a load draws power."""

    node: str
    load: Load
    phases: str
    ends: tuple[str, str]  # as OpenDSS names nodes
    nominal_v: float


class Rated(NamedTuple):
    """An element with a rating. `item` is its branch or, in a secondary that was folded, its node."""

    item: str
    element: str
    amps: float


class Meters:
    """One reading for each of `legs`, and one for each of `rated`."""

    def __init__(self, network: Network, compiled: Compiled, matching: Matching) -> None:
        self._engine = compiled.engine
        self.legs = [
            leg
            for node, loads in matching.loads_of.items()
            for load in loads
            for leg in _legs(compiled, node, load)
        ]
        self.rated = _rated(network, compiled, matching)
        number = {name.lower(): index for index, name in enumerate(self._engine.PDElements.AllNames())}
        self._rated_at = np.array([number[each.element] for each in self.rated], int)

    def voltages_pu(self) -> np.ndarray:
        """Across each leg."""
        circuit = self._engine.Circuit
        phasors = np.array(circuit.AllBusVolts(), dtype=float).view(complex).tolist()
        volts = dict(zip(circuit.AllNodeNames(), phasors, strict=True))
        return np.array(
            [abs(volts.get(x.ends[0], 0) - volts.get(x.ends[1], 0)) / x.nominal_v for x in self.legs]
        )

    def loadings(self) -> np.ndarray:
        """The current in each element's most loaded phase, as a share of its rating."""
        amps = np.array(self._engine.PDElements.AllMaxCurrents(), dtype=float)
        return amps[self._rated_at] / np.array([each.amps for each in self.rated])


def _legs(compiled: Compiled, node: str, load: Load) -> list[Leg]:
    (bus, nodes), wired, count = load.terminal, load.element.terminals[0], load.element.phases
    phasors = nominal_phasors(nodes, bus in compiled.circuit.split_phase)
    to_neutral_v = 1000 * compiled.feeder.buses[bus].kv / math.sqrt(3)
    pairs = [(k, count if len(nodes) > count else (k + 1) % count) for k in range(count)]
    return [
        Leg(
            node,
            load,
            compiled.circuit.phasing.at(bus, (nodes[one], nodes[other])),
            (f"{wired.bus}.{wired.nodes[one]}", f"{wired.bus}.{wired.nodes[other]}"),
            to_neutral_v * abs(phasors[one] - phasors[other]),
        )
        for one, other in pairs
        if phasors[one] != phasors[other]
    ]


def _rated(network: Network, compiled: Compiled, matching: Matching) -> list[Rated]:
    """The network's ratings hold where it has the branch, so that one that the user changed counts."""
    engine, branches, found = compiled.engine, {branch.id: branch for branch in network.branches}, {}
    for link in matching.links.values():
        rating_kva = branches[link.id].s_max_kva if link.id in branches else link.rating_kva
        item = link.id if link.id in branches else matching.node_above(link.end) or link.id
        for element in link.elements if rating_kva else ():
            engine.Circuit.SetActiveElement(element)
            if link.rating_kva:
                amps = engine.CktElement.NormalAmps() * (rating_kva or 0) / link.rating_kva
            else:
                first_bus = engine.CktElement.BusNames()[0].lower().partition(".")[0]
                kv = compiled.feeder.buses.get(first_bus, compiled.feeder.buses[link.start]).kv
                amps = (rating_kva or 0) / len(link.phases) / (kv / math.sqrt(3))
            if amps > 0:
                found.setdefault(element, Rated(item, element, amps))
    return list(found.values())

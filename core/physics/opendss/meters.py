"""Reading loads' voltages and branches' currents from a solved circuit."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...importers.opendss.elements import Load, active_element, nominal_phasors
from ...importers.opendss.reader import Compiled
from ...model.network import Network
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
    link: str
    element: str
    amps: dict[int, float]  # by terminal, counted from 0


class Meters:
    """One reading for each of `legs`, and one for each of `rated`."""

    def __init__(self, network: Network, compiled: Compiled, matching: Matching) -> None:
        self.legs = [
            leg
            for node, loads in matching.loads_of.items()
            for load in loads
            for leg in _legs(compiled, node, load)
        ]
        self.rated = _rated(network, compiled, matching)
        # This view of the same engine gives arrays, which are far quicker to read than lists.
        self._circuit = compiled.engine.to_dss_python().ActiveCircuit
        self._nominal_v = np.array([leg.nominal_v for leg in self.legs])
        self._ends = [end for leg in self.legs for end in leg.ends]
        self._shared = [
            (at, each.link) for at, each in enumerate(self.rated) if each.link in matching.sharing
        ]
        self._locate_conductors()

    def _locate_conductors(self) -> None:
        """Find each rated phase among the conductors of all elements, which never change their order."""
        elements = self._circuit.PDElements
        number = {name.lower(): index for index, name in enumerate(elements.AllNames)}
        phases, conductors = elements.AllNumPhases.tolist(), elements.AllNumConductors.tolist()
        starts = [0, *np.cumsum(elements.AllNumConductors * elements.AllNumTerminals).tolist()]
        firsts, places, limits = [], [], []
        for each in self.rated:
            at = number[each.element]
            firsts.append(len(places))
            for terminal, amps in each.amps.items():
                places += [starts[at] + terminal * conductors[at] + k for k in range(phases[at])]
                limits += [amps] * phases[at]
        self._firsts, self._places, self._amps = (
            np.array(firsts, int),
            np.array(places, int),
            np.array(limits),
        )

    def voltages_pu(self) -> np.ndarray:
        """Across each leg."""
        number = {name: index for index, name in enumerate(self._circuit.AllNodeNames)}
        volts = np.append(np.asarray(self._circuit.AllBusVolts).view(complex), 0)  # the last is earth's
        at_ends = volts[[number.get(end, -1) for end in self._ends]]
        return np.nan_to_num(abs(at_ends[::2] - at_ends[1::2]) / self._nominal_v)  # no voltage is dead

    def loadings(self, opened: Collection[str]) -> np.ndarray:
        """The current in each element's most loaded phase, as a share of its rating.

        A parallel line is part of two links, and does not count for the one that is `opened`.
        """
        if not self.rated:
            return np.zeros(0)
        amps = np.asarray(self._circuit.PDElements.AllCurrents).view(complex)[self._places]
        found = np.maximum.reduceat(abs(amps) / self._amps, self._firsts)
        found[[at for at, link in self._shared if link in opened]] = 0
        return found


def _legs(compiled: Compiled, node: str, load: Load) -> list[Leg]:
    (bus, nodes), wired, count = load.terminal, load.element.terminals[0], load.element.phases
    phasors = nominal_phasors(nodes, compiled.circuit.split_phase.get(bus))
    to_neutral_v = 1000 * compiled.feeder.buses[bus].kv / math.sqrt(3)
    pairs = [(k, (k + 1) % len(nodes) if load.is_delta else count) for k in range(count)]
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
    branches, found = {branch.id: branch for branch in network.branches}, []
    for link in matching.links.values():
        rating_kva = branches[link.id].s_max_kva if link.id in branches else link.rating_kva
        item = link.id if link.id in branches else matching.node_above(link.end) or link.id
        for element in link.elements:
            if rating_kva and not link.rating_kva:
                first_bus = _buses(compiled, element)[0]
                kv = compiled.feeder.buses.get(first_bus, compiled.feeder.buses[link.start]).kv
                amps = {0: rating_kva / len(link.phases) / (kv / math.sqrt(3))}
            else:  # a branch has no rating if only some of its elements have one, and yet those hold
                scale = (rating_kva or math.inf) / link.rating_kva if link.rating_kva else 1.0
                amps = {
                    k: scale * each for k, each in enumerate(compiled.circuit.rated_amps.get(element, ()))
                }
            if len(amps) == 3 and len(set(buses := _buses(compiled, element))) == 3:  # it is one winding
                amps = {k: each for k, each in amps.items() if buses[k] in (link.start, link.end)}
            if amps and min(amps.values()) < math.inf:
                found.append(Rated(item, link.id, element, amps))
    return found


def _buses(compiled: Compiled, element: str) -> list[str]:
    compiled.engine.Circuit.SetActiveElement(element)
    return [terminal.bus for terminal in active_element(compiled.engine).terminals]

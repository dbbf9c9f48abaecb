"""Reading loads' voltages and branches' currents from a solved circuit."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...importers.opendss.circuit import Circuit
from ...importers.opendss.elements import Load, active_element, nominal_phasors
from ...model.network import Network
from .matching import Matching


class LoadLeg(NamedTuple):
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
    """Reads a voltage for each of `legs`, and a loading for each of `rated`."""

    def __init__(self, network: Network, circuit: Circuit, matching: Matching) -> None:
        loads = ((node, load) for node, loads in matching.loads_of.items() for load in loads)
        self.legs = [leg for node, load in loads for leg in _legs(circuit, node, load)]
        self.rated = _rated(network, circuit, matching)
        # This view of the same engine gives arrays, which are far quicker to read than lists.
        self._circuit = circuit.engine.to_dss_python().ActiveCircuit
        self._nominal_v = np.array([leg.nominal_v for leg in self.legs])
        self._ends = [end for leg in self.legs for end in leg.ends]
        self._shared = [(at, x.link) for at, x in enumerate(self.rated) if x.link in matching.sharing]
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
        self._firsts, self._places = np.array(firsts, int), np.array(places, int)
        self._amps = np.array(limits)

    def voltages_pu(self) -> np.ndarray:
        """The voltage across each leg."""
        number = {name: index for index, name in enumerate(self._circuit.AllNodeNames)}
        volts = np.append(np.asarray(self._circuit.AllBusVolts).view(complex), 0)  # the last is earth's
        at_ends = volts[[number.get(end, -1) for end in self._ends]]
        return np.nan_to_num(abs(at_ends[::2] - at_ends[1::2]) / self._nominal_v)  # NaN counts as dead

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


def _legs(circuit: Circuit, node: str, load: Load) -> list[LoadLeg]:
    (bus, nodes), wired, count = load.terminal, load.element.terminals[0], load.element.phases
    phasors = nominal_phasors(nodes, circuit.split_phase.get(bus))
    to_neutral_v = 1000 * circuit.feeder.buses[bus].kv / math.sqrt(3)
    pairs = [(k, (k + 1) % len(nodes) if load.is_delta else count) for k in range(count)]
    return [
        LoadLeg(
            node,
            load,
            circuit.phasing.at(bus, (nodes[one], nodes[other])),
            (f"{wired.bus}.{wired.nodes[one]}", f"{wired.bus}.{wired.nodes[other]}"),
            to_neutral_v * abs(phasors[one] - phasors[other]),
        )
        for one, other in pairs
        if phasors[one] != phasors[other]
    ]


def _rated(network: Network, circuit: Circuit, matching: Matching) -> list[Rated]:
    """The rated elements. Where the user has changed a branch's rating, those of its elements follow."""
    branches, found = {branch.id: branch for branch in network.branches}, []
    for link in matching.links.values():
        rating_kva = branches[link.id].s_max_kva if link.id in branches else link.rating_kva
        item = link.id if link.id in branches else matching.node_above(link.end) or link.id
        for element in link.elements:
            if rating_kva and not link.rating_kva:  # the user has rated a branch that the script does not
                first_bus = _buses(circuit, element)[0]
                kv = circuit.feeder.buses.get(first_bus, circuit.feeder.buses[link.start]).kv
                amps = {0: rating_kva / len(link.phases) / (kv / math.sqrt(3))}
            else:  # an element's own rating holds even if its branch, merged from several, has none
                scale = (rating_kva or math.inf) / link.rating_kva if link.rating_kva else 1.0
                amps = {k: scale * each for k, each in enumerate(circuit.rated_amps.get(element, ()))}
            if len(amps) == 3 and len(set(buses := _buses(circuit, element))) == 3:  # it is one winding
                amps = {k: each for k, each in amps.items() if buses[k] in (link.start, link.end)}
            if amps and min(amps.values()) < math.inf:
                found.append(Rated(item, link.id, element, amps))
    return found


def _buses(circuit: Circuit, element: str) -> list[str]:
    circuit.engine.Circuit.SetActiveElement(element)
    return [terminal.bus for terminal in active_element(circuit.engine).terminals]

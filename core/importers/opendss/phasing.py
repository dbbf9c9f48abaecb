"""Which of the feeder's phases stand behind each node of each bus.

A node's number does not say: the two legs of a split-phase secondary are nodes 1 and 2 whatever feeds them.
So phases are traced from the sources, conductor by conductor.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...model.network import ALL_PHASES, LOW_VOLTAGE_KV
from ..feeder import Feeder, phases_among, phases_common
from .elements import PHASES, Element, Terminal, Winding

Conductor = tuple[str, int]  # a bus and one of its nodes


class Phasing:
    """The phases of a circuit's elements."""

    def __init__(
        self, feeder: Feeder, series: Sequence[Element], transformers: Sequence[tuple[Element, list[Winding]]]
    ) -> None:
        self._of: dict[Conductor, str] = {
            (bus, node): ALL_PHASES[node - 1] for bus in feeder.substations for node in PHASES
        }
        partial_kv = {feeder.buses[line.terminals[0].bus].kv for line in series if line.phases < len(PHASES)}
        self._mixing = {x.name for x, windings in transformers if _mixes(feeder, x, windings, partial_kv)}
        elements = [*series, *(element for element, _ in transformers)]
        self._trace([element for element in elements if not element.is_open])
        self._trace(elements)  # for what only a tie reaches

    def _trace(self, elements: Iterable[Element]) -> None:
        touching: dict[str, list[tuple[Element, Terminal]]] = defaultdict(list)
        for element in elements:
            for terminal in element.terminals:
                touching[terminal.bus].append((element, terminal))
        queue = list(dict.fromkeys(bus for bus, _ in self._of))
        for bus in queue:
            for element, near in touching[bus]:
                for far in element.terminals:
                    if far.bus != bus and self._carry(element, near, far):
                        queue.append(far.bus)

    def _carry(self, element: Element, near: Terminal, far: Terminal) -> bool:
        """Give the far nodes that have none their phases. Returns whether there were any."""
        given = [self._of.get((near.bus, node), "") for node in near.nodes]
        if element.name in self._mixing:
            given = [phases_among(*given)] * len(far.nodes)
        new = {
            (far.bus, node): phases
            for index, (node, phases) in enumerate(zip(far.nodes, given, strict=True))
            if phases and node in PHASES and (far.bus, node) not in self._of
            if element.is_open or index not in element.open_conductors
        }
        self._of |= new
        return bool(new)

    def at(self, bus: str, nodes: Iterable[int]) -> str:
        """The phases behind some nodes of a bus. Where no source reaches, node 1 counts as phase a."""
        return phases_among(*(self._of.get((bus, n), ALL_PHASES[n - 1]) for n in nodes if n in PHASES))

    def carried_by(self, element: Element) -> str:
        """The phases that a series element carries when it is closed."""
        phases = ALL_PHASES
        for bus, nodes in element.terminals[:2]:
            closed = (n for k, n in enumerate(nodes) if element.is_open or k not in element.open_conductors)
            phases = phases_common(phases, self.at(bus, closed))
        return phases


def _mixes(feeder: Feeder, element: Element, windings: list[Winding], partial_kv: set[float]) -> bool:
    """Whether every node of one side needs all the phases of the other."""
    levels = [feeder.buses[winding.bus].kv for winding in windings]
    if element.phases == 1:
        return min(levels) < 0.9 * max(levels)  # true of a service transformer, but not of a regulator
    # A delta winding matters only if it can lose a phase, which needs a one- or two-phase line at its level.
    if not any(winding.is_delta for winding in windings) or max(levels) not in partial_kv:
        return False
    if min(levels) >= LOW_VOLTAGE_KV:
        text = "phases are taken to pass one by one through delta windings, which holds only if all three do"
        feeder.notes.add("approximated", text, element.name)
    return min(levels) < LOW_VOLTAGE_KV

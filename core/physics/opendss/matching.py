"""Which elements of the circuit stand behind the scenario's nodes and branches."""

from collections import defaultdict
from dataclasses import replace

from ...errors import InputError
from ...importers.feeder import Link
from ...importers.opendss.circuit import Circuit
from ...importers.opendss.elements import Load
from ...importers.reduction.buses import bus_of_load, node_of_load
from ...importers.reduction.reducing import name_links
from ...importers.reduction.tracing import feeding_links
from ...model.network import remainder_id
from ...model.scenario import Scenario


class Matching:
    """The script is read as `import` reads it, so ids agree whatever the options of that import were."""

    def __init__(self, scenario: Scenario, circuit: Circuit) -> None:
        self._scenario, self._feeder = scenario, circuit.feeder
        network, feeder = scenario.network, circuit.feeder
        name_links(feeder)
        self.nodes = {node.id: node for node in network.nodes}
        self.links: dict[str, Link] = {link.id: link for link in feeder.links}
        self.sharing: list[str] = []  # the links that have elements in common
        self._take_lines_apart({branch.id for branch in network.branches})
        self.bus_of = {
            node.id: node.id if node.id in feeder.buses else bus_of_load(node.id, node.phases)
            for node in network.nodes
        }
        self._require_same_wiring()
        closed = [link for link in self.links.values() if not link.is_open]
        self.normal_feeds = feeding_links(feeder.substations, closed)
        self.loads_of: dict[str, list[Load]] = defaultdict(list)
        for load in circuit.loads:
            if load.kva.real >= 0 and load.kva and (node := self._node_of(load)):
                self.loads_of[node].append(load)
        for node in network.nodes:
            if node.p_kw and not any(load.kva.real for load in self.loads_of.get(node.id, ())):
                found = f"has no load at node {node.id!r}, where the scenario has {node.p_kw:g} kW"
                raise self._mismatch(found)

    def _take_lines_apart(self, branches: set[str]) -> None:
        """Split a link as `assemble` splits its branch, where a storm takes out one of its parallel lines."""
        for link in self._feeder.links:
            for name, rest in (link.without or {}).items():
                if (tie := remainder_id(name)) in branches:
                    self.links[name] = replace(self.links.pop(link.id, link), id=name)
                    self.links[tie] = replace(rest, id=tie, is_open=True)
                    self.sharing += [name, tie]

    def node_above(self, bus: str) -> str | None:
        """The bus, or the nearest on the way to the substation, that is one of the network's nodes."""
        while bus not in self.nodes and bus in self.normal_feeds:
            bus = self.normal_feeds[bus].start
        return bus if bus in self.nodes else None

    def _node_of(self, load: Load) -> str | None:
        bus = self.node_above(load.terminal.bus)
        own = bus and node_of_load(bus, load.phases)
        return own if own in self.nodes else bus

    def _require_same_wiring(self) -> None:
        network, feeder = self._scenario.network, self._feeder
        for node, bus in self.bus_of.items():
            if bus not in feeder.buses:
                raise self._mismatch(f"has no bus {node!r}")
        for branch in network.branches:
            start, end, link = branch.from_node, branch.to_node, self.links.get(branch.id)
            ends = {self.bus_of[start], self.bus_of[end]}
            if len(ends) > 1 and (link is None or {link.start, link.end} != ends):
                raise self._mismatch(f"has no branch {branch.id!r} from {start} to {end}")
        if {substation.node for substation in network.substations} != set(feeder.substations):
            raise self._mismatch(f"has its sources at {', '.join(feeder.substations)}, unlike the scenario")

    def _mismatch(self, found: str) -> InputError:
        return self._feeder.refuse(
            f"{found}. Give the script that the network of {self._scenario.name!r} was imported from, or "
            "make the same change in both."
        )

"""From buses to nodes, each of which has one load on one set of phases."""

from collections import defaultdict

from ...model.network import ALL_PHASES, LOW_VOLTAGE_KV
from ..feeder import Bus, Feeder, Link
from .distflow import feeding_links


def node_of_load(bus: str, phases: str) -> str:
    """The id of the node, and of its branch, that a bus with several kinds of load gives one of them."""
    return f"{bus}.{phases}"


def bus_of_load(node: str, phases: str) -> str:
    """The bus behind a node with those phases."""
    return node.removesuffix(f".{phases}") if phases else node


def fold_secondaries(feeder: Feeder) -> None:
    """Move what stands on low-voltage buses to the primary bus that feeds it, and drop those buses."""
    buses = feeder.buses
    feeds = feeding_links(feeder.substations, [link for link in feeder.links if not link.is_open])
    kept = {name for name, bus in buses.items() if bus.kv >= LOW_VOLTAGE_KV or name not in feeds}
    below_primary = {name: buses[name].kv >= LOW_VOLTAGE_KV for name in feeder.substations}
    for name, link in feeds.items():
        below_primary[name] = below_primary[link.start] or buses[name].kv >= LOW_VOLTAGE_KV
    folded = []
    for name, link in reversed(feeds.items()):
        if name in kept or not below_primary[name]:
            kept.add(link.start)
        else:
            _merge(buses.pop(name), buses[link.start])
            folded.append(name)
    if lost := [x.id for x in feeder.links if x.is_open and not (x.start in buses and x.end in buses)]:
        feeder.notes.add("dropped", "ties between secondaries", *lost)
    feeder.links = [link for link in feeder.links if link.start in buses and link.end in buses]
    if folded:
        feeder.solved_loss_kw = None  # it includes theirs
    text = "secondaries are folded into their transformers' buses, without their losses, drops and ratings"
    feeder.notes.add(
        "approximated", text if folded else "there are no secondaries to fold", *reversed(folded)
    )


def _merge(bus: Bus, into: Bus) -> None:
    if (total_kw := bus.load_kva.real + into.load_kva.real) > 0:
        into.weight += (bus.weight - into.weight) * bus.load_kva.real / total_kw
    into.shunt_kva += bus.shunt_kva
    into.leading_kvar += bus.leading_kvar
    into.plants += bus.plants
    for phases, count in bus.customers.items():
        into.customers[phases] += count
    for phases, load_kva in bus.loads().items():
        into.add_load(load_kva, phases)


def split_loads(feeder: Feeder) -> None:
    """Where a bus has loads or plants on different phases, give each kind but abc a node of its own."""
    plants = (plant for bus in feeder.buses.values() for plant in bus.plants)
    if all(each.phases == ALL_PHASES for each in (*feeder.links, *plants)):  # so all phases are live together
        for bus in feeder.buses.values():
            bus.load_by_phases = {}
        return
    overreaching = _overreaching(feeder)
    buses, taken = {}, {*feeder.buses, *(link.id for link in feeder.links)}
    for name, bus in feeder.buses.items():
        buses[name] = bus
        if len(bus.phases_in_use()) < 2 and name not in overreaching:
            continue
        for phases in sorted(set(bus.phases_in_use()) - {ALL_PHASES}):
            if (node := node_of_load(name, phases)) in taken:
                raise feeder.refuse(f"{node!r} is needed as the id of a load at bus {name}. Rename it.")
            buses[node] = _split_off(bus, phases)
            feeder.links.append(Link(node, name, node, 0j, id=node, phases=phases))
            feeder.notes.add("assumed", "loads on different phases of one bus get nodes of their own", node)
        bus.load_kva, bus.load_by_phases = bus.loads().get(ALL_PHASES, 0j), {}
    feeder.buses = buses


def _overreaching(feeder: Feeder) -> set[str]:
    """A grid-forming source energises every phase of its node, so only a branch can hold it to its own."""
    carried: dict[str, set[str]] = defaultdict(set, {name: set(ALL_PHASES) for name in feeder.substations})
    for link in feeder.links:
        for end in (link.start, link.end):
            carried[end].update(link.phases)
    return {
        name
        for name, bus in feeder.buses.items()
        if any(plant.grid_forming and carried[name] - set(plant.phases) for plant in bus.plants)
    }


def _split_off(bus: Bus, phases: str) -> Bus:
    """A bus with what stands on those phases."""
    own = Bus(bus.kv, position=bus.position, weight=bus.weight)
    own.add_load(bus.loads().get(phases, 0j), phases)
    if phases in bus.customers:
        own.customers[phases] = bus.customers.pop(phases)
    own.plants = [plant for plant in bus.plants if plant.phases == phases]
    bus.plants = [plant for plant in bus.plants if plant.phases != phases]
    return own

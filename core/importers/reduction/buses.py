"""From buses to nodes, each of which has one load on one set of phases."""

from ...model.network import ALL_PHASES, LOW_VOLTAGE_KV
from ..feeder import Bus, Feeder, Link
from .tracing import feeding_links, links_at


def node_of_load(bus: str, phases: str) -> str:
    """The id of the extra node, and of its branch, for those of a bus's loads that are on `phases`."""
    return f"{bus}.{phases}"


def bus_of_load(node: str, phases: str) -> str:
    """The bus behind a node with those phases."""
    return node.removesuffix(f".{phases}") if phases else node


def fold_secondaries(feeder: Feeder) -> None:
    """Move what stands on low-voltage buses to the primary bus that feeds it, and drop those buses."""
    buses = feeder.buses
    feeds = feeding_links(feeder.substations, feeder.closed_links)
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
        feeder.solved_loss_kw = (
            None  # the source tool's loss includes the secondaries, so it cannot be compared
        )
    text = "secondaries are folded into their transformers' buses, without their losses, drops and ratings"
    feeder.notes.add("approximated", text if folded else "there are no secondaries to fold", *folded[::-1])


def _merge(bus: Bus, into: Bus) -> None:
    if (total_kw := bus.load_kva.real + into.load_kva.real) > 0:
        into.weight += (bus.weight - into.weight) * bus.load_kva.real / total_kw
    into.shunt_kva += bus.shunt_kva
    into.leading_kvar += bus.leading_kvar
    into.plants += bus.plants
    into.solar_and_wind += bus.solar_and_wind
    for phases, count in bus.customers.items():
        into.customers[phases] += count
    for phases, load_kva in bus.loads().items():
        into.add_load(load_kva, phases)


def split_loads(feeder: Feeder) -> None:
    """Where a bus has loads or plants on different phases, give each kind but abc a node of its own."""
    if all(each.phases == ALL_PHASES for each in (*feeder.links, *feeder.plants)):
        for bus in feeder.buses.values():  # all phases are live together, so no load needs to name its own
            bus.load_by_phases = {}
        return
    around = links_at(feeder.links)
    buses, taken = {}, {*feeder.buses, *(link.id for link in feeder.links)}
    for name, bus in feeder.buses.items():
        buses[name] = bus
        # A grid-forming source energises every phase of its node. If it has fewer phases than its bus, only
        # a node and branch of its own can confine it to them.
        forming = [set(plant.phases) for plant in bus.plants if plant.grid_forming]
        present = ALL_PHASES if name in feeder.substations else "".join(x.phases for x in around[name])
        if len(bus.phases_in_use()) < 2 and all(own.issuperset(present) for own in forming):
            continue
        for phases in sorted(set(bus.phases_in_use()) - {ALL_PHASES}):
            if (node := node_of_load(name, phases)) in taken:
                raise feeder.refuse(f"{node!r} is needed as the id of a load at bus {name}. Rename it.")
            buses[node] = _split_off(bus, phases)
            feeder.links.append(Link(node, name, node, id=node, phases=phases))
            feeder.notes.add("assumed", "loads on different phases of one bus get nodes of their own", node)
        bus.load_kva, bus.load_by_phases = bus.loads().get(ALL_PHASES, 0j), {}
    feeder.buses = buses


def _split_off(bus: Bus, phases: str) -> Bus:
    """A bus with what stands on those phases."""
    own = Bus(bus.kv, position=bus.position, weight=bus.weight)
    own.add_load(bus.loads().get(phases, 0j), phases)
    if phases in bus.customers:
        own.customers[phases] = bus.customers.pop(phases)
    own.plants = [plant for plant in bus.plants if plant.phases == phases]
    bus.plants = [plant for plant in bus.plants if plant.phases != phases]
    return own

"""Checks between the parts of a scenario: unique ids, valid references, sensible limits."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from ..errors import Location, Problem
from .forest import Forest
from .handover import handover_problems
from .network import Network
from .references import References
from .scenario import Scenario
from .sources import Storage


def _repeats(kind: str, named: Iterable[tuple[str, Location]], mend: str) -> Iterator[Problem]:
    seen = set()
    for name, location in named:
        if name in seen:
            yield Problem(location, f"the {kind} {name!r} appears twice. {mend}")
        seen.add(name)


def _located(items: Iterable[object], key: str, field: str) -> list[tuple[str, Location]]:
    return [(getattr(item, field), (key, index, field)) for index, item in enumerate(items)]


def _located_ids(record: Network | Scenario, *keys: str) -> list[tuple[str, Location]]:
    return [located for key in keys for located in _located(getattr(record, key), key, "id")]


def network_problems(network: Network, damaged: Collection[str] = ()) -> Iterator[Problem]:
    """Everything inconsistent in a network. A damaged branch can be open even without a switch."""
    nodes = References("node", (node.id for node in network.nodes))
    if not network.nodes:
        yield Problem(("nodes",), "is empty. List at least one node.")
    if network.v_min > network.v_max:
        yield Problem(("v_min",), f"{network.v_min} is above v_max, {network.v_max}. Swap them.")
    yield from _repeats("node", _located(network.nodes, "nodes", "id"), "Rename or remove one.")
    yield from _repeats("branch", _located(network.branches, "branches", "id"), "Give each its own `id`.")
    yield from _repeats("substation", _located(network.substations, "substations", "node"), "Remove one.")
    for index, substation in enumerate(network.substations):
        yield from nodes.check(substation.node, "substations", index, "node")
        if not network.v_min <= substation.voltage <= network.v_max:
            yield Problem(
                ("substations", index, "voltage"),
                f"{substation.voltage} pu is outside {network.v_min} to {network.v_max}. "
                "Change it, or v_min and v_max.",
            )
    forest = Forest(substation.node for substation in network.substations)
    for index, branch in enumerate(network.branches):
        yield from nodes.check(branch.from_node, "branches", index, "from")
        yield from nodes.check(branch.to_node, "branches", index, "to")
        mend = None
        if branch.from_node == branch.to_node:
            mend = f"joins node {branch.to_node!r} to itself. Correct one end."
        elif branch.switch or branch.id in damaged:
            continue
        elif branch.normally_open:
            mend = "is normally open but has no switch. Add `switch: true`."
        elif not forest.join(branch.from_node, branch.to_node):
            mend = (
                "closes a loop, or a path between two substations, in which no branch can open. "
                "Add `switch: true` to one of them."
            )
        if mend:
            yield Problem(("branches", index), f"branch {branch.id!r} {mend}")
    yield from _repeats("source", _located_ids(network, "generators", "storage"), "Give each its own id.")
    for key in ("generators", "storage"):
        for index, unit in enumerate(getattr(network, key)):
            yield from nodes.check(unit.start, key, index, "start")
            if not unit.fixed:
                mend = "Add `fixed: true`, or move it to the scenario."
                yield Problem((key, index), f"{unit.id!r} is mobile, but a network's sources are not. {mend}")
    yield from _charge_problems(network.storage)


def scenario_problems(scenario: Scenario) -> Iterator[Problem]:
    """Everything inconsistent in a scenario, its network included."""
    for location, message in network_problems(scenario.network, scenario.out_of_service):
        yield Problem(("network", *location), message)
    replaced = {source.id for source in scenario.sources if source.fixed}
    units: list[tuple[str, Location]]
    units = [(name, ()) for name in {source.id for source in scenario.network.sources} - replaced]
    units += _located_ids(scenario, "crews", "generators", "storage")
    yield from _repeats("unit", units, "Give each crew and source its own id.")
    yield from _profile_problems(scenario)
    yield from _weather_problems(scenario, replaced)
    yield from _repair_problems(scenario)
    yield from _outage_problems(scenario)
    yield from _start_problems(scenario)
    yield from _source_problems(scenario)
    yield from _travel_problems(scenario)
    if scenario.handover:
        yield from handover_problems(scenario.handover, scenario.network)


def _profile_problems(scenario: Scenario) -> Iterator[Problem]:
    profiles: list[tuple[Location, tuple[float, ...] | None]] = [(("load_profile",), scenario.load_profile)]
    profiles += [
        (("network", "nodes", i, "load_profile"), n.load_profile)
        for i, n in enumerate(scenario.network.nodes)
    ]
    for place, units in (((), scenario.generators), (("network",), scenario.network.generators)):
        profiles += [((*place, "generators", i, "availability"), g.availability) for i, g in enumerate(units)]
    profiles += [(("weather", kind), profile) for kind, profile in scenario.weather]
    for location, profile in profiles:
        if profile is not None and len(profile) != scenario.periods:
            yield Problem(
                location,
                f"has {len(profile)} values for {scenario.periods} periods. Give one per period.",
            )


def _weather_problems(scenario: Scenario, replaced: Collection[str]) -> Iterator[Problem]:
    """Without an availability, a solar panel would give its full power all night."""
    units = (*scenario.generators, *(unit for unit in scenario.network.generators if unit.id not in replaced))
    for kind, profile in scenario.weather:
        names = [unit.id for unit in units if unit.kind == kind and unit.availability is None]
        if names and profile is None:
            yield Problem(
                ("weather", kind),
                f"is missing, and the {kind} generator {names[0]!r} has no `availability`. "
                f"Add `weather: {{{kind}: [...]}}`, with a share from 0 to 1 for each period.",
            )
        elif profile is not None and not names:
            mend = f"Remove it, or give a generator `kind: {kind}` and no `availability` of its own."
            yield Problem(("weather", kind), f"applies to no generator. {mend}")


def _repair_problems(scenario: Scenario) -> Iterator[Problem]:
    branches = References("branch", (branch.id for branch in scenario.network.branches))
    crews = References("crew", (crew.id for crew in scenario.crews))
    depots = References("depot", scenario.depots)
    places = [(depot, ("depots", index)) for index, depot in enumerate(scenario.depots)]
    places += _located(scenario.damage, "damage", "branch")
    yield from _repeats("depot or damaged branch", places, "List each once, under its own name.")
    for index, crew in enumerate(scenario.crews):
        yield from depots.check(crew.depot, "crews", index, "depot")
        if 0 < (crew.available_until or 0) < crew.available_from:
            yield Problem(
                ("crews", index, "available_until"),
                f"{crew.available_until} is before available_from, {crew.available_from}. Correct one.",
            )
    for index, fault in enumerate(scenario.damage):
        yield from branches.check(fault.branch, "damage", index, "branch")
        if isinstance(fault.repair_periods, int) or not scenario.crews:
            continue
        location = ("damage", index, "repair_periods")
        for name in fault.repair_periods:
            yield from crews.check(name, *location, name)
        for crew in scenario.crews:
            if crew.id not in fault.repair_periods:
                yield Problem(location, f"has no time for crew {crew.id!r}. Add one.")


def _outage_problems(scenario: Scenario) -> Iterator[Problem]:
    branches = References("branch", (branch.id for branch in scenario.network.branches))
    damaged, outages = (
        {fault.branch for fault in scenario.damage},
        _located(scenario.outages, "outages", "branch"),
    )
    yield from _repeats("outage of", outages, "Keep the one that ends last.")
    for branch, location in outages:
        yield from branches.check(branch, *location)
        if branch in damaged:
            mend = "Remove the outage, and let the fault's `available_from` say when work can start."
            yield Problem(location, f"{branch!r} is also damaged. {mend}")


def _start_problems(scenario: Scenario) -> Iterator[Problem]:
    node_ids, sites = {node.id for node in scenario.network.nodes}, [site.node for site in scenario.sites]
    nodes = References("node", (node.id for node in scenario.network.nodes))
    places = References("site or depot", (*sites, *scenario.depots))
    starting = Counter(source.start for source in scenario.mobile_sources)
    yield from _repeats("site", _located(scenario.sites, "sites", "node"), "List it once, with its slots.")
    for index, site in enumerate(scenario.sites):
        yield from nodes.check(site.node, "sites", index, "node")
        if starting[site.node] > site.slots:
            yield Problem(
                ("sites", index, "slots"),
                f"{starting[site.node]} sources start at {site.node!r}, which has room for {site.slots}. "
                "Add slots, or start one elsewhere.",
            )
    ambiguous = node_ids.intersection(scenario.yards)
    for key in ("generators", "storage"):
        for index, unit in enumerate(getattr(scenario, key)):
            yield from (nodes if unit.fixed else places).check(unit.start, key, index, "start")
            if not unit.fixed and unit.start in ambiguous:
                mend = "List the node under `sites`, or rename the depot."
                yield Problem((key, index, "start"), f"{unit.start!r} is both a depot and a node. {mend}")


def _source_problems(scenario: Scenario) -> Iterator[Problem]:
    for key in ("generators", "storage"):
        for index, unit in enumerate(getattr(scenario, key)):
            if not unit.fixed and not unit.grid_forming:
                flag = "grid_forming" if getattr(unit, "controllable", True) else "controllable"
                mend = "Add `fixed: true`, or remove this key."
                yield Problem((key, index, flag), f"can be false only for a fixed source. {mend}")
    yield from _charge_problems(scenario.storage)


def _charge_problems(storage: Iterable[Storage]) -> Iterator[Problem]:
    for index, unit in enumerate(storage):
        if not unit.soc_min_kwh <= unit.soc_initial_kwh <= unit.soc_max_kwh:
            yield Problem(
                ("storage", index, "soc_initial_kwh"),
                f"{unit.soc_initial_kwh} is not between soc_min_kwh, {unit.soc_min_kwh}, "
                f"and soc_max_kwh, {unit.soc_max_kwh}. Correct one of them.",
            )


def _travel_problems(scenario: Scenario) -> Iterator[Problem]:
    # Intact branches and plain nodes are allowed, so that one table serves many storms.
    network = scenario.network
    crew_places = References("depot or branch", (*scenario.depots, *(b.id for b in network.branches)))
    source_places = References("node or depot", (*(node.id for node in network.nodes), *scenario.depots))
    for key, units, places, in_use in (
        ("crews", scenario.crews, crew_places, scenario.crew_places),
        ("sources", scenario.mobile_sources, source_places, scenario.source_places),
    ):
        table = getattr(scenario.travel, key)
        if not units:
            continue
        if not table and len(in_use) > 1 and (key == "sources" or scenario.damage):
            yield Problem(("travel", key), "is missing. Give the periods between places as {a: {b: n}}.")
        for origin, row in table.items():
            yield from places.check(origin, "travel", key, origin)
            for destination, periods in row.items():
                location = ("travel", key, origin, destination)
                yield from places.check(destination, *location)
                if destination == origin and periods:
                    yield Problem(location, f"is {periods} periods from itself. Write 0, or leave it out.")

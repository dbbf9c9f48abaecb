"""Checks between the parts of a scenario: unique ids, valid references, sensible limits."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from ..errors import Location, Problem
from .forest import Forest
from .handover import Handover
from .network import Network
from .references import References
from .scenario import Crew, Scenario
from .sources import Generator, Storage

Located = list[tuple[str, Location]]  # names, each with the place in the file at which it stands


def _located(record: Network | Scenario, field: str, *keys: str) -> Located:
    """That field of every item in those lists of the record."""
    return [
        (getattr(item, field), (key, i, field)) for key in keys for i, item in enumerate(getattr(record, key))
    ]


def _repeats(kind: str, named: Located, mend: str) -> Iterator[Problem]:
    seen = set()
    for name, location in named:
        if name in seen:
            yield Problem(location, f"the {kind} {name!r} appears twice. {mend}")
        seen.add(name)


def _sources_of(record: Network | Scenario) -> list[tuple[Location, Generator | Storage]]:
    return [
        ((key, i), unit) for key in ("generators", "storage") for i, unit in enumerate(getattr(record, key))
    ]


def network_problems(network: Network, damaged: Collection[str] = ()) -> Iterator[Problem]:
    """Everything inconsistent in a network. A damaged branch can be open even without a switch."""
    nodes = References("node", (node.id for node in network.nodes))
    if not network.nodes:
        yield Problem(("nodes",), "is empty. List at least one node.")
    if network.v_min > network.v_max:
        yield Problem(("v_min",), f"{network.v_min} is above v_max, {network.v_max}. Swap them.")
    yield from _repeats("node", _located(network, "id", "nodes"), "Rename or remove one.")
    yield from _repeats("branch", _located(network, "id", "branches"), "Give each its own `id`.")
    yield from _repeats("substation", _located(network, "node", "substations"), "Remove one.")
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
    yield from _repeats("source", _located(network, "id", "generators", "storage"), "Give each its own id.")
    for location, unit in _sources_of(network):
        yield from nodes.check(unit.start, *location, "start")
        if not unit.fixed:
            mend = "Add `fixed: true`, or move it to the scenario."
            yield Problem(location, f"{unit.id!r} is mobile, but a network's sources are not. {mend}")
    yield from _charge_problems(network.storage)
    yield from _fuel_problems(network.generators)


def scenario_problems(scenario: Scenario) -> Iterator[Problem]:
    """Everything inconsistent in a scenario, its network included."""
    network = scenario.network
    for location, message in network_problems(network, scenario.out_of_service):
        yield Problem(("network", *location), message)
    nodes = References("node", (node.id for node in network.nodes))
    branches = References("branch", (branch.id for branch in network.branches))
    replaced = {source.id for source in scenario.sources if source.fixed}  # these replace the network's own
    units: Located = [(name, ()) for name in {source.id for source in network.sources} - replaced]
    units += _located(scenario, "id", "crews", "generators", "storage")
    yield from _repeats("unit", units, "Give each crew and source its own id.")
    yield from _profile_problems(scenario)
    yield from _weather_problems(scenario, replaced)
    yield from _repair_problems(scenario, branches)
    yield from _outage_problems(scenario, branches)
    yield from _source_problems(scenario, nodes)
    yield from _charge_problems(scenario.storage)
    yield from _fuel_problems(scenario.generators)
    yield from _travel_problems(scenario)
    if scenario.handover:
        yield from _handover_problems(scenario.handover, nodes, branches)


def _profile_problems(scenario: Scenario) -> Iterator[Problem]:
    profiles: list[tuple[Location, tuple[float, ...] | None]] = [(("load_profile",), scenario.load_profile)]
    for index, node in enumerate(scenario.network.nodes):
        for key, own in (("load_profile", node.load_profile), ("value", node.value)):
            if isinstance(own, tuple):
                profiles.append((("network", "nodes", index, key), own))
    for place, units in (((), scenario.generators), (("network",), scenario.network.generators)):
        profiles += [((*place, "generators", i, "availability"), g.availability) for i, g in enumerate(units)]
    profiles += [(("weather", kind), profile) for kind, profile in scenario.weather]
    for location, profile in profiles:
        if profile is not None and len(profile) != scenario.periods:
            yield Problem(
                location, f"has {len(profile)} values for {scenario.periods} periods. Give one per period."
            )


def _weather_problems(scenario: Scenario, replaced: Collection[str]) -> Iterator[Problem]:
    """Sun and wind must be given, or a solar plant would give its full power all night."""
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


def _repair_problems(scenario: Scenario, branches: References) -> Iterator[Problem]:
    crews = References("crew", (crew.id for crew in scenario.crews))
    depots = References("depot", scenario.depots)
    places = [(depot, ("depots", index)) for index, depot in enumerate(scenario.depots)]
    places += _located(scenario, "branch", "damage")
    yield from _repeats("depot or damaged branch", places, "List each once, under its own name.")
    for index, crew in enumerate(scenario.crews):
        yield from depots.check(crew.depot, "crews", index, "depot")
        yield from _shift_problems(crew, ("crews", index))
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


def _shift_problems(crew: Crew, location: Location) -> Iterator[Problem]:
    if 0 < (crew.available_until or 0) < crew.available_from:
        text = f"{crew.available_until} is before available_from, {crew.available_from}. Correct one."
        yield Problem((*location, "available_until"), text)
    if crew.shifts is not None and (crew.available_from > 1 or crew.available_until is not None):
        text = "take the place of available_from and available_until. Remove those."
        yield Problem((*location, "shifts"), text)
    ended = 0
    for index, (first, last) in enumerate(crew.shifts or ()):
        if last < first:
            text = f"ends in period {last}, before it begins in {first}. Write it as [first, last]."
            yield Problem((*location, "shifts", index), text)
        elif first <= ended:
            text = f"begins in period {first}, but the one before it ends in {ended}. Put them in order."
            yield Problem((*location, "shifts", index), text)
        ended = last


def _outage_problems(scenario: Scenario, branches: References) -> Iterator[Problem]:
    damaged, outages = {fault.branch for fault in scenario.damage}, _located(scenario, "branch", "outages")
    yield from _repeats("outage of", outages, "Keep the one that ends last.")
    for branch, location in outages:
        yield from branches.check(branch, *location)
        if branch in damaged:
            mend = "Remove the outage, and let the fault's `available_from` say when work can start."
            yield Problem(location, f"{branch!r} is also damaged. {mend}")


def _source_problems(scenario: Scenario, nodes: References) -> Iterator[Problem]:
    starting = Counter(source.start for source in scenario.mobile_sources)
    yield from _repeats("site", _located(scenario, "node", "sites"), "List it once, with its slots.")
    for index, site in enumerate(scenario.sites):
        yield from nodes.check(site.node, "sites", index, "node")
        if starting[site.node] > site.slots:
            crowd = f"{starting[site.node]} sources start at {site.node!r}, which has room for {site.slots}."
            yield Problem(("sites", index, "slots"), f"{crowd} Add slots, or start one elsewhere.")
    places = References("site or depot", (*(site.node for site in scenario.sites), *scenario.depots))
    ambiguous = {node.id for node in scenario.network.nodes}.intersection(scenario.yards)
    for location, unit in _sources_of(scenario):
        yield from (nodes if unit.fixed else places).check(unit.start, *location, "start")
        if not unit.fixed and unit.start in ambiguous:
            mend = "List the node under `sites`, or rename the depot."
            yield Problem((*location, "start"), f"{unit.start!r} is both a depot and a node. {mend}")
        if not unit.fixed and not unit.grid_forming:
            flag = "grid_forming" if getattr(unit, "controllable", True) else "controllable"
            mend = "Add `fixed: true`, or remove this key."
            yield Problem((*location, flag), f"can be false only for a fixed source. {mend}")


def _charge_problems(storage: Iterable[Storage]) -> Iterator[Problem]:
    for index, unit in enumerate(storage):
        if not unit.soc_min_kwh <= unit.soc_initial_kwh <= unit.soc_max_kwh:
            yield Problem(
                ("storage", index, "soc_initial_kwh"),
                f"{unit.soc_initial_kwh} is not between soc_min_kwh, {unit.soc_min_kwh}, "
                f"and soc_max_kwh, {unit.soc_max_kwh}. Correct one of them.",
            )


def _fuel_problems(generators: Iterable[Generator]) -> Iterator[Problem]:
    for index, unit in enumerate(generators):
        if unit.refuelling and unit.fuel_kwh is None:
            text = (
                "adds to `fuel_kwh`, which is missing. Give the fuel that it starts with, even if that is 0."
            )
            yield Problem(("generators", index, "refuelling"), text)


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


def _handover_problems(handover: Handover, nodes: References, branches: References) -> Iterator[Problem]:
    for key in ("closed", "isolated", "repaired"):
        yield from branches.check_each(getattr(handover, key), "handover", key)
    for key in ("served", "disconnected", "substations_off"):
        yield from nodes.check_each(getattr(handover, key), "handover", key)
    for key in ("held_open", "cut", "uncleared") if handover.field else ():
        yield from branches.check_each(getattr(handover.field, key), "handover", "field", key)
    for name in handover.interruptions:
        yield from nodes.check(name, "handover", "interruptions", name)
    for depot, branch in handover.stops.items():
        yield from branches.check(branch, "handover", "stops", depot) if branch else ()

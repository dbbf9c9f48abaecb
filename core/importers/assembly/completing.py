"""What follows from a storm's tables, and what in them is probably not meant."""

from collections import Counter
from collections.abc import Collection, Iterator

from ...model.network import ALL_PHASES, Network
from ...model.scenario import Scenario
from ..fleet_table import Item
from ..names import Names
from ..notes import Notes
from ..reduction.buses import bus_of_load
from ..reduction.reach import normal_links, normal_phases
from .profile_table import Profiles


def complete_fleet(storm: Item, nodes: Names, notes: Notes) -> list[str]:
    """Add the depots, the sites at which mobile sources start, and unlimited capacity. Returns the yards."""
    for crew in storm["crews"]:
        if crew["capacity"] is None:
            crew["capacity"] = sum(fault["resources"] for fault in storm["damage"])
            notes.add("assumed", "crews without a capacity can afford every repair", crew["id"])
    sites, yards = {site["node"] for site in storm["sites"]}, []
    starts = Counter(unit["start"] for unit in storm["generators"] + storm["storage"] if not unit["fixed"])
    for place, count in starts.items():
        if place not in nodes:
            yards.append(place)
            notes.add("assumed", "sources that start off the feeder are at yards, without output", place)
        elif place not in sites:
            storm["sites"].append({"node": place, "slots": count})
            notes.add("assumed", "nodes at which sources start are sites; list others with --sites", place)
    storm["depots"] = list(dict.fromkeys([*(crew["depot"] for crew in storm["crews"]), *yards]))
    return yards


def forget_withdrawn_crews(storm: Item, withdrawn: Collection[str]) -> None:
    """Drop the repair times of crews that are out of service."""
    for fault in storm["damage"]:
        if isinstance(times := fault["repair_periods"], dict):
            fault["repair_periods"] = {c: n for c, n in times.items() if c not in withdrawn} or times


def with_source_phases(network: Network, storm: Item, notes: Notes) -> Network:
    """A grid-following source needs its node's phases. A node without a load has none of its own."""
    starts = {u["start"] for u in storm["generators"] + storm["storage"] if not u.get("grid_forming", True)}
    if not starts or not network.has_phases:
        return network
    live = normal_phases((substation.node for substation in network.substations), normal_links(network))
    nodes = list(network.nodes)
    for index, node in enumerate(nodes):
        is_bare = node.phases == ALL_PHASES and not node.p_kw and not node.q_kvar
        if node.id in starts and is_bare and live.get(node.id, "") not in ("", ALL_PHASES):
            nodes[index] = node.model_copy(update={"phases": live[node.id]})
            notes.add("assumed", "grid-following sources need the phases that normally reach them", node.id)
    return network.model_copy(update={"nodes": tuple(nodes)})


def add_profiles(storm: Item, profiles: Profiles, notes: Notes) -> None:
    """Add the horizon, and give loads and generators their multipliers."""
    storm["periods"], storm["load_profile"] = profiles.periods, profiles.load
    for node in storm["network"]["nodes"]:
        bus = bus_of_load(node["id"], node.get("phases", ""))  # a bus's profile holds on each of its phases
        if own := profiles.nodes.get(node["id"]) or profiles.nodes.get(bus):
            node["load_profile"] = own
    for unit in storm["generators"]:
        # The safe guess is no output from what a plan counts on, and full output from what it cannot control.
        kind, guess = unit.get("kind"), 0.0 if unit.get("controllable", True) else 1.0
        if given := profiles.generators.get(unit["id"]) or profiles.weather.get(kind):
            pairs = zip(given, profiles.unknown, strict=True)
            unit["availability"] = [min(share + guess * unknown, 1.0) for share, unknown in pairs]
        elif kind and "availability" not in unit:
            unit["availability"] = [guess] * profiles.periods
            output = "may give their full power at any time" if guess else "give nothing"
            notes.add(
                "warning", f"{kind} generators {output} without a profile's column `{kind}`", unit["id"]
            )
    for kind in sorted(profiles.weather.keys() - {unit.get("kind") for unit in storm["generators"]}):
        text = f"the profile's column `{kind}` goes unused: no generator is of that kind"
        notes.add("warning", f"{text}. Import with --keep-generation, or list some in the fleet")


def event_warnings(scenario: Scenario) -> Iterator[tuple[str, list[str]]]:
    """Each thing that is allowed but of no use, with the items that it holds for."""
    last = scenario.periods
    found = {
        "crews have no whole period on duty within the horizon": [
            crew.id for crew in scenario.crews if crew.available_until == 0 or crew.available_from > last
        ],
        "faults cannot be worked on within the horizon": [
            fault.branch for fault in scenario.damage if fault.available_from > last
        ],
        "outages are over before the start": [out.branch for out in scenario.outages if not out.until],
    }
    if not any(branch.switch for branch in scenario.network.branches):
        text = "the network has no switch, so faults darken all of it. Import with --switch or --fuses"
        found[text] = [branch.id for branch in scenario.unisolated_faults]
    return ((text, names) for text, names in found.items() if names)

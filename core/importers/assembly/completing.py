"""What follows from a storm's tables, and what in them is probably not meant."""

from collections import Counter
from collections.abc import Collection

from ...checking.outcome import on_shift
from ...model.network import ALL_PHASES, Network
from ...model.scenario import Scenario
from ..names import Names
from ..notes import Notes
from ..reduction.reach import normal_links, normal_phases
from ..tables.statuses import Item


def complete_fleet(storm: Item, withdrawn: Collection[str], nodes: Names, notes: Notes) -> list[str]:
    """Add the depots and sites that the fleet implies. Returns the yards of mobile sources."""
    for fault in storm["damage"]:
        if isinstance(times := fault["repair_periods"], dict):
            fault["repair_periods"] = {c: n for c, n in times.items() if c not in withdrawn} or times
    for crew in storm["crews"]:
        if crew["capacity"] is None:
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


def with_source_phases(network: Network, storm: Item, notes: Notes) -> Network:
    """Give phases to the nodes of grid-following sources, as a node without a load states none."""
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


def note_useless_items(scenario: Scenario, notes: Notes) -> None:
    """Warn of what is allowed but can have no effect, since that often comes of a mistyped time."""
    last = scenario.periods
    found = {
        "crews have no whole period on duty within the horizon": [
            crew.id for crew in scenario.crews if not any(on_shift(crew, t) for t in range(1, last + 1))
        ],
        "faults cannot be worked on within the horizon": [
            fault.branch for fault in scenario.damage if fault.available_from > last
        ],
        "outages are over before the start": [out.branch for out in scenario.outages if not out.until],
    }
    if not any(branch.switch for branch in scenario.network.branches):
        text = "the network has no switch, so faults darken all of it. Import with --switch or --fuses"
        found[text] = [branch.id for branch in scenario.unisolated_faults]
    for text, names in found.items():
        if names:
            notes.add("warning", text, *names)

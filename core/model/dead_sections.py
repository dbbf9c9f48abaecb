"""The sections that faults keep dead, for planners and reports. The checker finds them in its own way."""

from collections import defaultdict
from collections.abc import Collection

from .forest import connected_parts
from .network import Branch
from .scenario import Scenario


def dead_nodes(scenario: Scenario, faults: Collection[Branch]) -> dict[str, tuple[str, ...]]:
    """Each node that lies in the section of one of those faults, with the faults that keep it dead."""
    if not faults:
        return {}
    sections = connected_parts(scenario.network, set(scenario.switchable))
    touching: dict[object, list[str]] = defaultdict(list)
    for fault in faults:
        for section in {sections.find(fault.from_node), sections.find(fault.to_node)}:
            touching[section].append(fault.id)
    found = ((node.id, touching.get(sections.find(node.id))) for node in scenario.network.nodes)
    return {node: tuple(own) for node, own in found if own}

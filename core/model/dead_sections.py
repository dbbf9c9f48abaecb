"""The sections that faults keep dead, with isolation by switches. The checker finds them by itself."""

from collections import defaultdict
from collections.abc import Collection

from .forest import connected_parts
from .network import Branch
from .scenario import Scenario


def dead_nodes(scenario: Scenario, faults: Collection[Branch]) -> dict[str, tuple[str, ...]]:
    """The nodes that no switch parts from some of those faults, each with those faults."""
    if not faults:
        return {}
    sections = connected_parts(scenario.network, set(scenario.switchable))
    touching: dict[object, list[str]] = defaultdict(list)
    for fault in faults:
        for section in {sections.find(fault.from_node), sections.find(fault.to_node)}:
            touching[section].append(fault.id)
    found = ((node.id, touching.get(sections.find(node.id))) for node in scenario.network.nodes)
    return {node: tuple(own) for node, own in found if own}

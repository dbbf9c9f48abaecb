"""Physical islands (Algorithm 1)."""

from collections.abc import Collection

from ...core.model.forest import connected_parts
from ...core.model.scenario import Scenario


def island_numbers(scenario: Scenario, cut: Collection[str] | None = None) -> dict[str, int]:
    """Each node's component, open ties included, numbered in the order of the nodes.

    The `cut` branches join nothing. By default they are those with a fault or an outage in period 1.
    """
    if cut is None:
        cut = scenario.out_of_service - {outage.branch for outage in scenario.outages if not outage.until}
    forest = connected_parts(scenario.network, cut)
    numbers: dict[object, int] = {}
    return {
        node.id: numbers.setdefault(forest.find(node.id), len(numbers)) for node in scenario.network.nodes
    }

"""When each load gets its power back."""

from typing import NamedTuple

from ..core.model.network import Node
from .clock import in_words
from .recovery import Recovery


class Restored(NamedTuple):
    """A load's periods. Each is None if it never comes."""

    node: Node
    was_cut_off: bool  # by the storm, or by the plan's first period
    served_from: int | None  # to the end
    on_grid_from: int | None  # likewise
    first_supply: str

    @property
    def customers(self) -> int:
        """A load that gives no number counts as one."""
        return 1 if self.node.customers is None else self.node.customers


def restoration_of_loads(recovery: Recovery) -> list[Restored]:
    """In the network's order."""
    last = recovery.elapsed
    loads = [node for node in recovery.scenario.network.nodes if node.p_kw or node.q_kvar]
    served_from, on_grid_from, supply = {}, {}, {}
    serving = fed = {node.id for node in loads}
    for t in range(last, 0, -1):
        serving = serving.intersection(recovery.periods[t].served)
        fed = fed & serving & _on_grid(recovery, t)
        served_from |= dict.fromkeys(serving, t)
        on_grid_from |= dict.fromkeys(fed, t)
        for island in recovery.live_islands(t):
            supply |= dict.fromkeys(serving.intersection(island.nodes), island.name)
    spared = _on_grid(recovery, 0)
    return [
        Restored(
            node,
            node.id not in spared or served_from.get(node.id) != 1,
            served_from.get(node.id),
            on_grid_from.get(node.id),
            supply.get(node.id, ""),
        )
        for node in loads
    ]


def _on_grid(recovery: Recovery, period: int) -> set[str]:
    return {node for island in recovery.flows[period].islands if island.substations for node in island.nodes}


def told(recovery: Recovery, load: Restored) -> str:
    """What a caller would be told."""
    if not load.was_cut_off:
        return "not interrupted"
    if load.served_from is None:
        return f"still dark at {in_words(recovery.scenario, recovery.elapsed + 1)}"
    return f"restored at {in_words(recovery.scenario, load.served_from)}"

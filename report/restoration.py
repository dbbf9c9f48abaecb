"""When each load gets its power back."""

from typing import NamedTuple

from ..core.model.handover import Interruption
from ..core.model.network import Node
from ..core.replanning.service import customer_nodes, interruptions
from .clock import in_words
from .recovery import Recovery


class Restored(NamedTuple):
    """A load's history in the event.

    `served_from` is the period from which it stays served, and `on_grid_from` that from which a substation
    serves it. Each is None if it never comes, and 0 or less if it lies in an earlier plan.
    """

    node: Node
    was_cut_off: bool
    served_from: int | None
    on_grid_from: int | None
    first_supply: str
    minutes_out: float  # up to the end of the plan, if it stays dark
    momentary_minutes: float  # those of them in interruptions that are too short for SAIDI

    @property
    def customers(self) -> int:
        """A load that gives no number counts as one."""
        return 1 if self.node.customers is None else self.node.customers


def restoration_of_loads(recovery: Recovery) -> list[Restored]:
    """Every node with a load or with customers, in the network's order."""
    scenario = recovery.scenario
    before = scenario.handover.periods_before if scenario.handover else 0
    cut_off = interruptions(scenario, recovery.plan.periods, recovery.outcome.flows)
    supplies: dict[int | None, dict[str, str]] = {
        t: {node: island.name for island in recovery.live_islands(t) for node in island.nodes}
        for t in range(1, recovery.elapsed + 1)
    }

    def restored(load: str) -> Restored:
        record = cut_off.get(load, Interruption(served_from=before + 1))
        served_from, on_grid_from = (t and t - before for t in (record.served_from, record.on_grid_from))
        supply = supplies.get(served_from, {}).get(load, "")
        minutes = (n * scenario.period_hours * 60 for n in (record.dark_periods, record.momentary_periods))
        return Restored(recovery.nodes[load], load in cut_off, served_from, on_grid_from, supply, *minutes)

    return [restored(load) for load in customer_nodes(scenario)]


def answer_for_caller(recovery: Recovery, load: Restored) -> str:
    """What a customer who asks about this load would be told."""
    if not load.was_cut_off:
        return "not interrupted"
    if load.served_from is None:
        return f"still dark at {in_words(recovery.scenario, recovery.elapsed + 1)}"
    return f"restored at {in_words(recovery.scenario, load.served_from)}"

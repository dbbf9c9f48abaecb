"""Finding the input value that is most likely to cause HiGHS numerical trouble, in any units."""

from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

from ...core import Scenario
from ...core.errors import Location, spell_location
from .ceilings import peak_demand


class ExtremeInput(NamedTuple):
    """A value, and roughly its ratio to the other numbers in the same constraints."""

    ratio: float
    location: Location
    value: float
    mend: str

    def __str__(self) -> str:
        return f"{spell_location(self.location)} is {self.value:g}. {self.mend}"


def most_extreme(scenario: Scenario) -> ExtremeInput:
    """The likeliest cause of numerical trouble."""
    worst = max(_candidates(scenario), key=lambda extreme: extreme.ratio)
    giant = _largest_load(scenario)  # it makes every other load look small, and every line weak
    return giant._replace(ratio=worst.ratio) if giant.ratio**2 > worst.ratio else worst


def _largest_load(scenario: Scenario) -> ExtremeInput:
    nodes = scenario.network.nodes
    loads = [(getattr(node, key), i, key) for i, node in enumerate(nodes) for key in ("p_kw", "q_kvar")]
    typical = median_low([load for load, _, _ in loads if load] or [1.0])
    load, index, key = max(loads)
    mend = f"A typical load is {typical:g}. Check its unit."
    return ExtremeInput(load / typical, ("network", "nodes", index, key), load, mend)


def _candidates(scenario: Scenario) -> Iterator[ExtremeInput]:
    network, demand = scenario.network, max(peak_demand(scenario))
    yield ExtremeInput(100 * network.v_max**2, ("network", "v_max"), network.v_max, "Give it in per unit.")
    mend = f"Check it against base_kv, {network.base_kv:g}, and the loads."
    for index, branch in enumerate(network.branches):
        for key, ohms in (("r_ohm", branch.r_ohm), ("x_ohm", branch.x_ohm)):
            drop = network.drop_per_ohm_kw * ohms * demand
            yield ExtremeInput(100 * drop, ("network", "branches", index, key), ohms, mend)
    for index, node in enumerate(network.nodes):
        if load := max(node.p_kw, node.q_kvar) * min(filter(None, scenario.profile_of(node)), default=0):
            key = "p_kw" if node.p_kw >= node.q_kvar else "q_kvar"
            mend = f"That load falls to {load:g} beside {demand:g} in all. Set it to 0, or check the others."
            yield ExtremeInput(demand / load, ("network", "nodes", index, key), getattr(node, key), mend)
    for index, unit in enumerate(scenario.storage):
        for key in ("charge_efficiency", "discharge_efficiency"):
            share = getattr(unit, key)
            yield ExtremeInput(100 / share, ("storage", index, key), share, "Give a share such as 0.95.")

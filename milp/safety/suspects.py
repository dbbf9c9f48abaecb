"""Which loads to postpone, for each kind of violation in OpenDSS."""

import math
from collections.abc import Iterable

from ...core.checking.checker import Violation
from ...core.checking.powerflow import Island, closed_links, power_flow, walk
from ...core.model.network import ALL_PHASES
from ...core.model.plan import Period
from ...core.model.scenario import Scenario

_STEP_SHARE = 0.1  # of the loads whose voltage is beyond its limits, which go together
_BLIND_SHARE = 0.2  # of the load, which goes where nothing says which is at fault
_OF_ENERGY = ("opendss-energy", "opendss-fuel")


class Suspects:
    """The loads of one period whose absence should answer its violations."""

    def __init__(self, scenario: Scenario, t: int, decisions: Period) -> None:
        self._scenario, self._decisions, self._flow = scenario, decisions, power_flow(scenario, t, decisions)
        served = set(decisions.served)
        self._loads = {n.id: n for n in scenario.network.nodes if n.id in served and (n.p_kw or n.q_kvar)}
        self._kw = {name: node.p_kw * scenario.profile_of(node)[t - 1] for name, node in self._loads.items()}

    def behind(self, violations: list[Violation]) -> set[str]:
        """The loads to suspect. Empty if sources are to blame."""
        if any(violation.rule == "opendss-power-flow" for violation in violations):
            return self.any_few()
        if dead := {violation.item for violation in violations if violation.rule == "opendss-dead-load"}:
            return dead
        if at_loads := [violation for violation in violations if violation.rule == "opendss-voltage"]:
            return self._out_of_range(at_loads)
        names: set[str] = set()
        for violation in violations:
            excess = abs(violation.value - violation.limit)
            if violation.rule in ("opendss-rating", "rating"):
                names |= self._beyond_branch(violation)
            elif violation.rule != "power-flow":
                site = self._decisions.sources[violation.item].at
                hours = self._scenario.period_hours if violation.rule in _OF_ENERGY else 1
                names |= self._cheapest(self._island_of(site).nodes if site else (), excess / hours)
            elif not self._may_be_lifted(violation):
                names |= self._cheapest(self._island_of(violation.item).nodes, excess)
        return names

    def any_few(self) -> set[str]:
        """For when nothing says which are at fault."""
        return self._cheapest(self._loads, _BLIND_SHARE * sum(self._kw.values()))

    def _island_of(self, node: str) -> Island:
        return next(island for island in self._flow.islands if node in island.nodes)

    def _may_be_lifted(self, violation: Violation) -> bool:
        """Whether a voltage is too high on a grid that sources feed into."""
        island = self._island_of(violation.item)
        outputs = (self._decisions.sources[name] for name in island.sources)
        is_high = bool(island.substations) and violation.value > violation.limit
        return is_high and any(output.p_kw > 0 or output.q_kvar > 0 for output in outputs)

    def _out_of_range(self, violations: list[Violation]) -> set[str]:
        """Those furthest out lie on the weak phase, where a kW moves the voltage most."""
        worst = [violation for violation in violations if violation.value < violation.limit] or violations
        worst.sort(key=lambda v: self._loads[v.item].weight / abs(v.value - v.limit))
        if self._may_be_lifted(worst[0]):
            return set()
        return {violation.item for violation in worst[: math.ceil(_STEP_SHARE * len(worst))]}

    def _beyond_branch(self, violation: Violation) -> set[str]:
        """Some of those on its most loaded phase."""
        flow_kva = self._flow.flow_kva.get(violation.item)
        beyond = [violation.item]  # without a flow, the item is a folded secondary's node
        if flow_kva is not None:
            branch = next(each for each in self._scenario.network.branches if each.id == violation.item)
            near, far = (branch.from_node, branch.to_node)[:: 1 if flow_kva.real >= 0 else -1]
            feeds = walk(far, closed_links(self._scenario, self._decisions) | {near: []})[0]
            beyond = [far, *(node for node in feeds if node != near)]
        loads = [self._loads[name] for name in beyond if name in self._loads]
        by_phase = [
            {n.id: self._kw[n.id] / len(n.phases) for n in loads if phase in n.phases} for phase in ALL_PHASES
        ]
        heaviest = max(by_phase, key=lambda kw: sum(kw.values()))
        return self._cheapest(heaviest, sum(heaviest.values()) * (1 - violation.limit / violation.value))

    def _cheapest(self, nodes: Iterable[str], needed_kw: float) -> set[str]:
        """At least one of their loads, and about that power, for little value."""
        left, chosen = set(nodes) & self._loads.keys(), set()
        while left and (needed_kw > 0 or not chosen):
            chosen.add(name := min((self._price(name, needed_kw), name) for name in left)[1])
            left.remove(name)
            needed_kw -= self._kw[name]
        return chosen

    def _price(self, name: str, needed_kw: float) -> float:
        """The value lost for each kW of use."""
        useful_kw = min(self._kw[name], needed_kw)
        return self._loads[name].weight * self._kw[name] / useful_kw if useful_kw > 0 else math.inf

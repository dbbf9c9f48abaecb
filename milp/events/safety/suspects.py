"""Which loads to postpone, or source to stop, for each kind of violation of a fuller check."""

import math
from collections.abc import Iterable, Mapping
from functools import cache, partial

import numpy as np

from ....core.checking.checker import Violation
from ....core.checking.powerflow import Island, closed_links, power_flow, walk
from ....core.model.network import ALL_PHASES
from ....core.model.plan import Period
from ....core.model.scenario import Scenario

_HIGH_SHARE = 0.1  # One step sheds this share of the loads whose voltage is too high.
_DEFICIT_SHARE = 0.5  # One step makes up only this share of the missing voltage, as the estimate is rough.
_BLIND_SHARE = 0.2  # Where nothing says which loads are at fault, one step sheds this share of the load.
_MOST_WEIGHED = 20  # Of many low voltages, only an even sample of this size is weighed.
_LEAST_OHM = 1e-9


class Suspects:
    """The loads of one period whose absence should end its violations.

    `costs` is what postponing each would lose. A `boldness` above 1 takes more of them in one step.
    """

    def __init__(
        self, scenario: Scenario, t: int, decisions: Period, costs: Mapping[str, float], boldness: float
    ) -> None:
        self._costs, self._boldness, self._links = costs, boldness, closed_links(scenario, decisions)
        self._scenario, self._decisions, self._flow = scenario, decisions, power_flow(scenario, t, decisions)
        self._walk = cache(partial(walk, links=self._links))
        served = set(decisions.served)
        self._loads = {n.id: n for n in scenario.network.nodes if n.id in served and (n.p_kw or n.q_kvar)}
        self._factor = {name: scenario.profile_of(node)[t - 1] for name, node in self._loads.items()}
        self._kw = {name: node.p_kw * self._factor[name] for name, node in self._loads.items()}

    def behind(self, violations: list[Violation]) -> set[str]:
        """The loads that are likely to cause those violations. Empty if sources are to blame."""
        for violation in violations:
            if violation.rule == "opendss-power-flow":
                return self.any_few()
            if violation.rule == "ac-power-flow":
                return self.any_few(self._island_of(violation.item).nodes)
        if dead := {violation.item for violation in violations if violation.rule == "opendss-dead-load"}:
            return dead
        if voltages := [violation for violation in violations if violation.rule.endswith("-voltage")]:
            low = [violation for violation in voltages if violation.value < violation.limit]
            return self._too_low(low) if low else self._too_high(voltages)
        names: set[str] = set()
        for violation in violations:
            excess = abs(violation.value - violation.limit) * self._boldness
            if violation.rule.endswith("rating"):
                names |= self._beyond_branch(violation)
            elif violation.item in self._decisions.sources and violation.rule != "power-flow":
                site = self._decisions.sources[violation.item].at
                hours = self._scenario.period_hours if violation.rule.endswith(("energy", "fuel")) else 1
                names |= self._cheapest(self._island_of(site).nodes if site else (), excess / hours)
            elif not self._may_be_lifted(violation):
                names |= self._cheapest(self._island_of(violation.item).nodes, excess)
        return names

    def any_few(self, nodes: Iterable[str] | None = None) -> set[str]:
        """Some of the loads, or of those at the `nodes`, for when nothing says which are at fault."""
        names = self._loads.keys() & (nodes or self._loads)
        return self._cheapest(names, _BLIND_SHARE * math.fsum(self._kw[name] for name in names))

    def _island_of(self, node: str) -> Island:
        return next(island for island in self._flow.islands if node in island.nodes)

    def _may_be_lifted(self, violation: Violation) -> bool:
        """Whether a voltage is too high on a grid that sources feed into."""
        island = self._island_of(violation.item)
        outputs = (self._decisions.sources[name] for name in island.sources)
        is_high = bool(island.substations) and violation.value > violation.limit
        return is_high and any(output.p_kw > 0 or output.q_kvar > 0 for output in outputs)

    def _too_high(self, violations: list[Violation]) -> set[str]:
        """The loads that are furthest above the limit, for their worth. Under AC no load causes that."""
        worst = [violation for violation in violations if violation.rule == "opendss-voltage"]
        worst.sort(key=lambda v: self._costs[v.item] / (v.value - v.limit))
        if not worst or self._may_be_lifted(worst[0]):
            return set()
        return {violation.item for violation in worst[: math.ceil(self._boldness * _HIGH_SHARE * len(worst))]}

    def _too_low(self, violations: list[Violation]) -> set[str]:
        """The loads that lower those voltages most, for their worth, until a part of the deficit is gone."""
        low = sorted(violations, key=lambda v: v.value - v.limit)
        low, names = low[:: math.ceil(len(low) / _MOST_WEIGHED)], list(self._loads)
        deficit_pu = np.array([violation.limit - violation.value for violation in low])
        rise_pu = np.array([self._rises_pu(violation) for violation in low])
        costs = np.array([self._costs[name] for name in names])
        enough_pu, chosen = deficit_pu.sum() * max(1 - self._boldness * _DEFICIT_SHARE, 0), set()
        while deficit_pu.sum() > enough_pu and rise_pu.any():
            gains = np.minimum(rise_pu, deficit_pu[:, None]).sum(axis=0) / costs
            if gains[best := int(gains.argmax())] <= 0:
                break
            chosen.add(names[best])
            deficit_pu, rise_pu[:, best] = np.maximum(deficit_pu - rise_pu[:, best], 0), 0
        return chosen

    def lifting(self, violations: list[Violation]) -> list[str]:
        """The source on the grid that lifts the highest of those voltages most, if there is one."""
        high = [v for v in violations if v.rule.endswith("-voltage") and self._may_be_lifted(v)]
        if not high:
            return []
        shared_ohm = self._shared_ohm(max(high, key=lambda v: v.value - v.limit).item)
        lifts = {
            name: (abs(shared_ohm[source.at]) + _LEAST_OHM) * abs(complex(max(source.p_kw, 0), source.q_kvar))
            for name, source in self._decisions.sources.items()
            if source.at in shared_ohm
        }
        return [max(lifts, key=lifts.__getitem__)]

    def _shared_ohm(self, target: str) -> dict[str, complex]:
        """For each node of the target's island, the conjugate impedance per phase of their common path."""
        root = self._island_of(target).nodes[0]
        feeds = self._walk(root)[0]
        path, node = set(), target
        while node in feeds:
            path.add(node)
            node = feeds[node][0]
        shared_ohm = {root: 0j}
        for node, (parent, branch) in feeds.items():
            per_phase_ohm = complex(branch.r_ohm, -branch.x_ohm) * len(branch.phases)
            shared_ohm[node] = shared_ohm[parent] + per_phase_ohm * (node in path)
        return shared_ohm

    def _rises_pu(self, violation: Violation) -> list[float]:
        """(28): how far the node's voltage would rise without each load, which shares part of its path."""
        network, shared_ohm = self._scenario.network, self._shared_ohm(violation.item)
        is_balanced = violation.rule == "ac-voltage"
        phases = ALL_PHASES if is_balanced else self._loads[violation.item].phases
        rises_pu = []
        for name, load in self._loads.items():
            share = len(set(phases) & set(load.phases)) / len(phases) / len(load.phases)
            drop = (shared_ohm.get(name, 0j) * complex(load.p_kw, load.q_kvar)).real * self._factor[name]
            # OpenDSS judges voltage only where a load is served.
            is_judged = name == violation.item and not is_balanced
            rises_pu.append(math.inf if is_judged else network.drop_per_ohm_kw / 2 * share * drop)
        return rises_pu

    def _beyond_branch(self, violation: Violation) -> set[str]:
        """Enough of the loads beyond an overloaded branch, on its most loaded phase."""
        flow_kva = self._flow.flow_kva.get(violation.item)
        beyond = [violation.item]  # without a flow, the item is a folded secondary's node
        if flow_kva is not None:
            branch = next(each for each in self._scenario.network.branches if each.id == violation.item)
            near, far = (branch.from_node, branch.to_node)[:: 1 if flow_kva.real >= 0 else -1]
            feeds = walk(far, self._links | {near: []})[0]
            beyond = [far, *(node for node in feeds if node != near)]
        loads = [self._loads[name] for name in beyond if name in self._loads]
        by_phase = [
            {n.id: self._kw[n.id] / len(n.phases) for n in loads if phase in n.phases} for phase in ALL_PHASES
        ]
        heaviest = max(by_phase, key=lambda kw: sum(kw.values()))
        excess = (1 - violation.limit / violation.value) * self._boldness
        return self._cheapest(heaviest, sum(heaviest.values()) * excess)

    def _cheapest(self, nodes: Iterable[str], needed_kw: float) -> set[str]:
        """Loads at those nodes, at least one, that add up to about that power and are worth little."""
        left, chosen = set(nodes) & self._loads.keys(), set()
        while left and (needed_kw > 0 or not chosen):
            chosen.add(name := min((self._cost_per_kw(name, needed_kw), name) for name in left)[1])
            left.remove(name)
            needed_kw -= self._kw[name]
        return chosen

    def _cost_per_kw(self, name: str, needed_kw: float) -> float:
        """The worth that postponing the load loses, for each kW of it that is needed."""
        useful_kw = min(self._kw[name], needed_kw)
        return self._costs[name] / useful_kw if useful_kw > 0 else math.inf

"""Tightening a scenario's limits where a plan breaks them under a fuller power flow."""

import math
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from ...core.checking.checker import CheckResult, Violation
from ...core.checking.powerflow import closed_links, walk
from ...core.model.intact import IntactNeeds, intact_needs, needed_rating_kva
from ...core.model.plan import Plan
from ...core.model.records import Record
from ...core.model.scenario import Generator, Scenario, Storage

_FIRST_SAFETY = 1.2  # times the excess, since the next plan's losses will differ
_GROWTH, _GROWING_ROUNDS = 1.25, 6  # of that factor in each round, so that the rounds end
_VOLTAGE_SHARE = 0.5  # of a low voltage's excess that a margin answers; postponing loads does the rest
_LEAST_SHARE = 1e-3
_LEAST_FLOW_KVA = 1e-3
_LEAST_LIMIT = 1e-9  # that a scenario may have


class Margins:
    """The limits that stand in for a scenario's own. Each gives way by a little more than its excess.

    They only ever get tighter, but in a real event never so tight that the intact feeder would break them.
    They need not end in a plan that passes, since loads can still be postponed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._original = scenario
        network = scenario.network
        self._records: dict[tuple[str, str], Record] = {("network", ""): network}
        self._records |= {("branch", branch.id): branch for branch in network.branches}
        self._records |= {("source", source.id): source for source in scenario.sources}
        self._limits: dict[tuple[str, str], dict[str, float]] = {}
        self._floors = intact_needs(scenario) if scenario.tolerates_preexisting else IntactNeeds({}, math.inf)
        self.rounds = 0

    def scenario(self) -> Scenario:
        """The scenario with the tightened limits."""

        def changed(kind: str, records: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(record.model_copy(update=self._limits.get((kind, record.id))) for record in records)

        original = self._original
        if not self._limits:
            return original
        update = self._limits.get(("network", ""), {}) | {
            "branches": changed("branch", original.network.branches)
        }
        fleet = {key: changed("source", getattr(original, key)) for key in ("generators", "storage")}
        network = original.network.model_copy(update=update)
        return original.model_copy(update=fleet | {"network": network, "strict_limits": True})

    def described(self) -> Iterator[str]:
        """Each changed limit, in words."""
        for (kind, name), limits in self._limits.items():
            for key, value in limits.items():
                if value != (given := getattr(self._records[kind, name], key)):
                    yield f"{name} {key} {given:g} to {value:.5g}".strip()

    def tighten(self, result: CheckResult, plan: Plan) -> bool:
        """Cut off the plan that was judged. Returns whether any limit has changed."""
        before = deepcopy(self._limits)
        worst: dict[tuple[str, str], Violation] = {}  # one answer per limit, however many periods break it
        for violation in sorted(result.violations, key=_excess):
            worst[violation.rule, violation.item] = violation
        low = [v for v in worst.values() if v.rule.endswith("-voltage") and v.value < v.limit]
        answered: set[str] = set()
        for violation in sorted({v.period: v for v in sorted(low, key=_excess)}.values(), key=_excess)[::-1]:
            if not (violation.rule == "ac-voltage" and self._raise_v_min(violation, result)):
                self._add_drop(violation, result, plan, answered)
        for violation in worst.values():
            if violation.rule in ("ac-rating", "opendss-rating"):
                self._lower_rating(violation, result)
            else:
                self._answer_source(violation, result, plan, self._step(violation))
        self.rounds += 1
        return self._limits != before

    def _step(self, violation: Violation) -> float:
        return _excess(violation) * _FIRST_SAFETY * _GROWTH ** min(self.rounds, _GROWING_ROUNDS)

    def _limit(self, kind: str, name: str, key: str) -> float:
        changed = self._limits.get((kind, name), {})
        return changed[key] if key in changed else getattr(self._records[kind, name], key)

    def _lower(self, kind: str, name: str, key: str, value: float) -> None:
        limit = self._limit(kind, name, key)
        if max(value, _LEAST_LIMIT) < limit:
            self._limits.setdefault((kind, name), {})[key] = max(value, _LEAST_SHARE * limit, _LEAST_LIMIT)

    def _answer_source(self, violation: Violation, result: CheckResult, plan: Plan, excess: float) -> None:
        item, t = violation.item, violation.period
        match violation.rule.removeprefix("ac-").removeprefix("opendss-"):
            case "source-p":
                source, planned_kw = self._records["source", item], plan.periods[t - 1].sources[item].p_kw
                shares = source.availability if isinstance(source, Generator) else None
                if share := shares[t - 1] if shares else 1.0:
                    self._lower("source", item, _power_key(source), (planned_kw - excess) / share)
            case "fuel":
                planned_kwh = violation.limit - result.outcome.fuel_kwh[item][t - 1]
                self._lower("source", item, "fuel_kwh", planned_kwh - excess)
            case "source-q":
                self._lower("source", item, "q_max_kvar", plan.periods[t - 1].sources[item].q_kvar - excess)
            case "energy":
                self._keep_energy(item, result.outcome.soc_kwh[item][t - 1] + excess, excess)
            case "storage":  # planned with a lower efficiency, it is fuller than expected
                full_kwh = min(self._limit("source", item, "soc_max_kwh"), violation.limit) - excess
                initial_kwh = self._limit("source", item, "soc_initial_kwh")
                self._lower("source", item, "soc_max_kwh", max(full_kwh, initial_kwh))

    def _lower_rating(self, violation: Violation, result: CheckResult) -> None:
        item = violation.item
        flow_kva = result.outcome.flows[violation.period - 1].flow_kva.get(item)
        if flow_kva and (rating_kva := self._limit("branch", item, "s_max_kva")):
            needed_kva = min(float(needed_rating_kva(flow_kva)), rating_kva)
            lower_kva = needed_kva * (1 - self._step(violation) / violation.value)
            self._lower("branch", item, "s_max_kva", max(lower_kva, self._floors.s_max_kva.get(item, 0.0)))

    def _keep_energy(self, name: str, reserve_kwh: float, excess_kwh: float) -> None:
        """A reserve, or where the unit starts with too little for one, a lower efficiency."""
        if reserve_kwh <= self._limit("source", name, "soc_initial_kwh"):
            reserve_kwh = max(reserve_kwh, self._limit("source", name, "soc_min_kwh"))
            self._limits.setdefault(("source", name), {})["soc_min_kwh"] = reserve_kwh
            return
        share = excess_kwh / max(self._limit("source", name, "soc_max_kwh") - reserve_kwh, 2 * excess_kwh)
        efficiency = self._limit("source", name, "discharge_efficiency")
        self._lower("source", name, "discharge_efficiency", efficiency * (1 - share))

    def _raise_v_min(self, violation: Violation, result: CheckResult) -> bool:
        """Losses lower every voltage alike, so under AC the whole feeder keeps a margin, if it has room."""
        t, network = violation.period, self._original.network
        island = next(
            island for island in result.outcome.flows[t - 1].islands if violation.item in island.nodes
        )
        squared = result.outcome.flows[t - 1].voltage_squared
        # Under AC a microgrid runs with its highest node at v_max.
        lift = 0.0 if island.substations else network.v_max**2 - max(squared[n] for n in island.nodes)
        wanted_pu = (squared[violation.item] + lift) ** 0.5 + self._step(violation)
        highest_pu = min((substation.voltage for substation in network.substations), default=network.v_max)
        if wanted_pu > min(highest_pu, self._floors.v_min):
            return False
        self._limits["network", ""] = {"v_min": max(wanted_pu, self._limit("network", "", "v_min"))}
        return True

    def _add_drop(self, violation: Violation, result: CheckResult, plan: Plan, answered: set[str]) -> None:
        """One low phase is no reason to raise v_min for the whole feeder. Instead the drop that the model
        misses is added to the tie by which the node is fed, which leaves the normal state alone."""
        scenario, node, t = self._original, violation.item, violation.period
        flows, network = result.outcome.flows[t - 1], scenario.network
        island = next(island for island in flows.islands if node in island.nodes)
        if not island.substations or not island.radial:
            return
        feeds, way = walk(island.nodes[0], closed_links(scenario, plan.periods[t - 1]))[0], []
        while node in feeds:
            parent, branch = feeds[node]
            way.append((branch, flows.flow_kva[branch.id] * (1 if branch.to_node == node else -1)))
            node = parent
        way = [(branch, kva) for branch, kva in way if kva.real > _LEAST_FLOW_KVA]
        branch, kva = next((step for step in way if step[0].normally_open), (None, 0j))
        if branch is None or branch.id in answered:
            return
        answered.add(branch.id)
        missing = (
            flows.voltage_squared[violation.item] - (network.v_min - _VOLTAGE_SHARE * _excess(violation)) ** 2
        )
        along = complex(kva.real, max(kva.imag, 0.0))
        extra_ohm = max(missing, 0.0) / network.drop_per_ohm_kw * along / abs(along) ** 2
        added = complex(self._limit("branch", branch.id, "r_ohm"), self._limit("branch", branch.id, "x_ohm"))
        z_ohm = max(complex(branch.r_ohm, branch.x_ohm) + extra_ohm, added, key=abs)
        self._limits.setdefault(("branch", branch.id), {}).update(r_ohm=z_ohm.real, x_ohm=z_ohm.imag)


def _excess(violation: Violation) -> float:
    return abs(violation.value - violation.limit)


def _power_key(source: Record) -> str:
    return "discharge_max_kw" if isinstance(source, Storage) else "p_max_kw"

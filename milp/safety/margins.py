"""Tightening a scenario's limits where a plan breaks them under a fuller power flow."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from ...core.checking.ac import AcResult
from ...core.checking.checker import CheckResult, Violation
from ...core.checking.powerflow import closed_links, walk
from ...core.model.plan import Plan
from ...core.model.records import Record
from ...core.model.scenario import Generator, Scenario, Storage
from ...core.replay.result import OpenDssResult
from ..model.flow_limits import APOTHEM

_FIRST_SAFETY = 1.2  # times the excess, since the next plan's losses will differ
_TARGETED_ROUNDS = 3  # after these, every limit gives way, so that the loop ends
_FIRST_BLANKET = 0.01
_VOLTAGE_SHARE = 0.5  # of a low voltage's excess that a margin answers; postponing loads does the rest
_LEAST_SHARE = 1e-3
_LEAST_FLOW_KVA = 1e-3
_LEAST_LIMIT = 1e-9  # that a scenario may have


class Margins(ABC):
    """The limits that stand in for a scenario's own. They only ever get tighter."""

    def __init__(self, scenario: Scenario) -> None:
        self._original = scenario
        network = scenario.network
        self._records: dict[tuple[str, str], Record] = {("network", ""): network}
        self._records |= {("branch", branch.id): branch for branch in network.branches}
        self._records |= {("source", source.id): source for source in scenario.sources}
        self._limits: dict[tuple[str, str], dict[str, float]] = {}
        self.rounds = 0

    def scenario(self) -> Scenario:
        """The scenario with the tightened limits."""

        def changed(kind: str, records: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(record.model_copy(update=self._limits.get((kind, record.id))) for record in records)

        original = self._original
        update = self._limits.get(("network", ""), {}) | {
            "branches": changed("branch", original.network.branches)
        }
        fleet = {key: changed("source", getattr(original, key)) for key in ("generators", "storage")}
        return original.model_copy(update=fleet | {"network": original.network.model_copy(update=update)})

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
        self._answer_all(list(worst.values()), result, plan)
        self.rounds += 1
        return self._limits != before

    @abstractmethod
    def _answer_all(self, violations: list[Violation], result: Any, plan: Plan) -> None: ...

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

    def _lower_rating(self, violation: Violation, result: CheckResult, excess: float) -> None:
        item = violation.item
        flow_kva = abs(result.outcome.flows[violation.period - 1].flow_kva[item])
        needed_kva = min(flow_kva / APOTHEM, self._limit("branch", item, "s_max_kva"))
        self._lower("branch", item, "s_max_kva", needed_kva * (1 - excess / violation.value))

    def _keep_energy(self, name: str, reserve_kwh: float, excess_kwh: float) -> None:
        """A reserve, or where the unit starts with too little for one, a lower efficiency."""
        if reserve_kwh <= self._limit("source", name, "soc_initial_kwh"):
            reserve_kwh = max(reserve_kwh, self._limit("source", name, "soc_min_kwh"))
            self._limits.setdefault(("source", name), {})["soc_min_kwh"] = reserve_kwh
            return
        share = excess_kwh / max(self._limit("source", name, "soc_max_kwh") - reserve_kwh, 2 * excess_kwh)
        efficiency = self._limit("source", name, "discharge_efficiency")
        self._lower("source", name, "discharge_efficiency", efficiency * (1 - share))


class AcMargins(Margins):
    """For `check_ac`: each limit gives way by a little more than its excess."""

    def _answer_all(self, violations: list[Violation], result: AcResult, plan: Plan) -> None:
        for violation in violations:
            excess = _excess(violation) * _FIRST_SAFETY * 1.5**self.rounds
            match violation.rule:
                case "ac-rating":
                    self._lower_rating(violation, result, excess)
                case "ac-voltage":
                    for lowest in (
                        x.lowest_voltage_pu for x in result.islands if x.period == violation.period
                    ):
                        if lowest and lowest.item == violation.item:
                            self._raise_v_min(lowest.linear + excess)
                case "ac-power-flow":
                    self._raise_v_min(
                        (self._limit("network", "", "v_min") + self._original.network.v_max) / 2
                    )
                case _:
                    self._answer_source(violation, result, plan, excess)
        if self.rounds >= _TARGETED_ROUNDS:
            self._tighten_all(min(_FIRST_BLANKET * 3 ** (self.rounds - _TARGETED_ROUNDS), 0.5))

    def _raise_v_min(self, value: float) -> None:
        network = self._original.network
        highest = min((substation.voltage for substation in network.substations), default=network.v_max)
        if (value := min(value, highest)) > self._limit("network", "", "v_min"):
            self._limits["network", ""] = {"v_min": value}

    def _tighten_all(self, share: float) -> None:
        for (kind, name), record in self._records.items():
            keys = {"branch": ["s_max_kva"], "source": [_power_key(record), "q_max_kvar"]}.get(kind, [])
            keys += ["fuel_kwh"] if isinstance(record, Generator) else []
            for key in keys:
                if limit := self._limit(kind, name, key):
                    self._lower(kind, name, key, limit * (1 - share))
        v_min = self._limit("network", "", "v_min")
        self._raise_v_min(v_min + share * (self._original.network.v_max - v_min))


class OpenDssMargins(Margins):
    """For `check_opendss`. They need not end in a plan that passes, since loads can still be postponed.

    One low phase is no reason to raise v_min for the whole feeder. Instead the drop that the model misses is
    added to a branch: the tie by which the node is fed, so that the normal state is left alone, or its own.
    """

    def _answer_all(self, violations: list[Violation], result: OpenDssResult, plan: Plan) -> None:
        low = [v for v in violations if v.rule == "opendss-voltage" and v.value < v.limit]
        answered: set[str] = set()
        for violation in sorted({v.period: v for v in sorted(low, key=_excess)}.values(), key=_excess)[::-1]:
            self._add_drop(violation, result, plan, answered)
        for violation in violations:
            excess, flows = _excess(violation) * _FIRST_SAFETY, result.outcome.flows[violation.period - 1]
            if violation.rule != "opendss-rating":
                self._answer_source(violation, result, plan, excess)
            elif flows.flow_kva.get(violation.item) and self._limit("branch", violation.item, "s_max_kva"):
                self._lower_rating(violation, result, excess)

    def _add_drop(self, violation: Violation, result: OpenDssResult, plan: Plan, answered: set[str]) -> None:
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
        branch, kva = next((step for step in way if step[0].normally_open), way[0] if way else (None, 0j))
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

"""Tightening a scenario's limits where a plan breaks them under a fuller power flow."""

import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

from ....core.checking.checker import CheckResult, Violation
from ....core.checking.powerflow import closed_links, walk
from ....core.model.intact import intact_needs, needed_rating_kva
from ....core.model.network import Branch
from ....core.model.plan import Plan
from ....core.model.records import Record
from ....core.model.scenario import Generator, Scenario, Storage

_FIRST_SAFETY = 1.2  # times the excess, since the next plan's losses will differ
_GROWTH, _GROWING_ROUNDS = 1.25, 6  # of that factor in each round, so that the rounds end
_VOLTAGE_SHARE = 0.8  # of a low voltage's excess that a margin answers; postponing loads does the rest
_LEAST_STEP_PU = 2e-4  # more in each round, so that a plan just beyond the limit does not come back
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
        self._records: dict[tuple[str, str], Record] = {("branch", b.id): b for b in network.branches}
        self._records["network", ""] = network
        self._records |= {("source", source.id): source for source in scenario.sources}
        self._limits: dict[tuple[str, str], dict[str, float]] = {}
        self._floors_kva = intact_needs(scenario).s_max_kva if scenario.tolerates_preexisting else {}
        self.rounds = 0

    def scenario(self) -> Scenario:
        """The scenario with the tightened limits."""

        def changed(kind: str, records: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(record.model_copy(update=self._limits.get((kind, record.id))) for record in records)

        original = self._original
        if not self._limits:
            return original
        fleet = {key: changed("source", getattr(original, key)) for key in ("generators", "storage")}
        update = self._limits.get(("network", ""), {}) | {
            "branches": changed("branch", original.network.branches)
        }
        network = original.network.model_copy(update=update)
        return original.model_copy(update=fleet | {"network": network, "strict_limits": True})

    def described(self) -> Iterator[str]:
        """Each changed limit, in words."""
        for (kind, name), limits in self._limits.items():
            for key, value in limits.items():
                if value != (given := getattr(self._records[kind, name], key)):
                    yield f"{name} {key} {given:g} to {value:.5g}".strip()

    def adopt(self, described: Iterable[str]) -> None:
        """Take over the branches' margins that an earlier plan on this network has on record."""
        for text in described:
            found = re.fullmatch(r"(.+) (r_ohm|x_ohm|s_max_kva) \S+ to ([\d.]+(?:e[-+]\d+)?)", text)
            if (
                found
                and ("branch", found[1]) in self._records
                and self._limit("branch", found[1], found[2]) is not None
            ):
                name, key, tighter = found[1], found[2], min if found[2] == "s_max_kva" else max
                value = max(float(found[3]), self._floors_kva.get(name, 0.0) if key == "s_max_kva" else 0.0)
                self._limits.setdefault(("branch", name), {})[key] = tighter(
                    value, self._limit("branch", name, key)
                )

    def tighten(self, result: CheckResult, plan: Plan, counts: bool = True) -> None:
        """Cut off the judged plan if a margin can, in a round if it `counts`."""
        worst: dict[tuple[str, str], Violation] = {}  # one answer per limit, however many periods break it
        for violation in sorted(result.violations, key=_excess):
            worst[violation.rule, violation.item] = violation
        low = [v for v in worst.values() if v.rule.endswith("-voltage") and v.value < v.limit]
        answered: set[str] = set()
        for violation in sorted({v.period: v for v in sorted(low, key=_excess)}.values(), key=_excess)[::-1]:
            self._add_drop(violation, result, plan, answered)
        # Added impedance can hide from the search that a source on the grid lifts a voltage too far.
        high = [v for v in worst.values() if v.rule in ("power-flow", "ac-voltage") and v.equation == "26"]
        if step_pu := max((self._step(v) for v in high if v.value > v.limit), default=0.0):
            self._lower_v_max(step_pu)
        # Where the voltage is too low the currents are high too, and the answer to the first serves both.
        sagging = {violation.period for violation in low}
        overloads = [v for v in worst.values() if v.rule in ("ac-rating", "opendss-rating")]
        self._lower_ratings([v for v in overloads if v.period not in sagging or not answered], result)
        for violation in worst.values():
            self._answer_source(violation, result, plan, self._step(violation))
        self.rounds += counts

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

    def _lower_v_max(self, step_pu: float) -> None:
        network, before = self._original.network, deepcopy(self._limits)
        least_pu = max([network.v_min, *(substation.voltage for substation in network.substations)])
        self._lower("network", "", "v_max", max(self._limit("network", "", "v_max") - step_pu, least_pu))
        if not self._spares_normal_state(is_ac=True):  # as regulators may then not go high enough
            self._limits = before

    def _lower_ratings(self, violations: list[Violation], result: CheckResult) -> None:
        """Losses add much the same to all lines of one rating, so under AC all get the least margin."""
        stated_kva = {branch.id: branch.s_max_kva for branch in self._original.network.branches}
        lower_kva, by_rating = {}, {}
        for violation in violations:
            item = violation.item
            flow_kva = result.outcome.flows[violation.period - 1].flow_kva.get(item)
            if flow_kva and stated_kva[item]:
                needed_kva = min(float(needed_rating_kva(flow_kva)), self._limit("branch", item, "s_max_kva"))
                lower_kva[item] = needed_kva * (1 - self._step(violation) / violation.value)
                if violation.rule == "ac-rating":
                    by_rating[stated_kva[item]] = max(by_rating.get(stated_kva[item], 0.0), lower_kva[item])
        alike_kva = {name: by_rating[kva] for name, kva in stated_kva.items() if kva in by_rating}
        for name, kva in (alike_kva | lower_kva).items():
            self._lower("branch", name, "s_max_kva", max(kva, self._floors_kva.get(name, 0.0)))

    def _keep_energy(self, name: str, reserve_kwh: float, excess_kwh: float) -> None:
        """A reserve, or where the unit starts with too little for one, a lower efficiency."""
        if reserve_kwh <= self._limit("source", name, "soc_initial_kwh"):
            reserve_kwh = max(reserve_kwh, self._limit("source", name, "soc_min_kwh"))
            self._limits.setdefault(("source", name), {})["soc_min_kwh"] = reserve_kwh
            return
        share = excess_kwh / max(self._limit("source", name, "soc_max_kwh") - reserve_kwh, 2 * excess_kwh)
        efficiency = self._limit("source", name, "discharge_efficiency")
        self._lower("source", name, "discharge_efficiency", efficiency * (1 - share))

    def _add_drop(self, violation: Violation, result: CheckResult, plan: Plan, answered: set[str]) -> None:
        """Add the drop that the linear model misses to the impedance of the way by which the node is fed.

        It goes all along that way, so that it also holds for other ties to the same lines. What the normal
        state has no room for goes to the tie.
        """
        scenario, node, t = self._original, violation.item, violation.period
        flows, network = result.outcome.flows[t - 1], scenario.network
        island = next(island for island in flows.islands if node in island.nodes)
        is_ac, squared = violation.rule == "ac-voltage", flows.voltage_squared
        if not island.radial or not (island.substations or is_ac):
            return
        feeds, way = walk(island.nodes[0], closed_links(scenario, plan.periods[t - 1]))[0], []
        while node in feeds:
            parent, branch = feeds[node]
            kva = flows.flow_kva[branch.id] * (1 if branch.to_node == node else -1)
            way += [(branch, complex(kva.real, max(kva.imag, 0.0)))] * (kva.real > _LEAST_FLOW_KVA)
            node = parent
        ties = [step for step in way if step[0].normally_open]
        tie = [max(ties, key=lambda step: abs(step[1]))] if ties else []
        if (name := tie[0][0].id if tie else island.nodes[0]) in answered:
            return
        answered.add(name)
        # Under AC a microgrid runs with its highest node at v_max.
        lift = 0.0 if island.substations else network.v_max**2 - max(squared[n] for n in island.nodes)
        below_pu = _excess(violation) * (1 if is_ac else _VOLTAGE_SHARE) + _LEAST_STEP_PU * self.rounds
        missing = max(squared[violation.item] + lift - (network.v_min - below_pu) ** 2, 0.0)
        for along in (1.0, 0.5) if is_ac or tie else ():
            before = deepcopy(self._limits)
            self._stretch(along * missing, way)
            if self._spares_normal_state(is_ac):
                self._add_to((1 - along) * missing, tie)
                return
            self._limits = before
        self._add_to(missing, tie)

    def _spares_normal_state(self, is_ac: bool) -> bool:
        """A study under AC may break a limit in its normal state, and nothing else does."""
        is_judged = is_ac and not self._original.tolerates_preexisting
        return is_judged or intact_needs(self.scenario()).v_min >= self._original.network.v_min

    def _stretch(self, missing: float, way: list[tuple[Branch, complex]]) -> None:
        """(28): scale the impedance of branches with those flows, so that they drop that much more.

        Resistance alone would hide from the search how far a source's kvar lift the voltage.
        """
        drop = self._original.network.drop_per_ohm_kw * sum(
            b.r_ohm * s.real + b.x_ohm * s.imag for b, s in way
        )
        for branch, _ in way if drop > 0 else ():
            self._raise_impedance(branch, complex(branch.r_ohm, branch.x_ohm) * (1 + missing / drop))

    def _add_to(self, missing: float, tie: list[tuple[Branch, complex]]) -> None:
        """(28): the same for a tie, which may have no impedance to scale."""
        for branch, kva in tie:
            extra_ohm = missing / self._original.network.drop_per_ohm_kw * kva / abs(kva) ** 2
            self._raise_impedance(branch, complex(branch.r_ohm, branch.x_ohm) + extra_ohm)

    def _raise_impedance(self, branch: Branch, z_ohm: complex) -> None:
        for key, value in (("r_ohm", z_ohm.real), ("x_ohm", z_ohm.imag)):
            if value > self._limit("branch", branch.id, key):
                self._limits.setdefault(("branch", branch.id), {})[key] = value


def _excess(violation: Violation) -> float:
    return abs(violation.value - violation.limit)


def _power_key(source: Record) -> str:
    return "discharge_max_kw" if isinstance(source, Storage) else "p_max_kw"

"""Tightening a scenario's limits where a plan breaks them under a fuller power flow."""

import re
from collections.abc import Sequence
from typing import Any

from ....core.checking.checker import CheckResult, Violation
from ....core.checking.powerflow import closed_links, walk
from ....core.model.intact import intact_needs, needed_rating_kva
from ....core.model.network import Branch
from ....core.model.plan import Plan
from ....core.model.scenario import Scenario, Storage

Item = tuple[str, str]  # a kind of record, and its id
Path = list[tuple[Branch, complex]]  # branches with their flows towards a node, as kW + j kvar
_FUEL_SHARE = "share of fuel"  # a limit like the others, on a tank and all its deliveries
_NETWORK = ("network", "")
_FIRST_OVERSHOOT = 1.2  # A limit moves by this multiple of the excess, since the next plan's losses differ.
_GROWTH, _GROWING_ROUNDS = 1.25, 6  # That multiple grows from round to round, so that the rounds end.
_VOLTAGE_SHARE = 0.8  # of a low voltage's excess in OpenDSS that a margin makes up; shedding does the rest
_LEAST_STEP_PU = 2e-4  # added in each round, so that a plan just beyond the limit does not come back
_LEAST_SHARE, _LEAST_LIMIT = 1e-3, 1e-9  # One step leaves at least this share of a limit, and this value.
_LEAST_FLOW_KW = 1e-3


def _given(record: Any, key: str) -> float:
    return 1.0 if key == _FUEL_SHARE else getattr(record, key)


def _with_limits(record: Any, limits: dict[str, float]) -> Any:
    changes: dict[str, Any] = dict(limits)
    if (share := changes.pop(_FUEL_SHARE, None)) is not None:
        deliveries = (each.model_copy(update={"kwh": share * each.kwh}) for each in record.refuelling)
        changes |= {"fuel_kwh": share * record.fuel_kwh, "refuelling": tuple(deliveries)}
    return record.model_copy(update=changes)


class Margins:
    """The tightened limits that the search uses in place of the scenario's own.

    They only ever get tighter, but in a real event never so tight that the intact feeder would break them.
    They need not lead to a plan that passes, since loads can still be postponed. `inherited` are the margins
    of an earlier plan, as `described` gave them.
    """

    def __init__(self, scenario: Scenario, inherited: Sequence[str] = ()) -> None:
        self._original, self.inherited, self.rounds = scenario, inherited, 0
        self._records: dict[Item, Any] = {("branch", b.id): b for b in scenario.network.branches}
        self._records |= {("source", unit.id): unit for unit in scenario.sources} | {
            _NETWORK: scenario.network
        }
        self._limits: dict[Item, dict[str, float]] = {}
        self._floors_kva = intact_needs(scenario).s_max_kva if scenario.tolerates_preexisting else {}

    def scenario(self) -> Scenario:
        """The scenario with the tightened limits. Without any, it is the very object that was given."""

        def changed(kind: str, records: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(_with_limits(record, self._limits.get((kind, record.id), {})) for record in records)

        original = self._original
        if not self._limits:
            return original
        fleet = {key: changed("source", getattr(original, key)) for key in ("generators", "storage")}
        branches = changed("branch", original.network.branches)
        network = original.network.model_copy(update=self._limits.get(_NETWORK, {}) | {"branches": branches})
        return original.model_copy(update=fleet | {"network": network, "strict_limits": True})

    def described(self) -> list[str]:
        """Each changed limit, in words."""
        return [
            f"{item[1]} {key} {given:g} to {value:.5g}".strip()
            for item, limits in self._limits.items()
            for key, value in limits.items()
            if value != (given := _given(self._records[item], key))
        ]

    def adopt_inherited(self) -> None:
        """Take over the earlier plan's margins on branches. Those on sources have lost their meaning."""
        for text in self.inherited:
            found = re.fullmatch(r"(.+) (r_ohm|x_ohm|s_max_kva) \S+ to ([\d.]+(?:e[-+]\d+)?)", text)
            if found and (item := ("branch", found[1])) in self._records:
                if found[2] != "s_max_kva":
                    self._raise(item, found[2], float(found[3]))
                elif self._limit(item, "s_max_kva"):
                    self._lower_rating(found[1], float(found[3]))

    def tighten(self, result: CheckResult, plan: Plan) -> None:
        """Move limits so that the linear model no longer allows the plan whose check gave `result`."""
        worst: dict[tuple[str, str], Violation] = {}  # one step per limit, however many periods break it
        for violation in sorted(result.violations, key=_excess):
            worst[violation.rule, violation.item] = violation
        low = [v for v in worst.values() if v.rule.endswith("-voltage") and v.value < v.limit]
        lowest_by_period = {violation.period: violation for violation in sorted(low, key=_excess)}
        corrected: set[str] = set()
        for violation in sorted(lowest_by_period.values(), key=_excess)[::-1]:
            self._add_drop(violation, result, plan, corrected)
        # Added impedance can hide from the search that a source on the grid lifts a voltage too far.
        high = [v for v in worst.values() if v.rule in ("power-flow", "ac-voltage") and v.equation == "26"]
        if step_pu := max((self._step(v) for v in high if v.value > v.limit), default=0.0):
            self._lower_v_max(step_pu)
        # Where the voltage is too low the currents are high too, and correcting the first relieves both.
        overloads = [v for v in worst.values() if v.rule in ("ac-rating", "opendss-rating")]
        self._lower_ratings(
            [v for v in overloads if v.period not in lowest_by_period or not corrected], result
        )
        for violation in worst.values():
            self._limit_source(violation, result, plan)

    def _step(self, violation: Violation) -> float:
        return _excess(violation) * _FIRST_OVERSHOOT * _GROWTH ** min(self.rounds, _GROWING_ROUNDS)

    def _limit(self, item: Item, key: str) -> float:
        changed = self._limits.get(item, {})
        return changed[key] if key in changed else _given(self._records[item], key)

    def _set(self, item: Item, key: str, value: float) -> None:
        # The dicts are replaced and not changed, so that a step can be undone from a shallow copy.
        self._limits[item] = self._limits.get(item, {}) | {key: value}

    def _lower(self, item: Item, key: str, value: float) -> None:
        if max(value, _LEAST_LIMIT) < (limit := self._limit(item, key)):
            self._set(item, key, max(value, _LEAST_SHARE * limit, _LEAST_LIMIT))

    def _raise(self, item: Item, key: str, value: float) -> None:
        if value > self._limit(item, key):
            self._set(item, key, value)

    def _lower_rating(self, branch: str, s_max_kva: float) -> None:
        self._lower(("branch", branch), "s_max_kva", max(s_max_kva, self._floors_kva.get(branch, 0.0)))

    def _limit_source(self, violation: Violation, result: CheckResult, plan: Plan) -> None:
        """Keep back the power or energy that the losses take from a source."""
        name, index, step = violation.item, violation.period - 1, self._step(violation)
        if (unit := self._records.get(item := ("source", name))) is None:
            return
        planned = plan.periods[index].sources[name]
        match violation.rule.removeprefix("ac-").removeprefix("opendss-"):
            case "source-p" if isinstance(unit, Storage):
                self._lower(item, "discharge_max_kw", planned.p_kw - step)
            case "source-p" if share := unit.availability[index] if unit.availability else 1.0:
                self._lower(item, "p_max_kw", (planned.p_kw - step) / share)
            case "source-q":
                self._lower(item, "q_max_kvar", planned.q_kvar - step)
            case "fuel":
                burnt_kwh = violation.limit - result.outcome.fuel_kwh[name][index]
                if unit.refuelling:  # The losses grow with the load, so each delivery keeps a share back.
                    self._lower(item, _FUEL_SHARE, (burnt_kwh - step) / (violation.limit or 1.0))
                else:
                    self._lower(item, "fuel_kwh", burnt_kwh - step)
            case "storage":  # It was planned with a lowered efficiency, and so is fuller than expected.
                full_kwh = min(self._limit(item, "soc_max_kwh"), violation.limit) - step
                self._lower(item, "soc_max_kwh", max(full_kwh, unit.soc_initial_kwh))
            case "energy":
                reserve_kwh = result.outcome.soc_kwh[name][index] + step
                if reserve_kwh <= unit.soc_initial_kwh:
                    self._raise(item, "soc_min_kwh", reserve_kwh)
                else:  # It starts with too little for a reserve, so a lower efficiency stands in.
                    lost = step / max(self._limit(item, "soc_max_kwh") - reserve_kwh, 2 * step)
                    efficiency = self._limit(item, "discharge_efficiency")
                    self._lower(item, "discharge_efficiency", efficiency * (1 - lost))

    def _lower_v_max(self, step_pu: float) -> None:
        network, before = self._original.network, dict(self._limits)
        least_pu = max([network.v_min, *(substation.voltage for substation in network.substations)])
        self._lower(_NETWORK, "v_max", max(self._limit(_NETWORK, "v_max") - step_pu, least_pu))
        if not self._allows_normal_state(is_ac=True):  # Regulators may no longer go high enough.
            self._limits = before

    def _lower_ratings(self, violations: list[Violation], result: CheckResult) -> None:
        """Under AC, losses add much the same to all lines of one rating, so all get the least margin."""
        stated_kva = {branch.id: branch.s_max_kva for branch in self._original.network.branches}
        lower_kva, by_rating = {}, {}
        for violation in violations:
            name = violation.item
            flow_kva = result.outcome.flows[violation.period - 1].flow_kva.get(name)
            if flow_kva and stated_kva[name]:
                needed_kva = min(
                    float(needed_rating_kva(flow_kva)), self._limit(("branch", name), "s_max_kva")
                )
                lower_kva[name] = needed_kva * (1 - self._step(violation) / violation.value)
                if violation.rule == "ac-rating":
                    by_rating[stated_kva[name]] = max(by_rating.get(stated_kva[name], 0.0), lower_kva[name])
        alike_kva = {name: by_rating[kva] for name, kva in stated_kva.items() if kva in by_rating}
        for name, kva in (alike_kva | lower_kva).items():
            self._lower_rating(name, kva)

    def _add_drop(self, violation: Violation, result: CheckResult, plan: Plan, corrected: set[str]) -> None:
        """(28): add the voltage drop that the linear model misses to the impedance of the path to the node.

        It is spread along the path, so that it also holds for other ties to the same lines. What the normal
        state has no room for goes to the tie. `corrected` has the ties and islands that have had their step.
        """
        network, node, index = self._original.network, violation.item, violation.period - 1
        flows, is_ac = result.outcome.flows[index], violation.rule == "ac-voltage"
        island = next(island for island in flows.islands if node in island.nodes)
        if not island.radial or not (island.substations or is_ac):
            return
        feeds, path = walk(island.nodes[0], closed_links(self._original, plan.periods[index]))[0], []
        while node in feeds:
            parent, branch = feeds[node]
            kva = flows.flow_kva[branch.id] * (1 if branch.to_node == node else -1)
            if kva.real > _LEAST_FLOW_KW:
                path.append((branch, complex(kva.real, max(kva.imag, 0.0))))
            node = parent
        tie = max((step for step in path if step[0].normally_open), key=lambda s: abs(s[1]), default=None)
        if (name := tie[0].id if tie else island.nodes[0]) in corrected:
            return
        corrected.add(name)
        squared = flows.voltage_squared
        # Under AC a microgrid runs with its highest node at v_max.
        lift = 0.0 if island.substations else network.v_max**2 - max(squared[n] for n in island.nodes)
        below_pu = _excess(violation) * (1 if is_ac else _VOLTAGE_SHARE) + _LEAST_STEP_PU * self.rounds
        missing_squared = max(squared[violation.item] + lift - (network.v_min - below_pu) ** 2, 0.0)
        missing_ohm_kw = missing_squared / network.drop_per_ohm_kw
        for share in (1.0, 0.5) if is_ac or tie else ():
            if self._scale_path(share * missing_ohm_kw, path, is_ac):
                missing_ohm_kw *= 1 - share
                break
        if tie:  # It may have no impedance to scale, so it gets one at the angle of its flow.
            branch, kva = tie
            self._add_impedance(branch, missing_ohm_kw * kva / abs(kva) ** 2)

    def _scale_path(self, missing_ohm_kw: float, path: Path, is_ac: bool) -> bool:
        """Scale the path's impedance to drop that much more. False, with no change, if that goes too far.

        Resistance alone would hide from the search how far a source's kvar lift the voltage.
        """
        before = dict(self._limits)
        drop_ohm_kw = sum(branch.r_ohm * kva.real + branch.x_ohm * kva.imag for branch, kva in path)
        for branch, _ in path if drop_ohm_kw > 0 else ():
            self._add_impedance(branch, complex(branch.r_ohm, branch.x_ohm) * missing_ohm_kw / drop_ohm_kw)
        if not (is_allowed := self._allows_normal_state(is_ac)):
            self._limits = before
        return is_allowed

    def _add_impedance(self, branch: Branch, extra_ohm: complex) -> None:
        self._raise(("branch", branch.id), "r_ohm", branch.r_ohm + extra_ohm.real)
        self._raise(("branch", branch.id), "x_ohm", branch.x_ohm + extra_ohm.imag)

    def _allows_normal_state(self, is_ac: bool) -> bool:
        """Whether the intact feeder keeps v_min within the margins. Only a study under AC need not."""
        is_exempt = is_ac and not self._original.tolerates_preexisting
        return is_exempt or intact_needs(self.scenario()).v_min >= self._original.network.v_min


def _excess(violation: Violation) -> float:
    return abs(violation.value - violation.limit)

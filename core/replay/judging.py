"""Judging a plan's snapshots against the limits, and against the intact feeder."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..checking.checker import Violation
from ..checking.outcome import repairs_along, still_unisolated
from ..checking.source_duty import SourceDuty, planned_kva
from ..importers.opendss.reader import Compiled
from ..model.network import Branch
from ..model.plan import Period, SourceDecision
from ..model.scenario import Scenario
from .result import Extreme, Replayed, ReplayedPeriod
from .snapshot import DEAD_PU, Snapshot, Stage

_TOLERANCE = 1e-4  # of voltages and loadings in per unit, which is OpenDSS's own by default
_REMEMBERED = 500


class Judge:
    """Replays any number of plans of one scenario."""

    def __init__(self, scenario: Scenario, compiled: Compiled) -> None:
        self._scenario, self._stage = scenario, Stage(scenario, compiled)
        self._legs, self._rated = self._stage.meters.legs, self._stage.meters.rated
        self._solved: dict[object, Snapshot | None] = {}
        network = scenario.network
        profiles = {scenario.profile_of(node) for node in network.nodes}
        self._levels = list(zip(*profiles, strict=True))  # equal for periods with equal demand
        self._lowest_pu, self._highest_pu = (
            np.full(len(self._legs), v) for v in (network.v_min, network.v_max)
        )
        self._most_loading = np.ones(len(self._rated))
        self.excused = self._excuse_intact()

    def _excuse_intact(self) -> tuple[Violation, ...]:
        """Widen the limits to what the intact feeder reaches in any period. Dead load is never excused."""
        scenario, network = self._scenario, self._scenario.network
        intact = Period(
            sources={source.id: SourceDecision(at=None) for source in scenario.sources},
            closed=tuple(branch.id for branch in network.branches if not branch.normally_open),
            served=tuple(node.id for node in network.nodes),
        )
        solved = [(t, each) for t in range(1, scenario.periods + 1) if (each := self._solve(t, intact, {}))]
        found = [v for t, each in solved for v in (*self._voltages(t, each), *self._overloads(t, each))]
        for _, each in solved:
            is_live = each.is_served & (each.voltage_pu > DEAD_PU)
            np.minimum(self._lowest_pu, each.voltage_pu, out=self._lowest_pu, where=is_live)
            np.maximum(self._highest_pu, each.voltage_pu, out=self._highest_pu, where=is_live)
            np.maximum(self._most_loading, each.loading, out=self._most_loading)
        return tuple(_worst_of_each(found))

    def _solve(
        self, t: int, decisions: Period, limits_kva: dict[str, complex], unisolated: Sequence[Branch] = ()
    ) -> Snapshot | None:
        state = (
            self._levels[t - 1],
            decisions.sources,
            decisions.closed,
            decisions.served,
            *limits_kva.values(),
            *unisolated,
        )
        if state not in self._solved:
            if len(self._solved) >= _REMEMBERED:
                self._solved.clear()
            self._solved[state] = self._stage.solve(t, decisions, limits_kva, unisolated)
        return self._solved[state]

    def replay(self, periods: Sequence[Period], only: int | None = None) -> Replayed:
        """The violations and figures of every period, or `only` of one, before which no losses count."""
        scenario = self._scenario
        routes = {crew.id: [period.crews[crew.id].at for period in periods] for crew in scenario.crews}
        repairs = repairs_along(scenario, routes)[0]
        duty, violations, summaries = SourceDuty(scenario, "opendss"), [], []
        for t, decisions in enumerate(periods[:only], start=1):
            planned = {name: planned_kva(decisions, name) for name in decisions.sources}
            if only not in (None, t):
                duty.play(t, planned)
                continue
            unisolated = still_unisolated(scenario, repairs, t, decisions.closed)
            snapshot = self._solve(t, decisions, duty.limits_kva(t), unisolated)
            if snapshot is None:
                message = "the power flow does not converge"
                violations.append(
                    Violation("opendss-power-flow", "24", t, "the feeder", math.inf, 0, message)
                )
                duty.play(t, planned)
                summaries.append(ReplayedPeriod(t))
                continue
            found = (
                *self._dead_loads(t, snapshot),
                *self._voltages(t, snapshot),
                *self._overloads(t, snapshot),
            )
            violations += [*_worst_of_each(found), *duty.play(t, snapshot.output_kva)]
            summaries.append(self._summary(t, snapshot))
        return Replayed(tuple(violations), tuple(summaries))

    def _at_leg(self, rule: str, t: int, at: int, snapshot: Snapshot, limit: float, what: str) -> Violation:
        leg = self._legs[at]
        message = f"{leg.load.element.name} {what} on phase {leg.phases}"
        return Violation(rule, "26", t, leg.node, float(snapshot.voltage_pu[at]), float(limit), message)

    def _dead_loads(self, t: int, snapshot: Snapshot) -> Iterator[Violation]:
        for at in np.flatnonzero(snapshot.is_served & (snapshot.voltage_pu <= DEAD_PU)).tolist():
            yield self._at_leg("opendss-dead-load", t, at, snapshot, self._scenario.network.v_min, "is dead")

    def _voltages(self, t: int, snapshot: Snapshot) -> Iterator[Violation]:
        pu, is_live = snapshot.voltage_pu, snapshot.is_served & (snapshot.voltage_pu > DEAD_PU)
        for is_beyond, limits, what in (
            (pu < self._lowest_pu - _TOLERANCE, self._lowest_pu, "has too low a voltage (pu)"),
            (pu > self._highest_pu + _TOLERANCE, self._highest_pu, "has too high a voltage (pu)"),
        ):
            for at in np.flatnonzero(is_live & is_beyond).tolist():
                yield self._at_leg("opendss-voltage", t, at, snapshot, limits[at], what)

    def _overloads(self, t: int, snapshot: Snapshot) -> Iterator[Violation]:
        for at in np.flatnonzero(snapshot.loading > self._most_loading + _TOLERANCE).tolist():
            rated, loading, limit = (
                self._rated[at],
                float(snapshot.loading[at]),
                float(self._most_loading[at]),
            )
            message = f"a phase of {rated.element} carries too much current (pu of its rating)"
            yield Violation("opendss-rating", "27", t, rated.item, loading, limit, message)

    def _summary(self, t: int, snapshot: Snapshot) -> ReplayedPeriod:
        is_dead = snapshot.voltage_pu <= DEAD_PU
        live = np.flatnonzero(snapshot.is_served & ~is_dead)
        lowest, highest = {}, {}
        for at in live[np.argsort(snapshot.voltage_pu[live], kind="stable")].tolist():
            leg = self._legs[at]
            lowest.setdefault(leg.phases, at)
            highest[leg.phases] = at

        def extremes(found: dict[str, int]) -> dict[str, Extreme]:
            return {
                phases: Extreme(self._legs[at].node, float(snapshot.voltage_pu[at]))
                for phases, at in sorted(found.items())
            }

        top = int(snapshot.loading.argmax()) if self._rated else None
        return ReplayedPeriod(
            t,
            float(snapshot.planned_kw[is_dead].sum()),
            snapshot.loss_kw,
            extremes(lowest),
            extremes(highest),
            None if top is None else Extreme(self._rated[top].item, float(snapshot.loading[top])),
            {name: kva.real for name, kva in snapshot.output_kva.items()},
            {name: kva.imag for name, kva in snapshot.output_kva.items()},
            tuple(snapshot.capacitors_off),
        )


def _worst_of_each(violations: Iterable[Violation]) -> list[Violation]:
    """One for each rule, item and direction."""
    worst: dict[object, Violation] = {}
    for violation in violations:
        key = violation.rule, violation.item, violation.value > violation.limit
        other = worst.setdefault(key, violation)
        if abs(violation.value - violation.limit) > abs(other.value - other.limit):
            worst[key] = violation
    return list(worst.values())

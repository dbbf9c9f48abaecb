"""Judging a plan's snapshots against the limits, and against the intact feeder."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...checking.checker import Violation
from ...importers.opendss.reader import Compiled
from ...model.intact import stated_network
from ...model.network import Branch
from ...model.plan import Period
from ...model.scenario import Scenario
from ..source_duty import SourceDuty, planned_kva
from ..verdict import intact_period, worst_of_each
from .result import Extreme, Replayed, ReplayedPeriod
from .snapshot import DEAD_PU, Snapshot, Stage

_TOLERANCE = 1e-4  # of voltages and loadings in per unit, which is OpenDSS's own by default
_REMEMBERED = 500


class Judge:
    """Replays any number of plans of one scenario."""

    def __init__(self, scenario: Scenario, compiled: Compiled) -> None:
        scenario = scenario.model_copy(update={"network": stated_network(scenario)})
        self._scenario, self._stage = scenario, Stage(scenario, compiled)
        self._legs, self._rated = self._stage.meters.legs, self._stage.meters.rated
        self._solved: dict[object, Snapshot | None] = {}
        network = scenario.network
        self._levels, self._intact = scenario.demand_levels(), intact_period(scenario)
        self._lowest_pu = np.array([max(network.v_min, leg.load.lowest_pu) for leg in self._legs])
        self._highest_pu = np.full(len(self._legs), network.v_max)
        self._most_loading = np.ones(len(self._rated))
        intact = [(t, self._solve_intact(t, compiled)) for t in range(1, scenario.periods + 1)]
        self.excused = () if scenario.strict_limits else self._excuse(intact)

    def _solve_intact(self, t: int, compiled: Compiled) -> Snapshot:
        snapshot = self._solve(t, self._intact, {})
        if snapshot is None:
            raise compiled.feeder.refuse(
                f"OpenDSS finds no power flow for the intact feeder under the load of period {t} "
                f"({self._stage.failure}), so no plan of {self._scenario.name!r} can be checked in it. "
                "Correct the script or the load profile, or give the scenario `physics: ac`."
            )
        return snapshot

    def _excuse(self, solved: Sequence[tuple[int, Snapshot]]) -> tuple[Violation, ...]:
        """Widen the limits to what the intact feeder reaches in any period. Dead load is never excused."""
        found = [v for t, each in solved for v in (*self._voltages(t, each), *self._overloads(t, each))]
        for _, each in solved:
            is_live = each.is_served & (each.voltage_pu > DEAD_PU)
            np.minimum(self._lowest_pu, each.voltage_pu, out=self._lowest_pu, where=is_live)
            np.maximum(self._highest_pu, each.voltage_pu, out=self._highest_pu, where=is_live)
            np.maximum(self._most_loading, each.loading, out=self._most_loading)
        return tuple(worst_of_each(found))

    def _solve(
        self, t: int, decisions: Period, limits_kva: dict[str, complex], unisolated: Sequence[Branch] = ()
    ) -> Snapshot | None:
        state = (
            self._levels[t - 1],
            self._stage.conditions(t),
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
        duty, violations, summaries = SourceDuty(self._scenario, "opendss"), [], []
        for t, decisions, unisolated in duty.periods_to_solve(periods, only):
            snapshot = self._solve(t, decisions, duty.limits_kva(t), unisolated)
            if snapshot is None:
                message = "the power flow does not converge"
                violations.append(
                    Violation("opendss-power-flow", "24", t, "the feeder", math.inf, 0, message)
                )
                duty.play(t, {name: planned_kva(decisions, name) for name in decisions.sources})
                summaries.append(ReplayedPeriod(t))
                continue
            found = (
                *self._dead_loads(t, snapshot),
                *self._voltages(t, snapshot),
                *self._overloads(t, snapshot),
            )
            violations += [*worst_of_each(found), *duty.play(t, snapshot.output_kva)]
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

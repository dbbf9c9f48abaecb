"""Judging a plan's solved periods against the limits, and against the intact feeder."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...checking.checker import Violation
from ...importers.opendss.circuit import Circuit
from ...losses.source_duty import SolvedPeriods, SourceDuty
from ...model.intact import stated_network
from ...model.plan import Period
from ...model.scenario import Scenario
from ..verdict import intact_period, worst_of_each
from .result import ExtremeValue, Replayed, ReplayedPeriod
from .solving import PeriodSolver, SolvedPeriod

_TOLERANCE = 1e-4  # of voltages and loadings in per unit, which is OpenDSS's own by default
_REMEMBERED = 500


class Judge:
    """Replays any number of plans of one scenario."""

    def __init__(self, scenario: Scenario, circuit: Circuit) -> None:
        scenario = scenario.model_copy(update={"network": stated_network(scenario)})
        self._scenario, self._solver = scenario, PeriodSolver(scenario, circuit)
        self._legs, self._rated = self._solver.meters.legs, self._solver.meters.rated
        network, periods, levels = scenario.network, range(1, scenario.periods + 1), scenario.demand_levels()
        conditions = [(levels[t - 1], self._solver.timed_capacitors(t)) for t in periods]
        self._solved = SolvedPeriods(self._solver.solve, conditions, _REMEMBERED)
        self._lowest_pu = np.array([max(network.v_min, leg.load.lowest_pu) for leg in self._legs])
        self._highest_pu = np.full(len(self._legs), network.v_max)
        self._most_loading = np.ones(len(self._rated))
        intact, decisions = {}, intact_period(scenario)
        for t in periods:
            if (solved := self._solved(t, decisions, {})) is None:
                raise circuit.feeder.refuse(
                    f"OpenDSS finds no power flow for the intact feeder under the load of period {t} "
                    f"({self._solver.failure}), so no plan of {scenario.name!r} can be checked in it. "
                    "Correct the script or the load profile, or give the scenario `physics: ac`."
                )
            intact[t] = solved
        self.excused = () if scenario.strict_limits else self._allow_preexisting(intact)

    def _allow_preexisting(self, intact: Mapping[int, SolvedPeriod]) -> tuple[Violation, ...]:
        """Widen the limits to what the intact feeder reaches, and return those pre-existing violations."""
        found = [v for t, each in intact.items() for v in self._beyond_limits(t, each)]
        for each in intact.values():
            np.minimum(self._lowest_pu, each.voltage_pu, out=self._lowest_pu, where=each.is_live)
            np.maximum(self._highest_pu, each.voltage_pu, out=self._highest_pu, where=each.is_live)
            np.maximum(self._most_loading, each.loading, out=self._most_loading)
        return tuple(worst_of_each(found))

    def replay(self, periods: Sequence[Period], only: int | None = None) -> Replayed:
        """The violations and figures of every period, or `only` of one, before which no losses count."""
        duty, violations, summaries = SourceDuty(self._scenario, "opendss"), [], []
        for t, solved in duty.solutions(periods, only, self._solved):
            if solved is None:
                problem = "the feeder", math.inf, 0, "the power flow does not converge"
                violations.append(Violation("opendss-power-flow", "24", t, *problem))
                duty.play_as_planned(t, periods[t - 1])
            else:
                v_min = self._scenario.network.v_min
                dead = np.flatnonzero(solved.is_served & ~solved.is_live).tolist()
                found = [self._at_leg("opendss-dead-load", t, at, solved, v_min, "is dead") for at in dead]
                violations += worst_of_each([*found, *self._beyond_limits(t, solved)])
                violations += duty.play(t, solved.output_kva)
            summaries.append(self._summary(t, solved) if solved else ReplayedPeriod(t))
        return Replayed(tuple(violations), tuple(summaries))

    def _at_leg(self, rule: str, t: int, at: int, solved: SolvedPeriod, limit: float, what: str) -> Violation:
        leg = self._legs[at]
        message = f"{leg.load.element.name} {what} on phase {leg.phases}"
        return Violation(rule, "26", t, leg.node, float(solved.voltage_pu[at]), float(limit), message)

    def _beyond_limits(self, t: int, solved: SolvedPeriod) -> Iterator[Violation]:
        pu = solved.voltage_pu
        for is_beyond, limits, what in (
            (pu < self._lowest_pu - _TOLERANCE, self._lowest_pu, "has too low a voltage (pu)"),
            (pu > self._highest_pu + _TOLERANCE, self._highest_pu, "has too high a voltage (pu)"),
        ):
            for at in np.flatnonzero(solved.is_live & is_beyond).tolist():
                yield self._at_leg("opendss-voltage", t, at, solved, limits[at], what)
        for at in np.flatnonzero(solved.loading > self._most_loading + _TOLERANCE).tolist():
            rated, loading, limit = self._rated[at], float(solved.loading[at]), float(self._most_loading[at])
            message = f"a phase of {rated.element} carries too much current (pu of its rating)"
            yield Violation("opendss-rating", "27", t, rated.item, loading, limit, message)

    def _summary(self, t: int, solved: SolvedPeriod) -> ReplayedPeriod:
        live, pu = np.flatnonzero(solved.is_live), solved.voltage_pu
        rising = live[np.argsort(pu[live], kind="stable")].tolist()

        def last_on_each_phase(order: list[int]) -> dict[str, ExtremeValue]:
            last = sorted({self._legs[at].phases: at for at in order}.items())
            return {phases: ExtremeValue(self._legs[at].node, float(pu[at])) for phases, at in last}

        top = int(solved.loading.argmax()) if self._rated else None
        return ReplayedPeriod(
            t,
            float(solved.planned_kw[~solved.is_live].sum()),
            solved.loss_kw,
            last_on_each_phase(rising[::-1]),
            last_on_each_phase(rising),
            None if top is None else ExtremeValue(self._rated[top].item, float(solved.loading[top])),
            {name: kva.real for name, kva in solved.output_kva.items()},
            {name: kva.imag for name, kva in solved.output_kva.items()},
            tuple(solved.capacitors_off),
        )

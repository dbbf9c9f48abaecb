"""What sources must give once a power flow has losses, and whether they can."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from ..checking.checker import Violation
from ..checking.outcome import drawn_kwh, held_kw, repairs_along, still_unisolated
from ..checking.powerflow import POWER_TOLERANCE_KW
from ..model.network import Branch
from ..model.plan import Period
from ..model.scenario import Generator, Scenario, Storage

Solution = TypeVar("Solution")


def planned_kva(decisions: Period, source: str) -> complex:
    """A source's set point as kW + j kvar."""
    return complex(decisions.sources[source].p_kw, decisions.sources[source].q_kvar)


def share_losses(
    loss_kva: complex,
    units: Sequence[Generator | Storage],
    decisions: Period,
    limits_kva: Mapping[str, complex],
) -> dict[str, complex]:
    """The outputs of a microgrid's sources when it draws `loss_kva` more than was planned.

    Grid-following sources keep their set points, unless they alone give more than is drawn.
    """
    forming = [unit for unit in units if unit.grid_forming]
    following = {unit.id: planned_kva(decisions, unit.id) for unit in units if not unit.grid_forming}
    planned = np.array([planned_kva(decisions, unit.id) for unit in forming], dtype=np.complex128)
    limits = np.array([limits_kva[unit.id] for unit in forming], dtype=np.complex128)
    ranks = np.array([_rank(unit) for unit in forming])
    following_kw = sum(max(kva.real, 0) for kva in following.values())
    curtailed_kw = min(max(-loss_kva.real - np.maximum(planned.real, 0).sum(), 0), following_kw)
    extra_kw = _share(loss_kva.real + curtailed_kw, planned.real, limits.real, ranks)
    extra_kvar = _share(loss_kva.imag, planned.imag, limits.imag, ranks)
    outputs = dict(zip((u.id for u in forming), (planned + extra_kw + 1j * extra_kvar).tolist(), strict=True))
    cut = float(curtailed_kw / following_kw) if curtailed_kw else 0.0
    outputs |= {name: kva - cut * max(kva.real, 0) for name, kva in following.items()}
    return {unit.id: outputs[unit.id] for unit in units}


def _rank(unit: Generator | Storage) -> int:
    """Energy that is limited is drawn on last, since the plan may need it later."""
    return 2 if isinstance(unit, Storage) else int(unit.fuel_kwh is not None)


def _share(loss: float, planned: np.ndarray, limits: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Split a loss among sources in proportion to spare power, those of the lowest rank first.

    Any remainder overloads all of them in proportion to their limits. A saving lowers outputs in proportion.
    """
    giving = np.maximum(planned, 0)
    if loss < 0 and giving.any():
        return giving / giving.sum() * loss
    extra, spare = np.zeros(len(planned)), np.maximum(limits - planned, 0)
    for group in (ranks == rank for rank in np.unique(ranks)):
        if (room := spare[group].sum()) > 0:
            extra[group] = spare[group] / room * min(loss - extra.sum(), room)
    weights = limits if limits.any() else np.ones(len(limits))
    return extra + weights / weights.sum() * (loss - extra.sum())


def rated_kva(unit: Generator | Storage, t: int) -> complex:
    """The most kW and kvar that a source gives in period `t`, if it has the energy."""
    if not unit.is_dispatchable(t):
        return 0j
    p_kw = unit.available_kw(t) if isinstance(unit, Generator) else unit.discharge_max_kw
    return complex(p_kw, unit.q_max_kvar)


class SolvedPeriods(Generic[Solution]):
    """Remembers up to `size` solved periods, since the plans of one search have most of theirs in common.

    `conditions` has, for each period, everything apart from the plan that its solution depends on.
    """

    def __init__(self, solve: Callable[..., Solution], conditions: Sequence[object], size: int) -> None:
        self._solve, self._conditions, self._size = solve, conditions, size
        self._known: dict[object, Solution] = {}

    def __call__(
        self, t: int, decisions: Period, limits_kva: Mapping[str, complex], unisolated: Sequence[Branch] = ()
    ) -> Solution:
        """The solution of period `t`, in which the sections of the `unisolated` faults are dead."""
        state = self._conditions[t - 1], decisions.sources, decisions.closed, decisions.served
        state += (*limits_kva.values(), *unisolated)
        if state not in self._known:
            if len(self._known) >= self._size:
                self._known.clear()
            self._known[state] = self._solve(t, decisions, limits_kva, unisolated)
        return self._known[state]


class SourceDuty:
    """Follows the sources' fuel and charge through a plan. Its rules' names begin with `prefix`."""

    def __init__(self, scenario: Scenario, prefix: str) -> None:
        self._scenario, self._prefix = scenario, prefix
        self._soc_kwh = {unit.id: unit.soc_initial_kwh for unit in scenario.storage}
        self._tanks = {unit.id: unit for unit in scenario.generators if unit.fuel_kwh is not None}
        self._burnt_kwh = dict.fromkeys(self._tanks, 0.0)

    def solutions(
        self, periods: Sequence[Period], only: int | None, solved: SolvedPeriods[Solution]
    ) -> Iterator[tuple[int, Solution]]:
        """Solve each period, or `only` one after playing those before it as planned. `play` each in turn."""
        scenario = self._scenario
        routes = {crew.id: [period.crews[crew.id].at for period in periods] for crew in scenario.crews}
        repairs = repairs_along(scenario, routes)[0]
        for t, decisions in enumerate(periods[:only], start=1):
            if only in (None, t):
                unisolated = still_unisolated(scenario, repairs, t, decisions.closed)
                yield t, solved(t, decisions, self._limits_kva(t), unisolated)
            else:
                self.play_as_planned(t, decisions)

    def _limits_kva(self, t: int) -> dict[str, complex]:
        """Each source's limit in period `t`, which comes next, given the fuel or charge that it has left."""
        scenario = self._scenario
        limits = {unit.id: rated_kva(unit, t) for unit in scenario.sources}
        for unit in scenario.storage:
            most_kw = held_kw(unit, self._soc_kwh[unit.id], scenario.period_hours)
            limits[unit.id] = complex(min(most_kw, unit.discharge_max_kw), unit.q_max_kvar)
        for name, tank in self._tanks.items():
            most_kw = max(tank.fuel_by(t) - self._burnt_kwh[name], 0) / scenario.period_hours
            limits[name] = complex(min(most_kw, limits[name].real), limits[name].imag)
        return limits

    def play_as_planned(self, t: int, decisions: Period) -> None:
        """Use up the fuel and charge of period `t` as if it had no losses."""
        self.play(t, {name: planned_kva(decisions, name) for name in decisions.sources})

    def play(self, t: int, output_kva: Mapping[str, complex]) -> list[Violation]:
        """Use up the fuel and charge that those outputs need in period `t`, and return what they violate."""
        hours, found = self._scenario.period_hours, []

        def report(rule: str, equation: str, source: str, value: float, limit: float, message: str) -> None:
            found.append(Violation(f"{self._prefix}-{rule}", equation, t, source, value, limit, message))

        for unit in self._scenario.sources:
            output, most = output_kva.get(unit.id, 0j), rated_kva(unit, t)
            for_p, for_q = ("14", "15") if isinstance(unit, Generator) else ("18", "19")
            if output.real > most.real + POWER_TOLERANCE_KW:
                report("source-p", for_p, unit.id, output.real, most.real, "p_kw with losses is an overload")
            if output.imag > most.imag + POWER_TOLERANCE_KW:
                message = "q_kvar with losses is an overload"
                report("source-q", for_q, unit.id, output.imag, most.imag, message)
        for name, tank in self._tanks.items():
            p_kw, fuel_kwh = max(output_kva.get(name, 0j).real, 0), tank.fuel_by(t)
            self._burnt_kwh[name] += p_kw * hours
            if p_kw > 0 and (burnt_kwh := self._burnt_kwh[name]) > fuel_kwh + POWER_TOLERANCE_KW:
                message = "its energy with losses is more than its fuel_kwh"
                report("fuel", "14", name, burnt_kwh, fuel_kwh, message)
        for unit in self._scenario.storage:
            p_kw = output_kva.get(unit.id, 0j).real
            self._soc_kwh[unit.id] -= drawn_kwh(unit, p_kw, hours)  # (20)
            if p_kw > 0 and (left_kwh := self._soc_kwh[unit.id]) < unit.soc_min_kwh - POWER_TOLERANCE_KW:
                message = "soc_kwh with losses is below its limit"
                report("energy", "21", unit.id, left_kwh, unit.soc_min_kwh, message)
        return found

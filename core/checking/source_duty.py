"""What sources must give once a power flow has losses, and whether they can."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..model.plan import Period
from ..model.scenario import Generator, Scenario, Storage
from .checker import Violation
from .outcome import drawn_kwh, held_kw
from .powerflow import POWER_TOLERANCE_KW


def planned_kva(decisions: Period, source: str) -> complex:
    """A source's set point as kW + j kvar."""
    return complex(decisions.sources[source].p_kw, decisions.sources[source].q_kvar)


def share_losses(
    loss_kva: complex,
    units: Sequence[Generator | Storage],
    decisions: Period,
    limits_kva: Mapping[str, complex],
) -> dict[str, complex]:
    """The outputs of a microgrid's sources when it draws `loss_kva` more than was planned."""
    planned = np.array([planned_kva(decisions, unit.id) for unit in units], dtype=np.complex128)
    limits = np.array([limits_kva[unit.id] for unit in units], dtype=np.complex128)
    is_generator = np.array([isinstance(unit, Generator) for unit in units])
    extra_kw = _share(loss_kva.real, planned.real, limits.real, is_generator)
    extra_kvar = _share(loss_kva.imag, planned.imag, limits.imag, is_generator)
    return dict(
        zip((unit.id for unit in units), (planned + extra_kw + 1j * extra_kvar).tolist(), strict=True)
    )


def _share(loss: float, planned: np.ndarray, limits: np.ndarray, is_generator: np.ndarray) -> np.ndarray:
    """Split a loss among sources in proportion to spare power, generators first and then storage.

    Any remainder overloads all of them in proportion to their limits. A saving lowers outputs in proportion.
    """
    giving = np.maximum(planned, 0)
    if loss < 0 and giving.any():
        return giving / giving.sum() * loss
    extra, spare = np.zeros(len(planned)), np.maximum(limits - planned, 0)
    for group in (is_generator, ~is_generator):
        if (room := spare[group].sum()) > 0:
            extra[group] = spare[group] / room * min(loss - extra.sum(), room)
    weights = limits if limits.any() else np.ones(len(limits))
    return extra + weights / weights.sum() * (loss - extra.sum())


def rated_kva(unit: Generator | Storage) -> complex:
    """The most kW and kvar that a source gives."""
    return complex(unit.p_max_kw if isinstance(unit, Generator) else unit.discharge_max_kw, unit.q_max_kvar)


class SourceDuty:
    """Follows the sources through a plan's periods. Its rules' names begin with `prefix`."""

    def __init__(self, scenario: Scenario, prefix: str) -> None:
        self._scenario, self._prefix = scenario, prefix
        self._soc_kwh = {unit.id: unit.soc_initial_kwh for unit in scenario.storage}

    def limits_kva(self) -> dict[str, complex]:
        """Each source's limit in the coming period. Storage is also limited by the energy that it holds."""
        scenario = self._scenario
        limits = {unit.id: rated_kva(unit) for unit in scenario.sources}
        for unit in scenario.storage:
            most_kw = held_kw(unit, self._soc_kwh[unit.id], scenario.period_hours)
            limits[unit.id] = complex(min(most_kw, unit.discharge_max_kw), unit.q_max_kvar)
        return limits

    def play(self, t: int, output_kva: Mapping[str, complex]) -> list[Violation]:
        """Play period `t` with those outputs, and return what they violate."""
        return [*self._overloads(t, output_kva), *self._advance_storage(t, output_kva)]

    def _overloads(self, t: int, output_kva: Mapping[str, complex]) -> Iterator[Violation]:
        for unit in self._scenario.sources:
            output, limit = output_kva.get(unit.id, 0j), rated_kva(unit)
            equations = ("14", "15") if isinstance(unit, Generator) else ("18", "19")
            for rule, equation, what, value, most in (
                ("source-p", equations[0], "p_kw", output.real, limit.real),
                ("source-q", equations[1], "q_kvar", output.imag, limit.imag),
            ):
                if value > most + POWER_TOLERANCE_KW:
                    message = f"{what} with losses is an overload"
                    yield Violation(f"{self._prefix}-{rule}", equation, t, unit.id, value, most, message)

    def _advance_storage(self, t: int, output_kva: Mapping[str, complex]) -> Iterator[Violation]:
        """(20): storage that supplies losses runs down sooner than planned."""
        for unit in self._scenario.storage:
            p_kw = output_kva.get(unit.id, 0j).real
            self._soc_kwh[unit.id] -= drawn_kwh(unit, p_kw, self._scenario.period_hours)
            if p_kw > 0 and (left_kwh := self._soc_kwh[unit.id]) < unit.soc_min_kwh - POWER_TOLERANCE_KW:
                message = "soc_kwh with losses is below its limit"
                yield Violation(
                    f"{self._prefix}-energy", "21", t, unit.id, left_kwh, unit.soc_min_kwh, message
                )

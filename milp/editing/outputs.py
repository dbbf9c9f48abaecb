"""Set points for an edited period: what the sources can give, and which of them balance a microgrid."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from ...core.checking.outcome import drawn_kwh, held_kw
from ...core.model.plan import Period, SourceDecision
from ...core.model.records import FrozenDict
from ...core.model.scenario import Generator, Scenario, Storage
from .layout import Section, SectionLayout

Outputs = dict[str, complex]  # kW + j kvar, of the sources that have any
Places = Mapping[str, str | None]
NOISE_KW = 1e-5


class Energy:
    """The charge and fuel that are left as a plan is played."""

    def __init__(self, scenario: Scenario) -> None:
        self._hours = scenario.period_hours
        self._limited = [*scenario.storage, *(g for g in scenario.generators if g.fuel_kwh is not None)]
        # For a tank it is what has been burnt, below 0, since the fuel to add to that depends on the period.
        self._kwh = {u.id: u.soc_initial_kwh if isinstance(u, Storage) else 0.0 for u in self._limited}

    def most_kva(self, unit: Generator | Storage, t: int) -> complex:
        """(14, 15, 18, 19, 21): what it can give throughout period `t`, which comes next."""
        if not unit.is_dispatchable(t):
            return 0j
        if isinstance(unit, Storage):
            p_kw = min(unit.discharge_max_kw, held_kw(unit, self._kwh[unit.id], self._hours))
        else:
            p_kw = min(
                unit.available_kw(t), max(unit.fuel_by(t) + self._kwh.get(unit.id, 0.0), 0) / self._hours
            )
        return complex(p_kw, unit.q_max_kvar)

    def within(self, unit: Generator | Storage, t: int, kva: complex) -> complex:
        """That set point, cut to what the source can give or take."""
        most, least_kw = self.most_kva(unit, t), 0.0
        if isinstance(unit, Storage) and unit.is_dispatchable(t):
            room_kwh = max(unit.soc_max_kwh - self._kwh[unit.id], 0)
            least_kw = -min(unit.charge_max_kw, room_kwh / unit.charge_efficiency / self._hours)
        cut = complex(min(max(kva.real, least_kw), most.real), min(kva.imag, most.imag))
        return kva if abs(cut - kva) <= NOISE_KW else cut

    def spend(self, outputs: Mapping[str, complex]) -> None:
        """(20): play one period."""
        self._kwh = dict(self._kwh)  # so that a shallow copy keeps the energy as it was
        for unit in self._limited:
            p_kw = outputs.get(unit.id, 0j).real
            drawn = drawn_kwh(unit, p_kw, self._hours) if isinstance(unit, Storage) else p_kw * self._hours
            self._kwh[unit.id] -= drawn


def scarcity(unit: Generator | Storage) -> int:
    """Sun and wind are drawn on first (0), then plentiful fuel, then limited fuel, and batteries last (3)."""
    if isinstance(unit, Storage):
        return 3
    return 2 if unit.fuel_kwh is not None else int(unit.availability is None)


def outputs_of(period: Period) -> Outputs:
    """The period's set points."""
    return {n: complex(own.p_kw, own.q_kvar) for n, own in period.sources.items() if own.p_kw or own.q_kvar}


def with_outputs(period: Period, places: Places, outputs: Mapping[str, complex]) -> Period:
    """The period with the sources of `places` there, and at those set points."""
    changed = {}
    for name, place in places.items():
        own, kva = period.sources[name], outputs.get(name, 0j)
        if own.at != place or complex(own.p_kw, own.q_kvar) != kva:
            changed[name] = SourceDecision(
                at=place, p_kw=round(kva.real, 9) + 0.0, q_kvar=round(kva.imag, 9) + 0.0
            )
    return period.model_copy(update={"sources": FrozenDict(period.sources | changed)}) if changed else period


def balance(
    layout: SectionLayout,
    t: int,
    period: Period,
    places: Places,
    outputs: Outputs,
    energy: Energy,
    merit: Callable[[str], Any],
    may_rise: Callable[[str], bool],
) -> bool:
    """(24, 25): change `outputs` until each microgrid balances. False if one cannot, or lacks its reserve.

    Sources are raised in order of `merit`, and lowered in the opposite order.
    """
    islands = layout.islands(t, period.closed)
    gaps: dict[Section, complex] = defaultdict(complex)
    members: dict[Section, list[str]] = defaultdict(list)
    for section, kva in layout.demand_kva(t, period.served).items():
        gaps[islands.of[section]] += kva
    for name, place in places.items():
        island = layout.island_at(islands, place)
        if island is None or island in islands.dead:
            outputs.pop(name, None)
        elif island not in islands.on_grid:
            members[island].append(name)
            gaps[island] -= outputs.get(name, 0j)
    for island in gaps.keys() - islands.on_grid:
        for axis in (1, 1j):
            gap = (gaps[island] / axis).real
            for name in sorted(members[island], key=merit, reverse=gap < 0) if abs(gap) > NOISE_KW else ():
                now = (outputs.get(name, 0j) / axis).real
                most = (energy.most_kva(layout.units[name], t) / axis).real if may_rise(name) else now
                step = min(gap, max(most - now, 0)) if gap > 0 else max(gap, -max(now, 0))
                if abs(gap) > NOISE_KW:
                    outputs[name], gap = outputs.get(name, 0j) + step * axis, gap - step
            if abs(gap) > NOISE_KW:
                return False
        if not _has_reserve(layout, t, members[island], outputs, energy):
            return False
    for name in [name for name, kva in outputs.items() if abs(kva) < 1e-9]:
        del outputs[name]
    return True


def _has_reserve(layout: SectionLayout, t: int, names: list[str], outputs: Outputs, energy: Energy) -> bool:
    """Whether a microgrid's grid-forming sources can back up the required share of the others' output."""
    spare_kw = 0.0
    for name in names if layout.scenario.reserve else ():
        unit, p_kw = layout.units[name], outputs.get(name, 0j).real
        if unit.grid_forming:
            spare_kw += max(energy.most_kva(unit, t).real - p_kw, 0)
        else:
            spare_kw -= layout.scenario.reserve * max(p_kw, 0)
    return spare_kw >= -NOISE_KW

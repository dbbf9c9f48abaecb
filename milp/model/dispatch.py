"""Power from sources: limits at each site, and fuel and stored energy over time."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.model.plan import SourceDecision
from ...core.model.scenario import Generator, Storage
from .gates import Closable, all_passed, only_if
from .program import Builder, ones, scaled
from .scope import Scope
from .sources import Presence

_ENERGY_STEPS_PER_POWER_STEP = 16
# The effort of a kW or kvar. Sun and wind come before fuel, and that before batteries.
_WEATHER, _FUEL, _DISCHARGE, _CHARGE = 0.005, 0.01, 0.02, 1.0

BySite = dict[int, dict[str, list[int]]]  # columns by period and site


class _Pool(NamedTuple):
    """Sources at one site that share a column."""

    site: str
    t: int
    grid_forming: bool
    owner: str = ""  # the generator's id, if its fuel is limited or a rule can see its output
    is_weather: bool = False


class Dispatch:
    """Generators of one kind at a site share one column for P, and sources of one kind there one for Q.

    Unless `strict_storage`, storage may throw energy away. That only relaxes the model, spares a Boolean per
    unit and period, and matters only where a full battery would be useful as a sink.
    """

    def __init__(
        self,
        builder: Builder,
        scope: Scope,
        closable: Closable,
        fleet: list[Presence],
        strict_storage: bool = False,
    ) -> None:
        self._builder, self._scope, self.fleet = builder, scope, fleet
        self._scaling_step = scope.grid.power_step_kw
        hours = scope.scenario.period_hours
        self.energy_step_kwh = self._scaling_step * hours / _ENERGY_STEPS_PER_POWER_STEP
        self._generated: dict[_Pool, int] = {}
        self.reactive: dict[_Pool, int] = {}
        self.stored: dict[tuple[str, str, int], int] = {}  # by unit, site and period; negative is charging
        self.injected: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.injected_kvar: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.charging: list[int] = []
        # By battery and period, the kWh gained from the window's start to that period's end.
        self.gained: dict[tuple[str, int], int] = {}
        # By unit and period, a battery's discharge, or the output of a generator that owns its pool.
        self.drawing: dict[tuple[str, int], list[int]] = defaultdict(list)
        # P and Q of grid-forming and of grid-following sources, and whether a grid-forming one is connected.
        self.forming, self.following, self.forming_connected = (_by_site(scope.window) for _ in range(3))
        # The grid-forming sources' net P, and the P that followers give, with no credit for their charging.
        self.forming_kw, self.following_kw = _by_site(scope.window), _by_site(scope.window)
        for t in scope.window:
            self._add_sites(t)
        for presence in fleet:
            if isinstance(presence.unit, Storage):
                self._add_storage(
                    presence, presence.unit, strict_storage or presence.unit.id in scope.grid.visible.outputs
                )
            elif presence.unit.fuel_kwh is not None:
                self._add_fuel(presence)
        for t in scope.window:
            for site, columns in (*self.forming[t].items(), *self.following[t].items()):
                gates = scope.grid.topology.node_gates.get(site, ())
                only_if(builder, columns, all_passed(builder, closable, gates, t))

    def _real_pool(self, unit: Generator, site: str, t: int) -> _Pool:
        is_alone = unit.fuel_kwh is not None or unit.id in self._scope.grid.visible.outputs
        return _Pool(site, t, unit.grid_forming, unit.id if is_alone else "", unit.availability is not None)

    def _outputs(self, grid_forming: bool) -> BySite:
        return self.forming if grid_forming else self.following

    def _up_to(self, pool: _Pool, capacities: list[tuple[int, float]]) -> int:
        builder = self._builder
        column = builder.column(0, sum(builder.high[c] * size for c, size in capacities), self._scaling_step)
        builder.row([(column, 1), *scaled(capacities, -1)], high=0, conserving=True)
        self._outputs(pool.grid_forming)[pool.t][pool.site].append(column)
        return column

    def _add_sites(self, t: int) -> None:
        at_site: dict[str, list[tuple[int, Generator | Storage]]] = defaultdict(list)
        for presence in self.fleet:
            for site, connected in presence.connected[t].items() if presence.unit.is_dispatchable(t) else ():
                at_site[site].append((connected, presence.unit))
        for site in self._scope.grid.sites:
            real: dict[_Pool, list[tuple[int, float]]] = defaultdict(list)
            reactive: dict[_Pool, list[tuple[int, float]]] = defaultdict(list)
            for connected, unit in at_site[site]:
                if isinstance(unit, Generator):
                    real[self._real_pool(unit, site, t)].append((connected, unit.available_kw(t)))
                if unit.grid_forming:
                    self.forming_connected[t][site].append(connected)
                reactive[_Pool(site, t, unit.grid_forming)].append((connected, unit.q_max_kvar))
            for pool, capacities in real.items():
                self._generated[pool] = column = self._up_to(pool, capacities)  # (14, 34)
                self.injected[site, t].append(column)
                (self.forming_kw if pool.grid_forming else self.following_kw)[t][site].append(column)
                if pool.owner:
                    self.drawing[pool.owner, t].append(column)
            for pool, capacities in reactive.items():
                self.reactive[pool] = self._up_to(pool, capacities)  # (15, 19, 35)
                self.injected_kvar[site, t].append(self.reactive[pool])

    def _add_fuel(self, presence: Presence) -> None:
        """A row for the last period, and for each one before a delivery."""
        scope, name, outputs = self._scope, presence.unit.id, []
        for t, (most_kwh, next_kwh) in zip(
            scope.window, pairwise([*scope.fuel_kwh[name], np.inf]), strict=False
        ):
            outputs += self.drawing[name, t]
            if most_kwh < next_kwh:
                self._builder.row(ones(outputs, scope.scenario.period_hours), high=presence.count * most_kwh)

    def _add_storage(self, presence: Presence, unit: Storage, strict: bool) -> None:
        builder, scope, count = self._builder, self._scope, presence.count
        hours, most_in, most_out = scope.scenario.period_hours, unit.charge_max_kw, unit.discharge_max_kw
        (spare_kwh, empty_kwh), previous = scope.energy_leeway_kwh(unit), []
        owed_kwh = scope.energy_after_kwh.get(unit.id, -np.inf) - scope.energy_before_kwh[unit.id]
        for t in scope.window:
            exchanges = []
            for site, connected in presence.connected[t].items():  # (16-18)
                if site in scope.grid.yards or not unit.is_dispatchable(t):
                    continue
                column = builder.column(-most_in * count, most_out * count, self._scaling_step)
                builder.row([(column, 1), (connected, -most_out)], high=0, conserving=True)
                builder.row([(column, -1), (connected, -most_in)], high=0, conserving=True)
                self.stored[unit.id, site, t] = column
                self.injected[site, t].append(column)
                self._outputs(unit.grid_forming)[t][site].append(column)
                exchanges.append(column)
                if unit.grid_forming:
                    self.forming_kw[t][site].append(column)
            charge = builder.column(0, most_in * count * bool(exchanges), self._scaling_step)
            discharge = builder.column(0, most_out * count * bool(exchanges), self._scaling_step)
            builder.row([*ones(exchanges), (discharge, -1), (charge, 1)], 0, 0, conserving=True)
            self.charging.append(charge)
            self.drawing[unit.id, t].append(discharge)
            if not unit.grid_forming:  # only a fixed battery can be grid-following
                self.following_kw[t][unit.start].append(discharge)
            if strict:
                charges = builder.column()
                builder.row([(charge, 1), (charges, -most_in)], high=0, conserving=True)
                builder.row([(discharge, 1), (charges, most_out)], high=most_out, conserving=True)
            least_kwh = min(max(owed_kwh, -spare_kwh), empty_kwh) if t == scope.last else -spare_kwh
            gained = builder.column(least_kwh * count, empty_kwh * count, self.energy_step_kwh)  # (21)
            self.gained[unit.id, t] = gained
            change = [
                (discharge, hours / unit.discharge_efficiency),
                (charge, -hours * unit.charge_efficiency),
            ]
            builder.row([(gained, 1), *previous, *change], 0 if strict else -np.inf, 0)  # (20)
            previous = [(gained, -1.0)]

    def effort(self, width: int) -> np.ndarray:
        """An objective for set points: charge as little as possible, then spare batteries, then fuel."""
        value = np.zeros(width)
        value[[column for columns in self.drawing.values() for column in columns]] = -_DISCHARGE
        for pool, column in (*self._generated.items(), *self.reactive.items()):
            value[column] = -_WEATHER if pool.is_weather else -_FUEL
        value[self.charging] = -_CHARGE
        return value

    def outputs(
        self, solution: np.ndarray, t: int, places: dict[str, str | None]
    ) -> dict[str, SourceDecision]:
        """Each source's decision. Those of one pool share in proportion to their limits."""
        real, reactive, p_kw = [], [], {}
        for unit in (presence.unit for presence in self.fleet):
            site = places[unit.id]
            if site is None or site in self._scope.grid.yards or not unit.is_dispatchable(t):
                continue
            reactive.append((unit.id, self.reactive[_Pool(site, t, unit.grid_forming)], unit.q_max_kvar))
            if isinstance(unit, Generator):
                real.append((unit.id, self._generated[self._real_pool(unit, site, t)], unit.available_kw(t)))
            else:
                p_kw[unit.id] = solution[self.stored[unit.id, site, t]]
        p_kw, q_kvar = p_kw | _shares(solution, real), _shares(solution, reactive)
        return {
            name: SourceDecision(
                at=site,
                p_kw=round(p_kw.get(name, 0.0), 9) + 0.0,
                q_kvar=round(q_kvar.get(name, 0.0), 9) + 0.0,
            )
            for name, site in places.items()
        }


def _by_site(periods: Iterable[int]) -> BySite:
    return {t: defaultdict(list) for t in periods}


def _shares(solution: np.ndarray, members: list[tuple[str, int, float]]) -> dict[str, float]:
    """Each member is a source, its pool's column and its limit."""
    total: dict[int, float] = defaultdict(float)
    for _, column, limit in members:
        total[column] += limit
    return {name: solution[column] * (limit and limit / total[column]) for name, column, limit in members}

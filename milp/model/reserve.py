"""The reserve: a microgrid's grid-forming sources can take over a share of what its followers give.

Spare power flows over closed links as a commodity of its own, from grid-forming sources and substations to
the followers that need it. Within an island it can reach every block, so the rows are exact.
"""

from collections import defaultdict

import numpy as np

from ...core.model.scenario import Generator, Storage
from .dispatch import Dispatch
from .following import Surplus, add_sharing
from .program import ONE, Builder, ones, scaled
from .scope import Scope
from .source_limits import output_in_period_kw
from .sources import Presence


class Reserve:
    """Adds the rows of one period at a time, and none where no follower can give power in a microgrid."""

    def __init__(self, builder: Builder, scope: Scope, dispatch: Dispatch) -> None:
        self._builder, self._scope, self._dispatch = builder, scope, dispatch
        self._burnt: dict[str, list[int]] = defaultdict(list)  # kWh of a tank, after each open period

    def add(self, t: int, closed: np.ndarray) -> None:
        """The rows of period t, in which `closed` has the state of each link."""
        builder, dispatch, grid = self._builder, self._dispatch, self._scope.grid
        share, topology = grid.scenario.reserve, grid.topology
        surplus: Surplus = defaultdict(list)
        most_kw = 0.0
        for site, columns in dispatch.following_kw[t].items():
            if (block := topology.block_of[site]) not in topology.fed_blocks:
                surplus[block] += ones(columns, -share)
                most_kw += share * sum(builder.high[column] for column in columns)
        if not most_kw:
            return
        for site, columns in dispatch.forming_kw[t].items():
            surplus[topology.block_of[site]] += ones(columns, -1)
        for presence in dispatch.fleet:
            if presence.unit.grid_forming:
                for site, term in self._firm_kw(presence, t).items():
                    surplus[topology.block_of[site]].append(term)
        add_sharing(builder, topology, closed, surplus, most_kw, grid.power_step_kw, conserving=False)

    def _firm_kw(self, presence: Presence, t: int) -> dict[str, tuple[int, float]]:
        """By site, what a source could keep up throughout the period with the energy that it has left."""
        builder, scope, unit = self._builder, self._scope, presence.unit
        limit_kw = output_in_period_kw(unit, t)
        sites = {site: c for site, c in presence.connected[t].items() if site not in scope.grid.yards}
        if not (limit_kw and sites) or (isinstance(unit, Generator) and unit.fuel_kwh is None):
            return {site: (connected, limit_kw) for site, connected in sites.items()}
        firm = {site: builder.column(0, limit_kw, scope.grid.power_step_kw) for site in sites}
        for site, column in firm.items():
            builder.row([(column, 1), (sites[site], -limit_kw)], high=0, conserving=True)
        needed_kwh = ones(firm.values(), scope.scenario.period_hours)
        builder.row([*needed_kwh, *scaled(self._usable_kwh(unit, t), -1)], high=0)
        return {site: (column, 1.0) for site, column in firm.items()}

    def _usable_kwh(self, unit: Generator | Storage, t: int) -> list[tuple[int, float]]:
        """The energy that a battery or a tank can still give at the start of period t."""
        builder, scope, dispatch = self._builder, self._scope, self._dispatch
        if isinstance(unit, Storage):
            held = [(ONE, scope.energy_before_kwh[unit.id] - unit.soc_min_kwh)]
            held += ones([dispatch.gained[unit.id, t - 1]] if t > scope.first else [])
            return scaled(held, unit.discharge_efficiency)
        burnt, hours = self._burnt[unit.id], scope.scenario.period_hours
        for period in range(scope.first + len(burnt), t):
            most_kwh = min(scope.fuel_kwh[unit.id][-1], len(scope.window) * hours * unit.p_max_kw)
            burnt.append(builder.column(0, most_kwh, dispatch.energy_step_kwh))
            given = ones(dispatch.drawing[unit.id, period], hours)
            builder.row([(burnt[-1], -1), *ones(burnt[-2:-1]), *given], high=0)
        return [(ONE, max(unit.fuel_by(t) - scope.burnt_before_kwh[unit.id], 0.0)), *ones(burnt[-1:], -1)]

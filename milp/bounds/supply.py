"""Valid inequalities that stop a fractional repair, or a fraction of a source, from feeding a whole island.

In a plan, a physical island has a way over repaired faults to a substation (*on grid*), or else to a
connected grid-forming source (*off grid*), or is dark. Choose a spanning forest of those ways. Then off-grid
loads are carried by off-grid sources alone, over faults that the forest uses off grid. Any other branch with
a gate counts as a fault here, so a dead section is an island of its own.

With a reserve, the off-grid loads must also fit the sources' firm power, which is a second flow over the same
faults. It takes no energy, as a reserve that is not called on burns nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ...core.model.scenario import Storage
from ..model.dispatch import Dispatch
from ..model.gates import Closable, all_passed
from ..model.islands import island_numbers
from ..model.program import ONE, ZERO, Builder, ones, scaled
from ..model.scope import Scope
from ..model.source_limits import firm_share, output_in_period_kw
from ..model.sources import Presence
from .fleet import SourceFlow

_GRID = -1
_MOST_PATHS = 400

Crossing = tuple[int, int, int]  # two islands, and the closable column of a fault between them
Shortfall = dict[int, list[tuple[int, float]]]  # by island: its off-grid load less its supply


class Supply:
    """Adds the rows of one period at a time."""

    def __init__(
        self,
        builder: Builder,
        scope: Scope,
        closable: Closable,
        fleet: list[Presence],
        dispatch: Dispatch,
    ) -> None:
        self._builder, self._scope, self._closable, self._fleet, self._dispatch = (
            builder,
            scope,
            closable,
            fleet,
            dispatch,
        )
        network = scope.scenario.network
        number = island_numbers(scope.scenario, scope.grid.topology.branch_gates)
        fed = {number[substation.node] for substation in network.substations}
        self._island = {node: _GRID if island in fed else island for node, island in number.items()}
        self._islands = sorted(set(self._island.values()) - {_GRID})
        self._faults = [b for b in network.branches if self._island[b.from_node] != self._island[b.to_node]]

    def add(self, t: int, loads: Iterable[tuple[str, int, float]]) -> None:
        """The rows of period t. Each load is its node, the column that says if it is served, and its kW."""
        builder, island = self._builder, self._island
        gates = self._scope.grid.topology.branch_gates
        crossings = [
            (island[b.from_node], island[b.to_node], all_passed(builder, self._closable, gates[b.id], t))
            for b in self._faults
        ]
        crossings = [crossing for crossing in crossings if crossing[2] != ZERO]
        used: list[list[int]] = [[] for _ in crossings]
        on_grid = self._ways_by_path(crossings, used) or self._ways_by_arc(crossings, used)
        off_grid = {here: builder.column() for here in self._islands}
        ways_in: dict[int, list[int]] = defaultdict(list)
        limits = [(each.unit, each.count * output_in_period_kw(each.unit, t)) for each in self._fleet]
        fleet_kw = sum(p_kw for _, p_kw in limits)
        firm_kw = sum(p_kw * firm_share(unit, self._scope.scenario.reserve) for unit, p_kw in limits)
        shortfall: Shortfall = defaultdict(list)
        firm_shortfall: Shortfall | None = defaultdict(list) if firm_kw < fleet_kw else None
        balances = [(shortfall, fleet_kw), *([] if firm_shortfall is None else [(firm_shortfall, firm_kw)])]
        for (one, other, closable), columns in zip(crossings, used, strict=True):
            if _GRID not in (one, other):
                both = [builder.column(), builder.column()]
                powers = [builder.column(-most_kw, most_kw, 1) for _, most_kw in balances]
                for end, way, sign in ((other, both[0], -1), (one, both[1], 1)):
                    ways_in[end].append(way)
                    builder.row([*ones(both), (off_grid[end], -1)], high=0)
                    for (balance, most_kw), power in zip(balances, powers, strict=True):
                        balance[end].append((power, sign))
                        builder.row([(power, sign), *ones(both, -most_kw)], high=0)
                columns += both
            builder.row([*ones(columns), (closable, -1)], high=0)
        self._add_sources(t, off_grid, ways_in, shortfall, firm_shortfall)
        for node, column, p_kw in loads:
            if (here := island[node]) != _GRID and column != ZERO and p_kw > 0:
                carried = builder.column()
                builder.row([(column, 1), (carried, -1), (on_grid[here], -1)], high=0)
                builder.row([(carried, 1), (off_grid[here], -1)], high=0)
                for balance, _ in balances:
                    balance[here].append((carried, p_kw))
        for here in self._islands:
            builder.row(ones([on_grid[here], off_grid[here]]), high=1)
            builder.row([(off_grid[here], 1), *ones(ways_in[here], -1)], high=0)
            for balance, _ in balances:
                builder.row(balance[here], high=0)

    def _add_sources(
        self,
        t: int,
        off_grid: dict[int, int],
        ways_in: dict[int, list[int]],
        shortfall: Shortfall,
        firm_shortfall: Shortfall | None,
    ) -> None:
        builder = self._builder

        def supply(balance: Shortfall, here: int, columns: list[int], count: int, most_kw: float) -> int:
            column = builder.column(0, count * most_kw, 1)
            builder.row([(column, 1), *ones(columns, -most_kw)], high=0)
            builder.row([(column, 1), (off_grid[here], -count * most_kw)], high=0)
            balance[here].append((column, -1))
            return column

        for presence in (presence for presence in self._fleet if presence.unit.is_dispatchable(t)):
            unit, count, outputs = presence.unit, presence.count, []
            most_kw = output_in_period_kw(unit, t)
            firm_kw = most_kw * firm_share(unit, self._scope.scenario.reserve)
            connected = defaultdict(list)
            for site, column in presence.connected[t].items():
                if site not in self._scope.grid.yards and self._island[site] != _GRID:
                    connected[self._island[site]].append(column)
            for here, columns in connected.items():
                outputs.append(supply(shortfall, here, columns, count, most_kw))
                if firm_shortfall is not None and firm_kw:
                    supply(firm_shortfall, here, columns, count, firm_kw)
                ways_in[here] += columns if unit.grid_forming else []
            if drawing := self._dispatch.drawing.get((unit.id, t)):
                builder.row([*ones(outputs), *ones(drawing, -1)], high=0)

    def _sum_of(self, ways: Mapping[int, list[int]]) -> dict[int, int]:
        on_grid = {_GRID: ONE} | {here: self._builder.column() for here in self._islands}
        for here in self._islands:
            self._builder.row([(on_grid[here], -1), *ones(ways.get(here, []))], 0, 0)
        return on_grid

    def _ways_by_path(self, crossings: list[Crossing], used: list[list[int]]) -> dict[int, int] | None:
        """A column for every path from the grid, unless there are too many."""
        leaving = defaultdict(list)
        for index, (one, other, _) in enumerate(crossings):
            leaving[one].append((index, other))
            leaving[other].append((index, one))
        paths = [
            (_GRID, 0, 0, frozenset([_GRID]))
        ]  # its end, the path before, its last crossing, its islands
        for number, (end, _, _, visited) in enumerate(paths):
            paths += [(to, number, index, visited | {to}) for index, to in leaving[end] if to not in visited]
            if len(paths) > _MOST_PATHS:
                return None
        columns, ways = [ONE], defaultdict(list)
        for end, before, index, _ in paths[1:]:
            columns.append(self._builder.column())
            self._builder.row([(columns[-1], 1), (columns[before], -1)], high=0)
            used[index].append(columns[-1])
            ways[end].append(columns[-1])
        return self._sum_of(ways)

    def _ways_by_arc(self, crossings: list[Crossing], used: list[list[int]]) -> dict[int, int]:
        """A column for each direction of each crossing, which is weaker around loops."""
        ways = defaultdict(list)
        for (one, other, _), columns in zip(crossings, used, strict=True):
            for end in {one, other} - {_GRID}:
                columns.append(self._builder.column())
                ways[end].append(columns[-1])
        on_grid = self._sum_of(ways)
        for (one, other, _), columns in zip(crossings, used, strict=True):
            for end in (one, other):
                self._builder.row([*ones(columns), (on_grid[end], -1)], high=0)
        return on_grid


def add_carried_energy(builder: Builder, scope: Scope, flow: SourceFlow, dispatch: Dispatch) -> None:
    """Stored energy moves with its battery. Otherwise one half could charge for the other, elsewhere."""
    unit, count, hours = flow.presence.unit, flow.presence.count, scope.scenario.period_hours
    if not isinstance(unit, Storage) or not flow.near:
        return
    spare_kwh, empty_kwh = scope.energy_leeway_kwh(unit)
    room_kwh = spare_kwh + empty_kwh

    def energy_in(batteries: list[tuple[int, float]]) -> list[int]:
        if not batteries:
            return []
        column = builder.column(0, room_kwh * count, 1)
        builder.row([(column, 1), *scaled(batteries, -room_kwh)], high=0)
        return [column]

    stayed: dict[str, list[int]] = defaultdict(list)
    on_road: list[tuple[int, float]] = []
    for t in scope.window:
        left = []
        for site in (site for site in scope.places[unit.id] if (site, t) in flow.near):
            arrived, leaving = energy_in(ones(flow.arriving[site, t])), energy_in(ones(flow.leaving[site, t]))
            balance = ones([*stayed[site], *arrived], -1)
            stayed[site] = energy_in(flow.staying(site, t))
            balance += ones([*stayed[site], *leaving])
            if (site, t) in flow.first_moves:
                balance.append((flow.first_moves[site, t], -spare_kwh))
            for kwh_per_kw in (hours / unit.discharge_efficiency, hours * unit.charge_efficiency):  # (20)
                builder.row([*balance, (dispatch.stored.get((unit.id, site, t), ZERO), kwh_per_kw)], high=0)
            on_road += ones(arrived, -1)
            left += leaving
        builder.row(on_road, low=0)
        on_road += ones(left)

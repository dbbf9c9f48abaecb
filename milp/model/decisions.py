"""Where each decision that a user can name lies among the model's columns."""

from functools import cached_property

from ...core.checking.outcome import drawn_kwh
from ...core.model.plan import Period
from ...core.model.scenario import Storage
from ...core.user_rules.terms import Decision
from .crews import CrewRoutes
from .dispatch import Dispatch
from .free_crews import FreeCrews
from .operation import Operation
from .program import ONE, ZERO, ones, scaled
from .rule_rows import Sum
from .scope import Scope
from .sources import SourceRoutes


def route_column(decision: Decision, crews: CrewRoutes | FreeCrews, sources: SourceRoutes) -> int:
    """The column of a decision of the kind `at` or `repaired`."""
    kind, item, t, place = decision
    if kind == "repaired":
        return crews.repaired[item][t]
    if isinstance(crews, FreeCrews) and item in crews.at:
        return crews.at[item][t].get(place, ZERO)
    return next(each for each in sources.fleet if each.unit.id == item).connected[t].get(place, ZERO)


class Decisions:
    """It knows only those that the scope's grid was told are visible."""

    def __init__(
        self,
        scope: Scope,
        crews: CrewRoutes | FreeCrews,
        sources: SourceRoutes,
        dispatch: Dispatch,
        operation: Operation,
    ) -> None:
        self._scope, self._crews, self._sources = scope, crews, sources
        self._dispatch, self._operation = dispatch, operation
        self._units = {unit.id: unit for unit in scope.scenario.sources}

    @cached_property
    def _link_number(self) -> dict[str, int]:
        return {link.id: number for number, link in enumerate(self._scope.grid.topology.links)}

    def sum_for(self, decision: Decision) -> Sum:
        """The decision as a sum of columns, in kW and kWh."""
        kind, item, t, _ = decision
        if decision.is_of_routes:
            return ones([route_column(decision, self._crews, self._sources)])
        if kind in ("served", "closed"):
            return ones([self._served(item, t) if kind == "served" else self._closed(item, t)])
        return scaled(
            self._output(item, t) if kind == "output_kw" else self._stored(item, t), self._scope.units.kw
        )

    def _kept(self, t: int) -> Period | None:
        """Period `t`, if it lies outside the window."""
        scope = self._scope
        return (
            None
            if t in scope.window
            else scope.before[t - 1]
            if t < scope.first
            else scope.after[t - scope.last - 1]
        )

    def _served(self, node: str, t: int) -> int:
        if kept := self._kept(t):
            return ONE if node in kept.served else ZERO
        if (number := self._scope.grid.load_number.get(node)) is not None:
            return int(self._operation.served[t][number])
        return self._operation.listed[node][t]

    def _closed(self, branch: str, t: int) -> int:
        if kept := self._kept(t):
            return ONE if branch in kept.closed else ZERO
        # A visible switch is no link only if it can never be repaired, or would close a loop by itself.
        return (
            int(self._operation.closed[t][self._link_number[branch]]) if branch in self._link_number else ZERO
        )

    def _output(self, source: str, t: int) -> Sum:
        if kept := self._kept(t):
            return [(ONE, kept.sources[source].p_kw)]
        if not isinstance(self._units[source], Storage):
            return ones(self._dispatch.drawing.get((source, t), ()))
        stored = self._dispatch.stored
        return ones(stored[source, site, t] for site in self._scope.grid.sites if (source, site, t) in stored)

    def _stored(self, source: str, t: int) -> Sum:
        scope, unit, hours = self._scope, self._units[source], self._scope.scenario.period_hours
        if not isinstance(unit, Storage):
            burnt = (each for period in range(1, t + 1) for each in self._output(source, period))
            return [(ONE, unit.fuel_by(t)), *scaled(burnt, -hours)]
        kept = filter(None, map(self._kept, range(1, t + 1)))
        level = unit.soc_initial_kwh - sum(drawn_kwh(unit, each.sources[source].p_kw, hours) for each in kept)
        last_open = min(t, scope.last)
        return [
            (ONE, level),
            *ones([self._dispatch.gained[source, last_open]] if last_open >= scope.first else []),
        ]

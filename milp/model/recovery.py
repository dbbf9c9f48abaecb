"""The whole co-optimisation for a scope, and its solutions as periods of a plan."""

import math

import numpy as np

from ...core.model.plan import CrewDecision, Period
from ..budget import Budget
from .crews import CrewRoutes
from .decisions import Decisions
from .dispatch import Dispatch
from .free_crews import FreeCrews
from .guide import Guide, Part
from .operation import Operation
from .program import ONE, Builder
from .rule_rows import add_rules
from .scope import Scope
from .shedding import shedding_costs
from .sources import SourceRoutes


class RecoveryModel:
    """The model. Its objective is that of the whole plan, the kept periods included."""

    def __init__(self, scope: Scope, budget: Budget, strict_storage: bool = False) -> None:
        self.scope = scope
        self.builder = builder = Builder(budget)
        self.crews = FreeCrews(builder, scope) if scope.grid.visible.crews else CrewRoutes(builder, scope)
        after_crews = len(builder.low)
        self.sources = SourceRoutes(builder, scope)
        after_sources = len(builder.low)
        self.dispatch = Dispatch(builder, scope, self.crews.closable, self.sources.fleet, strict_storage)
        after_dispatch = len(builder.low)
        self.operation = Operation(builder, scope, self.crews.closable, self.dispatch)
        periods = np.arange(1, scope.scenario.periods + 1)
        is_kept = (periods < scope.first) | (periods > scope.last)
        builder.value[ONE] += float(scope.grid.worth[scope.must_serve & is_kept].sum())
        costs = shedding_costs(scope.scenario, scope.grid.worth, scope.must_serve)
        builder.value[ONE] -= float(costs[is_kept & np.roll(is_kept, 1)].sum())  # `Operation` has the others
        self.decisions = Decisions(scope, self.crews, self.sources, self.dispatch, self.operation)
        if scope.rules:
            add_rules(builder, scope.rules, self.decisions.sum_for)
        self.program = builder.finish()
        self.parts = {  # the columns that each part added
            "crew_routes": range(after_crews),
            "source_routes": range(after_crews, after_sources),
            "outputs": range(after_sources, after_dispatch),
            "rules": range(
                max((c.stop for c in self.operation.columns.values()), default=after_dispatch),
                len(builder.low),
            ),
        } | {f"power_flow({t})": columns for t, columns in self.operation.columns.items()}

    def routing_columns(self, repairs_share: float = 1.0, sources_share: float = 1.0) -> list[int]:
        """Repairs, bridges, then sources' positions, in order of time, over shares of the periods left.

        With all of them fixed the relaxation is nearly exact. Bridges come early because one that is
        only fractionally closed lets the voltage jump across it.
        """
        periods = range(self.scope.first, self.scope.scenario.periods + 1)
        repair_periods, source_periods = (
            periods[: math.ceil(share * len(periods))] for share in (repairs_share, sources_share)
        )
        columns = [states[t] for t in repair_periods for states in self.crews.closable.values()]
        for closed in self.operation.closed.values():
            columns += closed[self.scope.grid.template.is_bridge].tolist()
        columns += [near for t in source_periods for near in self.sources.near_by_period[t]]
        return list(dict.fromkeys(columns))

    def guide_to_plans(self) -> Guide:
        """The guide for finding plans: routes, then pick-ups, then the rest."""
        served = _columns_of(self.operation.served)
        return Guide(
            [[*self.routing_columns(), *self.operation.running], served, self._integer_columns()],
            self._leaning_columns(),
        )

    def guide_to_proof(self, last_period: int) -> Guide:
        """The guide for a proof. It defers the power flow after `last_period`."""
        decisions = [*self.routing_columns(), *self.operation.running, *_columns_of(self.operation.served)]
        decisions += _columns_of(self.operation.closed)
        later = [
            column for t, columns in self.operation.columns.items() if t > last_period for column in columns
        ]
        parts = [
            Part(self.operation.served[t].tolist(), self.operation.closed[t].tolist())
            for t in self.scope.window
        ]
        return Guide([decisions, self._integer_columns()], self._leaning_columns(), later, parts)

    def pick_up_values(self, served: np.ndarray) -> np.ndarray:
        """Values of all columns, of which only those that say whether a load is `served` are set."""
        values = np.zeros(len(self.program.value))
        for t, columns in self.operation.served.items():
            values[columns] = served[:, t - 1]
        return values

    def _integer_columns(self) -> list[int]:
        return np.flatnonzero(self.program.scaling_step == 0).tolist()

    def _leaning_columns(self) -> list[int]:
        """Switches are preferred closed, which leaves one fractional only where the relaxation needs that."""
        return [*_columns_of(self.operation.closed), *self.dispatch.reactive.values()]

    def periods_of(self, exact: np.ndarray) -> tuple[Period, ...]:
        """The plan that a value for every column stands for."""
        scope = self.scope
        crews, sources = self.crews.routes(exact), self.sources.routes(exact)
        periods = list(scope.before)
        for t, (closed, served) in zip(scope.window, self.operation.decisions(exact), strict=True):
            outputs = self.dispatch.outputs(exact, t, {unit: route[t - 1] for unit, route in sources.items()})
            periods.append(Period(sources=outputs, closed=closed, served=served))
        return tuple(
            Period(
                crews={crew: CrewDecision(at=route[index]) for crew, route in crews.items()},
                sources=period.sources,
                closed=period.closed,
                served=period.served,
            )
            for index, period in enumerate([*periods, *scope.after])
        )


def _columns_of(by_period: dict[int, np.ndarray]) -> list[int]:
    return [column for columns in by_period.values() for column in columns.tolist()]

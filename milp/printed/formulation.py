"""The whole co-optimisation, and reading a plan from its solution."""

from bisect import bisect_right
from collections.abc import Mapping

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import CrewDecision, InputError, Period, Restriction, Scenario, SourceDecision
from ...core.model.scenario import Crew, Generator, Storage
from ...core.runtime.memory import require_memory
from ...core.user_rules.rules import NO_RULES, Rules
from .grid import FeederModel
from .islands import add_following, add_isolation, add_reserve
from .logistics import Logistics
from .naming import NamedModel
from .phases import add_phases
from .units import HighsUnits
from .user_rules import add_user_rules, sees_routes

Values = Mapping[mathopt.Variable, float]


class Formulation:
    """Objective (30) subject to (1, 2, 4, 6-29, 31-36), and to the rules of phases and events."""

    def __init__(
        self,
        scenario: Scenario,
        restriction: Restriction | None = None,
        rules: Rules = NO_RULES,
        units: HighsUnits | None = None,
    ) -> None:
        """With `units`, the model counts in those."""
        if not isinstance(restriction, Restriction | None):
            raise InputError(f"`restriction` is {restriction!r}. Give the result of `preprocess`, or None.")
        restriction = restriction or Restriction()
        restriction.require_names_of(scenario)
        require_memory(scenario, "write out as the printed model")
        kw, worth = (units.kw, units.worth) if units else (1.0, 1.0)
        kwh = kw * scenario.period_hours if units else 1.0
        scenario, self._keeps_routes = units.convert(scenario) if units else scenario, sees_routes(rules)
        builder = NamedModel(scenario.name)
        self.model = builder.model
        self._scenario = scenario
        controllable = tuple(unit for unit in scenario.generators if unit.controllable)
        scenario = scenario.model_copy(update={"generators": controllable})  # the others have no variables
        self._logistics = Logistics(builder, scenario, restriction)
        self._grid = FeederModel(builder, scenario, self._logistics)
        parts = builder, scenario, self._logistics, self._grid
        add_isolation(*parts)
        add_following(*parts, feeds=add_phases(*parts) if scenario.network.has_phases else {})
        add_reserve(*parts)
        restored = fast_sum(  # real demand, where the paper prints q
            worth_then
            * (
                self._grid.delta[node.id, t]
                - (scenario.shedding_cost or 0) * self._grid.shed.get((node.id, t), 0)
            )
            for node in scenario.network.nodes
            for t, worth_then in enumerate(scenario.worth_of(node), start=1)
        )
        self.added = add_user_rules(builder, self._scenario, self._logistics, self._grid, rules, kw, kwh) * (
            1 / worth
        )
        self.model.maximize(
            restored - scenario.travel_penalty * fast_sum(self._logistics.beta.values()) + self.added
        )

    @property
    def total_output(self) -> mathopt.LinearSum:
        """All kW and kvar that sources give or take."""
        fleet = self._logistics
        return fast_sum(power for kind in (fleet.gp, fleet.dp, fleet.cp, fleet.gq) for power in kind.values())

    def periods(self, values: Values, unit_kw: float = 1.0) -> tuple[Period, ...]:
        """The decisions of a solution, in which a power of 1 stands for `unit_kw`."""
        scenario, fleet, grid = self._scenario, self._logistics, self._grid
        places = {(unit, t): str(place) for (unit, place, t), at in fleet.at.items() if values[at] > 0.5}
        routes = {
            crew.id: [places.get((crew.id, t)) for t in range(scenario.periods + 1)]
            if self._keeps_routes
            else self._repair_route(crew, values)
            for crew in scenario.crews
        }

        def output(source: Generator | Storage, t: int) -> SourceDecision:
            unit = source.id
            gp, dp, cp, gq = (
                values[powers[unit, t]] if (unit, t) in powers else 0.0
                for powers in (fleet.gp, fleet.dp, fleet.cp, fleet.gq)
            )
            p_kw, q_kvar = (round(power, 11) * unit_kw + 0.0 for power in (gp + dp - cp, gq))
            return SourceDecision(
                at=source.start if source.fixed else places.get((unit, t)), p_kw=p_kw, q_kvar=q_kvar
            )

        return tuple(
            Period(
                crews={crew: CrewDecision(at=route[t]) for crew, route in routes.items()},
                sources={source.id: output(source, t) for source in scenario.sources},
                closed=tuple(ij for ij in scenario.switchable if values[grid.closed[ij, t]] > 0.5),
                served=tuple(n.id for n in scenario.network.nodes if values[grid.delta[n.id, t]] > 0.5),
            )
            for t in range(1, scenario.periods + 1)
        )

    def _repair_route(self, crew: Crew, values: Values) -> list[str | None]:
        """The crew's place in periods 0..T, keeping only its time at the faults that it repairs.

        (6) lets a crew stand at a fault and leave it unrepaired, but under the rules that time is
        work and spends its resources. By the triangle inequality, skipping such visits adds no travel.
        Every stay at its own faults is kept, as it may wait there, or leave a repair and come back.
        It sets out as late as it can, and so not before its shift.
        """
        scenario, fleet = self._scenario, self._logistics
        own = [
            m for (k, m, t), z in fleet.z.items() if (k, t) == (crew.id, scenario.periods) and values[z] > 0.5
        ]
        route: list[str | None] = [crew.depot]  # without its rests
        here, on_clock = crew.depot, fleet.on_clock(crew)
        for t in on_clock:
            target = next((str(m) for m in own if values[fleet.at[crew.id, m, t]] > 0.5), here)
            if journey := scenario.crew_travel(here, target):
                route[len(route) - journey :] = [None] * journey
            route.append(here := target)
        return [route[bisect_right(on_clock, t)] for t in range(scenario.periods + 1)]

"""The paper's logistics strategies: the optimum, and the best plans with less coordination."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from ...core import Plan, Scenario, SourceDecision, load_scenario
from ...core.files.writing import StrPath
from ...core.model.records import FrozenDict
from ...milp.solving import solve_as_study
from ..policies.following import FollowPlan
from ..policies.solving import UsesSolver

Routes = Mapping[str, Sequence[str | None]]


class _Strategies:
    """Each strategy's plan, solved on demand. `settings` go to the solver."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        self._scenario, self._settings = scenario, settings
        self._plans: dict[str, Plan] = {}

    def plan(self, strategy: str) -> Plan:
        if strategy not in self._plans:
            self._plans[strategy] = STRATEGIES[strategy](self)
        return self._plans[strategy]

    def sources_only(self) -> Plan:
        """Crews stay at their depots."""
        return self._solve({crew.id: [crew.depot] * self._scenario.periods for crew in self._scenario.crews})

    def crews_only(self) -> Plan:
        """Only fixed sources run; in the plan the mobile ones stay at their starts, switched off."""
        scenario = self._scenario
        fixed = {
            key: tuple(u for u in getattr(scenario, key) if u.fixed) for key in ("generators", "storage")
        }
        plan = solve_as_study(scenario.model_copy(update=fixed), **self._settings)
        off = {source.id: SourceDecision(at=source.start) for source in scenario.sources}
        periods = tuple(
            p.model_copy(update={"sources": FrozenDict(off | dict(p.sources))}) for p in plan.periods
        )
        return plan.model_copy(update={"periods": periods, "conditions": ("no mobile sources",)})

    def stationary_sources(self) -> Plan:
        """Sources run, but stay at their starts."""
        return self._solve(
            {unit.id: [unit.start] * self._scenario.periods for unit in self._scenario.mobile_sources}
        )

    def crews_first(self) -> Plan:
        """Crews are routed as if there were no sources, and sources are then routed around them."""
        first = self.plan("crews-only")
        return self._solve({crew.id: first.route_of(crew.id) for crew in self._scenario.crews})

    def co_optimised(self) -> Plan:
        """The paper's method."""
        return self._solve({})

    def _solve(self, routes: Routes) -> Plan:
        # Starting from the best plan so far that fits keeps the ranking true when time runs out.
        fitting = [
            plan
            for plan in self._plans.values()
            if all(plan.route_of(unit) == tuple(route) for unit, route in routes.items())
        ]
        start = max(fitting, key=lambda plan: plan.objective, default=None)
        return solve_as_study(self._scenario, fixed_routes=routes or None, warm_start=start, **self._settings)


STRATEGIES: dict[str, Callable[[_Strategies], Plan]] = {
    "sources-only": _Strategies.sources_only,
    "crews-only": _Strategies.crews_only,
    "stationary-sources": _Strategies.stationary_sources,
    "crews-first": _Strategies.crews_first,
    "co-optimised": _Strategies.co_optimised,
}


def compare_strategies(
    scenario: Scenario | StrPath, *, on_start: Callable[[str], None] = lambda _: None, **settings: Any
) -> dict[str, Plan]:
    """Each strategy's best plan by name, the co-optimised last. `settings` go to each `solve`."""
    strategies, plans = _Strategies(load_scenario(scenario), **settings), {}
    for strategy in STRATEGIES:
        on_start(strategy)
        plans[strategy] = strategies.plan(strategy)
    return plans


class Optimal(UsesSolver, FollowPlan):
    """Solves the storm and follows the plan. It knows the true repair times, so it is only a yardstick."""

    environments = ("control", "dispatch")
    _strategy: ClassVar[str] = "co-optimised"

    def __init__(self, time_limit_s: float = 60.0) -> None:
        UsesSolver.__init__(self, time_limit_s)

    def reset(self, env: Any, seed: int) -> None:
        self.plan = _Strategies(env.realised_scenario(), **self._settings(env, seed)).plan(self._strategy)
        super().reset(env, seed)


class CrewsFirst(Optimal):
    """The best plan whose crews are routed as if there were no sources."""

    _strategy = "crews-first"


class StationarySources(Optimal):
    """The best plan whose sources never move."""

    _strategy = "stationary-sources"


class CrewsOnly(Optimal):
    """The best plan without mobile sources."""

    _strategy = "crews-only"


class SourcesOnly(Optimal):
    """The best plan without repairs."""

    _strategy = "sources-only"

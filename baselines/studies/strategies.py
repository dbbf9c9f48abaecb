"""The paper's logistics strategies: the optimum, and the best plans with less coordination."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from ...core import Plan, Scenario, SourceDecision, load_scenario
from ...core.files.writing import StrPath
from ...core.model.records import FrozenDict
from ...core.runtime.arguments import require_method
from ...milp.solving import solve_as_study
from ..policies.following import FollowPlan
from ..policies.solving import UsesSolver

STRATEGIES = ("sources-only", "crews-only", "stationary-sources", "crews-first", "co-optimised")


def _best_plan(scenario: Scenario, strategy: str, earlier: Mapping[str, Plan], **settings: Any) -> Plan:
    """The best plan under a strategy's restriction. `earlier` has the plans of any other strategies."""
    routes = {}
    match strategy:
        case "crews-only":
            return _without_mobile_sources(scenario, **settings)
        case "sources-only":
            routes = {crew.id: (crew.depot,) * scenario.periods for crew in scenario.crews}
        case "stationary-sources":
            routes = {unit.id: (unit.start,) * scenario.periods for unit in scenario.mobile_sources}
        case "crews-first":
            first = earlier.get("crews-only") or _without_mobile_sources(scenario, **settings)
            earlier = {**earlier, "crews-only": first}
            routes = {crew.id: first.route_of(crew.id) for crew in scenario.crews}
    # Starting from the best earlier plan that has these routes keeps the ranking true when time runs out.
    fitting = [plan for plan in earlier.values() if all(plan.route_of(u) == routes[u] for u in routes)]
    start = max(fitting, key=lambda plan: plan.objective, default=None)
    return solve_as_study(scenario, fixed_routes=routes or None, warm_start=start, **settings)


def _without_mobile_sources(scenario: Scenario, **settings: Any) -> Plan:
    """Only fixed sources run. In the plan, the mobile ones stay at their starts, switched off."""
    fixed = {key: tuple(u for u in getattr(scenario, key) if u.fixed) for key in ("generators", "storage")}
    plan = solve_as_study(scenario.model_copy(update=fixed), **settings)
    off = {source.id: SourceDecision(at=source.start) for source in scenario.sources}
    periods = [p.model_copy(update={"sources": FrozenDict(off | dict(p.sources))}) for p in plan.periods]
    return plan.model_copy(update={"periods": tuple(periods), "conditions": ("no mobile sources",)})


def compare_strategies(
    scenario: Scenario | StrPath, *, on_start: Callable[[str], None] = lambda _: None, **settings: Any
) -> dict[str, Plan]:
    """Each strategy's best plan by name, the co-optimised last. `settings` go to each `solve`."""
    scenario, plans = load_scenario(scenario), {}
    for strategy in STRATEGIES:
        on_start(strategy)
        plans[strategy] = _best_plan(scenario, strategy, plans, **settings)
    return plans


class Optimal(UsesSolver, FollowPlan):
    """Solves the storm and follows the plan. It knows the true repair times, so it is only a yardstick."""

    environments = ("control", "dispatch")
    _strategy: ClassVar[str] = "co-optimised"

    def __init__(self, time_limit_s: float = 60.0, method: str = "portfolio") -> None:
        UsesSolver.__init__(self, time_limit_s)
        self._method = require_method(method)

    def reset(self, env: Any, seed: int) -> None:
        self.plan = _best_plan(
            env.realised_scenario(), self._strategy, {}, method=self._method, **self._settings(env, seed)
        )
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

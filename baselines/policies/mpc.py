"""Rolling-horizon optimisation on what the environment has revealed."""

from typing import Any

import numpy as np

from ...core import Plan, Scenario
from ...core.loading.revalidation import as_loaded
from ...core.runtime.arguments import require_count
from ...milp.solving import solve_as_study
from .following import FollowRoutes
from .interface import DISPATCHING, Policy, require_damage_and_travel
from .rules import Greedy
from .solving import UsesSolver


class Mpc(UsesSolver):
    """Solves the next `window` periods from the episode's present state, and follows the routes.

    It solves again when a repair time turns out other than expected, when a source has been held up, and
    when half the window has passed. It reads only `env.scenario`, `env.history()` and `env.fork()`.
    """

    environments = DISPATCHING
    _needs_damage_and_travel = True

    def __init__(self, time_limit_s: float = 2.0, window: int = 12) -> None:
        super().__init__(time_limit_s)
        self._window = require_count("window", window)

    def reset(self, env: Any, seed: int) -> None:
        require_damage_and_travel(env, "mpc")
        self._seed = seed
        self._plan_ahead(env, [Greedy()])

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        can_choose = env.action_masks().sum() > len(env.units)
        if can_choose and self._is_stale(env):
            self._plan_ahead(env, [self._routes, Greedy()])
        return self._routes(observation, env)

    def _is_stale(self, env: Any) -> bool:
        now, planned = env.state.elapsed, self._routes.periods
        if now == self._planned_at:
            return False
        if len(planned) < env.arrays.periods and 2 * (now - self._planned_at) >= self._window:
            return True
        latest = env.history().periods[-1]
        held_up = any(source.at != planned[now - 1].place_of(unit) for unit, source in latest.sources.items())
        return held_up or env.scenario.damage != self._assumed.damage

    def _plan_ahead(self, env: Any, starts: list[Policy]) -> None:
        self._planned_at, self._assumed = env.state.elapsed, env.scenario
        end = min(self._planned_at + self._window, self._assumed.periods)
        start = max((_played(env, policy, end) for policy in starts), key=lambda plan: plan.objective)
        settings = self._settings(env, self._seed)
        solved = solve_as_study(
            _until(self._assumed, end), history=env.history(), warm_start=start, **settings
        )
        # The operator is a heuristic, so under it the new routes may earn less than the old ones.
        followed = _played(env, FollowRoutes(self._assumed, solved.periods), end)
        best = solved if followed.objective >= start.objective else start
        self._routes = FollowRoutes(self._assumed, best.periods)


def _played(env: Any, policy: Policy, end: int) -> Plan:
    """The first `end` periods if the policy takes over and the estimates come true."""
    twin = env.fork()
    while twin.state.elapsed < end:
        twin.step(policy(twin.observation(), twin))
    return Plan(objective=twin.state.total_reward, periods=twin.history().periods)


def _until(scenario: Scenario, periods: int) -> Scenario:
    """A loaded scenario with a shorter horizon."""

    def cut(record: Any, key: str = "load_profile") -> Any:
        profile = getattr(record, key)
        return record.model_copy(update={key: profile[:periods]}) if isinstance(profile, tuple) else record

    if periods == scenario.periods:
        return scenario
    nodes = tuple(cut(cut(node), "value") for node in scenario.network.nodes)
    network = scenario.network.model_copy(update={"nodes": nodes})
    generators = tuple(cut(unit, "availability") for unit in scenario.generators)
    changes = {"periods": periods, "network": network, "generators": generators}
    return as_loaded(cut(scenario).model_copy(update=changes))

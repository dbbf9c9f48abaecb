"""One policy playing one storm."""

import random
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

from .. import envs
from ..core import CheckResult, InputError, Plan, Scenario, check
from ..core.files.writing import StrPath
from ..core.runtime.arguments import require_count
from .metrics import Metrics, measure
from .policies.following import FollowPlan
from .policies.interface import (
    ENVIRONMENTS,
    V1,
    Policy,
    PolicyError,
    environment_for,
    environments_of,
    has_hindsight,
    is_built_in,
    masked_seed,
)
from .policies.registry import load_policy, name_of
from .settings import hides_anything, needs_v1, only_pads


@dataclass(frozen=True)
class Episode:
    """A finished episode: the storm as it really was, the plan, its check and its measures."""

    scenario: Scenario
    plan: Plan
    result: CheckResult
    metrics: Metrics


def run_episode(
    scenario: Scenario | StrPath,
    policy: Any,
    *,
    env: str | None = None,
    seed: int = 0,
    on_decision: Callable[[], None] = lambda: None,
    **settings: Any,
) -> Episode:
    """Play one episode of `scenario`, and check its plan.

    - `policy`: anything that `load_policy` takes.
    - `env`: "dispatch", "dispatch-v1" or "control". By default the policy's preferred one, or else
      "dispatch". With a setting that only Dispatch-v1 has, such as `hidden`, it is "dispatch-v1".
    - `seed`: seeds the environment and the policy. Where something is hidden, the policy's `reset` gets a
      one-way hash of it, since the seed itself would draw the hidden values again.
    - `on_decision`: called before each call of the policy.
    - `settings`: further arguments of the environment, such as `preprocess`.
    """
    player = load_policy(policy)
    kind = environment_for(player, env, name_of(policy), needs_v1(settings), only_pads(settings))
    if kind == V1 and (sizes := getattr(player, "sizes", None)):
        settings["sizes"] = sizes
    if kind not in environments_of(player):
        player = _ThroughOperator(player, on_decision)
    environment = make_env(kind, scenario, **settings)
    observed = play(environment, player, require_count("seed", seed, least=0), on_decision)
    realised, plan = environment.realised_scenario(), environment.plan()
    result = check(realised, plan)
    return Episode(realised, plan, result, measure(realised, plan, result, **observed))


def seed_globally(seed: int, settings: Mapping[str, Any] | None = None) -> None:
    """Seed the shared generators of Python, NumPy and PyTorch, for policies that draw from them.

    They can tell their seed, so they get a hash of it if the environment's `settings` hide anything.
    """
    seed = masked_seed(seed) if hides_anything(settings or {}) else seed
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed % 2**32)


def make_env(kind: str, scenario: Scenario | StrPath | None = None, **settings: Any) -> Any:
    """An unwrapped environment."""
    name = f"{envs.__name__}:{ENVIRONMENTS[kind]}"
    return gymnasium.make(name, scenario=scenario, disable_env_checker=True, **settings).unwrapped


def play(
    env: Any, policy: Policy, seed: int, on_decision: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Play an episode to its end. Returns the measures in `OBSERVED`. The policy's time includes its `reset`.

    Unless the policy declares `hindsight`, it is handed a copy of the environment without what is hidden,
    and a seed that does not give that away.
    """
    observation, _ = env.reset(seed=seed)
    seconds, shown = 0.0, env if has_hindsight(policy) else env.as_known()
    if shown is not env:
        shown.np_random = np.random.default_rng([masked_seed(seed), 1])
        # The built-in policies are known not to misuse the seed, and their published scores depend on it.
        seed = seed if is_built_in(policy) else masked_seed(seed)
    env.action_space.seed(seed)

    def timed(function: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal seconds
        on_decision()
        period, start = shown.state.elapsed, time.perf_counter()
        answer = function(*arguments)
        seconds += time.perf_counter() - start
        if shown.state.elapsed != period:
            raise PolicyError(
                f"in period {period + 1} the policy stepped or reset the environment. "
                "Look ahead in env.fork()."
            )
        return answer

    if callable(reset := getattr(policy, "reset", None)):
        timed(reset, shown, seed)
    has_mask, masked = hasattr(env, "action_masks"), 0
    for period in range(1, env.arrays.periods + 1):
        if shown is not env:
            env.as_known(shown)
        action = timed(policy, observation, shown)
        mask = env.action_masks() if has_mask else None
        try:
            observation = env.step(action)[0]
        except InputError as error:
            raise PolicyError(f"in period {period} the policy returned no usable action: {error}") from error
        if mask is not None:
            counts = env.action_space.nvec
            masked += int((~mask[counts.cumsum() - counts + np.asarray(action, np.int64)]).sum())
    return {
        "decision_ms": 1000 * seconds / env.arrays.periods,
        "masked_actions": masked if has_mask else None,
    }


class _ThroughOperator(FollowPlan):
    """A policy for Dispatch-v0 in Control-v0: the operator's decisions are replayed along with its own."""

    def __init__(self, policy: Policy, on_decision: Callable[[], None]) -> None:
        self._policy, self._on_decision = policy, on_decision

    def reset(self, env: Any, seed: int) -> None:
        estimate, realised = env.scenario, env.realised_scenario()
        hidden = None if realised is estimate else realised
        dispatch_env = make_env("dispatch", estimate, realised=hidden, preprocess=env.restriction or False)
        play(dispatch_env, self._policy, seed, self._on_decision)
        self.plan = dispatch_env.plan()

"""Look-ahead over a base rule."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean
from typing import Any

import numpy as np

from ...core import InputError
from ...core.runtime.arguments import require_count, require_number
from .interface import Policy, environment_for
from .options import Options, masks_by_unit
from .registry import load_policy, name_of
from .rules import Greedy


class Rollout:
    """Tries each choice of each free unit, plays the rest of the episode with `base`, and keeps the best.

    Units are improved one at a time, for up to `sweeps` rounds. Repairs not yet revealed take their
    estimated time. With nothing hidden it never earns less than a base that has no memory.

    `play_outs` and `time_limit_s` are budgets for each decision; only the first is repeatable. Under either,
    the choices that `greedy` rates highest are tried first.
    """

    environments = ("dispatch",)

    def __init__(
        self,
        base: Any = "greedy",
        sweeps: int = 2,
        play_outs: int | None = None,
        time_limit_s: float | None = None,
    ) -> None:
        self._base, self._sweeps = load_policy(base), require_count("sweeps", sweeps)
        if environment_for(self._base, None, name_of(base)) != "dispatch" or hasattr(
            self._base, "time_limit_s"
        ):
            raise InputError(
                f"{name_of(base)} cannot be a base rule. Give a quick one for Dispatch-v0, such as greedy."
            )
        self._play_outs = math.inf if play_outs is None else require_count("play_outs", play_outs, least=2)
        self._has_budget = play_outs is not None or time_limit_s is not None
        if time_limit_s is not None:
            self.time_limit_s = require_number("time_limit_s", time_limit_s, least=0.001)

    def reset(self, env: Any, seed: int) -> None:
        if hasattr(self._base, "reset"):
            self._base.reset(env, seed)  # pyright: ignore[reportAttributeAccessIssue]

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        deadline = time.perf_counter() + getattr(self, "time_limit_s", math.inf)
        best = np.array(self._base(observation, env))
        value = _Values([env], self._base, self._play_outs, deadline)
        rounds = _most_promising_first(observation, env) if self._has_budget else _unit_by_unit(env)
        with suppress(_BudgetSpentError):
            for unit, choices in rounds * self._sweeps:
                trials = [_with_choice(best, unit, choice, env.arrays.crews) for choice in choices]
                best = max([best, *trials], key=value)
        return best


class _BudgetSpentError(Exception):
    """A decision has used all its play-outs or its time."""


class _Values:
    """An action's mean return over some worlds, when `base` plays on. Each action is played out once."""

    def __init__(self, worlds: Sequence[Any], base: Policy, play_outs: float, deadline: float) -> None:
        self._worlds, self._base, self._play_outs, self._deadline = worlds, base, play_outs, deadline
        self._known: dict[bytes, float] = {}

    def __call__(self, action: np.ndarray) -> float:
        if (key := action.tobytes()) not in self._known:
            if (len(self._known) + 1) * len(self._worlds) > self._play_outs:
                raise _BudgetSpentError
            self._known[key] = fmean(play_out(world, action, self._in_time) for world in self._worlds)
        return self._known[key]

    def _in_time(self, observation: Any, env: Any) -> Any:
        """The base's action. The clock is read at each step, as one play-out of a large storm is long."""
        if time.perf_counter() > self._deadline:
            raise _BudgetSpentError
        return self._base(observation, env)


def play_out(env: Any, action: np.ndarray, policy: Policy) -> float:
    """The episode's return if `action` is taken now and `policy` plays on. The episode does not change."""
    twin = env.fork()
    observation, _, over, _, _ = twin.step(action)
    while not over:
        observation, _, over, _, _ = twin.step(policy(observation, twin))
    return twin.state.total_reward


def _unit_by_unit(env: Any) -> list[tuple[int, list[int]]]:
    """Each free unit, with all its allowed choices."""
    masks = enumerate(masks_by_unit(env))
    return [(unit, np.flatnonzero(mask).tolist()) for unit, mask in masks if mask[1:].any()]


def _most_promising_first(observation: Any, env: Any) -> list[tuple[int, list[int]]]:
    """The same choices one by one: each unit's best by `greedy`'s scores, then each one's second, ..."""
    if not (free := _unit_by_unit(env)):
        return []
    scores = Greedy().scores(Options(observation, env))
    ranked = [
        (rank, unit, choice)
        for unit, choices in free
        for rank, choice in enumerate(sorted(choices, key=(-scores[unit]).__getitem__))
    ]
    return [(unit, [choice]) for _, unit, choice in sorted(ranked)]


def _with_choice(action: np.ndarray, unit: int, choice: int, crews: int) -> np.ndarray:
    """The action with one unit's choice changed. Two crews swap faults if one takes the other's."""
    changed = action.copy()
    if choice and unit < crews:
        changed[:crews][action[:crews] == choice] = action[unit]
    changed[unit] = choice
    return changed

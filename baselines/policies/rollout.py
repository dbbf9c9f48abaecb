"""Look-ahead over a base rule."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import InputError
from ...core.runtime.arguments import require_count, require_number
from .interface import DISPATCHING, V1, Policy, environments_of, needs_damage_and_travel
from .options import Options, masks_by_unit
from .registry import load_policy, name_of
from .rules import Greedy

_SHARE_BEFORE_DROPPING = 0.25  # an action is tried in this share of the worlds before it can be dropped
_OWN_STREAM = 2**31  # the storm may have been drawn from the seed alone, and no world may repeat those draws


class Rollout:
    """Tries each choice of each free unit, plays the rest of the episode with `base`, and keeps the best.

    Units are improved one at a time, for up to `sweeps` rounds. Repairs not yet revealed take their
    estimated time, and no further fault is expected. With nothing hidden, it never earns less than a base
    rule that has no memory.

    `play_outs` and `time_limit_s` are budgets for each decision; only the first is repeatable. Under either,
    the choices that `greedy` rates highest are tried first.
    """

    def __init__(
        self,
        base: Any = "greedy",
        sweeps: int = 2,
        play_outs: int | None = None,
        time_limit_s: float | None = None,
    ) -> None:
        self._base, self._sweeps = load_policy(base), require_count("sweeps", sweeps)
        possible = environments_of(self._base)
        if possible[0] not in DISPATCHING or hasattr(self._base, "time_limit_s"):
            raise InputError(
                f"{name_of(base)} cannot be a base rule. Give a quick one that dispatches, such as greedy."
            )
        self.environments = tuple(kind for kind in possible if kind in DISPATCHING)
        self._needs_damage_and_travel = needs_damage_and_travel(self._base)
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
        rounds = _most_promising_first(observation, env) if self._has_budget else _unit_by_unit(env)
        judge = _Judge(env, self._worlds(env) if rounds else [], self._base, self._play_outs, deadline)
        with suppress(_BudgetSpentError):
            for unit, choices in rounds * self._sweeps:
                for trial in [_with_choice(best, unit, choice, env.arrays.crews) for choice in choices]:
                    best = trial if judge.prefers(trial, best) else best
        return best

    def _worlds(self, env: Any) -> Sequence[Any]:
        """What to suppose in the play-outs of one decision. None is the world that the estimates describe."""
        return [None]


class SampledRollout(Rollout):
    """In Dispatch-v1, a rollout that draws `worlds` of hidden faults and true times at each decision.

    They come from the prior, given what has been seen, and all actions are compared in the same ones. In a
    play-out the base rule finds a supposed fault only as it would a real one.
    """

    def __init__(
        self,
        worlds: int = 32,
        base: Any = "greedy",
        sweeps: int = 2,
        play_outs: int | None = 3000,
        time_limit_s: float | None = None,
    ) -> None:
        super().__init__(base, sweeps, play_outs, time_limit_s)
        self._count = require_count("worlds", worlds)
        if self._play_outs < 2 * self._count:
            raise InputError(
                f"`play_outs` is {play_outs}, too few to compare two actions. Give {2 * worlds} or more."
            )
        if V1 not in self.environments:
            raise InputError(
                f"{name_of(base)} cannot be a base rule. Give one for Dispatch-v1, such as greedy."
            )
        self.environments = (V1,)

    def reset(self, env: Any, seed: int) -> None:
        super().reset(env, seed)
        self._rng = np.random.default_rng([seed, _OWN_STREAM])

    def _worlds(self, env: Any) -> Sequence[Any]:
        worlds = [env.suppose(self._rng) for _ in range(self._count)]
        return worlds[:1] if all(world == worlds[0] for world in worlds) else worlds


class _BudgetSpentError(Exception):
    """A decision has used all its play-outs or its time."""


class _Judge:
    """Compares actions by their returns in some worlds, when `base` plays on. No play-out is made twice."""

    def __init__(
        self, env: Any, worlds: Sequence[Any], base: Policy, play_outs: float, deadline: float
    ) -> None:
        self._env, self._worlds, self._base = env, worlds, base
        self._play_outs, self._deadline = play_outs, deadline
        self._returns: dict[tuple[bytes, int], float] = {}

    def prefers(self, trial: np.ndarray, best: np.ndarray) -> bool:
        """Whether `trial` earns more over all worlds. Most are poor, so one that falls behind is dropped."""
        lead = 0.0
        for world in range(len(self._worlds)):
            lead += -self._return(best, world) + self._return(trial, world)
            if lead <= 0 and world + 1 >= _SHARE_BEFORE_DROPPING * len(self._worlds):
                return False
        return True

    def _return(self, action: np.ndarray, world: int) -> float:
        if (key := (action.tobytes(), world)) not in self._returns:
            if len(self._returns) >= self._play_outs:
                raise _BudgetSpentError
            self._returns[key] = play_out(self._env, action, self._in_time, self._worlds[world])
        return self._returns[key]

    def _in_time(self, observation: Any, env: Any) -> Any:
        """The base's action. The clock is read at each step, as one play-out of a large storm is long."""
        if time.perf_counter() > self._deadline:
            raise _BudgetSpentError
        return self._base(observation, env)


def play_out(env: Any, action: np.ndarray, policy: Policy, supposed: Any = None) -> float:
    """The episode's return if `action` is taken now and `policy` plays on. The episode does not change."""
    twin = env.fork() if supposed is None else env.fork(supposed)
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
        for rank, choice in enumerate(sorted(choices, key=lambda choice: -scores[unit, choice]))
    ]
    return [(unit, [choice]) for _, unit, choice in sorted(ranked)]


def _with_choice(action: np.ndarray, unit: int, choice: int, crews: int) -> np.ndarray:
    """The action with one unit's choice changed. Two crews swap faults if one takes the other's."""
    changed = action.copy()
    if choice and unit < crews:
        changed[:crews][action[:crews] == choice] = action[unit]
    changed[unit] = choice
    return changed

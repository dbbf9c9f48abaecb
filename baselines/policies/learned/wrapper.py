"""Dispatch-v0 with one order as a step, for training."""

from typing import Any

import gymnasium
import numpy as np

from ..rollout import play_out
from ..rules import Greedy
from .features import FEATURES, features_of
from .imitation import as_percent
from .order_sequence import OrderSequence


class OrderByOrder(gymnasium.Wrapper[Any, Any, Any, Any]):
    """An action is a candidate of an `OrderSequence`, and periods with nothing to choose are skipped.

    The only reward is the final lead over `greedy` on the same storm. Storms differ far more than
    policies do, and this takes that difference out without changing which policy is best.
    """

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._dispatch, arrays = env, env.arrays
        self.width = 1 + max(arrays.crews * arrays.faults, arrays.mobile_sources * arrays.source_places)
        self.action_space = gymnasium.spaces.Discrete(self.width)
        self.observation_space = gymnasium.spaces.Box(-3, 3, (self.width, FEATURES), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        env, greedy = self._dispatch, Greedy()
        observation, info = env.reset(seed=seed)
        self._to_beat = play_out(env, greedy(observation, env), greedy)
        self._choice = OrderSequence(observation, env)
        return self._observe(), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        env = self._dispatch
        self._choice.choose(int(action))
        while self._choice.finished:
            observation, _, over, _, _ = env.step(self._choice.action)
            if over:
                lead = as_percent(env.state.total_reward - self._to_beat, env)
                return np.zeros((self.width, FEATURES), np.float32), lead, True, False, {}
            self._choice = OrderSequence(observation, env)
        return self._observe(), 0.0, False, False, {}

    def action_masks(self) -> np.ndarray:
        """Which rows of the observation are candidates."""
        return np.arange(self.width) <= len(self._choice.units)

    def _observe(self) -> np.ndarray:
        rows = np.zeros((1, FEATURES), np.float32) if self._choice.finished else features_of(self._choice)
        return padded(rows, self.width)


def padded(rows: np.ndarray, width: int) -> np.ndarray:
    """With zeros appended, up to `width` rows."""
    result = np.zeros((width, *rows.shape[1:]), rows.dtype)
    result[: len(rows)] = rows
    return result

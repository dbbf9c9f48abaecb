"""A batch of Dispatch-v1 episodes, stepped in compiled code on all cores."""

import operator
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray

from ...sim.dispatch.stepping import BEGIN, STEP
from ...sim.hidden.stepping import WAIT, advance_beliefs
from ..batch import Batch, Seeds, gather
from .dispatch import DispatchEnvV1, Observed
from .spaces import OBSERVED, REPORTED


class DispatchVectorEnvV1(Batch):
    """`num_envs` episodes. Environment `i` behaves exactly like a single one reset with `seed + i`.

    `envs[i]` is that environment. `workers` is the most threads to use, by default one for each core.
    `autoreset_mode` and `max_episode_steps` are Gymnasium's, and a batch has no checker to disable.
    `settings` are the arguments of `DispatchEnvV1`.
    """

    envs: tuple[DispatchEnvV1, ...]
    _bound = ("_views", "_fields", "_beliefs", "_addresses")

    def __init__(
        self,
        num_envs: int = 1,
        *,
        workers: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **settings: Any,
    ) -> None:
        first = DispatchEnvV1(**settings)
        self._configure(first, first.sizes["nodes"], num_envs, workers, autoreset_mode, max_episode_steps)
        self.envs = tuple(first._copy() for _ in range(num_envs))
        self._has_begun = np.zeros(num_envs, bool)
        # An episode always runs on the same thread, and shares workspaces only with that thread's others.
        ends = [thread * num_envs // self._threads for thread in range(self._threads + 1)]
        self._shares = [slice(*pair) for pair in pairwise(ends)]
        for share in self._shares:
            workspaces = {}
            for env in self.envs[share]:
                env._workspaces = workspaces
                env._enter(env._storm, env._belief)  # which takes a workspace from those
        self._bind()

    def _bind(self) -> None:
        self._views = gather([env._view for env in self.envs])
        self._fields = self._views.view(self.envs[0]._record)[:, 0]
        self._beliefs: list[Any] = [None] * self.num_envs
        self._addresses = np.zeros((self.num_envs, len(self.envs[0]._packs())), np.int64)

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observed, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        """Play one period of every episode."""
        was_over = self._fields["is_over"].astype(bool) | self._truncated
        choices = self._checked(actions, self._has_begun, was_over)
        self._draw(np.flatnonzero(was_over))
        self._fields["action"] = choices
        self._advance(np.where(was_over, BEGIN, STEP))
        rewards, over = self._shown["reward"] * self.envs[0].reward_scale, self._shown["is_over"].astype(bool)
        final, truncated = {}, self._count_step(was_over)
        if self.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP and (ended := over | truncated).any():
            final = self._restart_in_this_step(ended, self._info())
        return self._observation(), rewards, over, truncated, self._info() | final

    def action_masks(self) -> NDArray[np.bool_]:
        """Each episode's flat mask, one to a row."""
        return self._fields["action_mask"].astype(bool).reshape(self.num_envs, -1)

    def _observation(self) -> Observed:
        return {key: self._shown[key] for key in OBSERVED}

    def _info(self) -> dict[str, Any]:
        info = {key: self._shown[key] for key in REPORTED}
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in REPORTED}

    def _begin(self, numbers: NDArray[np.intp], seeds: Seeds | None = None) -> None:
        self._draw(numbers, seeds)
        modes = np.full(self.num_envs, WAIT)
        modes[numbers] = BEGIN
        self._advance(modes)

    def _draw(self, numbers: NDArray[np.intp], seeds: Seeds | None = None) -> None:
        self._has_begun[numbers] = False  # and so it stays if a generator fails
        for number in numbers.tolist():
            self.envs[number]._draw_episode(None if seeds is None else seeds[number])
        self._has_begun[numbers] = True

    def _advance(self, modes: NDArray[np.int64]) -> None:
        """Advance each episode in its mode, and keep a copy of the views to hand out."""
        beliefs = [env._belief for env in self.envs]
        # A reset, or a `set_state`, may have brought other packs.
        if any(map(operator.is_not, beliefs, self._beliefs)):
            for number, env in enumerate(self.envs):
                if env._belief is not self._beliefs[number]:
                    self._addresses[number] = [pack.address for pack in env._packs()]
            self._beliefs = beliefs
        copies, packs = np.empty_like(self._views), self.envs[0]._packs()
        by_episode = self._addresses, modes, self._views, copies
        self._run(
            advance_beliefs, [(*packs, *(rows[share] for rows in by_episode)) for share in self._shares]
        )
        self._shown = copies.view(self.envs[0]._record)[:, 0]

"""A batch of Dispatch-v1 episodes, stepped in compiled code on all cores."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray

from ...sim.dispatch.stepping import BEGIN, STEP
from ...sim.hidden.stepping import advance_beliefs
from ..batch import Batch, Seeds, gather
from .dispatch import DispatchEnvV1, Observed
from .spaces import OBSERVED, REPORTED


class DispatchVectorEnvV1(Batch):
    """`num_envs` episodes. Environment `i` behaves exactly like a single one reset with `seed + i`.

    `envs[i]` is that environment. `workers` is the most threads to use, by default one for each core.
    `autoreset_mode` is Gymnasium's, and `settings` are the arguments of `DispatchEnvV1`.
    """

    envs: tuple[DispatchEnvV1, ...]
    _bound = ("_fields", "_rewards", "_is_over", "_beliefs", "_addresses")

    def __init__(
        self,
        num_envs: int = 1,
        *,
        workers: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        first = DispatchEnvV1(**settings)
        self._configure(first, first.sizes["nodes"], num_envs, workers, autoreset_mode)
        self.envs = tuple(first._copy() for _ in range(num_envs))
        self._has_begun = np.zeros(num_envs, bool)
        # An episode always runs on the same thread, and shares workspaces only with that thread's others.
        self._thread = np.arange(num_envs) * self._threads // num_envs
        workspaces = [{} for _ in range(self._threads)]
        for env, thread in zip(self.envs, self._thread, strict=True):
            env._workspaces = workspaces[thread]
        self._bind()

    def _bind(self) -> None:
        rows, view = gather([env._view for env in self.envs]), self.envs[0]._view
        self._fields: dict[str, NDArray[Any]] = {}
        for key in (*OBSERVED, *REPORTED, "action"):
            field = getattr(view, key)
            self._fields[key] = rows.view(field.dtype)[:, view.span(key)].reshape(-1, *field.shape)
        self._rewards = rows.view(np.float64)[:, view.span("reward").start]
        self._is_over = rows[:, view.span("is_over").start]
        self._beliefs: list[Any] = [None] * self.num_envs
        self._addresses = np.zeros((self.num_envs, len(self.envs[0]._packs())), np.int64)

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observed, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        """Play one period of every episode."""
        was_over = self._is_over.astype(bool)
        self._fields["action"][:] = self._checked(actions, self._has_begun, was_over)
        self._advance(np.flatnonzero(~was_over), STEP)
        self._begin(np.flatnonzero(was_over))
        rewards, over, final = self._rewards * self.envs[0].reward_scale, self._is_over.astype(bool), {}
        if self.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP and over.any():
            final = self._restart_in_this_step(over, self._info())
        return self._observation(), rewards, over, np.zeros(self.num_envs, bool), self._info() | final

    def action_masks(self) -> NDArray[np.bool_]:
        """Each episode's flat mask, one to a row."""
        return self._fields["action_mask"].astype(bool).reshape(self.num_envs, -1)

    def _observation(self) -> Observed:
        return {key: self._fields[key].copy() for key in OBSERVED}

    def _info(self) -> dict[str, Any]:
        info = {key: self._fields[key].copy() for key in REPORTED}
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in REPORTED}

    def _begin(self, numbers: NDArray[np.intp], seeds: Seeds | None = None) -> None:
        self._has_begun[numbers] = False  # and so it stays if a generator fails
        for number in numbers.tolist():
            self.envs[number]._draw_episode(None if seeds is None else seeds[number])
        self._advance(numbers, BEGIN)
        self._has_begun[numbers] = True

    def _advance(self, numbers: NDArray[np.intp], mode: int) -> None:
        if not len(numbers):
            return
        for number in numbers.tolist():
            env = self.envs[number]
            if env._belief is not self._beliefs[number]:  # a reset, or a `set_state`, has brought other packs
                self._beliefs[number], self._addresses[number] = (
                    env._belief,
                    [p.address for p in env._packs()],
                )
        shares = [
            self._addresses[numbers[self._thread[numbers] == thread]] for thread in range(self._threads)
        ]
        self._run(advance_beliefs, [(*self.envs[0]._packs(), share, mode) for share in shares if len(share)])

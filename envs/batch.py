"""What the native batches of both dispatch environments share."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ..core import InputError
from ..core.runtime.arguments import require_count
from ..core.runtime.machine import available_cores
from ..core.runtime.memory import require_bytes
from ..sim.jit.pack import Pack
from .dispatch import whole_numbers

_NODES_PER_THREAD = 1000  # summed over its episodes; with fewer, waking a thread costs more than it saves
_BYTES_PER_NODE = 100  # the least that an episode takes

Seeds = Sequence[int | None]


def gather(packs: Sequence[Pack]) -> NDArray[np.int64]:
    """Move packs into the rows of one array, so that a field of them all is one strided view."""
    rows = np.stack([pack.buffer for pack in packs])
    for pack, row in zip(packs, rows, strict=True):
        pack.move_to(row)
    return rows


class Batch(VectorEnv):
    """Episodes stepped on threads. A subclass calls `_configure`, makes `envs`, and calls `_bind`."""

    envs: tuple[Any, ...]
    _bound: tuple[str, ...]  # the attributes that `_bind` sets, which a copy must set anew

    def _configure(
        self,
        first: Env,
        nodes: int,
        num_envs: int,
        workers: int | None,
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
    ) -> None:
        self.num_envs, self.render_mode = require_count("num_envs", num_envs), first.render_mode
        require_bytes(
            self.num_envs * nodes * _BYTES_PER_NODE,
            f"a batch of {num_envs:,} is too large",
            "Lower `num_envs`",
        )
        is_unlimited = max_episode_steps in (None, -1)  # as in `gymnasium.make`
        self._most_steps = math.inf if is_unlimited else require_count("max_episode_steps", max_episode_steps)
        self._steps = np.zeros(self.num_envs, np.int64)
        workers = available_cores() if workers is None else require_count("workers", workers)
        if autoreset_mode not in (*AutoresetMode, *(modes := [mode.value for mode in AutoresetMode])):
            raise InputError(f"`autoreset_mode` is {autoreset_mode!r}. Choose from {', '.join(modes)}.")
        self.metadata = first.metadata | {"autoreset_mode": AutoresetMode(autoreset_mode)}
        self.single_observation_space, self.single_action_space = first.observation_space, first.action_space
        self.observation_space = batch_space(first.observation_space, self.num_envs)
        self.action_space = batch_space(first.action_space, self.num_envs)
        self._threads = min(workers, self.num_envs, 1 + self.num_envs * nodes // _NODES_PER_THREAD)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key not in self._bound} | {
            "_pool": None
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._bind()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Start every episode, or those in `options["reset_mask"]`."""
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else int(seed) + number for number in range(self.num_envs)]
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if len(seed) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(
                f"give one seed, and one entry of `reset_mask`, for each of {self.num_envs} episodes."
            )
        self._begin(np.flatnonzero(chosen), seed)
        self._steps[chosen] = 0
        return self._observation(), self._info()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of every environment, or read an attribute, as `SyncVectorEnv.call` does."""
        found = [getattr(env, name) for env in self.envs]
        return tuple(item(*args, **kwargs) if callable(item) else item for item in found)

    def render(self) -> tuple[Any, ...]:
        """Every episode's frame."""
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        """Stop the threads."""
        if self._pool is not None and self._pool[0] == os.getpid():
            self._pool[1].shutdown()
        self._pool = None

    def _bind(self) -> None:
        raise NotImplementedError

    def _begin(self, numbers: NDArray[np.intp], seeds: Seeds | None = None) -> None:
        raise NotImplementedError

    def _observation(self) -> dict[str, Any]:
        raise NotImplementedError

    def _info(self) -> dict[str, Any]:
        raise NotImplementedError

    def _checked(
        self, actions: ArrayLike, has_begun: NDArray[Any], is_over: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """The actions as an array, if they are in the space and every episode can take a step."""
        if not has_begun.all() or (
            self.metadata["autoreset_mode"] == AutoresetMode.DISABLED and is_over.any()
        ):
            raise ResetNeeded("an episode is not under way. Call reset().")
        counts = self.envs[0].action_space.nvec
        choices = whole_numbers(actions, (self.num_envs, len(counts)))
        if choices is None or (choices < 0).any() or (choices >= counts).any():
            raise InputError(
                f"the actions are not {self.num_envs} rows in {self.single_action_space}: {actions!r}"
            )
        return choices

    @property
    def _truncated(self) -> NDArray[np.bool_]:
        """The episodes that have had `max_episode_steps`."""
        return self._steps >= self._most_steps

    def _count_step(self, restarted: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Returns the episodes that this step truncates."""
        self._steps = np.where(restarted, 0, self._steps + 1)
        return self._truncated

    def _restart_in_this_step(self, over: NDArray[np.bool_], last_info: dict[str, Any]) -> dict[str, Any]:
        """Begin those episodes again. Returns what `info` says of the old ones under same-step autoreset."""
        final = np.full(self.num_envs, None)
        final[over] = [self.envs[number].observation() for number in np.flatnonzero(over)]
        self._begin(np.flatnonzero(over))
        self._steps[over] = 0
        return {
            "final_obs": final,
            "final_info": {key: value & over if key[0] == "_" else value for key, value in last_info.items()},
            "_final_obs": over.copy(),
            "_final_info": over.copy(),
        }

    def _run(self, kernel: Callable[..., None], calls: Sequence[tuple[Any, ...]]) -> None:
        """Make each call on a thread of its own."""
        if len(calls) > 1 and (
            self._pool is None or self._pool[0] != os.getpid()
        ):  # no thread survives a fork
            self._pool = os.getpid(), ThreadPoolExecutor(self._threads - 1, "gridmend")
        others = [self._pool[1].submit(kernel, *call) for call in calls[1:]] if self._pool else []
        try:
            kernel(*calls[0])
        finally:
            for other in others:
                other.result()

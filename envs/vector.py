"""A batch of dispatch episodes, stepped in compiled code on all cores."""

import copy
import math
import operator
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ..core import InputError
from ..core.runtime.arguments import require_count
from ..core.runtime.machine import available_cores
from ..core.runtime.memory import require_bytes
from ..sim.dispatch.dispatcher import NOT_BEGUN, OVER
from ..sim.dispatch.stepping import BEGIN, STEP, WAIT, advance_many
from .dispatch import DispatchEnv, Observed, whole_numbers

_NODES_PER_THREAD = 1000  # summed over its episodes; with fewer, waking a thread costs more than it saves
_BYTES_PER_NODE = 100  # the least that an episode takes

Flags = NDArray[np.bool_]


class Batch(VectorEnv):
    """The batch of both dispatch environments. A subclass names the environment, and lays out `info`."""

    envs: tuple[Any, ...]
    _single: ClassVar[type]  # the environment's class
    _kernel: ClassVar[Any]  # that advances many of its episodes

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
        first = self._single(**settings)
        self.num_envs, self.render_mode = require_count("num_envs", num_envs), first.render_mode
        nodes = self.num_envs * first._most_nodes
        require_bytes(nodes * _BYTES_PER_NODE, f"a batch of {num_envs:,} is too large", "Lower `num_envs`")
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
        # Each thread always steps the same episodes, and only those share the operator's scratch memory.
        threads = min(workers, self.num_envs, 1 + nodes // _NODES_PER_THREAD)
        self._shares = [
            slice(*ends) for ends in pairwise(n * num_envs // threads for n in range(threads + 1))
        ]
        envs = []
        for share in self._shares:
            first._stop_sharing_scratch()
            envs += [first._copy(first._storm) for _ in range(share.start, share.stop)]
        for env in envs:
            env._source = copy.copy(env._source)  # they share the storms that are kept, but draw their own
        self.envs = tuple(envs)
        self._gather()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(("_pool", "_outputs", "_fields", "_copies", "_arguments"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._gather()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Start every episode, or those in `options["reset_mask"]`."""
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else int(seed) + number for number in range(self.num_envs)]
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if len(seed) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(
                f"give one seed, and one entry of `reset_mask`, for each of {self.num_envs} episodes."
            )
        self._advance(chosen, WAIT, seed)
        return self.envs[0]._observation_in(self._copies), self._info()

    def step(self, actions: ArrayLike) -> tuple[Observed, NDArray[Any], Flags, Flags, dict[str, Any]]:
        """Play one period of every episode."""
        first, status, mode = self.envs[0], self._fields["status"], self.metadata["autoreset_mode"]
        had_ended = (status == OVER) | (self._steps >= self._most_steps)
        if (status == NOT_BEGUN).any() or (mode == AutoresetMode.DISABLED and had_ended.any()):
            raise ResetNeeded("an episode is not under way. Call reset().")
        counts = first.action_space.nvec
        choices = whole_numbers(actions, (self.num_envs, len(counts)))
        if choices is None or (choices < 0).any() or (choices >= counts).any():
            raise InputError(
                f"the actions are not {self.num_envs} rows in {self.single_action_space}: {actions!r}"
            )
        self._fields["action"] = choices
        self._advance(had_ended, STEP)
        rewards, over = self._copies["reward"] * first.reward_scale, status == OVER
        truncated, info = self._steps >= self._most_steps, self._step_info(~had_ended)
        if mode == AutoresetMode.SAME_STEP and (ended := over | truncated).any():
            final, last = np.full(self.num_envs, None), info | self._info()
            final[ended] = [self.envs[number].observation() for number in np.flatnonzero(ended)]
            last = {key: value & ended if key[0] == "_" else value for key, value in last.items()}
            info |= {"final_obs": final, "final_info": last, "_final_obs": ended, "_final_info": ended.copy()}
            self._advance(ended, WAIT)
        return first._observation_in(self._copies), rewards, over, truncated, self._info() | info

    def action_masks(self) -> Flags:
        """Each episode's flat mask, one to a row."""
        return self._fields["action_mask"].astype(bool).reshape(self.num_envs, -1)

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

    def _info(self) -> dict[str, Any]:
        """The keys of `info` after both `reset` and `step`."""
        raise NotImplementedError

    def _step_info(self, played: Flags) -> dict[str, Any]:
        """The keys that only `step` gives."""
        return {}

    def _gather(self) -> None:
        """Move the episodes' output packs into the rows of one array, so that a field of all is one view."""
        self._outputs = np.stack([env._output.buffer for env in self.envs])
        for env, row in zip(self.envs, self._outputs, strict=True):
            env._output.move_to(row)
        self._fields = self._outputs.view(self.envs[0]._output.record_type())[:, 0]
        self._arguments: list[Any] = [None] * self.num_envs  # keeps alive the packs at `_addresses`
        self._addresses = np.zeros((self.num_envs, len(self.envs[0]._arguments)), np.int64)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def _draw(self, numbers: list[int], seeds: Sequence[int | None] | None) -> None:
        for number in numbers:
            self.envs[number]._draw_episode(None if seeds is None else seeds[number])

    def _advance(self, restarted: Flags, mode: int, seeds: Sequence[int | None] | None = None) -> None:
        """Begin the `restarted` episodes, advance the others in that mode, and copy all their outputs."""
        self._draw(np.flatnonzero(restarted).tolist(), seeds)
        modes = np.where(restarted, np.where(self._fields["status"] == NOT_BEGUN, BEGIN, WAIT), mode)
        self._steps = np.where(restarted, 0, self._steps + (mode == STEP))
        arguments = [env._arguments for env in self.envs]
        if any(map(operator.is_not, arguments, self._arguments)):  # a reset or `set_state` changed a storm
            changed = [at for at, packs in enumerate(arguments) if packs is not self._arguments[at]]
            self._addresses[changed] = [[pack.address for pack in arguments[at]] for at in changed]
            self._arguments = arguments
        copies = np.empty((self.num_envs, self.envs[0]._words), np.int64)
        by_episode = self._addresses, modes, self._outputs, copies
        self._run([(*arguments[0], *(rows[share] for rows in by_episode)) for share in self._shares])
        self._copies = copies.view(self.envs[0]._record)[:, 0]

    def _run(self, calls: list[tuple[Any, ...]]) -> None:
        """Make each call of the kernel on a thread of its own."""
        has_threads = self._pool is not None and self._pool[0] == os.getpid()  # none survives `os.fork`
        if len(calls) > 1 and not has_threads:
            self._pool = os.getpid(), ThreadPoolExecutor(len(calls) - 1, "gridmend")
        kernel = type(self)._kernel
        others = [self._pool[1].submit(kernel, *call) for call in calls[1:]] if self._pool else []
        try:
            kernel(*calls[0])
        finally:
            for other in others:
                other.result()


class DispatchVectorEnv(Batch):
    """`num_envs` episodes. Environment `i` behaves exactly like a single one reset with `seed + i`.

    `envs[i]` is that environment, for its `plan()`, `get_state()` and the like. `workers` is the most
    threads to use, by default one for each core. `autoreset_mode` and `max_episode_steps` are Gymnasium's,
    and a batch has no checker to disable. `settings` are the arguments of `DispatchEnv`.
    """

    envs: tuple[DispatchEnv, ...]
    _single, _kernel = DispatchEnv, advance_many

    def _draw(self, numbers: list[int], seeds: Sequence[int | None] | None) -> None:
        """With one certain scenario there is nothing to draw, and all dispatchers are restored at once."""
        first: Any = self.envs[0]
        storm, is_seeded = first._source.first, seeds is not None and list(seeds).count(None) < len(seeds)
        if not numbers or is_seeded or storm.hides or storm.seed is not None:
            return super()._draw(numbers, seeds)
        self._outputs[numbers] = first._start[0].buffer
        for number in numbers:
            self.envs[number]._load(storm, storm.start)

    def _info(self) -> dict[str, Any]:
        masks = self._fields["action_mask"].astype(np.int8)
        by_episode = zip(*(masks[:, choices] for choices in self.envs[0]._unit_choices), strict=True)
        return {"action_mask": np.fromiter(by_episode, object), "_action_mask": np.ones(self.num_envs, bool)}

    def _step_info(self, played: Flags) -> dict[str, Any]:
        return {"applied_action": self._fields["applied_action"].copy(), "_applied_action": played}

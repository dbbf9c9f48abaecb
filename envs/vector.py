"""A batch of Dispatch-v0 episodes, stepped in compiled code on all cores."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray

from ..sim.dispatch.batch import advance_many
from ..sim.dispatch.stepping import BEGIN, STEP
from .batch import Batch, Seeds, gather
from .dispatch import DispatchEnv, Observed


class DispatchVectorEnv(Batch):
    """`num_envs` episodes. Environment `i` behaves exactly like a single one reset with `seed + i`.

    `envs[i]` is that environment, for its `plan()`, `get_state()` and the like. `workers` is the most
    threads to use, by default one for each core. `autoreset_mode` and `max_episode_steps` are Gymnasium's,
    and a batch has no checker to disable. `settings` are the arguments of `DispatchEnv`.
    """

    envs: tuple[DispatchEnv, ...]
    _bound = ("_states", "_dispatchers", "_fields", "_rewards", "_elapsed", "_arrays", "_addresses")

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
        first = DispatchEnv(**settings)
        self._configure(first, first.arrays.nodes, num_envs, workers, autoreset_mode, max_episode_steps)
        self.envs = tuple(first.fork() for _ in range(num_envs))
        self._workspaces = [first._work.copy() for _ in range(self._threads)]
        self._bind()

    def _bind(self) -> None:
        envs, dispatcher = self.envs, self.envs[0]._dispatcher
        self._states, self._dispatchers = (
            gather([e.state for e in envs]),
            gather([e._dispatcher for e in envs]),
        )
        self._fields = self._dispatchers.view(dispatcher.record_type())[:, 0]
        self._rewards = self._fields["reward"]
        self._elapsed = self._states.view(envs[0].state.record_type())["elapsed"][:, 0]
        self._arrays = [env.arrays for env in envs]
        self._addresses = np.array(
            [(env.arrays.address, env.state.address, env._dispatcher.address) for env in envs]
        )

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observed, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        """Play one period of every episode."""
        first, fields, mode = self.envs[0], self._fields, self.metadata["autoreset_mode"]
        was_over = (self._elapsed == first.arrays.periods) | self._truncated
        fields["requested"][:] = self._checked(actions, fields["mask"][:, 0], was_over)
        self._advance(np.flatnonzero(~was_over), STEP)
        self._begin(np.flatnonzero(was_over))
        rewards, over = self._rewards * first.reward_scale, self._elapsed == first.arrays.periods
        info: dict[str, Any] = {"applied_action": fields["applied"].copy(), "_applied_action": ~was_over}
        truncated = self._count_step(was_over)
        if mode == AutoresetMode.SAME_STEP and (ended := over | truncated).any():
            info |= self._restart_in_this_step(ended, info | self._info())
        return self._observation(), rewards, over, truncated, self._info() | info

    def action_masks(self) -> NDArray[np.bool_]:
        """Each episode's flat mask, one to a row."""
        return self._fields["mask"].copy()

    def _observation(self) -> Observed:
        flat = self._dispatchers.view(np.float32)[:, self.envs[0]._observed].copy()
        return {key: flat[:, span] for key, span in self.envs[0]._spans.items()}

    def _info(self) -> dict[str, Any]:
        masks = self._fields["mask"].astype(np.int8)
        by_episode = zip(*(masks[:, choices] for choices in self.envs[0]._unit_choices), strict=True)
        return {"action_mask": np.fromiter(by_episode, object), "_action_mask": np.ones(self.num_envs, bool)}

    def _begin(self, numbers: NDArray[np.intp], seeds: Seeds | None = None) -> None:
        if not len(numbers):
            return
        first = self.envs[numbers[0]]
        episodes = first._episodes
        if seeds is None and episodes.all_alike:
            self._states[numbers] = episodes.first.start.buffer
            for number in numbers.tolist():
                self.envs[number]._storm = episodes.first
        else:
            for number in numbers.tolist():
                self.envs[number]._begin_episode(None if seeds is None else seeds[number])
        if first._storm.seed is None:  # one fixed scenario, so every episode begins with the same schedule
            self._advance(numbers[:1], BEGIN)
            self._dispatchers[numbers[1:]] = first._dispatcher.buffer
        else:
            self._advance(numbers, BEGIN)

    def _advance(self, numbers: NDArray[np.intp], mode: int) -> None:
        arrays = [env._storm.arrays for env in self.envs]
        if arrays != self._arrays:  # a reset, or a `set_state`, has brought other storms
            self._arrays, self._addresses[:, 0] = arrays, [own.address for own in arrays]
        first, threads = self.envs[0], min(len(self._workspaces), len(numbers))
        if not threads:
            return
        shares = np.array_split(self._addresses[numbers], threads)
        calls = [
            (first.arrays, first.state, first._dispatcher, work, share, mode)
            for work, share in zip(self._workspaces, shares, strict=False)
        ]
        self._run(advance_many, calls)

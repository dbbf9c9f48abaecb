"""Dispatch-v1 for several agents: a PettingZoo parallel environment with an agent for each unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ...core import InputError
from ...core.errors import suggest
from ..dispatch import Observed, whole_numbers
from .dispatch import DispatchEnvV1

_ByAgent = dict[str, Any]


class DispatchParallelEnv(ParallelEnv):
    """The agents `crew_0`, ... and `source_0`, ... share the reward. `env` is the `DispatchEnvV1` beneath."""

    metadata = DispatchEnvV1.metadata | {"name": "gridmend_dispatch_v1"}

    def __init__(self, **settings: Any) -> None:
        self.env = DispatchEnvV1(**settings)
        self.render_mode, sizes, whole = self.env.render_mode, self.env.sizes, self.env.observation()
        self.possible_agents = [
            f"{kind}_{n}" for kind in ("crew", "source") for n in range(sizes[f"{kind}s"])
        ]
        self.agents = []
        self._rows = {agent: row for row, agent in enumerate(self.possible_agents)}
        choices, features = whole["action_mask"].shape[1], _own_view(whole, 0).shape
        self.action_spaces = {agent: spaces.Discrete(choices) for agent in self._rows}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=spaces.Box(0, 1, features, np.float32),
                action_mask=spaces.Box(0, 1, (choices,), np.int8),
            )
            for agent in self._rows
        }
        flat: Any = spaces.flatten_space(self.env.observation_space)
        self.state_space = spaces.Box(0, flat.high.astype(np.float32), dtype=np.float32)

    def observation_space(self, agent: str) -> spaces.Space:
        """The agent's own view, and its mask."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """0 to stay, or `1 + k` for target `k`."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_ByAgent, _ByAgent]:
        """Start an episode, with an agent for each unit that its storm has."""
        whole, info = self.env.reset(seed=seed, options=options)
        self.agents = [agent for agent, row in self._rows.items() if whole["unit_mask"][row]]
        return self._observations(whole), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> tuple[_ByAgent, _ByAgent, _ByAgent, _ByAgent, _ByAgent]:
        """Play one period. An agent without an action stays."""
        joint = np.zeros(len(self._rows), np.int64)
        for agent, action in actions.items():
            if agent not in self._rows:
                raise InputError(f"there is no agent {agent!r}. {suggest(agent, self._rows)}")
            if (choice := whole_numbers(action, ())) is None or int(choice) not in self.action_spaces[agent]:
                raise InputError(
                    f"the action of {agent} is {action!r}. Give one in {self.action_spaces[agent]}."
                )
            joint[self._rows[agent]] = choice
        whole, reward, over, _, info = self.env.step(joint)
        rewards, terminations, truncations = (
            dict.fromkeys(self.agents, value) for value in (reward, over, False)
        )
        observations, infos = self._observations(whole), self._infos(info)
        if over:
            self.agents = []
        return observations, rewards, terminations, truncations, infos

    def state(self) -> NDArray[np.float32]:
        """Dispatch-v1's whole observation, flattened. It holds nothing that is hidden."""
        return np.asarray(spaces.flatten(self.env.observation_space, self.env.observation()), np.float32)

    def render(self) -> Any:
        """The latest period as it is known."""
        return self.env.render()

    def _observations(self, whole: Observed) -> _ByAgent:
        rows = ((agent, self._rows[agent]) for agent in self.agents)
        return {
            a: {"observation": _own_view(whole, row), "action_mask": whole["action_mask"][row]}
            for a, row in rows
        }

    def _infos(self, info: dict[str, Any]) -> _ByAgent:
        return {
            a: {key: np.array(values[self._rows[a]]) for key, values in info.items()} for a in self.agents
        }


def _own_view(whole: Observed, row: int) -> NDArray[np.float32]:
    """The global features, the forecast and the unit's features, then each target's and the pair's."""
    targets = np.concatenate([whole["target_features"], whole["pair_features"][row]], axis=1)
    parts = (whole["global_features"], whole["forecast"], whole["unit_features"][row], targets)
    return np.concatenate(parts, axis=None)

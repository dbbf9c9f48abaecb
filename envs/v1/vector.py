"""A batch of Dispatch-v1 episodes."""

from typing import Any

import numpy as np

from ...sim.hidden.stepping import advance_beliefs
from ..vector import Batch
from .dispatch import REPORTED, DispatchEnvV1


class DispatchVectorEnvV1(Batch):
    """`num_envs` episodes. Environment `i` behaves exactly like a single one reset with `seed + i`.

    The arguments are those of `DispatchVectorEnv`, and `settings` are those of `DispatchEnvV1`.
    """

    envs: tuple[DispatchEnvV1, ...]
    _single, _kernel = DispatchEnvV1, advance_beliefs

    def _info(self) -> dict[str, Any]:
        info = {key: self._copies[key] for key in REPORTED}
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in REPORTED}

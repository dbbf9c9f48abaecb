"""GridMend/Dispatch-v1: hidden damage, and spaces that serve many feeders."""

from typing import Any

from ...core.runtime.extras import require
from ...sim.dispatch.orders import OBJECTIONS
from ...sim.hidden.view import FEATURES
from .dispatch import DispatchEnvV1
from .realisation import Realisation
from .survey import patrol_points
from .vector import DispatchVectorEnvV1

REFUSALS: tuple[str, ...] = OBJECTIONS
"""What each number in `info["refusal"]` stands for."""

__all__ = [
    "FEATURES",
    "REFUSALS",
    "DispatchEnvV1",
    "DispatchVectorEnvV1",
    "Realisation",
    "parallel_env",
    "patrol_points",
]


def parallel_env(**settings: Any) -> Any:
    """A PettingZoo `ParallelEnv` with an agent for each unit. `settings` are those of `DispatchEnvV1`."""
    require("pettingzoo", "pettingzoo")
    from .parallel import DispatchParallelEnv

    return DispatchParallelEnv(**settings)

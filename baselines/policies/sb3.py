"""Stable-Baselines3 models as policies."""

import inspect
import io
import json
import zipfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ...core import InputError
from ...core.runtime.extras import require
from .interface import V1, PolicyError
from .sb3_observations import OTHER_WRAPPERS, difference, normaliser_for

# Which algorithm loads a saved model, by the package of its policy class. A2C and PPO, say, share their
# policy classes, and so predict alike.
_ALGORITHMS = {
    "sb3_contrib.common.maskable": ("sb3_contrib", "MaskablePPO"),
    "sb3_contrib.common.recurrent": ("sb3_contrib", "RecurrentPPO"),
    "stable_baselines3.common": ("stable_baselines3", "PPO"),
}


class SB3Policy:
    """A model, or its .zip file, as a policy. It gets action masks and flat observations if it takes them.

    `deterministic` takes the most likely action rather than sampling one. `normaliser` is the `VecNormalize`
    that it was trained under, or that one's file; by default the one that the model is attached to. False
    says that it needs none. `sizes` are those of the Dispatch-v1 that it was trained in, if it had more room
    than the storms need. Both files are pickles: load only those that you trust.
    """

    def __init__(
        self,
        model: Any,
        *,
        deterministic: bool = True,
        normaliser: Any = None,
        sizes: Mapping[str, int] | None = None,
    ) -> None:
        name = "the model"
        if isinstance(model, str | PathLike):
            name, model = str(model), _load(Path(model))
        self._network, self._deterministic = model.policy, deterministic
        self._normaliser = normaliser_for(model, normaliser, name)
        self._masked = "action_masks" in inspect.signature(self._network.predict).parameters
        self._memory: Any = None
        self.sizes = sizes
        if sizes or "pair_features" in getattr(self._network.observation_space, "spaces", ()):
            self.environments = (V1,)

    def reset(self, env: Any, seed: int) -> None:
        self._memory = None
        if env.action_space != self._network.action_space:
            raise PolicyError(
                f"the model was trained with the actions {self._network.action_space}, but this storm has "
                f"{env.action_space}. Train in the same environment, on storms of the same size."
            )
        if fault := difference(self._network.observation_space, env.observation_space):
            raise PolicyError(f"{fault}. Train on storms of the same size and rules. {OTHER_WRAPPERS}")

    def __call__(self, observation: Any, env: Any) -> Any:
        if isinstance(self._network.observation_space, spaces.Box):
            observation = spaces.flatten(env.observation_space, observation)
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": env.action_masks()} if self._masked else {}
        first = np.array([env.state.elapsed == 0])
        action, self._memory = self._network.predict(
            observation, self._memory, first, deterministic=self._deterministic, **masks
        )
        return action


def _load(path: Path) -> Any:
    if not path.exists() and path.with_name(f"{path.name}.zip").is_file():  # as model.save() names it
        path = path.with_name(f"{path.name}.zip")
    try:
        content = io.BytesIO(path.read_bytes())
        with zipfile.ZipFile(content) as archive:
            saved = json.loads(archive.read("data"))
        module = saved["policy_class"]["__module__"]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: is not a Stable-Baselines3 model. Give the file of model.save()."
        ) from error
    known = [algorithm for prefix, algorithm in _ALGORITHMS.items() if module.startswith(prefix)]
    failures = []
    for package, name in known or _ALGORITHMS.values():  # a user's own policy class may suit any
        algorithm = getattr(require(package, "rl"), name)
        try:
            return algorithm.load(io.BytesIO(content.getvalue()), device="cpu")
        except Exception as error:
            failures.append(f"{name}: {error}")
    raise InputError(
        f"{path}: cannot be loaded ({'; '.join(failures)}). Load it yourself, and pass the model."
    )

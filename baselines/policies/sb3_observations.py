"""Giving a Stable-Baselines3 model the observations that it was trained on.

A saved model does not name the wrappers around its environment, but it keeps two traces of them: its space,
and its last observation of training, with the raw one too if there was a `VecNormalize`.
"""

import pickle
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ...core import InputError, InputWarning

_GIVE_STATISTICS = (
    "Save its statistics with env.save('vecnormalize.pkl'), and write "
    "sb3:MODEL.zip,normaliser=vecnormalize.pkl or SB3Policy(model, normaliser=env)."
)
OTHER_WRAPPERS = (
    "Only FlattenObservation and VecNormalize are applied for you. For another wrapper, write a policy that "
    "changes the observation and calls model.predict."
)


def difference(trained: spaces.Space[Any], shown: spaces.Dict) -> str | None:
    """How a model's observation space differs from an environment's, flattened or not. None if alike."""
    if trained in (shown, flat := spaces.flatten_space(shown)):
        return None
    if not isinstance(trained, spaces.Dict):
        return f"the model observes {trained}, but this storm flattens to {flat}"
    key = next(key for key in (*trained, *shown) if trained.spaces.get(key) != shown.spaces.get(key))
    own, given = (space.spaces.get(key, "absent") for space in (trained, shown))
    return f"the observation {key!r} is {own} for the model, but {given} in this storm"


def normaliser_for(model: Any, given: Any, name: str) -> Any:
    """The `VecNormalize` that the model needs, or None. `given` is one, its file, None, or False for none."""
    if given is False:
        return None
    if given is None and hasattr(model, "get_vec_normalize_env"):
        given = model.get_vec_normalize_env()
    if given is None:
        _require_raw_observations(model, name)
        return None
    normaliser = _read(Path(given)) if isinstance(given, str | PathLike) else given
    if not hasattr(normaliser, "normalize_obs"):
        raise InputError(f"{name}: the normaliser {given!r} is not a VecNormalize. {_GIVE_STATISTICS}")
    if getattr(normaliser, "norm_obs", False):
        _require_own_statistics(model, normaliser, name)
        _keep_picklable(normaliser)
        return normaliser
    return None if hasattr(normaliser, "norm_obs") else normaliser


def _require_raw_observations(model: Any, name: str) -> None:
    in_bounds = _last_was_in_bounds(model)
    if getattr(model, "_last_original_obs", None) is None:
        if in_bounds is False:
            raise InputError(
                f"{name} was trained on observations that something had rescaled. {OTHER_WRAPPERS}"
            )
    elif in_bounds:
        warnings.warn(
            f"{name} was trained under VecNormalize, which seems to have scaled only rewards, so it is given "
            "raw observations. If that is right, say so with normaliser=false. If not, give the file of "
            "VecNormalize.save as normaliser=FILE.",
            InputWarning,
            stacklevel=4,
        )
    else:
        raise InputError(f"{name} was trained under VecNormalize. {_GIVE_STATISTICS}")


def _require_own_statistics(model: Any, normaliser: Any, name: str) -> None:
    statistics = normaliser.obs_rms
    statistics = statistics.values() if isinstance(statistics, Mapping) else [statistics]
    if normaliser.observation_space != model.observation_space:
        fault = "is for other observations than the model's"
    elif any(part.count < 1 for part in statistics):
        fault = "has never seen an observation"
    elif getattr(model, "_last_original_obs", None) is None and _last_was_in_bounds(model):
        raise InputError(f"{name} was trained without VecNormalize. Leave out the normaliser.")
    else:
        return
    raise InputError(f"{name}: the normaliser {fault}. Give the one that the model was trained under.")


def _last_was_in_bounds(model: Any) -> bool | None:
    """Whether the model's last observation of training lies within its space. None if it has kept none."""
    last, space = getattr(model, "_last_obs", None), model.observation_space
    if last is None:
        return None
    pairs = [(space[key], last[key]) for key in last] if isinstance(last, Mapping) else [(space, last)]
    boxes = [(box, seen) for box, seen in pairs if isinstance(box, spaces.Box)]
    return all(np.all((box.low <= seen) & (seen <= box.high)) for box, seen in boxes)


def _keep_picklable(normaliser: Any) -> None:
    """Pickling a VecNormalize deletes these attributes, and fails if it was itself read from a pickle."""
    vars(normaliser).setdefault("class_attributes", {})
    vars(normaliser).setdefault("returns", None)


def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    except Exception as error:  # a damaged pickle can raise anything
        raise InputError(f"{path}: is not a saved VecNormalize. Give the file of its save().") from error

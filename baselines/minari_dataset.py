"""Recorded episodes as a dataset in Minari's folder on this machine."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..core import InputError
from ..core.runtime.extras import require

_ID = re.compile(r"(\w[-\w]+/)*[-\w]+-v\d+")


def new_dataset_folder(dataset_id: str) -> Path:
    """Where Minari looks for that dataset. Fails, before any work, if it plainly cannot be made there."""
    require("h5py", "minari")
    locate = require("minari.storage", "minari").get_dataset_path
    if not _ID.fullmatch(dataset_id):
        raise InputError(
            f"{dataset_id}: is not a Minari id. Write NAMESPACE/NAME-vN, as in gridmend/ieee33-v0, and set "
            "MINARI_DATASETS_PATH to choose the folder."
        )
    try:
        folder = locate(dataset_id)
        folder.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be made ({error.strerror}). Set MINARI_DATASETS_PATH elsewhere."
        ) from error
    if os.path.lexists(folder):
        raise InputError(
            f"{folder}: exists already. Give another version, or first run `minari delete {dataset_id}`."
        )
    return folder


def write_dataset(dataset_id: str, env: Any, episodes: Sequence[Mapping[str, Any]], description: str) -> None:
    """Write the dataset under a hidden name and then rename it, so that Minari never sees half of it."""
    folder = new_dataset_folder(dataset_id)
    minari, collector = require("minari", "minari"), require("minari.data_collector", "minari")
    storages = require("minari.dataset.minari_storage", "minari")
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as hidden:
        draft = Path(hidden, folder.name)
        draft.mkdir()
        storage = storages.MinariStorage.new(
            draft / "data", env.observation_space, env.action_space, env.spec
        )
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": f"GridMend {version('gridmend')} solver",
                "description": description,
                "requirements": [f"gridmend>={version('gridmend')}"],
            }
        )
        storage.update_episodes(collector.EpisodeBuffer(**_buffer(episode)) for episode in episodes)
        storage.update_episode_metadata(
            [{key: episode[key] for key in ("objective", "bound")} for episode in episodes]
        )
        draft.rename(folder)


def _buffer(episode: Mapping[str, Any]) -> dict[str, Any]:
    steps = len(episode["reward"])
    return {
        "seed": episode["storm_seed"],
        "observations": episode["observation"],
        "actions": episode["action"],
        "rewards": episode["reward"],
        "terminations": np.arange(steps) == steps - 1,
        "truncations": np.zeros(steps, bool),
        "infos": {key: episode[key] for key in ("action_mask",) if key in episode},
    }

"""A network's weights as an `.npz` file, which holds no pickles."""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core import InputError
from ...core.files.file_types import FORMAT
from ...core.files.writing import StrPath, write_atomically

Weights = Mapping[str, np.ndarray]


def save_weights(path: StrPath, weights: Weights, record: Mapping[str, Any]) -> None:
    """`record` says how they were trained."""
    content, arrays = io.BytesIO(), dict[str, Any](weights)
    np.savez_compressed(content, format=FORMAT, record=json.dumps(record), **arrays)
    write_atomically(path, content.getvalue())


def read_weights(
    path: StrPath,
    shapes: Mapping[str, tuple[int, ...]],
    policy: str,
    trainer: str,
    migrate: Callable[[Weights], Weights] = lambda stored: stored,
) -> Weights:
    """The arrays of those names and shapes. Errors name the `policy`, and the `trainer` of its weights."""
    try:
        with np.load(str(path), allow_pickle=False) as file:
            stored = migrate(file)
            version, weights = int(file["format"]), {name: stored[name] for name in shapes}
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: holds no weights of `{policy}`. Make them with `{trainer}`.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if version != FORMAT or any(weights[name].shape != shape for name, shape in shapes.items()):
        raise InputError(f"{path}: was trained by another release of GridMend. Train it again.")
    return weights

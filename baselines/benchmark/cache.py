"""Where solved references and unfinished runs are kept, and the digests that name them."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

from ...core import InputError, InputWarning, Scenario
from ...core.runtime.machine import user_cache_folder

_MEND = "Set GRIDMEND_CACHE to a writable folder with free space."


def cache_folder(kind: str) -> Path:
    """A folder under $GRIDMEND_CACHE, or else under the user's cache folder."""
    folder = _cache_root() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be created ({error.strerror}). {_MEND}") from error
    return folder


def warn_of_cache(loss: str, error: OSError | InputError) -> None:
    """Say what is lost because the cache cannot be used, why, and how to fix it."""
    cause = error if isinstance(error, OSError) else error.__cause__
    if isinstance(cause, OSError):
        reason = f"{_cache_root()}: the cache cannot be written ({cause.strerror or cause}). {_MEND}"
    elif _MEND in str(error):
        reason = str(error)
    else:
        reason = f"{_cache_root()}: the cache cannot be written. {_MEND}"
    warnings.warn(f"{loss}. {reason}", InputWarning, stacklevel=3)


def _cache_root() -> Path:
    if (root := user_cache_folder()) is None:
        raise InputError(f"There is no home folder to hold the cache. {_MEND}")
    return root


def digest(document: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]


def content_digest(scenario: Scenario) -> str:
    """A hash of a scenario's content, independent of its name and of its file's layout."""
    left_out = {"name": True, "network": {"source_model"}}  # a script's path differs between machines
    return digest(scenario.model_dump(mode="json", exclude=left_out, exclude_defaults=True))

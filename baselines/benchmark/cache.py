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
    if (root := user_cache_folder()) is None:
        raise InputError(f"There is no home folder to hold the cache. {_MEND}")
    folder = root / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be created ({error.strerror}). {_MEND}") from error
    return folder


def warn_of_cache(loss: str, error: OSError | InputError) -> None:
    """Say what is lost because the cache cannot be used, why, and how to fix it."""
    root = user_cache_folder()
    reason = f"{root}: the cache cannot be written{reason_for(error)}. {_MEND}" if root else error
    warnings.warn(f"{loss}. {reason}", InputWarning, stacklevel=3)


def reason_for(error: OSError | InputError) -> str:
    """The operating system's reason for a failed write, in brackets, or "" if it gave none."""
    cause = error if isinstance(error, OSError) else error.__cause__
    return f" ({cause.strerror or cause})" if isinstance(cause, OSError) else ""


def digest(document: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]


def content_digest(scenario: Scenario) -> str:
    """A hash of a scenario's content, independent of its name and of its file's layout."""
    left_out = {"name": True, "network": {"source_model"}}  # a script's path differs between machines
    return digest(scenario.model_dump(mode="json", exclude=left_out, exclude_defaults=True))

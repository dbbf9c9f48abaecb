"""Saving after long work, when a failure must not cost the result."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.files.writing import StrPath, try_saving
from .cache import cache_folder

_ERRORS_SHOWN = 5


class NotSavedError(InputError):
    """The work is done, but the files at `paths` were not written. `result` holds the return value."""

    def __init__(self, message: str, result: Any = None, paths: Iterable[StrPath] = ()) -> None:
        super().__init__(message)
        self.result, self.paths = result, tuple(paths)

    @classmethod
    def of(cls, faults: Mapping[Any, str], result: Any, advice: str = "") -> "NotSavedError":
        """One error for several files. `faults` has the message for each, by its path."""
        lines = list(faults.values())
        if len(lines) > _ERRORS_SHOWN:
            lines[_ERRORS_SHOWN:] = [f"Files that were not saved, in all: {len(faults)}."]
        error = cls("\n".join([*lines, advice]).rstrip(), result, faults)
        error.add_note("The result is in this error's attribute `result`.")
        return error


def save_elsewhere(save: Callable[[Path], object], path: StrPath) -> Path | None:
    """Save in the cache or the temporary folder instead of at `path`. Returns the new path, or None."""
    for folder in (lambda: cache_folder("unsaved"), tempfile.gettempdir):
        try:
            handle, name = tempfile.mkstemp(Path(path).suffix, "gridmend-", folder())
        except (OSError, InputError):
            continue
        os.close(handle)
        if try_saving(save, name) is None:
            return Path(name)
        with suppress(OSError):
            os.unlink(name)
    return None

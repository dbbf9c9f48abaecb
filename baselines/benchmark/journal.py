"""A record of the jobs that a run has finished, from which it resumes if it is killed."""

import json
import os
import warnings
from pathlib import Path
from typing import Any, Generic, TypeVar

from ...core import InputError, InputWarning
from ...core.model.records import Record
from ..metrics import Metrics
from .cache import cache_folder, warn_of_cache

Entry = TypeVar("Entry", bound=Record)


class Journal(Generic[Entry]):
    """An append-only file with one line for each finished job. It is deleted once the results are saved.

    If it cannot be written, the run warns once and goes on.
    """

    def __init__(self, run: str, kind: type[Entry] = Metrics) -> None:
        self._run, self.kind = run, kind
        self._lines: list[bytes] = []
        self._stale = False  # the file is an earlier run's, and could not be deleted
        self._warned = False

    @property
    def is_complete(self) -> bool:
        """Whether every entry has reached the disk."""
        return len(self.read()) >= len(self._lines)

    def read(self) -> dict[str, Entry]:
        """The entries recorded so far, by key."""
        try:
            path = self._path()
            lines = path.read_bytes().splitlines() if path.is_file() and not self._stale else []
        except (OSError, InputError) as error:
            self._warn(error)
            return {}
        finished = {}
        for line in lines:
            try:
                key, entry = json.loads(line)
                finished[key] = self.kind.model_validate(entry)
            except (ValueError, TypeError):
                continue  # cut short by a kill or a full disk, so that job is run again
        return finished

    def resume(self) -> dict[str, Entry]:
        """Take over the entries of an earlier run."""
        finished = self.read()
        self._lines = [_line(key, entry) for key, entry in finished.items()]
        return finished

    def record(self, key: str, entry: Entry) -> None:
        """Write an entry to the disk. If the file has been removed, the earlier entries are written again."""
        self._lines.append(_line(key, entry))
        try:
            with self._path().open("wb" if self._stale else "ab") as stream:
                self._stale = False
                stream.write(self._lines[-1] if stream.tell() else b"".join(self._lines))
                stream.flush()
                os.fsync(stream.fileno())
        except (OSError, InputError) as error:
            self._warn(error)

    def discard(self) -> None:
        """Forget the run."""
        self._lines = []
        try:
            path = self._path()
        except InputError:
            return
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            self._stale = os.path.isfile(path)
            if self._stale:
                message = f"{path}: cannot be deleted ({error.strerror}). Delete it, or it will be resumed."
                warnings.warn(message, InputWarning, stacklevel=2)

    def _path(self) -> Path:
        return cache_folder("runs") / f"{self._run}.jsonl"

    def _warn(self, error: OSError | InputError) -> None:
        if not self._warned:
            warn_of_cache("progress is not being saved, so this run cannot resume if it is stopped", error)
        self._warned = True


def _line(key: str, entry: Any) -> bytes:
    """The leading line break closes any line that was cut short."""
    return b"\n" + json.dumps([key, entry.to_dict()]).encode()

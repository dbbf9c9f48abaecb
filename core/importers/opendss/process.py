"""Running OpenDSS in a process of its own.

The engine is native code that a faulty script can crash, and its settings and directory are global.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeVar

from ...errors import InputError
from ...files.writing import StrPath
from ..feeder import Feeder
from ..tables.table import Reading
from .reader import read_opendss

_TIME_LIMIT_S = 600
Answer = TypeVar("Answer")


class EngineProcess:
    """A process that calls functions for us until the `with` block ends. Errors name the `script`."""

    def __init__(self, script: StrPath) -> None:
        self._script, self._log = script, tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        with self._log, suppress(OSError), self._process:  # closes the pipes, and waits
            pass

    def call(self, function: Callable[..., Answer], *arguments: Any) -> Answer:
        """What the function returns there, or the InputError that it raises."""
        process, timer = self._process, threading.Timer(_TIME_LIMIT_S, self._process.kill)
        assert process.stdin and process.stdout
        timer.start()
        try:
            pickle.dump((function, arguments), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            process.wait()
            timer.join(0.1)
            raise self._failure(timed_out=not timer.is_alive()) from None
        finally:
            timer.cancel()
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _failure(self, timed_out: bool) -> InputError:
        if timed_out:
            return InputError(
                f"{self._script}: OpenDSS takes over {_TIME_LIMIT_S} s on it. Reduce the circuit."
            )
        self._log.seek(0)
        cause = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return InputError(
            f"{self._script}: OpenDSS crashed on it ({cause or f'exit code {self._process.returncode}'}). "
            "Check that it compiles in OpenDSS itself."
        )


def read_opendss_apart(path: StrPath, reading: Reading) -> Feeder:
    """What `read_opendss` returns or raises. The feeder has its own copy of the notes."""
    with EngineProcess(path) as process:
        return process.call(read_opendss, os.fspath(path), reading)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who may still have a question
    with os.fdopen(os.dup(1), "wb") as answers, suppress(EOFError):
        os.dup2(2, 1)  # or whatever the engine prints would be taken for an answer
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = function(*arguments)
            except InputError as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()

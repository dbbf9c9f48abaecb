"""A worker: a second Python process that calls functions for this one.

A policy or a native library may hang or crash. In a worker, that costs one call and not the whole program.
multiprocessing is not used, because it would run the user's script again, and Dask's workers forbid it.
"""

import faulthandler
import gc
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, Self, TextIO, TypeVar

from ..errors import InputError

Answer = TypeVar("Answer")

_stack_file: TextIO  # in a worker: where its stack is written when it hangs or crashes


@dataclass
class WorkerDiedError(Exception):
    """A worker ended without answering.

    `exit_code` is minus the signal's number if a signal ended it, and `timeout_s` is the time limit that it
    overran, if any. `frames` are the file and line of each call under way, innermost first. `last_line` is
    the last that a quiet worker printed.
    """

    exit_code: int
    timeout_s: float | None
    frames: list[tuple[str, str]]
    last_line: str


class Worker:
    """A process that lives until `close`, the end of a `with` block, or the end of this process.

    `environment` adds to the variables that it inherits. What it prints goes to standard error, unless it is
    `quiet`. With `idle_limit_s`, it ends by itself after so long without a call. Ctrl-C does not reach it.
    """

    def __init__(
        self, environment: Mapping[str, str] = {}, *, quiet: bool = False, idle_limit_s: float | None = None
    ) -> None:
        self._stack_path, self._log_path = _scratch_file(), _scratch_file() if quiet else os.devnull
        program = (
            f"import gc; gc.disable(); from {__name__} import _serve; "
            f"_serve({self._scratch_paths!r}, {idle_limit_s})"
        )
        try:
            with open(self._log_path, "wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", program],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log if quiet else None,
                    env={**os.environ, **environment},
                    # Ctrl-C would make a solver hand in its plan early, as if it had finished. The first
                    # argument keeps it out on POSIX, and the second on Windows.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except OSError as error:
            _remove(self._scratch_paths)
            raise InputError(
                f"a worker process cannot be started ({error.strerror}). Run fewer jobs at once."
            ) from error

    @property
    def _scratch_paths(self) -> tuple[str, str]:
        return self._stack_path, self._log_path

    @property
    def is_alive(self) -> bool:
        """Whether the process is still running."""
        return self._process.poll() is None

    def call(
        self, function: Callable[..., Answer], *arguments: Any, timeout_s: float | None = None
    ) -> Answer:
        """What `function` returns in the worker, or the InputError that it raises there.

        Raises WorkerDiedError if it raises anything else, crashes, or takes longer than `timeout_s`. If this
        call is interrupted, close the worker: it would give this call's answer to the next.
        """
        assert self._process.stdin and self._process.stdout
        request = pickle.dumps((function, arguments, timeout_s))
        try:
            # Pickled twice, so that the worker's listening thread does not import anything.
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._death() from None
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _death(self) -> WorkerDiedError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)  # for its own exit code, which killing it would replace
        self.kill()
        stacks, log = map(_text_of, self._scratch_paths)
        limit = re.match(r"Timeout \((\d+):(\d+):(.*)\)!", stacks)
        main_thread = stacks.rpartition("(most recent call first):")[2]
        return WorkerDiedError(
            exit_code=self._process.returncode,
            timeout_s=3600 * int(limit[1]) + 60 * int(limit[2]) + float(limit[3]) if limit else None,
            frames=re.findall(r'File "(.*)", line (\d+)', main_thread),
            last_line=log.strip().rpartition("\n")[2],
        )

    def kill(self) -> None:
        """End the process, and any that it has started. Another thread may be waiting in `call`."""
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        else:
            self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """End the process, and release its pipes and files."""
        if self._process.returncode is None:  # otherwise its id may belong to another process by now
            self.kill()
        with suppress(OSError), self._process:
            pass  # leaving the block closes the pipes
        _remove(self._scratch_paths)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def set_timeout(seconds: float | None) -> None:
    """In a worker: end the process after so many seconds, unless this is called again first."""
    # This timer does not need the interpreter's lock, so it also ends a hang in compiled code.
    faulthandler.cancel_dump_traceback_later()
    if seconds is not None:
        faulthandler.dump_traceback_later(min(seconds, 1e6), file=_stack_file, exit=True)


def _serve(scratch_paths: tuple[str, str], idle_limit_s: float | None) -> None:
    """The worker's program: read calls from standard input, and answer on standard output."""
    global _stack_file
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the called functions read and print must not mix with the requests and answers.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):  # a child that kept the pipe open would hide this process's death
        os.register_at_fork(after_in_child=lambda: os.dup2(2, answers.fileno()))
    _stack_file = open(scratch_paths[0] if os.access(scratch_paths[0], os.W_OK) else os.devnull, "w")  # noqa: SIM115
    faulthandler.enable(_stack_file)
    waiting: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, waiting, scratch_paths), daemon=True).start()
    try:
        while True:
            pickle.dump(_answer(waiting.get(timeout=idle_limit_s)), answers)
            answers.flush()
    except (queue.Empty, BrokenPipeError):
        _leave(scratch_paths)
    except Exception:
        traceback.print_exc()
        os._exit(1)


def _answer(request: bytes) -> Any:
    function, arguments, timeout_s = pickle.loads(request)
    if not gc.isenabled():
        # A worker starts without garbage collection, which would only slow its imports. They are done now.
        gc.freeze()
        gc.enable()
    set_timeout(timeout_s)
    try:
        return function(*arguments)
    except InputError as error:
        return error
    finally:
        set_timeout(None)
        with suppress(OSError):  # the log may be on a full disk
            sys.stdout.flush()


def _listen(requests: BinaryIO, waiting: "queue.Queue[bytes]", scratch_paths: tuple[str, str]) -> None:
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        _leave(scratch_paths)  # the caller has gone, so even the call under way is of no use


def _leave(scratch_paths: tuple[str, str]) -> NoReturn:
    _remove(scratch_paths)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # along with any process that a called function has started
    os._exit(0)


def _scratch_file() -> str:
    """A new, empty file, or the null device where there is no room for one."""
    try:
        handle, path = tempfile.mkstemp(prefix="gridmend-", suffix=".log")
    except OSError:
        return os.devnull
    os.close(handle)
    return path


def _text_of(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def _remove(scratch_paths: tuple[str, str]) -> None:
    for path in set(scratch_paths) - {os.devnull}:
        with suppress(OSError):
            os.unlink(path)

"""Running jobs in worker processes on this machine."""

import contextlib
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from ....core import InputError
from ...policies.interface import is_installed
from . import worker
from .stopping import despite_interrupts
from .worker import Failure, Job

_ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# Sets must have one order in every process. An inherited value cannot be kept, as Dask sets its own.
_SAME_ORDER = {"PYTHONHASHSEED": "0"}


class _Process:
    """A worker in a fresh interpreter.

    multiprocessing is not used: it would run the user's script again, and Dask's workers forbid it.
    """

    def __init__(self) -> None:
        self._post_mortem = _scratch_file()
        self.last_used = time.monotonic()
        try:
            self.popen = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    f"from {worker.__name__} import serve; serve({self._post_mortem!r})",
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_CORE | dict(os.environ) | _SAME_ORDER,
                # Ctrl-C would make a solver hand in its plan early, as if finished. The first argument
                # keeps it out on POSIX, and the second on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            worker.remove_post_mortem(self._post_mortem)
            raise InputError(
                f"a worker process cannot be started ({error.strerror}). Ask for fewer jobs at once."
            ) from error

    @property
    def ready(self) -> bool:
        return self.popen.poll() is None and time.monotonic() - self.last_used < worker.IDLE_LIMIT_S / 2

    def run(self, job: bytes) -> Any:
        assert self.popen.stdin and self.popen.stdout
        try:
            pickle.dump(job, self.popen.stdin)
            self.popen.stdin.flush()
            return pickle.load(self.popen.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return Failure(self._cause_of_death())
        finally:
            self.last_used = time.monotonic()

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.popen.wait(5)
        self.kill()
        code = self.popen.wait()
        stacks = ""
        with contextlib.suppress(OSError):
            stacks = Path(self._post_mortem or os.devnull).read_text(errors="replace")
        main_thread = stacks.rpartition("(most recent call first):")[2]
        frames = re.findall(r'File "(.*)", line (\d+)', main_thread)
        own = [frame for frame in frames if not is_installed(frame[0])]
        place = "".join(f" ({os.path.basename(file)}, line {line})" for file, line in (own or frames)[:1])
        if limit := re.match(r"Timeout \((\d+):(\d+):(.*)\)!", stacks):
            seconds = 3600 * int(limit[1]) + 60 * int(limit[2]) + float(limit[3])
            return f"timeout: no answer within {seconds:g} s{place}"
        if code == 1 and not stacks:  # the watchdog's code; on a full disk it cannot write the stack
            return "crash: the process exited with 1, or was ended by the timeout"
        ending = (
            f"was ended by signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
        )
        return f"crash: the process {ending}{place}"

    def kill(self) -> None:
        """End the process, and any that a policy has started."""
        if hasattr(os, "killpg"):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        else:
            self.popen.kill()

    def close(self) -> None:
        if self.popen.returncode is None:
            self.kill()
        with contextlib.suppress(OSError), self.popen:
            pass  # closes the pipes and waits
        worker.remove_post_mortem(self._post_mortem)


def _scratch_file() -> str | None:
    """A new, empty file, or None where there is no room for one."""
    try:
        handle, name = tempfile.mkstemp(prefix="gridmend-", suffix=".stack")
    except OSError:
        return None
    os.close(handle)
    return name


class Pool:
    """Worker processes, started as threads ask for them and replaced when they die."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: bytes) -> Any:
        """The result of a pickled job, or its `Failure`."""
        with self._lock:
            if self._closed:
                return Failure("the run was stopped")
            while self._idle and not self._idle[-1].ready:
                self._idle.pop().close()
            process = self._idle.pop() if self._idle else _Process()
            self._busy.add(process)
        result = process.run(job)
        with self._lock:
            self._busy.remove(process)
            if self._closed:
                process.close()
            else:
                self._idle.append(process)
        return result

    def close(self) -> None:
        """End every process, busy or not."""
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
                process.popen.wait()
            for process in self._idle:
                process.close()
            self._idle.clear()


def run_locally(jobs: Sequence[Job], processes: int) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and result, as it finishes."""
    pool, threads = Pool(), ThreadPoolExecutor(processes)

    def clear_up() -> None:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()

    try:
        futures = {
            threads.submit(lambda job: pool.run(pickle.dumps(job)), job): index
            for index, job in enumerate(jobs)
        }
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        despite_interrupts(clear_up)

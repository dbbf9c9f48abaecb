"""Compiling on several cores, within one call.

numba compiles one function at a time in a process. So when a kernel is missing, helper processes start on the
same list of jobs. Each process claims a kernel before compiling it, and turns to another job if the kernel is
claimed already. The results pass between them through the cache.
"""

import multiprocessing
import os
import pkgutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core.runtime.machine import available_cores, memory_bytes
from .compiling import ClaimedElsewhere, compiling_now
from .kernel_cache import on_compiling

Job = Callable[[], object]  # a module-level function that calls some kernels, and can safely be repeated
_BYTES_PER_PROCESS = 1e9  # twice what one was measured to take
_MOST_PROCESSES = 4  # more would mostly wait for the operator, which nearly every job needs
_WAIT_S = 0.02


def run_compiled(
    jobs: Sequence[Job], cores: int | None = None, on_compile: Callable[[], object] = lambda: None
) -> bool:
    """Run the jobs, so that their kernels are loaded. Returns whether the cache lacked any of them.

    If it does, `on_compile` is called once, and up to `cores` processes compile. Put the longest jobs first.
    """
    with ExitStack() as cleanup:
        helpers: list[subprocess.Popen[bytes]] = []
        claims = _Claims(None)
        lacked_any = False

        def before_compiling(kernel: str) -> None:
            nonlocal lacked_any
            if not lacked_any:
                lacked_any = True
                on_compile()
                with suppress(OSError):  # without helpers it only takes longer
                    claims.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
                    for number in range(1, min(_process_count(cores), len(jobs))):
                        helpers.append(
                            _start_helper(claims.folder, [*jobs[number:], *jobs[:number]], cleanup)
                        )
            if any(helper.poll() for helper in helpers):  # one has failed, and may have left a claim behind
                claims.folder = None
            claims.take(kernel)

        _work_through(jobs, claims, before_compiling)
    return lacked_any


class _Claims:
    """A process holds at most one claim, which is a folder that is named after the kernel."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._held: Path | None = None

    def take(self, kernel: str) -> None:
        self.release()
        if self.folder:
            try:
                (self.folder / kernel).mkdir()
                self._held = self.folder / kernel
            except FileExistsError:
                raise ClaimedElsewhere from None
            except OSError:  # the disk is full, say, and then two processes may compile the same kernel
                pass

    def release(self) -> None:
        if self._held:
            self._held.rmdir()
            self._held = None


def _work_through(jobs: Sequence[Job], claims: _Claims, before_compiling: Callable[[str], None]) -> None:
    waiting = deque(jobs)
    with compiling_now(), on_compiling(before_compiling):
        while waiting:
            job = waiting.popleft()
            try:
                job()
            except ClaimedElsewhere:
                waiting.append(job)
                time.sleep(_WAIT_S)
            claims.release()


def _process_count(cores: int | None) -> int:
    """The workers of a pool start no helpers, since they fill the cores already."""
    if multiprocessing.parent_process() or getattr(sys, "frozen", False) or not sys.executable:
        return 1
    return int(min(cores or available_cores(), memory_bytes() / _BYTES_PER_PROCESS, _MOST_PROCESSES))


def _start_helper(claims: Path, jobs: Sequence[Job], cleanup: ExitStack) -> subprocess.Popen[bytes]:
    """A new interpreter. `multiprocessing` would run the user's script again, or fork its threads."""
    names = [f"{job.__module__}:{job.__name__}" for job in jobs]
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(claims), *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    cleanup.enter_context(helper)  # which waits for it, after the next line has ended it
    cleanup.callback(helper.kill)
    return helper


def _help(folder: str, *names: str) -> None:
    def end_with_the_caller() -> None:
        os.read(0, 1)  # returns when the pipe closes, even if the caller was killed
        os._exit(1)

    threading.Thread(target=end_with_the_caller, daemon=True).start()
    claims = _Claims(Path(folder))
    _work_through([pkgutil.resolve_name(name) for name in names], claims, claims.take)


if __name__ == "__main__":
    _help(*sys.argv[1:])

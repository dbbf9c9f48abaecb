"""Compiling on several cores, within one call.

numba compiles one function at a time in a process. So when a kernel is missing, helper processes start on the
same list of jobs. Each process claims a kernel before compiling it, and turns to another job if the kernel is
claimed already. The results pass between them through the cache.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.runtime.machine import available_cores, memory_bytes
from ...core.runtime.worker import Worker
from .compiling import ClaimedElsewhere, compiling_now
from .kernel_cache import on_compiling

Job = Callable[[], object]  # it calls some kernels, and must be safe to pickle and to repeat
_BYTES_PER_PROCESS = 1e9  # about twice what one takes
_MOST_PROCESSES = 4  # more would mostly wait for the operator, which nearly every job needs
_WAIT_S = 0.05


def run_compiled(
    jobs: Sequence[Job], cores: int | None = None, on_compile: Callable[[], object] = lambda: None
) -> bool:
    """Run the jobs, so that their kernels are loaded. Returns whether the cache lacked any of them.

    If it does, `on_compile` is called once, and up to `cores` processes compile. Put the longest jobs first.
    """
    claims, helpers, lacked_any = _Claims(None), list[Future[None]](), False
    with ExitStack() as cleanup:

        def start_helpers() -> None:
            claims.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
            for first in range(1, min(_process_count(cores), len(jobs))):
                helpers.append(_start_helper(claims.folder, [*jobs[first:], *jobs[:first]], cleanup))

        def before_compiling(kernel: str) -> None:
            nonlocal lacked_any
            if not lacked_any:
                lacked_any = True
                on_compile()
                with suppress(OSError, InputError):  # without helpers it only takes longer
                    start_helpers()
            if any(helper.done() and helper.exception() for helper in helpers):
                claims.folder = None  # a helper that has failed may have left its claim behind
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
    """A process that is one of a pool starts no helpers, since the pool fills the cores already."""
    if multiprocessing.parent_process() or os.environ.get("OMP_NUM_THREADS") == "1":
        return 1
    return int(min(cores or available_cores(), memory_bytes() / _BYTES_PER_PROCESS, _MOST_PROCESSES))


def _start_helper(claims: Path, jobs: Sequence[Job], cleanup: ExitStack) -> Future[None]:
    """`cleanup` ends the process, then waits for the thread that listens to it, and then closes its pipes."""
    worker = cleanup.enter_context(Worker({"PYTHONPATH": os.pathsep.join(map(str, sys.path))}, quiet=True))
    thread = cleanup.enter_context(ThreadPoolExecutor(1))
    cleanup.callback(lambda: worker.is_alive and worker.kill())
    return thread.submit(worker.call, _help, claims, jobs)


def _help(folder: Path, jobs: Sequence[Job]) -> None:
    claims = _Claims(folder)
    _work_through(jobs, claims, claims.take)

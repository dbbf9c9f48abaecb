"""Running jobs in worker processes on this machine, so that a hang or a crash costs only one job."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any

from ....core.runtime.worker import Worker, WorkerDiedError
from ...policies.interface import describe, is_installed

Job = Callable[[], Any]  # it must be picklable

_IDLE_LIMIT_S = 30.0  # on a cluster, nobody is left to end a worker once the client has gone
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result."""

    cause: str


class Pool:
    """Workers that are started as threads ask for them, and replaced when they die."""

    def __init__(self) -> None:
        self._idle: dict[Worker, float] = {}  # with the time at which each was last used
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: bytes) -> Any:
        """The result of a pickled job, or its `Failure`."""
        with self._lock:
            if self._closed:
                return Failure("the run was stopped")
            self._busy.add(worker := self._free_worker())
        try:
            return worker.call(_attempt, job)
        except WorkerDiedError as death:
            return Failure(_cause_of(death))
        finally:
            with self._lock:
                self._busy.remove(worker)
                if self._closed:
                    worker.close()
                else:
                    self._idle[worker] = time.monotonic()

    def _free_worker(self) -> Worker:
        while self._idle:
            worker, last_used = self._idle.popitem()
            if worker.is_alive and time.monotonic() - last_used < _IDLE_LIMIT_S / 2:
                return worker
            worker.close()
        one_thread = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
        # Sets must have the same order in every process. An inherited seed will not do, as Dask sets its own.
        return Worker(one_thread | {"PYTHONHASHSEED": "0"}, idle_limit_s=_IDLE_LIMIT_S)

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            for worker in self._idle:
                worker.close()
            self._idle.clear()


def _attempt(job: bytes) -> Any:
    try:
        return pickle.loads(job)()
    except BaseException as error:  # sys.exit() in a policy is one more way to fail
        return Failure(describe(error))


def _cause_of(death: WorkerDiedError) -> str:
    users_frames = [frame for frame in death.frames if not is_installed(frame[0])]
    innermost = (users_frames or death.frames)[:1]
    place = "".join(f" ({os.path.basename(file)}, line {line})" for file, line in innermost)
    if death.timeout_s is not None:
        return f"timeout: no answer within {death.timeout_s:g} s{place}"
    code = death.exit_code
    if code == 1 and not death.frames:  # a timeout exits with 1, and on a full disk it leaves no stack
        return "crash: the process exited with 1, or was ended by the timeout"
    ending = f"was ended by signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
    return f"crash: the process {ending}{place}"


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


def despite_interrupts(clear_up: Callable[[], object]) -> None:
    """Call `clear_up` until it gets to its end, and only then pass on an interrupt.

    A closing terminal or a job scheduler often sends a second signal on the heels of the first.
    """
    interrupt = None
    while True:
        try:
            clear_up()
            break
        except KeyboardInterrupt as error:
            interrupt = error
    if interrupt:
        raise interrupt

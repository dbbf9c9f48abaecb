"""Running jobs on a Dask cluster."""

import asyncio
import contextlib
import pickle
import queue
import threading
import uuid
import warnings
from collections.abc import Generator, Sequence
from importlib.metadata import version
from itertools import islice
from typing import Any

from ....core import InputError, InputWarning
from ....core.runtime.extras import require
from .pool import Job, Pool, despite_interrupts

_CONNECT_LIMIT_S = 10
_COUNT_WORKERS_EVERY_S = 1.0
_POLL_S = 0.1  # how soon a stop is noticed
_SPARE_JOBS = 256  # for workers that join later; each job carries its policy, so not all are sent at once

# On a Dask worker, each run has its own pool, or it could be given an earlier run's version of a module.
_pools: dict[str, Pool] = {}


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and result, as it finishes. Dask gives the jobs of a lost worker to the others."""
    run = _ClusterRun(require("distributed", "cluster"), jobs, address)
    # Dask leaves its own event loop running if it fails to connect or is interrupted, so it is given ours.
    thread = threading.Thread(target=lambda: asyncio.run(run.until_stopped()), name="gridmend-cluster")
    thread.start()
    try:
        while thread.is_alive() or not run.messages.empty():
            try:
                message = run.messages.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            if isinstance(message, InputWarning):
                warnings.warn(message, stacklevel=2)
            elif isinstance(message, BaseException):
                raise message
            else:
                yield message
    finally:
        despite_interrupts(lambda: (run.stop.set(), thread.join()))


class _ClusterRun:
    """The client's side of one run. It puts results, warnings and any error into `messages`."""

    def __init__(self, distributed: Any, jobs: Sequence[Job], address: str) -> None:
        self._distributed, self._jobs, self._address = distributed, jobs, address
        self._name, self._release = uuid.uuid4().hex, version("gridmend")
        self._unfinished = len(jobs)
        self.messages: queue.Queue[tuple[int, Any] | BaseException] = queue.Queue()
        self.stop = threading.Event()

    async def until_stopped(self) -> None:
        """Run the jobs until all are done or `stop` is set, and leave nothing running on the workers."""
        try:
            client = self._distributed.Client(
                self._address, timeout=_CONNECT_LIMIT_S, set_as_default=False, asynchronous=True
            )
        except Exception as error:
            self.messages.put(self._no_scheduler(error))
            return
        work = asyncio.create_task(self._work(client))
        while not work.done() and not self.stop.is_set():
            await asyncio.wait([work], timeout=_POLL_S)
        work.cancel()
        (ending,) = await asyncio.gather(work, return_exceptions=True)
        if ending is not None:
            self.messages.put(ending if isinstance(ending, InputError) else self._failed(ending))
        # The cluster may be what has failed. Its processes then end by themselves once they are idle.
        with contextlib.suppress(Exception):
            if client.status == "running":
                await asyncio.wait_for(client.run(_close, self._name, on_error="ignore"), _CONNECT_LIMIT_S)
        with contextlib.suppress(Exception):
            await client.close(timeout=_CONNECT_LIMIT_S)

    async def _work(self, client: Any) -> None:
        try:
            await client
        except (OSError, ValueError, TypeError) as error:
            raise self._no_scheduler(error) from error
        threads = sum((await client.nthreads()).values())
        waiting = enumerate(self._jobs)

        def submit(count: int) -> set[asyncio.Task[None]]:
            return {asyncio.create_task(self._finish(client, *item)) for item in islice(waiting, count)}

        running = submit(2 * threads + _SPARE_JOBS) | {asyncio.create_task(self._watch(client, threads))}
        try:
            while self._unfinished:
                done, _ = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    task.result()  # an error here is the cluster's, as a policy's is returned as a result
                running = (running - done) | submit(len(done))
        finally:
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)

    async def _finish(self, client: Any, index: int, job: Job) -> None:
        future = client.submit(_run, pickle.dumps(job), self._name, self._release, pure=False)
        try:
            self.messages.put((index, await future))
        finally:
            future.release()  # or losing its worker would make Dask compute it again
        self._unfinished -= 1

    async def _watch(self, client: Any, threads: int) -> None:
        """Warn each time that the cluster is left without workers."""
        if not threads:
            self.messages.put(InputWarning(f"{self._address} has no workers yet; waiting for one."))
        while True:
            await asyncio.sleep(_COUNT_WORKERS_EVERY_S)
            before, threads = threads, sum((await client.nthreads()).values())
            if before and not threads:
                message = (
                    f"{self._address} has no workers left, with {self._unfinished} of {len(self._jobs)} jobs "
                    f"to do; waiting for one. Start one with `dask worker {self._address}`, or stop this run "
                    "and resume it later."
                )
                self.messages.put(InputWarning(message))

    def _no_scheduler(self, error: Exception) -> InputError:
        return InputError(
            f"no Dask scheduler answers at {self._address!r} ({error}). "
            "Give the one that `dask scheduler` prints."
        )

    def _failed(self, error: BaseException) -> InputError:
        failure = InputError(
            f"the cluster at {self._address} failed ({type(error).__name__}: {error}). Its scheduler must "
            f"stay up, and every worker needs GridMend {self._release}. Finished work is kept: run the same "
            "command again to resume."
        )
        failure.__cause__ = error
        return failure


def _run(job: bytes, run: str, release: str) -> Any:
    if version("gridmend") != release:
        raise RuntimeError(f"a worker has GridMend {version('gridmend')}")
    return _pools.setdefault(run, Pool()).run(job)


def _close(run: str) -> None:
    # The closed pool stays, to refuse jobs that are still on their way.
    _pools.setdefault(run, Pool()).close()

"""Running searches side by side, under a deadline and Ctrl-C."""

import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..budget import Budget, OutOfTime

_POLL_S = 0.02


def run_in_threads(
    jobs: Sequence[Callable[[], object]],
    budget: Budget,
    on_tick: Callable[[], None],
    done: Callable[[], bool],
) -> bool:
    """Run until the jobs end, `done` holds or the time is up. Returns whether Ctrl-C ended them.

    The caller's thread only watches, so it answers Ctrl-C and the deadline whatever the engines are doing. No
    thread outlives the call.
    """
    errors: list[BaseException] = []
    ended = [threading.Event() for _ in jobs]

    def guarded(job: Callable[[], object], has_ended: threading.Event) -> None:
        try:
            with suppress(OutOfTime):
                job()
        except BaseException as error:
            errors.append(error.with_traceback(None) if isinstance(error, MemoryError) else error)
        finally:
            has_ended.set()

    threads, interrupted = [], False
    try:
        for arguments in zip(jobs, ended, strict=True):
            threads.append(threading.Thread(target=guarded, args=arguments, name="gridmend-search"))
            threads[-1].start()
        for has_ended in ended:
            while not (has_ended.wait(_POLL_S) or errors or budget.wall_left_s <= 0 or done()):
                on_tick()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        for thread, has_ended in zip(threads, ended, strict=False):
            while thread.ident is not None and not has_ended.is_set():
                with suppress(KeyboardInterrupt):
                    budget.stop()
                    has_ended.wait(_POLL_S)
        for thread in threads:
            if thread.ident is not None:
                thread.join()
    for error in errors:
        if not isinstance(error, MemoryError):
            raise error
        warnings.warn("Memory ran out, so the search ended early with its best plan.", stacklevel=4)
    return interrupted

"""The time that a solve may take, and the means to stop everything that runs under it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LONGEST_WAIT_S = 4e6  # that every system's timers accept


class OutOfTime(Exception):
    """Raised to abandon work in progress once its budget has ended."""


class Budget:
    """A deadline that can also be cut short.

    With `work_s` the budget counts estimated work instead of time, so that every decision taken on it is
    the same on each run. The wall clock then only cuts off a run on a machine that is too slow.
    """

    def __init__(self, seconds: float, work_s: float | None = None) -> None:
        self._started = time.monotonic()
        self._seconds = seconds
        self._work_s = work_s
        self._charged_s = 0.0
        self._stopped = False
        self._interrupts: list[Callable[[], object]] = []
        self._lock = threading.Lock()

    @property
    def counts_work(self) -> bool:
        """Whether `used_s` and `left_s` are estimated work rather than time."""
        return self._work_s is not None

    @property
    def used_s(self) -> float:
        """What has been spent."""
        return self._charged_s if self.counts_work else time.monotonic() - self._started

    @property
    def left_s(self) -> float:
        """What is left to plan with."""
        return (self._seconds if self._work_s is None else self._work_s) - self.used_s

    @property
    def wall_left_s(self) -> float:
        """The time until the hard deadline."""
        return 0.0 if self._stopped else max(self._started + self._seconds - time.monotonic(), 0.0)

    @property
    def ended(self) -> bool:
        """Whether no more work may start."""
        return self.wall_left_s <= 0 or self.left_s <= 0

    def require_time(self) -> None:
        """Raise OutOfTime if the budget has ended."""
        if self.ended:
            raise OutOfTime

    def charge(self, work_s: float) -> None:
        """Record work, as the seconds that it is estimated to take."""
        self._charged_s += work_s

    def shorten(self, seconds: float) -> None:
        """Bring the deadline forward."""
        self._seconds -= seconds

    def wall_limit_s(self, wanted_s: float = math.inf) -> float:
        """The wall-clock limit for one engine run that should take about `wanted_s`."""
        return min(self.wall_left_s, math.inf if self.counts_work else wanted_s, _LONGEST_WAIT_S)

    def stop(self) -> None:
        """End the budget, and interrupt the engines that are running. It is safe to repeat."""
        self._stopped = True
        with self._lock:
            for interrupt in self._interrupts:
                interrupt()

    @contextmanager
    def interruptible(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Have `stop` call `interrupt` while the block runs."""
        with self._lock:
            self._interrupts.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupts.remove(interrupt)

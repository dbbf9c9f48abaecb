"""The settings of a solve, and the clock that spends its time limit."""

import math
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

from pydantic import JsonValue

from ..core.errors import InputError
from ..core.model.records import native
from ..core.runtime.arguments import require_method
from ..core.runtime.machine import available_cores
from .budget import Budget
from .cpsat.options import Log
from .portfolio.kernels import load_kernels
from .progress import Progress

DEFAULT_TIME_LIMIT_S = 120.0
# A reproducible run plans for this share of the limit, so that it also finishes on a slower machine.
_WORK_PER_SECOND = 0.6


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve` that steer the search."""

    time_limit_s: float | None
    gap: float
    workers: int | None
    seed: int
    reproducible: bool
    loss_gap: float | None
    method: str = "portfolio"
    cpsat_parameters: str = ""
    log: Log = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, native(value))
        workers_fit = self.workers is None or 1 <= self.workers <= 1024
        for name, value, valid, wanted in (
            ("time limit", self.limit_s, self.limit_s > 0, "a positive number of seconds"),
            ("gap", self.gap, 0 <= self.gap < math.inf, "a share of 0 or more, such as 0.01 for 1%"),
            (
                "loss gap",
                self.loss_gap,
                0 <= (self.loss_gap or 0) <= 1,
                "a share from 0 to 1, such as 0.2 for 20%",
            ),
            ("number of workers", self.workers, workers_fit, "a whole number from 1 to 1024"),
            ("seed", self.seed, self.seed >= 0, "a whole number of 0 or more"),
        ):
            if not valid:
                raise InputError(f"The {name} is {value}. Give {wanted}.")
        if require_method(self.method) != "cpsat" and (self.cpsat_parameters or self.log):
            raise InputError(
                'CP-SAT\'s parameters and its log go with the method "cpsat". Choose that method.'
            )

    @property
    def limit_s(self) -> float:
        """The time limit, infinite if there is none."""
        return math.inf if self.time_limit_s is None else self.time_limit_s

    @property
    def threads(self) -> int:
        """How many searches run side by side."""
        return 1 if self.reproducible else self.workers or available_cores()

    def to_dict(self) -> dict[str, JsonValue]:
        """The settings as a plan records them."""
        return {
            "time_limit_s": self.time_limit_s if math.isfinite(self.limit_s) else None,
            "gap": self.gap,
            "workers": self.threads,
            "seed": self.seed,
            "reproducible": self.reproducible,
            "method": self.method,
        } | {
            key: value
            for key in ("loss_gap", "cpsat_parameters")
            if (value := getattr(self, key)) not in (None, "")
        }


class Clock:
    """The time of one solve."""

    def __init__(self, settings: Settings) -> None:
        self.limit_s, self._counts_work = settings.limit_s, settings.reproducible
        self._started_s, self._workers = time.monotonic(), settings.workers

    @property
    def elapsed_s(self) -> float:
        """The time that has counted against the limit."""
        return time.monotonic() - self._started_s

    @property
    def left_s(self) -> float:
        """The time until the limit."""
        return self.limit_s - self.elapsed_s

    def less(self, kept_s: float) -> "Clock":
        """This clock with a limit that keeps that much time back for later."""
        shorter = copy(self)
        shorter.limit_s -= kept_s
        return shorter

    def load_kernels(self, on_progress: Callable[[Progress], None] | None) -> None:
        """Get the kernels ready. Compiling them does not count against the limit, and loading them from the
        cache counts for half of it at most, so that the first solve is as good as any other."""
        before_s = time.monotonic()
        notice = Progress(0.0, None, math.inf, compiling=True)
        compiled = load_kernels(lambda: on_progress and on_progress(notice), self._workers)
        counted_s = 0.0 if compiled or self._counts_work else self.limit_s / 2
        self._started_s += max(time.monotonic() - before_s - counted_s, 0.0)

    def budget(self, share_s: float, leaving_s: float = 0.0) -> Budget:
        """A budget of `share_s` seconds, which ends at least `leaving_s` before the time limit."""
        left_s = self.left_s - leaving_s
        return (
            Budget(left_s, share_s * _WORK_PER_SECOND) if self._counts_work else Budget(min(share_s, left_s))
        )

"""The crews' clocks, which stop between shifts. A *tick* is a period in which a crew's clock runs."""

from .arrays import Arrays
from .jit.compiling import kernel


@kernel
def tick_after(arrays: Arrays, crew: int, t: int, skipped: int) -> int:
    """The period of the crew's first tick from period `t` on, once that many have been `skipped`."""
    if not arrays.has_rests or t >= arrays.periods:
        return t + skipped
    tick, in_horizon = arrays.ticks_before[crew, t] + skipped, arrays.ticks_before[crew, arrays.periods]
    return (
        int(arrays.tick_period[crew, tick]) if tick < in_horizon else int(arrays.periods + tick - in_horizon)
    )


@kernel
def after_work(arrays: Arrays, crew: int, t: int, ticks: int) -> int:
    """The period after the last of that many ticks of work, which begins in period `t`."""
    return tick_after(arrays, crew, t, ticks - 1) + 1 if ticks > 0 else t


@kernel
def is_resting(arrays: Arrays, crew: int, t: int) -> bool:
    """Whether the crew's clock stands still in period `t`."""
    return tick_after(arrays, crew, t, 0) != t


@kernel
def on_duty_from(arrays: Arrays, crew: int, t: int) -> int:
    """The first period from `t` on in which the crew may set out."""
    return max(tick_after(arrays, crew, t, 0), int(arrays.shift_start[crew]))


@kernel
def rests_from(arrays: Arrays, crew: int, t: int) -> int:
    """The period after the shift that is under way in period `t` or comes next, or else its `shift_stop`."""
    for later in range(tick_after(arrays, crew, t, 0), arrays.periods if arrays.has_rests else 0):
        if is_resting(arrays, crew, later):
            return later
    return int(arrays.shift_stop[crew])

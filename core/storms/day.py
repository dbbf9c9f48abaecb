"""Load, sun and wind over the hours of a day, as multipliers for each period."""

import math
from collections.abc import Sequence

import numpy as np

from .geography import Floats

_LEAST_CLEARNESS = 0.3
_WIND_STEP = 0.2  # the most that it changes in an hour


def load_profile(hours: Floats) -> Floats:
    """A day that peaks at 18:00 and falls to 70% at 06:00, to two decimals."""
    exact = 0.85 + 0.15 * np.cos(math.tau * (hours - 18) / 24)
    rounded, is_tie = exact.round(2), abs(100 * exact % 1 - 0.5) < 1e-9
    rounded[is_tie] = [round(share, 2) for share in exact[is_tie].tolist()]  # NumPy can round these wrongly
    return rounded


def solar_profile(rng: np.random.Generator, hours: Sequence[float], period_hours: float) -> list[float]:
    """Sun from 06:00 to 18:00 at the middle of each period, dimmed by one drawn level of cloud."""
    clearness = _LEAST_CLEARNESS + (1 - _LEAST_CLEARNESS) * rng.random()
    heights = (math.cos(math.tau * (hour + period_hours / 2 - 12) / 24) for hour in hours)
    return [round(clearness * max(0.0, height), 2) for height in heights]


def wind_profile(rng: np.random.Generator, hours: Sequence[float], period_hours: float) -> list[float]:
    """A random walk between 0 and 1."""
    level, profile = rng.random(), []
    for step in (2 * rng.random(len(hours)) - 1).tolist():
        profile.append(round(level, 2))
        level = min(max(0.0, level + step * _WIND_STEP * math.sqrt(period_hours)), 1.0)
    return profile

"""Observed quantities, as shares between 0 and 1."""

import math

import numpy as np
from numpy.typing import NDArray

from .jit.compiling import inner

Shares = NDArray[np.float32]


@inner
def share_of(part: float, whole: float) -> float:
    """`part / whole` clipped to [0, 1], or 0 unless `whole` is positive. A part without a limit is 1."""
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 1.0 * (part == math.inf)

"""Draws that use only `random()`: NumPy may change the streams of its other methods between releases.

Leading axes are separate draws.
"""

import numpy as np
from numpy.typing import NDArray

from .geography import Floats

Integers = NDArray[np.int64]


def sample(rng: np.random.Generator, log_weights: Floats, count: int, ordered: bool = True) -> Integers:
    """Distinct indices of the last axis, each drawn in proportion to its weight (the Gumbel top-k method)."""
    keys = np.log(-np.log(rng.random(log_weights.shape))) - log_weights
    chosen = keys.argsort(kind="stable")[..., :count]
    return np.sort(chosen) if ordered else chosen


def random_integers(rng: np.random.Generator, highest: int, shape: int | tuple[int, ...]) -> Integers:
    """Integers from 1 to `highest`, all equally likely."""
    return (1 + rng.random(shape) * highest).astype(np.int64)

"""Draws that use only `random()`: NumPy may change the streams of its other methods between releases."""

import numpy as np

from .geography import Floats


def sample(rng: np.random.Generator, log_weights: Floats, count: int, ordered: bool = True) -> list[int]:
    """Distinct indices, each drawn in proportion to its weight (the Gumbel top-k method)."""
    keys = np.log(-np.log(rng.random(len(log_weights)))) - log_weights
    chosen = np.argsort(keys, kind="stable")[:count].tolist()
    return sorted(chosen) if ordered else chosen


def whole_numbers(rng: np.random.Generator, highest: int, count: int) -> list[int]:
    """From 1 to `highest`."""
    return (1 + rng.random(count) * highest).astype(int).tolist()

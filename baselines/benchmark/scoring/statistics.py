"""Bootstrap intervals over storms."""

from collections.abc import Sequence

import numpy as np

from ....core.model.records import Record

CONFIDENCE = 0.95
RESAMPLES = 10_000
BOOTSTRAP_SEED = 0
_DRAWS_AT_ONCE = 2_000_000


class Interval(Record):
    """An estimate and its 95% percentile bootstrap interval. One storm gives no interval."""

    mean: float
    low: float | None
    high: float | None


def mean_interval(values: Sequence[float]) -> Interval:
    """The mean of one value per storm."""
    return _resampled_ratio(np.asarray(values, float), np.ones(len(values)))


def ratio_interval(numerators: Sequence[float], denominators: Sequence[float]) -> Interval | None:
    """The ratio of two sums over storms, or None if no denominator is positive.

    Unlike a mean of ratios, it is not dominated by the storms with a denominator near zero.
    """
    if max(denominators) <= 0:
        return None
    return _resampled_ratio(np.asarray(numerators, float), np.maximum(denominators, 0.0))


def _resampled_ratio(numerators: np.ndarray, denominators: np.ndarray) -> Interval:
    mean = float(numerators.sum() / denominators.sum())
    if np.count_nonzero(abs(numerators) + denominators) < 2:
        return Interval(mean=mean, low=None, high=None)
    rng = np.random.default_rng(BOOTSTRAP_SEED)
    count = len(numerators)
    batch = max(1, _DRAWS_AT_ONCE // count)
    ratios = []
    for start in range(0, RESAMPLES, batch):
        picks = rng.integers(count, size=(min(batch, RESAMPLES - start), count))
        above, below = numerators[picks].sum(axis=1), denominators[picks].sum(axis=1)
        ratios.append(above[below > 0] / below[below > 0])
    low, high = np.quantile(np.concatenate(ratios), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Interval(mean=mean, low=float(low), high=float(high))

"""Confidence intervals, by bootstrap over storms."""

import warnings
from collections.abc import Sequence

import numpy as np

from ....core.model.records import Record

CONFIDENCE = 0.95
RESAMPLES = 10_000
BOOTSTRAP_SEED = 0
_DRAWS_AT_ONCE = 2_000_000  # limits the memory that a suite of many storms takes


class Interval(Record):
    """An estimate and its 95% percentile bootstrap interval. One storm gives no interval."""

    mean: float
    low: float | None
    high: float | None


def mean_interval(values: Sequence[float]) -> Interval:
    """The mean of one value per storm."""
    return _bootstrap_ratio(np.asarray(values, float), np.ones(len(values)))


def ratio_interval(numerators: Sequence[float], denominators: Sequence[float]) -> Interval | None:
    """The ratio of two sums over storms, or None if no denominator is positive.

    Unlike a mean of ratios, it is not dominated by the storms with a denominator near zero.
    """
    if max(denominators) <= 0:
        return None
    return _bootstrap_ratio(np.asarray(numerators, float), np.maximum(denominators, 0.0))


def _bootstrap_ratio(numerators: np.ndarray, denominators: np.ndarray) -> Interval:
    mean = float(numerators.sum() / denominators.sum())
    if np.count_nonzero(abs(numerators) + denominators) < 2:
        return Interval(mean=mean, low=None, high=None)
    from scipy.stats import bootstrap  # slow to import

    # A resample whose denominators are all 0 has no ratio. SciPy warns of it, and it is left out below.
    with warnings.catch_warnings(action="ignore"):
        ratios = bootstrap(
            (numerators, denominators),
            lambda above, below, axis: above.sum(axis) / below.sum(axis),
            paired=True,
            method="percentile",
            n_resamples=RESAMPLES,
            batch=max(1, _DRAWS_AT_ONCE // len(numerators)),
            # SciPy calls this `rng` from 1.15 on, and still takes the old name.
            random_state=np.random.default_rng(BOOTSTRAP_SEED),  # pyright: ignore[reportCallIssue]
        ).bootstrap_distribution
    low, high = np.quantile(ratios[np.isfinite(ratios)], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Interval(mean=mean, low=float(low), high=float(high))

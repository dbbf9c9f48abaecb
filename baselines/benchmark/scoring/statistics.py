"""Confidence intervals, by bootstrap over storms and training runs."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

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


def mean_interval(*terms: ArrayLike) -> Interval:
    """The mean over storms of the sum of the terms.

    A term has a value for each storm, or a row of those for each training run of a method. Runs are averaged,
    and resampled as the storms are.
    """
    tables = list(map(np.atleast_2d, terms))
    return _bootstrap_ratio(tables, np.ones(tables[0].shape[1]))


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike, *more: ArrayLike) -> Interval | None:
    """The ratio of two sums over storms, or None if no denominator is positive.

    Unlike a mean of ratios, it is not dominated by the storms with a denominator near zero. The numerators
    are a term as for `mean_interval`, and any `more` are added to them.
    """
    if np.max(denominators) <= 0:
        return None
    return _bootstrap_ratio(list(map(np.atleast_2d, (numerators, *more))), np.maximum(denominators, 0.0))


def _bootstrap_ratio(terms: list[np.ndarray], denominators: np.ndarray) -> Interval:
    numerators = np.sum([term.mean(axis=0) for term in terms], axis=0)
    mean = float(numerators.sum() / denominators.sum())
    if np.count_nonzero(abs(numerators) + denominators) < 2:
        return Interval(mean=mean, low=None, high=None)
    from scipy.stats import bootstrap  # slow to import

    # How far each run lies from its method's mean, for the methods that have several.
    spreads = [term - term.mean(axis=0) for term in terms if len(term) > 1]

    def ratio(storms: np.ndarray, *runs: np.ndarray, axis: int) -> np.ndarray:
        above = numerators[storms]
        for spread, drawn in zip(spreads, runs, strict=True):
            above = above + spread[drawn[..., None], storms[..., None, :]].mean(axis=-2)
        return above.sum(axis) / denominators[storms].sum(axis)

    # A resample whose denominators are all 0 has no ratio. SciPy warns of it, and it is left out below.
    with warnings.catch_warnings(action="ignore"):
        ratios = bootstrap(
            [np.arange(len(each)) for each in (numerators, *spreads)],
            ratio,
            method="percentile",
            n_resamples=RESAMPLES,
            batch=max(1, _DRAWS_AT_ONCE // max(term.size for term in terms)),
            # SciPy calls this `rng` from 1.15 on, and still takes the old name.
            random_state=np.random.default_rng(BOOTSTRAP_SEED),  # pyright: ignore[reportCallIssue]
        ).bootstrap_distribution
    low, high = np.quantile(ratios[np.isfinite(ratios)], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Interval(mean=mean, low=float(low), high=float(high))

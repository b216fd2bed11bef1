"""95% intervals for the ratio of two models' errors, by the bootstrap."""

import math
from collections.abc import Callable

import numpy as np

from qbench.scoring.statistics import ALPHA, enough_windows, memory, outlasts_data

RESAMPLES = 1000
SPANS_IN_A_BLOCK = 4
FEWEST_BLOCKS = 4
Interval = tuple[float, float]


def over_windows(first: np.ndarray, second: np.ndarray, overlap: int) -> Interval | None:
    """For the ratio of median RMSEs, from each model's losses `[seed, window]`. None if there are too few windows.

    Both models get the same circular blocks of windows, and each has its seeds drawn anew.
    """
    n, means = first.shape[1], [losses.mean(axis=0) for losses in (first, second)]
    if not (enough_windows(n, overlap) and means[0].any() and means[1].any()):
        return None
    span = memory(means[0] / means[0].mean() - means[1] / means[1].mean(), scale=1.0)
    if outlasts_data(span, n):
        return None
    n_blocks = max(FEWEST_BLOCKS, int(n / max(SPANS_IN_A_BLOCK * max(overlap - 1, span - 1), n ** (1 / 3))))
    random, length = np.random.default_rng(0), n // n_blocks
    starts = random.integers(n, size=(RESAMPLES, n_blocks))

    def rmse(losses: np.ndarray) -> np.ndarray:
        sums = np.cumsum(np.concatenate([losses, losses[:length]]))
        return np.sqrt((sums[length:] - sums[:-length])[starts].sum(axis=1) / (n_blocks * length))

    ratios = _ratios(first, second, rmse, random)
    return _interval(ratios, n_blocks)


def over_series(first: np.ndarray, second: np.ndarray) -> tuple[float | None, Interval | None]:
    """From losses `[seed, series]`: the ratio of the RMSEs' geometric means, in which no series counts for its size.

    A series that either forecasts exactly has no ratio, and is left out.
    """
    kept = (first > 0).all(axis=0) & (second > 0).all(axis=0)
    if (n := int(kept.sum())) < 2:
        return None, None
    random, (ours, theirs) = np.random.default_rng(0), (np.log(losses[:, kept]) / 2 for losses in (first, second))
    shares = random.multinomial(n, np.full(n, 1 / n), RESAMPLES) / n
    ratio = np.median(np.exp(ours.mean(axis=1))) / np.median(np.exp(theirs.mean(axis=1)))
    return float(ratio), _interval(_ratios(ours, theirs, lambda logs: np.exp(shares @ logs), random), n)


def over_settings(ratios: np.ndarray) -> Interval | None:
    """For the median of one ratio a station or dataset."""
    drawn = np.random.default_rng(0).choice(ratios, (RESAMPLES, len(ratios)))
    return _interval(np.median(drawn, axis=1), len(ratios))


def _ratios(
    first: np.ndarray, second: np.ndarray, error: Callable[[np.ndarray], np.ndarray], random: np.random.Generator
) -> np.ndarray:
    medians = []
    for seeds in (first, second):
        errors = np.array([error(losses) for losses in seeds])
        medians.append(np.median(np.take_along_axis(errors, random.integers(len(seeds), size=errors.shape), 0), axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        return medians[0] / medians[1]


def _interval(ratios: np.ndarray, n_units: int) -> Interval | None:
    """Percentiles of a few blocks are too narrow, so they are widened as Student's t widens the normal."""
    from scipy import stats

    if not (np.isfinite(ratios) & (ratios > 0)).all():
        return None
    low, middle, high = np.quantile(np.log(ratios), [ALPHA / 2, 0.5, 1 - ALPHA / 2])
    level = 1 - ALPHA / 2
    widening = stats.t.ppf(level, n_units - 1) / stats.norm.ppf(level) * math.sqrt(n_units / (n_units - 1))
    return math.exp(middle - widening * (middle - low)), math.exp(middle + widening * (high - middle))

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
    """Return an interval for the ratio of two models' median RMSEs, from each one's losses `[seed, window]`.

    Both models get the same circular blocks of windows, and each has its seeds drawn anew. `overlap` windows in a row
    share part of their future. There is no interval if the windows are too few.
    """
    n = first.shape[1]
    first_means = first.mean(axis=0)
    second_means = second.mean(axis=0)
    if not (enough_windows(n, overlap) and first_means.any() and second_means.any()):
        return None
    span = memory(first_means / first_means.mean() - second_means / second_means.mean(), scale=1.0)
    if outlasts_data(span, n):
        return None
    wanted_length = max(SPANS_IN_A_BLOCK * max(overlap - 1, span - 1), n ** (1 / 3))
    n_blocks = max(FEWEST_BLOCKS, int(n / wanted_length))
    length = n // n_blocks
    random = np.random.default_rng(0)
    starts = random.integers(n, size=(RESAMPLES, n_blocks))

    def rmse(losses: np.ndarray) -> np.ndarray:
        sums = np.cumsum(np.concatenate([losses, losses[:length]]))
        return np.sqrt((sums[length:] - sums[:-length])[starts].sum(axis=1) / (n_blocks * length))

    ratios = _ratios(first, second, rmse, random)
    return _interval(ratios, n_blocks)


def over_series(first: np.ndarray, second: np.ndarray) -> tuple[float | None, Interval | None]:
    """Return the ratio of two models' RMSEs over many series, and its interval, from losses `[seed, series]`.

    It is the ratio of geometric means, in which no series counts for its size. A series that either model forecasts
    exactly has no ratio, and is left out.
    """
    kept = (first > 0).all(axis=0) & (second > 0).all(axis=0)
    n = int(kept.sum())
    if n < 2:
        return None, None
    first_logs = np.log(first[:, kept]) / 2
    second_logs = np.log(second[:, kept]) / 2
    random = np.random.default_rng(0)
    shares = random.multinomial(n, np.full(n, 1 / n), RESAMPLES) / n
    ratio = np.median(np.exp(first_logs.mean(axis=1))) / np.median(np.exp(second_logs.mean(axis=1)))
    resampled = _ratios(first_logs, second_logs, lambda logs: np.exp(shares @ logs), random)
    return float(ratio), _interval(resampled, n)


def over_settings(ratios: np.ndarray) -> Interval | None:
    """Return an interval for the median of `ratios`, of which there is one a station or dataset."""
    drawn = np.random.default_rng(0).choice(ratios, (RESAMPLES, len(ratios)))
    return _interval(np.median(drawn, axis=1), len(ratios))


def _ratios(
    first: np.ndarray, second: np.ndarray, error: Callable[[np.ndarray], np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """Return each resample's ratio of median errors. `error` gives one seed's error in every resample."""
    medians = []
    for seeds in (first, second):
        errors = np.array([error(losses) for losses in seeds])
        drawn_seeds = random.integers(len(seeds), size=errors.shape)
        medians.append(np.median(np.take_along_axis(errors, drawn_seeds, axis=0), axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        return medians[0] / medians[1]


def _interval(ratios: np.ndarray, n_units: int) -> Interval | None:
    """Return the central 95% of resampled ratios, which were drawn from `n_units` blocks, series or settings.

    Percentiles of a few blocks are too narrow, so they are widened as Student's t widens the normal.
    """
    from scipy import stats

    if not (np.isfinite(ratios) & (ratios > 0)).all():
        return None
    low, middle, high = np.quantile(np.log(ratios), [ALPHA / 2, 0.5, 1 - ALPHA / 2])
    level = 1 - ALPHA / 2
    widening = stats.t.ppf(level, n_units - 1) / stats.norm.ppf(level) * math.sqrt(n_units / (n_units - 1))
    return math.exp(middle - widening * (middle - low)), math.exp(middle + widening * (high - middle))

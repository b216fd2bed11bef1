"""The Model Confidence Set of Hansen, Lunde and Nason (2011): the models that cannot be told from the best.

`arch` computes it, with the range statistic and the stationary bootstrap. This file prepares the losses, so that it is
quick on long tests, gives the same p-values on every CPU, and is not given models whose difference has no variance.
"""

import math

import numpy as np

from qbench.scoring.statistics import ALPHA, memory_of_difference

RESAMPLES = 1000
FEWEST_VALUES = 20  # windows or series. With fewer, the bootstrap drops the best model far too often.
SPANS_IN_A_BLOCK = 2
MOST_VALUES = 1000  # a longer test is resampled in this many batches of windows
KEPT_BITS = 32
ROUNDING = 1e-6  # losses that differ by less than this share are the same


def over_windows(losses: np.ndarray, overlap: int) -> list[float]:
    """Return each model's p-value, from losses `[model, window]`. The 95% set is those with at least 0.05.

    `overlap` windows in a row share part of their future. The bootstrap's blocks grow with that, and with the memory
    of each model's difference from the best.
    """
    n_windows = losses.shape[1]
    means = losses.mean(axis=1)
    best = losses[means.argmin()]
    span = max(overlap, *(memory_of_difference(own, best) for own in losses))
    block = max(SPANS_IN_A_BLOCK * (span - 1), n_windows ** (1 / 3))
    scale = float(min(means[means > 0], default=1.0))
    losses = np.minimum(losses, 1e100 * scale) / scale  # so that the squares neither overflow nor vanish
    if n_windows > MOST_VALUES:
        losses = _batch_means(losses, MOST_VALUES)
        block *= MOST_VALUES / n_windows
    return _p_values(losses, math.ceil(round(block, 6)))


def over_series(losses: np.ndarray) -> list[float]:
    """Return each model's p-value, from losses `[model, series]`.

    The logarithms of the losses are compared, so that no series counts for its size. An exact forecast has no
    logarithm, and counts as a millionth of the RMSE of the worst model on that series.
    """
    worst = losses.max(axis=0)
    shares = np.divide(losses, worst, out=np.ones_like(losses), where=worst > 0)
    return _p_values(np.log(np.maximum(shares, 1e-12) / 1e-12), block=1)


def _batch_means(losses: np.ndarray, n_batches: int) -> np.ndarray:
    """Average consecutive windows in batches of equal length. A window on the edge of two is shared between them."""
    n_windows = losses.shape[1]
    edges = np.linspace(0, n_windows, n_batches + 1)
    totals = [np.interp(edges, np.arange(n_windows + 1), np.cumsum(np.append(0.0, own))) for own in losses]
    return np.diff(totals) * (n_batches / n_windows)


def _p_values(losses: np.ndarray, block: int) -> list[float]:
    """Return the p-values of losses that are not negative. Models with the same losses share one."""
    means = losses.mean(axis=1)
    distinct: list[int] = []
    same_as = {}
    for model in np.argsort(means, kind="stable").tolist():
        rounding = ROUNDING * means[model]
        parallel = next((other for other in distinct if np.ptp(losses[model] - losses[other]) <= 2 * rounding), None)
        if parallel is None:
            distinct.append(model)
            same_as[model] = model
        elif means[model] - means[parallel] <= rounding:
            same_as[model] = parallel
    found = dict(zip(distinct, _bootstrap(losses[distinct], block), strict=True))
    # Any other model is worse than one of these by the same amount everywhere.
    return [found[same_as[model]] if model in same_as else 0.0 for model in range(len(losses))]


def _bootstrap(losses: np.ndarray, block: int) -> list[float]:
    if len(losses) == 1:
        return [1.0]
    from arch.bootstrap import MCS

    # Each model's losses become whole multiples of a power of two. Their sums are then exact, in whatever order a CPU
    # adds them, so that a tie between a resample and the data always falls the same way.
    _, exponents = np.frexp(losses.max(axis=1, keepdims=True))
    exact = np.ldexp(np.round(np.ldexp(losses, KEPT_BITS - exponents)), exponents - KEPT_BITS)
    exact = np.ascontiguousarray(exact.T)
    found = MCS(exact, ALPHA, RESAMPLES, min(block, len(exact)), method="r", bootstrap="stationary", seed=0)
    found.compute()
    return found.pvalues["Pvalue"].sort_index().tolist()

"""Tests of whether one model's errors are lower than another's. All are two-sided.

SciPy and statsmodels take seconds to import, so each is imported by the test that needs it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbench.scoring import _calibration, _fixed_b
from qbench.system.moves import moved_names

ALPHA = 0.05
FEWEST_WINDOWS = 8
FEWEST_SPANS = 12  # of the differences' own memory, in the test windows
SPANS_IN_THE_KERNEL = 14
N_STRETCHES = 24  # that the test windows are cut into, to measure slow drift
SHORT_STRETCH = 5  # windows
SHORT_SAMPLE = 60  # simulations hold the error rate without more care from here on
FEWEST_PAIRS = 6  # with fewer, the Wilcoxon test cannot reach 5%
FEWEST_SEEDS = 8  # with fewer, a rank test cannot reach 5% once it is corrected


class SignificanceTest(NamedTuple):
    """The result of one statistical test between two models.

    `direction` is -1 if the first model's errors are the lower, 1 if the second's are, and 0 if neither's.
    """

    direction: int
    p_value: float

    @property
    def favours_first(self) -> bool:
        """Whether the first model's errors are significantly the lower."""
        return self.direction < 0 and self.p_value < ALPHA


NO_EVIDENCE = SignificanceTest(0, 1.0)


def skill(rmse: float, persistence_rmse: float) -> float | None:
    """Return the skill score: 1 is perfect, 0 is persistence, and below 0 is worse. None if persistence is exact."""
    return 1 - rmse / persistence_rmse if persistence_rmse > 0 else None


def median_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """Return a distribution-free 95% interval for the median over seeds, or None with fewer than six."""
    if len(values) < 6:
        return None
    from scipy import stats

    low, high = stats.quantile_test(values).confidence_interval(1 - ALPHA)
    return None if math.isnan(low) or math.isnan(high) else (float(low), float(high))


def enough_windows(n_windows: int, overlap: int) -> bool:
    """Say whether there are enough windows for a test, when `overlap` in a row share part of their future."""
    return n_windows >= FEWEST_WINDOWS * overlap


def memory(values: np.ndarray, scale: float) -> float:
    """Return how many values in a row say as much as one alone: their autocorrelations' sum, up to the first below 0.

    Values that vary by rounding alone, beside `scale`, have a memory of 1.
    """
    if np.ptp(values) <= 1e-6 * scale:
        return 1.0
    spectrum = np.fft.rfft((values - values.mean()) / np.ptp(values), 2 * len(values))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values)]
    before_first_negative = np.logical_and.accumulate(covariances > 0)
    span = float(2 * covariances[before_first_negative].sum() / covariances[0] - 1)
    if len(values) >= SHORT_SAMPLE:
        return span
    # A short sample hides its own persistence, so it is also taken for an autoregression.
    return max(span, _autoregressive_memory(covariances[1] / covariances[0], len(values)))


def _autoregressive_memory(correlation: float, n_values: int) -> float:
    """Return the `memory` of an autoregression, from a sample's first autocorrelation with Kendall's correction."""
    corrected = min(correlation + (1 + 4 * correlation) / n_values, 0.999)
    return float((1 + corrected) / (1 - corrected))


def outlasts_data(span: float, n_windows: int) -> bool:
    """Say whether a `memory` of `span` windows is too long for a test on `n_windows`."""
    return n_windows < FEWEST_SPANS * (span - 1)


def is_too_persistent(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether the difference of two models' losses drifts so slowly that no test would hold its error rate."""
    return outlasts_data(memory_of_difference(first, second), len(first))


def memory_of_difference(first: np.ndarray, second: np.ndarray) -> float:
    """Return the `memory` of the difference of two models' losses."""
    if _one_is_exact(first, second):
        return 1.0
    return memory(first - second, max(first.mean(), second.mean()))


def _one_is_exact(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether one model's losses are mere rounding beside the other's, which no slow stretch of luck explains."""
    low, high = sorted([first.mean(), second.mean()])
    return bool(0 < low < 1e-6 * high)


def diebold_mariano(first: np.ndarray, second: np.ndarray, overlap: int, calibrated: bool = True) -> SignificanceTest:
    """Test two models' losses over the same windows, of which `overlap` in a row share part of their future.

    The Bartlett kernel with the usual `overlap - 1` lags finds only two thirds of the variance, and rejects too
    often. This one is much wider (Lazarus et al. 2018), and the p-value allows for that. The kernel grows with the
    differences' own memory, and the test declines if that is too long.

    Without `calibrated`, the p-value is from the t distribution that qbench used at first, which is far too wide for
    a wide kernel. It serves only to verify the tables that were judged by it.
    """
    n = len(first)
    differences = first - second
    scale = max(first.mean(), second.mean())
    if not enough_windows(n, overlap) or np.abs(differences).max() <= 1e-6 * scale or is_too_persistent(first, second):
        return NO_EVIDENCE
    from scipy import stats
    from statsmodels.tsa.stattools import diebold_mariano_test

    widths = 8 * (overlap - 1), 1.3 * math.sqrt(n), SPANS_IN_THE_KERNEL * (memory_of_difference(first, second) - 1)
    lags = min(n - 1, math.ceil(max(widths)))
    statistic = diebold_mariano_test(np.zeros(n), first, second, lags=lags, criterion=lambda _, loss: loss)[0]
    share = (lags + 1) / n
    if calibrated:
        drift = 0.0
        if not _one_is_exact(first, second):
            drift = max(_drift(differences, count, scale) for count in stretch_counts(n))
        p_value = _calibrated_p_value(statistic, share, n, drift)
    else:
        p_value = float(2 * stats.t.sf(abs(statistic) * math.sqrt(1 - share + share**2 / 3), 1.5 / share))
    return SignificanceTest(int(np.sign(differences.mean())), p_value)


def _calibrated_p_value(statistic: float, share: float, n_windows: int, drift: float) -> float:
    """Return the p-value of a statistic whose kernel spans a `share` of the windows.

    The fixed-b distribution is exact for independent differences and a kernel that is chosen beforehand. It rejects
    too often if they persist, most of all in the far tail, because a sample that happens to hide its persistence gets
    both a narrow kernel and a small variance. So it is widened, by constants that were found by simulation.
    """
    widening = 1 + _calibration.PER_WINDOW / n_windows + _calibration.PER_DRIFT * drift
    p_value = _fixed_b.two_sided_p_value(statistic / widening, share, n_windows)
    if p_value >= ALPHA:
        return p_value
    return ALPHA * (p_value / ALPHA) ** (widening**-_calibration.TAIL_POWER)


def stretch_counts(n_windows: int) -> list[int]:
    """Return into how many stretches the windows are cut, for each measure of their drift.

    Errors that cycle hide their drift from stretches that are shorter than the cycle, so short ones are also doubled.
    """
    if n_windows >= SHORT_STRETCH * N_STRETCHES:
        return [N_STRETCHES]
    return [min(N_STRETCHES, n_windows), min(N_STRETCHES // 2, n_windows)]


def _drift(values: np.ndarray, n_stretches: int, scale: float) -> float:
    """Return the share of the sample over which values persist, from the means of equal stretches of it.

    Unlike `memory`, this sees only persistence that is long beside the sample, which no kernel can make up for.
    """
    edges = np.arange(n_stretches + 1) * len(values) // n_stretches
    means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
    if np.ptp(means) <= 1e-6 * scale:
        return 0.0
    means = (means - means.mean()) / np.ptp(means)
    span = _autoregressive_memory(means[1:] @ means[:-1] / (means @ means), n_stretches)
    return max(span - 1, 0.0) / n_stretches


def across_seeds(first: Sequence[float], second: Sequence[float]) -> SignificanceTest | None:
    """Test two models' errors over their seeds: by Mann-Whitney, or by a sign test against a model with one result.

    With too few seeds for either there is no test: None if the two models' seeds do not overlap at all, which leaves
    the decision to the test over windows, and otherwise no evidence.
    """
    if max(len(first), len(second)) < FEWEST_SEEDS:
        return None if max(first) < min(second) or max(second) < min(first) else NO_EVIDENCE
    from scipy import stats

    if len(first) > 1 and len(second) > 1:
        test = stats.mannwhitneyu(first, second)
        direction = np.sign(test.statistic - len(first) * len(second) / 2)
        return SignificanceTest(int(direction), float(test.pvalue)) if direction else NO_EVIDENCE
    signs = np.sign(np.subtract(first, second))
    if not signs.any():
        return NO_EVIDENCE
    p_value = stats.binomtest(int((signs > 0).sum()), int((signs != 0).sum())).pvalue
    if abs(signs.sum()) == len(signs):  # the sign test has no lower p-value, however far apart they are
        p_value = min(p_value, _welch(first, second))
    return SignificanceTest(int(np.sign(signs.sum())), float(p_value))


def stand_apart(first: Sequence[float], second: Sequence[float]) -> bool:
    """Say whether a few seeds' errors, which do not overlap, differ by more than their scatter explains."""
    return _welch(first, second) < ALPHA


def _welch(first: Sequence[float], second: Sequence[float]) -> float:
    """Return the p-value of Welch's test on the logarithms of errors that do not overlap."""
    if min(*first, *second) <= 0:
        return 0.0
    from scipy import stats

    first_logs = np.log(first)
    second_logs = np.log(second)
    first_varies = np.ptp(first_logs) > 1e-9
    second_varies = np.ptp(second_logs) > 1e-9
    if first_varies and second_varies:
        return float(stats.ttest_ind(first_logs, second_logs, equal_var=False).pvalue)
    if first_varies:
        return float(stats.ttest_1samp(first_logs, second_logs[0]).pvalue)
    if second_varies:
        return float(stats.ttest_1samp(second_logs, first_logs[0]).pvalue)
    return 0.0


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> SignificanceTest:
    """Test paired scores, one pair a station or dataset, by signed ranks. Pairs that agree to rounding are ties."""
    differences = np.subtract(first, second)[~np.isclose(first, second, rtol=1e-6, atol=0)]
    if not differences.size:
        return NO_EVIDENCE
    from scipy import stats

    direction = np.sign(np.sign(differences) @ stats.rankdata(np.abs(differences)))
    return SignificanceTest(int(direction), float(stats.wilcoxon(differences).pvalue))


def across_series(first: np.ndarray, second: np.ndarray) -> SignificanceTest:
    """Test two models' losses on many series, by signed ranks.

    Each series' two losses are taken as shares of their sum, so that no series counts for its size.
    """
    total = np.where(first + second > 0, first + second, 1.0)
    return wilcoxon((first / total).tolist(), (second / total).tolist())


def both(one: SignificanceTest, other: SignificanceTest | None) -> SignificanceTest:
    """Combine two tests, so that a difference counts only if both find it, the same way round."""
    if other is None:
        return one
    if one.direction != other.direction:
        return NO_EVIDENCE
    return SignificanceTest(one.direction, max(one.p_value, other.p_value))


def holm(differences: Sequence[SignificanceTest]) -> list[SignificanceTest]:
    """Correct the p-values of a family of tests for their number, by Holm's method."""
    # statsmodels has this too, but collects garbage on every call, which a large table would wait minutes for.
    p_values = np.array([entry.p_value for entry in differences])
    corrected = np.ones(len(differences))
    order = np.argsort(p_values)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return [SignificanceTest(d.direction, float(p_value)) for d, p_value in zip(differences, corrected, strict=True)]


__getattr__ = moved_names(__name__)

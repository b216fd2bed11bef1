"""With no true difference, each test must reject at about its nominal 5%, and with one it must find it."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

from qbench.scoring import ratios, statistics

TRIALS = 1000
HIGHEST_RATE = 0.05 + 3 * np.sqrt(0.05 * 0.95 / TRIALS)  # three standard errors of the simulation


def rejection_rate(test, trials=TRIALS):
    random = np.random.default_rng(0)
    return np.mean([test(random).p_value < 0.05 for _ in range(trials)])


def squared_errors(random, n, horizon):
    """Of forecasts `horizon` steps ahead, which share all but one of their shocks with the next."""
    return lfilter(np.ones(horizon), 1, random.normal(size=n + horizon))[horizon:] ** 2


@pytest.mark.slow
@pytest.mark.parametrize(("n", "horizon"), [(40, 1), (76, 1), (500, 1), (500, 6), (2400, 24), (600, 48)])
def test_diebold_mariano_holds_its_error_rate_with_overlapping_horizons(n, horizon):
    def test(random):
        return statistics.diebold_mariano(*(squared_errors(random, n, horizon) for _ in range(2)), horizon)

    assert 0.015 < rejection_rate(test) < HIGHEST_RATE


@pytest.mark.slow
@pytest.mark.parametrize("n", [30, 60, 500, 1200])
@pytest.mark.parametrize("autocorrelation", [0.95, 0.99])
def test_diebold_mariano_holds_its_error_rate_or_declines_when_loss_differences_persist(n, autocorrelation):
    def test(random):
        differences = lfilter([1], [1, -autocorrelation], random.normal(size=n + 500))[500:]
        return statistics.diebold_mariano(50 + differences, np.full(n, 50.0), 1)

    assert rejection_rate(test) < HIGHEST_RATE


def test_persistent_differences_are_still_judged_if_the_data_outlasts_them():
    differences = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=3000))
    assert statistics.diebold_mariano(47 + differences, np.full(3000, 50.0), 1).favours_first
    assert statistics.is_too_persistent(47 + differences[:100], np.full(100, 50.0))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "horizon", "n_seeds"), [(76, 1, 1), (500, 6, 1), (1200, 24, 1), (200, 1, 10)])
def test_the_interval_of_an_error_ratio_covers_the_true_one(n, horizon, n_seeds):
    random, covered = np.random.default_rng(0), []
    for _ in range(300):
        luck = random.lognormal(0, 0.3 * (n_seeds > 1), (2, n_seeds, 1))
        first, second = (size * squared_errors(random, n, horizon) for size in luck)
        if interval := ratios.over_windows(4 * first, second, horizon):
            covered.append(interval[0] < 2 < interval[1])
    assert len(covered) > 280
    assert 0.91 < np.mean(covered) < 0.995


def test_diebold_mariano_finds_a_real_difference_and_its_direction():
    random = np.random.default_rng(0)
    difference = statistics.diebold_mariano(squared_errors(random, 500, 6), 3 * squared_errors(random, 500, 6), 6)
    assert difference.direction == -1
    assert difference.p_value < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [
        lambda random: statistics.wilcoxon(*random.lognormal(size=13) + random.normal(size=(2, 13))),
        lambda random: statistics.across_seeds(*random.lognormal(size=(2, 10))),
        lambda random: statistics.across_seeds(random.lognormal(size=10), [1.0]),
    ],
    ids=["wilcoxon", "mann-whitney", "sign"],
)
def test_rank_tests_hold_their_error_rate(test):
    assert 0.005 < rejection_rate(test) < HIGHEST_RATE


def test_a_few_seeds_leave_the_decision_to_the_windows_only_if_they_do_not_overlap():
    over_windows = statistics.SignificanceTest(-1, 0.001)
    assert statistics.both(over_windows, statistics.across_seeds([1, 2, 3], [100])) == over_windows
    assert statistics.both(over_windows, statistics.across_seeds([1, 2, 300], [100])) == statistics.NO_EVIDENCE


@pytest.mark.slow
def test_holm_is_statsmodels():
    p_values = np.random.default_rng(0).uniform(0, 0.4, 12)
    ours = statistics.holm([statistics.SignificanceTest(1, p) for p in p_values])
    assert [entry.p_value for entry in ours] == pytest.approx(multipletests(p_values, method="holm")[1])


def test_holm_holds_the_error_rate_of_a_whole_family():
    def most_significant(random, correct):
        return min(
            correct([statistics.SignificanceTest(1, p) for p in random.uniform(size=6)]), key=lambda d: d.p_value
        )

    assert 0.03 < rejection_rate(lambda random: most_significant(random, statistics.holm)) < HIGHEST_RATE
    assert rejection_rate(lambda random: most_significant(random, list)) > 0.2


def test_the_interval_over_ten_seeds_covers_the_true_median_at_least_95_times_in_100():
    intervals = [statistics.median_interval(row) for row in np.random.default_rng(0).lognormal(size=(300, 10))]
    assert 0.95 <= np.mean([low <= 1 <= high for low, high in intervals]) < 1
    assert statistics.median_interval([1, 2, 3]) is None

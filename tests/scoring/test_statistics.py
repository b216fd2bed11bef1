"""With no true difference, each test must reject at about its nominal 5%, and with one it must find it."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

from qbench.scoring import _fixed_b, ratios, statistics
from scripts import calibrate_diebold_mariano as calibration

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


@pytest.mark.parametrize(
    ("b", "p_value", "known"),
    [
        (0.5, 0.05, 3.47),
        (1.0, 0.2, 2.740),
        (1.0, 0.1, 3.764),
        (1.0, 0.05, 4.771),
        (1.0, 0.02, 6.090),
    ],
)
def test_the_fixed_b_critical_values_are_the_published_ones(b, p_value, known):
    assert (
        _fixed_b.two_sided_p_value(0.99 * known, b, 5000) > p_value > _fixed_b.two_sided_p_value(1.01 * known, b, 5000)
    )


@pytest.mark.parametrize("b", [0.02, 0.1, 0.3, 0.7])
def test_the_fixed_b_critical_values_follow_kiefer_and_vogelsangs_cubic(b):
    fitted = 1.96 + 2.9694 * b + 0.4160 * b**2 - 0.5324 * b**3  # to simulated values, which it misses by 1% at b = 1
    assert (
        _fixed_b.two_sided_p_value(0.98 * fitted, b, 5000) > 0.05 > _fixed_b.two_sided_p_value(1.02 * fitted, b, 5000)
    )


@pytest.mark.parametrize("statistic", [0.5, 2, 6, 30])
def test_a_kernel_with_no_lags_gives_students_t_far_into_the_tail(statistic):
    expected = 2 * stats.t.sf(statistic * np.sqrt(19 / 20), 19)  # the variance is divided by 20, and not by 19
    assert _fixed_b.two_sided_p_value(statistic, 1 / 20, 20) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("overlap", "fixed_b", "earlier"), [(26, 3.48, 4.17), (50, 4.77, 10.1)])
def test_with_a_wide_kernel_diebold_mariano_rejects_near_the_fixed_b_value(overlap, fixed_b, earlier):
    differences = np.random.default_rng(0).normal(size=400)
    differences -= differences.mean()
    steps = np.arange(400)
    kernel = np.maximum(0, 1 - np.abs(steps[:, None] - steps) / (8 * (overlap - 1) + 1))
    standard_error = np.sqrt(differences @ kernel @ differences) / 400

    def p_value(statistic, **options):
        level = np.full(400, 50.0)
        first = level + differences + statistic * standard_error
        return statistics.diebold_mariano(first, level, overlap, **options).p_value

    assert p_value(0.98 * fixed_b) > 0.05 > p_value(1.15 * fixed_b)
    assert p_value(0.9 * earlier, calibrated=False) > 0.05 > p_value(1.1 * earlier, calibrated=False)


@pytest.mark.parametrize(
    ("process", "n", "overlap", "least"),
    [
        (calibration.normal, 96, 12, 0.04),
        (calibration.squared(calibration.student(4)), 90, 1, 0.02),  # an infinite variance makes any t test cautious
        (calibration.squared(calibration.summed(4)), 160, 4, 0.035),
        (calibration.autoregression(0.65), 120, 1, 0.04),
        (calibration.autoregression(0.88), 80, 1, 0.025),
    ],
    ids=["whole sample", "heavy tails", "overlapping", "persistent", "very persistent"],
)
def test_diebold_marianos_size_is_near_5_percent_and_holds_in_the_tail(process, n, overlap, least):
    scenario = calibration.Scenario("", process, n, overlap)
    random = np.random.default_rng(0)
    calibration.require_qbenchs_p_values(scenario, random)
    simulated = calibration.simulate(scenario, random)
    at_5, at_1, at_a_tenth = calibration.rates(simulated, calibration.IN_USE)
    assert least < at_5 <= 0.06
    assert at_1 < 0.015
    if simulated.tested > 0.5:  # the far tail is calibrated only where the test mostly runs
        assert at_a_tenth < 0.003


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

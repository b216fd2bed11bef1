"""The error ratio and the significance test between two rows, before any correction for the number of tests."""

from typing import NamedTuple

import numpy as np

from qbench._judging.comparability import why_not_comparable
from qbench._judging.verdicts import Qualifier
from qbench._tables.results import Results, as_recorded
from qbench.scoring import ratios, statistics
from qbench.scoring._spread import Spread
from qbench.scoring.statistics import SignificanceTest

# One seed of a random model is enough if, in another setting, this many seeds agree to within this share.
AGREEING_SEEDS = 3
AGREEMENT = 0.01


class RawTest(NamedTuple):
    """The first row's error over the second's, with its interval and test. `obstacle` says why there is no test."""

    ratio: float | None
    interval: ratios.Interval | None
    test: SignificanceTest | None
    obstacle: Qualifier = Qualifier.NONE


def median(results: Results, row: str, setting: str, metric: str) -> float | None:
    """Return the median of a metric over a row's seeds, or None if the row was not run."""
    values = results.values(row, setting, metric)
    return Spread.of(values).value if values else None


def measure(results: Results, first: str, second: str, setting: str) -> RawTest | None:
    """Compare two rows by RMSE in one setting. Returns None if either was not run."""
    ours = median(results, first, setting, "rmse")
    theirs = median(results, second, setting, "rmse")
    if ours is None or theirs is None:
        return None
    if reason := why_not_comparable(results, first, second, setting):
        return RawTest(None, None, None, reason)
    ratio = ours / theirs if theirs else None
    obstacle = why_untestable(results, first, second, setting)
    if has_one_seed(results, first, second, setting):
        return RawTest(ratio, None, None, obstacle)
    result = results.runs[first, setting][0].result
    our_losses = recorded_losses(results, first, setting)
    their_losses = recorded_losses(results, second, setting)
    interval = None
    if "n_series" not in result:
        interval = ratios.over_windows(our_losses, their_losses, result["overlap"])
    elif not obstacle:
        ratio, interval = ratios.over_series(our_losses, their_losses)
    test = None if obstacle else compare_runs(results, first, second, setting)
    return RawTest(ratio, interval, test, obstacle)


def measure_across(results: Results, first: str, second: str, settings: list[str], metric: str) -> RawTest | None:
    """Compare two rows over several settings, such as stations, by the median of their ratios in `metric`.

    Returns None if no setting has both rows.
    """
    for setting in settings:
        if reason := why_not_comparable(results, first, second, setting):
            return RawTest(None, None, None, reason)
    if not results.metric(metric).has_direction:
        return RawTest(None, None, None, Qualifier.NO_DIRECTION)
    pairs = paired_losses(results, first, second, settings, metric)
    if not len(pairs):
        return None
    each_ratio = None
    ratio = None
    if (pairs > 0).all():  # a ratio of R2s would mean nothing
        each_ratio = pairs[:, 0] / pairs[:, 1]
        ratio = float(np.median(each_ratio))
    if any(has_one_seed(results, first, second, setting, metric) for setting in settings):
        return RawTest(ratio, None, None, Qualifier.ONE_SEED)
    if len(pairs) < statistics.FEWEST_PAIRS:
        return RawTest(ratio, None, None, Qualifier.FEW_SETTINGS)
    interval = None if each_ratio is None else ratios.over_settings(each_ratio)
    return RawTest(ratio, interval, statistics.wilcoxon(*pairs.T))


def compare_runs(results: Results, first: str, second: str, setting: str) -> SignificanceTest | None:
    """Test whether two rows' errors differ in one setting. Returns None if either was not run.

    A difference must stand out over the test windows, or over the series if there are many, and also over the seeds.
    """
    if (first, setting) not in results.runs or (second, setting) not in results.runs:
        return None
    if why_untestable(results, first, second, setting):
        return statistics.NO_EVIDENCE
    ours = recorded_losses(results, first, setting).mean(axis=0)
    theirs = recorded_losses(results, second, setting).mean(axis=0)
    result = results.runs[first, setting][0].result
    if "n_series" in result:
        over_data = statistics.across_series(ours, theirs)
    else:
        is_calibrated = not results.has_earlier_rules
        over_data = statistics.diebold_mariano(ours, theirs, result["overlap"], is_calibrated)
    our_seeds = results.values(first, setting, "mse")
    their_seeds = results.values(second, setting, "mse")
    over_seeds = statistics.across_seeds(our_seeds, their_seeds)
    if over_seeds is None and not statistics.stand_apart(our_seeds, their_seeds):
        return statistics.NO_EVIDENCE
    return statistics.both(over_data, over_seeds)


def why_untestable(results: Results, first: str, second: str, setting: str) -> Qualifier:
    """Return why the data allows no test between two rows that were both run, or `Qualifier.NONE` if it does."""
    reason = why_not_comparable(results, first, second, setting)
    if reason:
        return reason
    result = results.runs[first, setting][0].result
    has_many_series = "n_series" in result
    if has_many_series and result["n_series"] < statistics.FEWEST_PAIRS:
        return Qualifier.FEW_SERIES
    if not has_many_series and not statistics.enough_windows(result["n_test"], result["overlap"]):
        return Qualifier.FEW_WINDOWS
    if has_one_seed(results, first, second, setting):
        return Qualifier.ONE_SEED
    if not has_many_series:
        ours = recorded_losses(results, first, setting).mean(axis=0)
        theirs = recorded_losses(results, second, setting).mean(axis=0)
        if statistics.is_too_persistent(ours, theirs):
            return Qualifier.SLOW_ERRORS
    return Qualifier.NONE


def has_one_seed(results: Results, first: str, second: str, setting: str, metric: str = "mse") -> bool:
    """Return whether either row is a random model that ran once, and whose seeds are not known to agree.

    They are known to if they agree in another setting, both in MSE and in `metric`.
    """
    for row in (first, second):
        if (row, setting) in results.seeded and len(results.runs.get((row, setting), [])) == 1:
            its_settings = [other for name, other in results.runs if name == row]
            if not any(_seeds_agree(results, row, other, metric) for other in its_settings):
                return True
    return False


def has_few_seeds(results: Results, first: str, second: str, setting: str) -> bool:
    """Return whether the seed matters to either row, and there are too few seeds for a rank test."""
    places = {(first, setting), (second, setting)}
    most = max(len(results.runs.get(place, [])) for place in places)
    return bool(places & results.seeded) and most < statistics.FEWEST_SEEDS


def paired_losses(results: Results, first: str, second: str, settings: list[str], metric: str) -> np.ndarray:
    """Return two rows' medians as `[setting, (first, second)]`, lower being better, for the settings that have both.

    A setting in which the rows are not comparable is left out, and so is every setting if the metric has no direction.
    """
    judged = results.metric(metric)
    pairs = []
    for setting in settings:
        if not judged.has_direction or why_not_comparable(results, first, second, setting):
            continue
        ours = median(results, first, setting, metric)
        theirs = median(results, second, setting, metric)
        if ours is not None and theirs is not None:
            pairs.append([judged.as_loss(ours), judged.as_loss(theirs)])
    return np.array(pairs).reshape(-1, 2)


def _seeds_agree(results: Results, row: str, setting: str, metric: str) -> bool:
    for name in ("mse", metric):
        values = results.values(row, setting, name)
        agree = len(values) >= AGREEING_SEEDS and max(values) - min(values) <= AGREEMENT * min(map(abs, values))
        if not agree:
            return False
    return True


def recorded_losses(results: Results, row: str, setting: str) -> np.ndarray:
    """Return a row's losses as `[seed, window or series]`, rounded as its evidence keeps them."""
    return as_recorded(np.array([record.window_losses() for record in results.runs[row, setting]]))

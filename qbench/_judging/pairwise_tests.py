"""Comparing two rows of a table, before any correction for the number of comparisons."""

from typing import NamedTuple

import numpy as np

from qbench._tables.results import Results, as_recorded
from qbench.scoring import ratios, statistics
from qbench.scoring.statistics import SignificanceTest
from qbench.scoring.verdicts import Spread, as_loss

OTHER_SERIES = "scored on other series"
ONE_SEED = "one seed"
AGREEING_SEEDS, AGREEMENT = 3, 0.01


class Measured(NamedTuple):
    """The first row's error over the second's. `obstacle` says why there is no `test`."""

    ratio: float | None
    interval: ratios.Interval | None
    test: SignificanceTest | None
    obstacle: str = ""


def median(results: Results, row: str, setting: str, metric: str) -> float | None:
    values = results.values(row, setting, metric)
    return Spread.of(values).value if values else None


def measure(results: Results, first: str, second: str, setting: str) -> Measured | None:
    """By RMSE, in one setting. None if either was not run."""
    ours, theirs = (median(results, row, setting, "rmse") for row in (first, second))
    if ours is None or theirs is None:
        return None
    ratio, obstacle = ours / theirs if theirs else None, why_untestable(results, first, second, setting)
    result, interval = results.runs[first, setting][0].result, None
    if _other_data(results, first, second, setting) or has_one_seed(results, first, second, setting):
        return Measured(ratio, None, None, obstacle)
    losses = [_losses(results, row, setting) for row in (first, second)]
    if "n_series" not in result:
        interval = ratios.over_windows(losses[0], losses[1], result["overlap"])
    elif not obstacle:
        ratio, interval = ratios.over_series(losses[0], losses[1])
    return Measured(ratio, interval, None if obstacle else compare_runs(results, first, second, setting), obstacle)


def measure_across(results: Results, first: str, second: str, settings: list[str], metric: str) -> Measured | None:
    """By the median over settings, such as stations, of the ratio in `metric`. None if no setting has both."""
    pairs = paired_losses(results, first, second, settings, metric)
    if not len(pairs):
        return None
    each = pairs[:, 0] / pairs[:, 1] if (pairs > 0).all() else None  # a ratio of R2s would mean nothing
    ratio = None if each is None else float(np.median(each))
    if any(has_one_seed(results, first, second, setting, metric) for setting in settings):
        return Measured(ratio, None, None, ONE_SEED)
    if len(pairs) < statistics.FEWEST_PAIRS:
        return Measured(ratio, None, None, "too few settings")
    return Measured(ratio, None if each is None else ratios.over_settings(each), statistics.wilcoxon(*pairs.T))


def compare_runs(results: Results, first: str, second: str, setting: str) -> SignificanceTest | None:
    """A difference must stand out over the test windows, or over the series if many, and over the seeds.

    None if either was not run.
    """
    if (first, setting) not in results.runs or (second, setting) not in results.runs:
        return None
    if why_untestable(results, first, second, setting):
        return statistics.NO_EVIDENCE
    ours, theirs = (_losses(results, row, setting).mean(axis=0) for row in (first, second))
    result, seeds = results.runs[first, setting][0].result, [results.values(r, setting, "mse") for r in (first, second)]
    if "n_series" in result:
        over_data = statistics.across_series(ours, theirs)
    else:
        over_data = statistics.diebold_mariano(ours, theirs, result["overlap"])
    over_seeds = statistics.across_seeds(*seeds)
    if over_seeds is None and not statistics.stand_apart(*seeds):
        return statistics.NO_EVIDENCE
    return statistics.both(over_data, over_seeds)


def why_untestable(results: Results, first: str, second: str, setting: str) -> str:
    """Empty if the data allows a test between these two rows, which were both run."""
    result = results.runs[first, setting][0].result
    if reason := _other_data(results, first, second, setting):
        return reason
    if "n_series" in result and result["n_series"] < statistics.FEWEST_PAIRS:
        return "too few series"
    if "n_series" not in result and not statistics.enough_windows(result["n_test"], result["overlap"]):
        return "too few test windows"
    if has_one_seed(results, first, second, setting):
        return ONE_SEED
    means = [_losses(results, row, setting).mean(axis=0) for row in (first, second)]
    return "errors change too slowly" * ("n_series" not in result and statistics.is_too_persistent(*means))


def has_one_seed(results: Results, first: str, second: str, setting: str, metric: str = "mse") -> bool:
    """True if either is a random model that ran once, unless its seeds agree elsewhere, in MSE and in `metric`."""

    def agree(row: str, other: str) -> bool:
        return all(
            len(values) >= AGREEING_SEEDS and max(values) - min(values) <= AGREEMENT * min(map(abs, values))
            for values in (results.values(row, other, name) for name in {"mse", metric})
        )

    return any(
        (row, setting) in results.seeded
        and len(results.runs.get((row, setting), [])) == 1
        and not any(agree(row, other) for name, other in results.runs if name == row)
        for row in (first, second)
    )


def has_few_seeds(results: Results, first: str, second: str, setting: str) -> bool:
    """True if the seed matters to either row, and there are too few seeds for a rank test."""
    places = {(first, setting), (second, setting)}
    most = max(len(results.runs.get(place, [])) for place in places)
    return bool(places & results.seeded) and most < statistics.FEWEST_SEEDS


def paired_losses(results: Results, first: str, second: str, settings: list[str], metric: str) -> np.ndarray:
    """`[setting, (first, second)]` medians, lower being better, for the settings that have both."""
    pairs = [[median(results, row, setting, metric) for row in (first, second)] for setting in settings]
    kept = [[as_loss(metric, value) for value in pair if value is not None] for pair in pairs if None not in pair]
    return np.array(kept).reshape(-1, 2)


def _other_data(results: Results, first: str, second: str, setting: str) -> str:
    one, other = (results.runs[row, setting][0].result for row in (first, second))
    if one.get("series_checksum") != other.get("series_checksum"):
        return OTHER_SERIES
    targets = {result["targets_checksum"] for result in (one, other) if "targets_checksum" in result}
    return "scored on other windows" * (len(targets) > 1 or one["n_test"] != other["n_test"])


def _losses(results: Results, row: str, setting: str) -> np.ndarray:
    return as_recorded(np.array([record.window_losses() for record in results.runs[row, setting]]))

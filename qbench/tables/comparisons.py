"""Each row's skill, its interval over seeds, and a test against the row it is compared with."""

from typing import NamedTuple

import numpy as np

from qbench.scoring import statistics
from qbench.scoring.statistics import ALPHA, Difference
from qbench.scoring.verdicts import Spread, as_loss
from qbench.tables.planning import Results

ALL_SETTINGS = "all"
THESE_SEEDS = "for these seeds only"
FEWEST_SETTINGS = statistics.FEWEST_PAIRS
OTHER_SERIES = "scored on other series"


class Comparison(NamedTuple):
    """A row of statistics.csv. `ratio` is this row's RMSE over that of `versus`."""

    model: str
    setting: str
    rmse: float | None
    interval_low: float | None
    interval_high: float | None
    skill: float | None
    versus: str = ""
    ratio: float | None = None
    p_holm: float | None = None
    finding: str = ""


def median(results: Results, row: str, setting: str, metric: str) -> float | None:
    values = results.values(row, setting, metric)
    return Spread.of(values).value if values else None


def compare_runs(results: Results, first: str, second: str, setting: str) -> Difference | None:
    """A difference must stand out over the test windows, or over the series if many, and over the seeds.

    None if either was not run.
    """
    runs = [results.runs.get((row, setting)) for row in (first, second)]
    if not runs[0] or not runs[1]:
        return None
    losses = [np.mean([record.window_losses() for record in records or []], axis=0) for records in runs]
    if len(losses[0]) != len(losses[1]) or why_untestable(results, first, second, setting):
        return statistics.NO_EVIDENCE
    if "n_series" in runs[0][0].result:
        over_data = statistics.across_series(losses[0], losses[1])
    else:
        over_data = statistics.diebold_mariano(losses[0], losses[1], runs[0][0].result["overlap"])
    over_seeds = statistics.across_seeds(results.values(first, setting, "mse"), results.values(second, setting, "mse"))
    return statistics.both(over_data, over_seeds)


def why_untestable(results: Results, first: str, second: str, setting: str) -> str:
    """Empty if the data allows a test between these two rows, which were both run."""
    one, other = (results.runs[row, setting][0].result for row in (first, second))
    if one.get("series_checksum") != other.get("series_checksum"):
        return OTHER_SERIES
    if "n_series" in one:
        return "too few series" * (one["n_series"] < statistics.FEWEST_PAIRS)
    return "too few test windows" * (not statistics.enough_windows(one["n_test"], one["overlap"]))


def has_few_seeds(results: Results, first: str, second: str, setting: str) -> bool:
    """True if the seed matters to either row, and there are too few seeds to tell what others would give."""
    places = {(first, setting), (second, setting)}
    most = max(len(results.runs.get(place, [])) for place in places)
    return bool(places & results.seeded) and most < statistics.FEWEST_SEEDS


def paired_losses(results: Results, first: str, second: str, settings: list[str], metric: str) -> np.ndarray:
    """`[setting, (first, second)]` medians, lower being better, for the settings that have both."""
    pairs = [[median(results, row, setting, metric) for row in (first, second)] for setting in settings]
    kept = [[as_loss(metric, value) for value in pair if value is not None] for pair in pairs if None not in pair]
    return np.array(kept).reshape(-1, 2)


def make_comparisons(results: Results) -> list[Comparison]:
    table, entries = results.table, []
    rivals = {row.name: row.versus or table.versus for row in results.request.rows}
    for row, setting in results.runs:
        rmse, rival = median(results, row, setting, "rmse"), rivals[row]
        low, high = statistics.median_interval(results.values(row, setting, "rmse")) or (None, None)
        naive = median(results, "persistence", setting, "rmse")
        entry = Comparison(
            row, setting, rmse, low, high, statistics.skill(rmse, naive) if naive and rmse is not None else None
        )
        difference = compare_runs(results, row, rival, setting) if rival and rival != row else None
        if difference and rival and (theirs := median(results, rival, setting, "rmse")):
            entry = entry._replace(versus=rival, ratio=(rmse or 0) / theirs)
        if entry.versus and (reason := why_untestable(results, row, entry.versus, setting)):
            entry, difference = entry._replace(finding=reason), None
        entries.append((entry, difference if entry.versus else None))
    across = _corrected(_across_settings(results, rivals)) if table.summarise_groups else []
    return [_qualified(entry, results) for entry in _corrected(entries)] + across


def _qualified(entry: Comparison, results: Results) -> Comparison:
    differs = entry.p_holm is not None and entry.p_holm < ALPHA
    if differs and has_few_seeds(results, entry.model, entry.versus, entry.setting):
        return entry._replace(finding=f"{entry.finding}, {THESE_SEEDS}")
    return entry


def _across_settings(results: Results, rivals: dict[str, str | None]) -> list[tuple[Comparison, Difference | None]]:
    entries: list[tuple[Comparison, Difference | None]] = []
    settings = [setting.name for setting in results.table.settings]
    for row, rival in rivals.items():
        if rival and rival != row:
            pairs = paired_losses(results, row, rival, settings, results.table.metrics[0])
            if len(pairs) >= FEWEST_SETTINGS:
                ratio = float(np.median(pairs[:, 0] / pairs[:, 1]))
                entries.append(
                    (Comparison(row, ALL_SETTINGS, None, None, None, None, rival, ratio), statistics.wilcoxon(*pairs.T))
                )
    return entries


def _corrected(entries: list[tuple[Comparison, Difference | None]]) -> list[Comparison]:
    """Holm's correction within each setting."""
    finished = [entry for entry, _ in entries]
    for setting in {entry.setting for entry in finished}:
        family = {i: test for i, (entry, test) in enumerate(entries) if test and entry.setting == setting}
        for index, test in zip(family, statistics.holm(list(family.values())), strict=True):
            finding = (
                "no clear difference"
                if test.p_value >= ALPHA
                else f"{'lower' if test.direction < 0 else 'higher'} error"
            )
            finished[index] = finished[index]._replace(p_holm=test.p_value, finding=finding)
    return finished

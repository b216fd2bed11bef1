"""Each setting's Model Confidence Set: the rows whose squared errors cannot be told from those of the best."""

from typing import NamedTuple

import numpy as np

from qbench._judging.comparability import why_not_comparable
from qbench._judging.uncorrected_comparison import has_one_seed, recorded_losses
from qbench._judging.verdicts import Qualifier
from qbench._tables.results import Results
from qbench.scoring import _confidence_set, statistics


class ConfidenceSet(NamedTuple):
    """The 95% set of one setting. Every row that ran there is in `p_values` or in `left_out`, with the reason.

    If the data allows no set at all, every row is left out.
    """

    setting: str
    p_values: dict[str, float]
    left_out: dict[str, Qualifier]

    @property
    def kept(self) -> list[str]:
        """The rows that are in the set."""
        return [row for row, p_value in self.p_values.items() if p_value >= statistics.ALPHA]

    @property
    def dropped(self) -> list[str]:
        """The rows that are clearly worse than some other."""
        return [row for row, p_value in self.p_values.items() if p_value < statistics.ALPHA]


def find_confidence_sets(results: Results) -> list[ConfidenceSet]:
    """Return the set of each setting in which at least two rows ran."""
    if results.has_earlier_rules:
        return []
    found = []
    for setting in results.table.settings:
        rows = [row.name for row in results.table.rows if (row.name, setting.name) in results.runs]
        if len(rows) > 1:
            found.append(_confidence_set_of(results, rows, setting.name))
    return found


def _confidence_set_of(results: Results, rows: list[str], setting: str) -> ConfidenceSet:
    if obstacle := _why_there_is_none(results, rows, setting):
        return ConfidenceSet(setting, {}, dict.fromkeys(rows, obstacle))
    result = results.runs[rows[0], setting][0].result
    has_many_series = "n_series" in result
    left_out = {row: Qualifier.ONE_SEED for row in rows if has_one_seed(results, row, row, setting)}
    losses = {row: recorded_losses(results, row, setting).mean(axis=0) for row in rows if row not in left_out}
    left_out |= {row: Qualifier.NOT_FINITE for row, own in losses.items() if not np.isfinite(own.mean())}
    tested = [row for row in rows if row not in left_out]
    if tested and not has_many_series:
        best = min((losses[row] for row in tested), key=np.mean)
        left_out |= {row: Qualifier.SLOW_ERRORS for row in tested if statistics.is_too_persistent(losses[row], best)}
        tested = [row for row in tested if row not in left_out]
    if len(tested) < 2:
        return ConfidenceSet(setting, {}, left_out | dict.fromkeys(tested, Qualifier.NO_OTHER_ROW))
    stacked = np.array([losses[row] for row in tested])
    if has_many_series:
        p_values = _confidence_set.over_series(stacked)
    else:
        p_values = _confidence_set.over_windows(stacked, result["overlap"])
    return ConfidenceSet(setting, dict(zip(tested, p_values, strict=True)), left_out)


def _why_there_is_none(results: Results, rows: list[str], setting: str) -> Qualifier:
    for place, first in enumerate(rows):
        for second in rows[place + 1 :]:
            if reason := why_not_comparable(results, first, second, setting):
                return reason
    result = results.runs[rows[0], setting][0].result
    if "n_series" in result:
        return Qualifier.FEW_SERIES if result["n_series"] < _confidence_set.FEWEST_VALUES else Qualifier.NONE
    if result["n_test"] < _confidence_set.FEWEST_VALUES * result["overlap"]:
        return Qualifier.FEW_WINDOWS
    return Qualifier.NONE

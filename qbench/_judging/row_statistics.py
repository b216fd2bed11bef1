"""Each row's statistics: its RMSE over seeds, its skill, and its result against the row named by `versus`."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.comparability import why_not_comparable
from qbench._judging.confidence_sets import ConfidenceSet
from qbench._judging.pairwise import PairwiseResult, PairwiseTests
from qbench._judging.ranking import ALL_SETTINGS, ranking_metric
from qbench._judging.uncorrected_comparison import median, paired_losses
from qbench._tables.results import Results
from qbench.scoring import statistics


class VersusRow(NamedTuple):
    """The statistics of one row in one setting, or over `ALL_SETTINGS`, where it has only a `result`.

    The interval is that of the median RMSE over seeds, and the skill is over persistence. `versus` is empty, and
    `result` None, if the row was compared with no other. `mcs_p` is its p-value in the Model Confidence Set.
    """

    model: str
    setting: str
    rmse: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    skill: float | None = None
    versus: str = ""
    result: PairwiseResult | None = None
    mcs_p: float | None = None


def make_versus_rows(tests: PairwiseTests, confidence_sets: Sequence[ConfidenceSet] = ()) -> list[VersusRow]:
    """Return the statistics of every row in every setting that was run, and then any over all settings."""
    results = tests.results
    table = tests.table
    rivals = {row.name: row.versus or table.versus for row in results.request.rows}
    p_values = {found.setting: found.p_values for found in confidence_sets}
    rows = [
        _own_statistics(results, row, setting)._replace(mcs_p=p_values.get(setting, {}).get(row))
        for row, setting in results.runs
    ]
    if table.summarise_groups:
        for row, rival in rivals.items():
            if rival and rival != row:
                shared = paired_losses(results, row, rival, tests.settings, ranking_metric(results, ALL_SETTINGS))
                if len(shared) >= statistics.FEWEST_PAIRS:
                    rows.append(VersusRow(row, ALL_SETTINGS))
    return [_with_result(row, rivals[row.model], tests) for row in rows]


def _own_statistics(results: Results, row: str, setting: str) -> VersusRow:
    rmse = median(results, row, setting, "rmse")
    low, high = statistics.median_interval(results.values(row, setting, "rmse")) or (None, None)
    reference = results.table.skill_over
    persistence = median(results, reference, setting, "rmse")
    skill = None
    if persistence and rmse is not None and not why_not_comparable(results, row, reference, setting):
        skill = statistics.skill(rmse, persistence)
    return VersusRow(row, setting, rmse, low, high, skill)


def _with_result(row: VersusRow, rival: str | None, tests: PairwiseTests) -> VersusRow:
    if not rival or rival == row.model:
        return row
    result = tests.compare(row.model, rival, row.setting)
    if result is None:
        return row
    return row._replace(versus=rival, result=result)

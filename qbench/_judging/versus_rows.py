"""Each row's skill, its interval over seeds, and what was found against the row it is compared with."""

from typing import NamedTuple

from qbench._judging.pairwise import ALL_SETTINGS, Findings
from qbench._judging.pairwise_tests import median, paired_losses
from qbench._tables.results import Results
from qbench.scoring import statistics

FEWEST_SETTINGS = statistics.FEWEST_PAIRS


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
    ratio_low: float | None = None
    ratio_high: float | None = None


def make_comparisons(results: Results, findings: Findings | None = None) -> list[Comparison]:
    table, entries, findings = results.table, [], findings or Findings(results)
    rivals = {row.name: row.versus or table.versus for row in results.request.rows}
    for row, setting in results.runs:
        rmse, naive = (median(results, name, setting, "rmse") for name in (row, "persistence"))
        low, high = statistics.median_interval(results.values(row, setting, "rmse")) or (None, None)
        skill = statistics.skill(rmse, naive) if naive and rmse is not None else None
        entries.append(Comparison(row, setting, rmse, low, high, skill))
    for row, rival in rivals.items() if table.summarise_groups else ():
        shared = paired_losses(results, row, rival, findings.settings, table.metrics[0]) if rival else ()
        if rival != row and len(shared) >= FEWEST_SETTINGS:
            entries.append(Comparison(row, ALL_SETTINGS, None, None, None, None))
    return [_against(entry, rivals[entry.model], findings) for entry in entries]


def _against(entry: Comparison, rival: str | None, findings: Findings) -> Comparison:
    if not rival or rival == entry.model or not (found := findings.of(entry.model, rival, entry.setting)):
        return entry
    return Comparison(*entry[:6], rival, found.ratio, found.p_holm, found.words, found.low, found.high)

"""Judges whether our figures reproduce the published ones, cell by cell."""

import math
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from qbench._judging.comparability import is_mixed
from qbench._judging.ranking import ranking_metric
from qbench._judging.verdicts import Basis, RangePosition, ReproductionVerdict
from qbench._tables.results import Results
from qbench._tables.spec import Row
from qbench.scoring._metric import Metric
from qbench.scoring._metric_entries import metric_named
from qbench.scoring._spread import Spread

# In table.csv, the two ends of a published range are cells whose metric has these suffixes.
LEAST = "_min"
MOST = "_max"


class Cell(NamedTuple):
    """One figure of a table, published and ours, with the verdict: a row of table.csv.

    `value`, `low` and `high` are our median and our 10th and 90th percentiles. A baseline that the paper lacks has
    no verdict.
    """

    model: str
    setting: str
    metric: str
    published: float | None
    value: float | None
    low: float | None
    high: float | None
    n_seeds: int
    verdict: ReproductionVerdict
    basis: Basis = Basis.NONE

    @property
    def is_context(self) -> bool:
        """Whether this is a published figure that is shown and not judged: a time, say, or the end of a range."""
        return self.published is not None and not self.verdict


class VerdictCounts(NamedTuple):
    """How often each verdict was given, among the published figures that stand beside one of ours."""

    errors: Counter[ReproductionVerdict]
    bases: Counter[Basis]  # of the errors that are reproduced
    parameter_counts: Counter[ReproductionVerdict]

    @property
    def n_judged(self) -> int:
        """How many of the errors are comparable with ours."""
        return self.errors.total() - self.errors[ReproductionVerdict.NOT_COMPARABLE]


def make_cells(results: Results) -> list[Cell]:
    """Return every cell of a table, setting by setting, and then those of its groups of settings."""
    table = results.table
    cells = []
    for setting in table.settings:
        metrics = setting.metrics or table.metrics
        for row in _rows_in_order(results, setting.name):
            if not row.is_in(setting.name):
                continue
            samples = {metric: results.values(row.name, setting.name, metric) for metric in metrics}
            n_seeds = len(results.runs.get((row.name, setting.name), []))
            cells += _row_cells(results, row, setting.name, samples, n_seeds)
            cells += _context_cells(results, row.name, setting.name)
    if table.summarise_groups:
        cells += _group_cells(results)
    return cells


def judge_with_basis(
    metric: str | Metric, published: float, ours: Spread, tolerance: float, closed_form: bool = False, decimals: int = 0
) -> tuple[ReproductionVerdict, Basis]:
    """Return the verdict on one published figure, and why it is reproduced if it is.

    It is reproduced if it lies within the share `tolerance` of our median, or within our range over seeds. A model
    with a `closed_form` must match every digit printed, of which at least `decimals` follow the point. A count of
    parameters must be the same, or the model is another one.
    """
    if isinstance(metric, str):
        metric = metric_named(metric, {})
    if metric.name == "n_parameters":
        if published == ours.value:
            return ReproductionVerdict.REPRODUCED, Basis.PARAMETER_COUNT
        return ReproductionVerdict.NOT_COMPARABLE, Basis.NONE
    if closed_form:
        last_digit = 10.0 ** min(-decimals, int(Decimal(str(published)).as_tuple().exponent))
        if abs(published - ours.value) <= last_digit / 2 * (1 + 1e-9):
            return ReproductionVerdict.REPRODUCED, Basis.PRINTED_DIGITS
    elif abs(published - ours.value) <= tolerance * abs(ours.value):
        return ReproductionVerdict.REPRODUCED, Basis.TOLERANCE
    elif ours.low <= published <= ours.high:
        return ReproductionVerdict.REPRODUCED, Basis.SEED_RANGE
    if not metric.has_direction:
        return ReproductionVerdict.DIFFERENT, Basis.NONE
    if metric.as_loss(ours.value) < metric.as_loss(published):
        return ReproductionVerdict.BETTER, Basis.NONE
    return ReproductionVerdict.WORSE, Basis.NONE


def count_verdicts(cells: Iterable[Cell]) -> VerdictCounts:
    """Count the verdicts on the cells that have both a published figure and ours."""
    counts = VerdictCounts(Counter(), Counter(), Counter())
    for cell in cells:
        if cell.published is None or cell.value is None or not cell.verdict:
            continue
        if cell.metric == "n_parameters":
            counts.parameter_counts[cell.verdict] += 1
            continue
        counts.errors[cell.verdict] += 1
        if cell.verdict == ReproductionVerdict.REPRODUCED:
            counts.bases[cell.basis] += 1
    return counts


def position_in_range(least: Cell, median: Cell, most: Cell) -> RangePosition | None:
    """Return where our median lies beside the ends of a published range, or None if they are not comparable."""
    if median.verdict == ReproductionVerdict.NOT_COMPARABLE:
        return None
    if median.value is None or least.published is None or most.published is None:
        return None
    if median.value < least.published:
        return RangePosition.BELOW
    if median.value > most.published:
        return RangePosition.ABOVE
    return RangePosition.INSIDE


def _group_cells(results: Results) -> list[Cell]:
    """Return, for each group of settings, the median and percentiles over its settings."""
    table = results.table
    groups = {setting.group for setting in table.settings if setting.group}
    groups |= set(table.published) - {setting.name for setting in table.settings}
    cells = []
    for group in sorted(groups):
        members = [setting.name for setting in table.settings if setting.group == group]
        for row in results.request.rows:
            samples = {metric: _medians(results, row.name, members, metric) for metric in table.metrics}
            n_seeds = max((len(results.runs.get((row.name, name), [])) for name in members), default=0)
            for cell in _row_cells(results, row, group, samples, n_seeds):
                if members or cell.published is not None:
                    cells.append(cell)
    return cells


def _medians(results: Results, row: str, settings: list[str], metric: str) -> list[float]:
    by_setting = [results.values(row, setting, metric) for setting in settings]
    return [Spread.of(values).value for values in by_setting if values]


def _row_cells(results: Results, row: Row, setting: str, samples: dict[str, list[float]], n_seeds: int) -> list[Cell]:
    """Return one row's cells in a setting or a group, from our values of each metric."""
    table = results.table
    is_expected_to_run = not (row.quoted or row.on_request)
    cells = {}
    for metric, values in samples.items():
        published = table.published_figures(setting, row.name).get(metric)
        if values:
            ours = Spread.of(values)
            verdict, basis = _verdict(results, row, metric, published, ours)
            cells[metric] = Cell(row.name, setting, metric, published, *ours, n_seeds, verdict, basis)
        elif published is not None or (is_expected_to_run and n_seeds == 0):
            verdict = ReproductionVerdict.QUOTED if row.quoted else ReproductionVerdict.NOT_RUN
            cells[metric] = Cell(row.name, setting, metric, published, None, None, None, 0, verdict)
        elif n_seeds and table.metric(metric).is_on_request:  # a note says why it is empty
            cells[metric] = Cell(row.name, setting, metric, None, None, None, None, 0, ReproductionVerdict.NONE)
    for metric, other in table.judged_by.items():
        if metric in cells and other in cells:
            cells[metric] = cells[metric]._replace(verdict=cells[other].verdict, basis=cells[other].basis)
    return list(cells.values())


def _verdict(
    results: Results, row: Row, metric: str, published: float | None, ours: Spread
) -> tuple[ReproductionVerdict, Basis]:
    if not results.request.is_comparable:
        return ReproductionVerdict.NOT_COMPARABLE, Basis.NONE
    if published is None:
        return ReproductionVerdict.NONE, Basis.NONE
    table = results.table
    decimals = table.decimals.get(metric, 0)
    return judge_with_basis(results.metric(metric), published, ours, table.tolerance, row.closed_form, decimals)


def _context_cells(results: Results, row: str, setting: str) -> list[Cell]:
    """Return our least and most over seeds beside a published range's ends, then the metrics that get no verdict."""
    table = results.table
    cells = []

    def add(metric: str, published: float, ours: Spread, n_seeds: int) -> None:
        cells.append(Cell(row, setting, metric, published, *ours, n_seeds, ReproductionVerdict.NONE))

    for metric, (least, most) in table.published_ranges.get(setting, {}).get(row, {}).items():
        if values := results.values(row, setting, metric):
            add(metric + LEAST, least, Spread(min(values), min(values), min(values)), len(values))
            add(metric + MOST, most, Spread(max(values), max(values), max(values)), len(values))
    for metric, published in table.published_figures(setting, row).items():
        values = results.values(row, setting, metric)
        if values and metric in table.unjudged:
            add(metric, published, Spread.of(values), len(values))
    return cells


def _rows_in_order(results: Results, setting: str) -> list[Row]:
    """Return the rows as the table lists them, or best first if it is ranked."""
    if not results.table.ranked or is_mixed(results, setting):
        return results.request.rows
    metric = results.metric(ranking_metric(results, setting))

    def loss(row: Row) -> float:
        values = results.values(row.name, setting, metric.name)
        return metric.as_loss(Spread.of(values).value) if values else math.inf

    return sorted(results.request.rows, key=loss)

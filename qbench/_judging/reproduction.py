"""The cells of a table: published figure, ours, and the verdict."""

from typing import NamedTuple

from qbench._tables.results import Results
from qbench._tables.spec import Row
from qbench.scoring.verdicts import NOT_COMPARABLE, NOT_RUN, QUOTED, Spread, as_loss, judge_with_basis

LEAST, MOST = "_min", "_max"


class Cell(NamedTuple):
    """A row of table.csv. A baseline that the paper lacks has no verdict. `basis` says why it is reproduced."""

    model: str
    setting: str
    metric: str
    published: float | None
    value: float | None
    low: float | None
    high: float | None
    n_seeds: int
    verdict: str
    basis: str = ""

    @property
    def is_context(self) -> bool:
        """True for a published figure that is shown and not judged: a time, say, or the end of a range."""
        return self.published is not None and not self.verdict


def make_cells(results: Results) -> list[Cell]:
    table, cells = results.table, []
    for setting in table.settings:
        metrics = setting.metrics or table.metrics
        for row in _in_order(results, setting.name, metrics[0]):
            if not row.is_in(setting.name):
                continue
            samples = {metric: results.values(row.name, setting.name, metric) for metric in metrics}
            n_seeds = len(results.runs.get((row.name, setting.name), []))
            cells += _row_cells(results, row, setting.name, samples, n_seeds)
            cells += _context_cells(results, row.name, setting.name)
    return cells + (_group_cells(results) if table.summarise_groups else [])


def _group_cells(results: Results) -> list[Cell]:
    """For each group of settings, the median and percentiles over its settings."""
    table, cells = results.table, []
    own_names = {setting.name for setting in table.settings}
    groups = {setting.group for setting in table.settings if setting.group} | (set(table.published) - own_names)
    for group in sorted(groups):
        members = [setting.name for setting in table.settings if setting.group == group]
        for row in results.request.rows:
            found = {metric: [results.values(row.name, name, metric) for name in members] for metric in table.metrics}
            samples = {metric: [Spread.of(seeds).value for seeds in lists if seeds] for metric, lists in found.items()}
            n_seeds = max((len(results.runs.get((row.name, name), [])) for name in members), default=0)
            cells += [
                c for c in _row_cells(results, row, group, samples, n_seeds) if members or c.published is not None
            ]
    return cells


def _row_cells(results: Results, row: Row, setting: str, samples: dict[str, list[float]], n_seeds: int) -> list[Cell]:
    table, cells = results.table, {}
    published = table.published.get(setting, {}).get(row.name, {})
    for metric, values in samples.items():
        figure = published.get(metric)
        if values:
            ours, verdict, basis = Spread.of(values), "" if results.request.is_comparable else NOT_COMPARABLE, ""
            if figure is not None and not verdict:
                decimals = table.decimals.get(metric, 0)
                verdict, basis = judge_with_basis(metric, figure, ours, table.tolerance, row.closed_form, decimals)
            cells[metric] = Cell(row.name, setting, metric, figure, *ours, n_seeds, verdict, basis)
        elif figure is not None or not (n_seeds or row.quoted or row.on_request):
            verdict = QUOTED if row.quoted else NOT_RUN
            cells[metric] = Cell(row.name, setting, metric, figure, None, None, None, 0, verdict)
    for metric, other in table.judged_by.items():
        if metric in cells and other in cells:
            cells[metric] = cells[metric]._replace(verdict=cells[other].verdict, basis=cells[other].basis)
    return list(cells.values())


def _context_cells(results: Results, row: str, setting: str) -> list[Cell]:
    """Our least and most over seeds beside a published range's ends, then the metrics that get no verdict."""
    table, cells = results.table, []
    for metric, ends in table.published_ranges.get(setting, {}).get(row, {}).items():
        if values := results.values(row, setting, metric):
            for suffix, theirs, ours in zip((LEAST, MOST), ends, (min(values), max(values)), strict=True):
                cells.append(Cell(row, setting, metric + suffix, theirs, ours, ours, ours, len(values), ""))
    for metric, figure in table.published.get(setting, {}).get(row, {}).items():
        if metric in table.unjudged and (values := results.values(row, setting, metric)):
            cells.append(Cell(row, setting, metric, figure, *Spread.of(values), len(values), ""))
    return cells


def _in_order(results: Results, setting: str, metric: str) -> list[Row]:
    def loss(row: Row) -> float:
        values = results.values(row.name, setting, metric)
        return as_loss(metric, Spread.of(values).value) if values else float("inf")

    return sorted(results.request.rows, key=loss) if results.table.ranked else results.request.rows

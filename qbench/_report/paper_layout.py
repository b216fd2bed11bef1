"""Lays out a table's cells as its paper prints them: published and ours together, and the best in bold."""

import math
from collections.abc import Callable, Sequence

from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import MISSED, ReproductionVerdict
from qbench._report.summary import Summary
from qbench._report.text_table import Position, TextTable, number, printed
from qbench.scoring._metric import RecordedMetric

# The two sources of a figure. Each has its own row.
PUBLISHED = "published"
OURS = "ours"
# With models as columns, more metrics than this get a grid each.
MOST_METRICS_TOGETHER = 2
Key = tuple[str, str, str]  # what a line is of: a setting, a model or a metric, and a channel
Shown = Callable[[str, float, str], str]  # how a value is printed, given its metric, itself and its source


def _as_usual(metric: str, value: float, source: str) -> str:
    return printed(value) if source == PUBLISHED else number(value)


def paper_grids(summary: Summary, shown: Shown = _as_usual) -> list[TextTable]:
    """Return a table's main grids. Settings that have the same metrics share one.

    An output that prints other digits gives them as `shown`, since figures that print the same are both best.
    """
    cells = [cell for cell in summary.cells if not cell.is_context]
    metrics_by_setting: dict[str, list[str]] = {}
    for cell in cells:
        metrics = metrics_by_setting.setdefault(cell.setting, [])
        if cell.metric not in metrics:
            metrics.append(cell.metric)
    groups: dict[tuple[str, ...], list[Cell]] = {}
    for cell in cells:
        groups.setdefault(tuple(metrics_by_setting[cell.setting]), []).append(cell)
    grids = []
    for shared_metrics, group in groups.items():
        if summary.across == "models" and len(shared_metrics) > MOST_METRICS_TOGETHER:
            for metric in shared_metrics:
                grids.append(_grid(summary, [cell for cell in group if cell.metric == metric], shown))
        else:
            grids.append(_grid(summary, group, shown))
    return grids


def with_spread(cell: Cell) -> str:
    """Format our median, followed by its 10th and 90th percentiles if they print differently."""
    if number(cell.low) == number(cell.high):
        return number(cell.value)
    return f"{number(cell.value)} [{number(cell.low)}, {number(cell.high)}]"


def _heading(summary: Summary, metric: str) -> str:
    """Return a metric's name as a heading. One with maths, or with capitals as nRMSE has, is left alone."""
    words = summary.metric(metric).label
    if words in summary.maths or not words[0].isascii():  # a capital would be another symbol
        return words
    if words.islower() and words not in summary.maths:
        return words[0].upper() + words[1:]
    return words


def _grid(summary: Summary, cells: Sequence[Cell], shown: Shown) -> TextTable:
    by_models = summary.across == "models"
    lines = _lines_of_models(cells) if by_models else _lines_of_metrics(summary, cells)
    columns: list[str] = []
    for line in lines.values():
        columns += [column for column in line if column not in columns]
    key_header = ["Setting", "Rank", "Metric" if by_models else "Model", "Channel", ""]
    is_compared = any(cell.published is not None for cell in cells)
    is_judged = any(cell.verdict in (ReproductionVerdict.REPRODUCED, *MISSED) for cell in cells)
    best = _best(summary, cells, shown)

    rows: list[list[str]] = []
    bold: set[Position] = set()
    verdicts: dict[Position, str] = {}
    placed: dict[Position, tuple[Cell, str]] = {}
    for line, names in zip(lines.values(), _line_names(summary, lines), strict=True):
        for source in _sources(list(line.values())):
            row = [*names, source if is_compared else ""]
            for column in columns:
                position = (len(rows), len(row))
                figure, verdict = _figure_and_verdict(line.get(column), source, is_compared, is_judged)
                row.append(f"{figure} {verdict}".strip())
                if column in line:
                    placed[position] = (line[column], source)
                if verdict:
                    verdicts[position] = verdict
                if (line.get(column), source) in best:
                    bold.add(position)
            rows.append(row)
            names = [""] * len(names)

    title = "Published and ours" if is_compared else "Our figures"
    subject = ""
    if by_models and len({cell.metric for cell in cells}) == 1:
        subject = summary.metric(cells[0].metric).label
        title += f": {subject}"
    titles = [summary.labels[column] if by_models else _heading(summary, column) for column in columns]
    note = _legend(cells, is_compared, is_judged)
    starred_note = ""
    if bold:
        starred_note = f"{note} The best is starred.".strip()
        note = f"{note} The best is in bold.".strip()
    grid = TextTable(title, key_header + titles, rows, frozenset(bold), note, len(key_header), verdicts, starred_note)
    return grid._replace(cells=placed, subject=subject, shows_spread=not is_compared).trimmed()


def _lines_of_models(cells: Sequence[Cell]) -> dict[Key, dict[str, Cell]]:
    """Arrange cells with a column for each model, and a line for each setting and metric."""
    has_one_metric = len({cell.metric for cell in cells}) == 1
    lines: dict[Key, dict[str, Cell]] = {}
    for cell in cells:
        key = (cell.setting, "" if has_one_metric else cell.metric, "")
        lines.setdefault(key, {})[cell.model] = cell
    return lines


def _lines_of_metrics(summary: Summary, cells: Sequence[Cell]) -> dict[Key, dict[str, Cell]]:
    """Arrange cells with a column for each metric, and a line for each setting and model.

    If every score is of a channel, each channel has a line too. A figure that is of none, such as a size, then
    stands in its model's first line.
    """
    channels = [_pooled_and_channel(summary, cell.metric)[1] for cell in cells]
    first_channel = next((channel for channel in channels if channel), "")
    are_scores = [summary.metric(cell.metric).has_a_best for cell in cells]
    by_channel = all(channel for channel, is_score in zip(channels, are_scores, strict=True) if is_score)
    lines: dict[Key, dict[str, Cell]] = {}
    for cell in cells:
        if by_channel:
            metric, channel = _pooled_and_channel(summary, cell.metric)
            lines.setdefault((cell.setting, cell.model, channel or first_channel), {})[metric] = cell
        else:
            lines.setdefault((cell.setting, cell.model, ""), {})[cell.metric] = cell
    return lines


def _pooled_and_channel(summary: Summary, name: str) -> tuple[str, str]:
    """Split a metric such as `rmse_x` into `rmse` and its channel. The channel is empty if it is of none."""
    metric = summary.metric(name)
    if isinstance(metric, RecordedMetric) and metric.channel:
        return metric.pooled, metric.channel
    return name, ""


def _ranks(summary: Summary, lines: dict[Key, dict[str, Cell]]) -> list[str]:
    """Return each line's rank in its setting, or no text if it has none. Equal values share one, as in 1, 2, 2, 4."""
    if not summary.ranked or summary.across == "models":
        return [""] * len(lines)
    ranks: list[str] = []
    above: dict[str, list[tuple[float | None, int]]] = {}  # the value and the rank of each setting's earlier lines
    for (setting, _, _), line in lines.items():
        ranking = [cell for cell in line.values() if cell.metric == summary.ranked_by.get(setting, cell.metric)]
        value = next((cell.value for cell in ranking if cell.value is not None), None)
        earlier = above.setdefault(setting, [])
        rank = len(earlier) + 1
        # An earlier release's table.md has no shared ranks, and table_ownership.py knows it by writing it again.
        if earlier and value is not None and not summary.has_earlier_rules:
            last_value, last_rank = earlier[-1]
            if last_value is not None and math.isclose(value, last_value, rel_tol=1e-9):
                rank = last_rank
        earlier.append((value, rank))
        ranks.append("" if value is None or setting in summary.mixed_settings else str(rank))
    return ranks


def _line_names(summary: Summary, lines: dict[Key, dict[str, Cell]]) -> list[list[str]]:
    """Return each line's setting, rank, model or metric, and channel. What the line above has already is left out."""
    by_models = summary.across == "models"
    all_names = []
    previous: tuple[str, ...] = ()
    for key, rank in zip(lines, _ranks(summary, lines), strict=True):
        setting, subject, channel = key
        label = ""
        if not by_models:
            label = summary.labels[subject]
        elif subject:
            label = _heading(summary, subject)
        names = [summary.setting_label(setting), label, channel]
        for place in range(len(names)):
            if previous[: place + 1] == key[: place + 1]:
                names[place] = ""
        names.insert(1, rank)
        all_names.append(names)
        previous = key
    return all_names


def _sources(cells: Sequence[Cell]) -> list[str]:
    """Return the rows that a line needs."""
    if all(cell.published is None for cell in cells):
        return [OURS]
    if all(cell.value is None for cell in cells):
        return [PUBLISHED]
    return [PUBLISHED, OURS]


def _figure_and_verdict(cell: Cell | None, source: str, is_compared: bool, is_judged: bool) -> tuple[str, str]:
    """Return the figure to print in one place, and the verdict to print after it. Either may be empty."""
    if cell is None:
        return "", ""
    if source == PUBLISHED:
        return printed(cell.published), ""
    if cell.value is None:
        return "", cell.verdict
    if not is_compared:
        return with_spread(cell), ""
    is_marked = cell.verdict in MISSED or (cell.verdict == ReproductionVerdict.NOT_COMPARABLE and is_judged)
    return number(cell.value), cell.verdict if is_marked else ""


def _best(summary: Summary, cells: Sequence[Cell], shown: Shown) -> set[tuple[Cell, str]]:
    """Find the best cell of each setting and metric, among the published figures and apart from those among ours.

    Figures that print the same are both best, and a figure with no rival is not.
    """
    rivals: dict[tuple[str, str, str], dict[Cell, float]] = {}
    for cell in cells:
        metric = summary.metric(cell.metric)
        if not metric.has_a_best or cell.setting in summary.mixed_settings:
            continue
        for source, exact in ((PUBLISHED, cell.published), (OURS, cell.value)):
            if exact is not None:
                value = float(shown(cell.metric, exact, source))
                rivals.setdefault((cell.setting, cell.metric, source), {})[cell] = metric.as_loss(value)
    best: set[tuple[Cell, str]] = set()
    for (_, _, source), losses in rivals.items():
        if len(losses) > 1:
            lowest = min(losses.values())
            best.update((cell, source) for cell, loss in losses.items() if loss == lowest)
    return best


def _legend(cells: Sequence[Cell], is_compared: bool, is_judged: bool) -> str:
    sentences = []
    most_seeds = max(cell.n_seeds for cell in cells)
    if most_seeds > 1:
        percentiles = "" if is_compared else " [10%, 90%]"
        sentences.append(f"Ours are medians of up to {most_seeds} seeds{percentiles}.")
    if is_judged:
        sentences.append("Under a published figure, ours is reproduced unless marked.")
    return " ".join(sentences)

"""A table's cells as its paper prints them: published and ours together, and the best in bold."""

from collections.abc import Sequence

from qbench._judging.reproduction import Cell
from qbench._report.summary import Summary
from qbench._report.text_table import TextTable, number, printed
from qbench.scoring.verdicts import (
    BETTER,
    NOT_COMPARABLE,
    REPRODUCED,
    WORSE,
    as_loss,
    has_a_best,
    metric_name,
    split_channel,
)

PUBLISHED, OURS = "published", "ours"
MOST_METRICS_TOGETHER = 2
Key = tuple[str, str, str]  # what a line is of: a setting, a model or a metric, and a channel


def paper_grids(summary: Summary) -> list[TextTable]:
    cells = [cell for cell in summary.cells if not cell.is_context]
    metrics: dict[str, dict[str, None]] = {}
    for cell in cells:
        metrics.setdefault(cell.setting, {})[cell.metric] = None
    groups = []
    for names in dict.fromkeys(map(tuple, metrics.values())):
        own = [cell for cell in cells if tuple(metrics[cell.setting]) == names]
        apart = summary.across == "models" and len(names) > MOST_METRICS_TOGETHER
        groups += [[cell for cell in own if cell.metric == name] for name in names] if apart else [own]
    return [_grid(summary, group) for group in groups]


def with_spread(cell: Cell) -> str:
    spread = f" [{number(cell.low)}, {number(cell.high)}]" if number(cell.low) != number(cell.high) else ""
    return number(cell.value) + spread


def heading(metric: str) -> str:
    words = metric_name(metric)
    return words[0].upper() + words[1:] if words.islower() else words


def _grid(summary: Summary, cells: Sequence[Cell]) -> TextTable:
    lines, by_models = _lines(summary, cells), summary.across == "models"
    columns = list(dict.fromkeys(column for found in lines.values() for column in found))
    is_compared, best = any(cell.published is not None for cell in cells), _best(cells)
    rows, bold, previous, rank = list[list[str]](), set[tuple[int, int]](), ("", "", ""), 0
    for key, found in lines.items():
        rank = 1 + rank * (key[0] == previous[0])
        has_run = any(cell.value is not None for cell in found.values())
        names = _names(summary, key, previous if rows else None)
        names.insert(1, str(rank) * (summary.ranked and has_run and not by_models))
        for source in _sources(list(found.values())):
            texts = [_text(found.get(column), source, is_compared, _is_judged(cells)) for column in columns]
            marked = (index for index, column in enumerate(columns) if (found.get(column), source) in best)
            bold |= {(len(rows), len(names) + 1 + index) for index in marked}
            rows.append([*names, source * is_compared, *texts])
            names = [""] * len(names)
        previous = key
    header = ["Setting", "Rank", "Metric" if by_models else "Model", "Channel", ""]
    titles = [summary.labels[column] if by_models else heading(column) for column in columns]
    only = {cell.metric for cell in cells}
    title = "Published and ours" if is_compared else "Our figures"
    title += f": {metric_name(min(only))}" * (by_models and len(only) == 1)
    return TextTable(
        title, header + titles, rows, frozenset(bold), _legend(cells, is_compared, bool(bold)), len(header)
    ).trimmed()


def _lines(summary: Summary, cells: Sequence[Cell]) -> dict[Key, dict[str, Cell]]:
    """A figure that is of no one channel, such as a size, stands in its model's first line."""
    lines: dict[Key, dict[str, Cell]] = {}
    first_channel = next(filter(None, (split_channel(cell.metric)[1] for cell in cells)), "")
    is_alone = len({cell.metric for cell in cells}) == 1
    is_mixed = any(has_a_best(cell.metric) and not split_channel(cell.metric)[1] for cell in cells)
    for cell in cells:
        if summary.across == "models":
            lines.setdefault((cell.setting, "" if is_alone else cell.metric, ""), {})[cell.model] = cell
        else:
            kind, channel = (cell.metric, "") if is_mixed else split_channel(cell.metric)
            lines.setdefault((cell.setting, cell.model, "" if is_mixed else channel or first_channel), {})[kind] = cell
    return lines


def _names(summary: Summary, key: Key, previous: Key | None) -> list[str]:
    """A name that the line above has already is left out."""
    setting, own, channel = key
    label = (own and heading(own)) if summary.across == "models" else summary.labels[own]
    names = [summary.setting_label(setting), label, channel]
    return ["" if previous and previous[: place + 1] == key[: place + 1] else name for place, name in enumerate(names)]


def _sources(cells: Sequence[Cell]) -> list[str]:
    has_published = any(cell.published is not None for cell in cells)
    return [PUBLISHED] * has_published + [OURS] * (not has_published or any(c.value is not None for c in cells))


def _text(cell: Cell | None, source: str, is_compared: bool, is_judged: bool) -> str:
    if cell is None:
        return ""
    if source == PUBLISHED:
        return printed(cell.published)
    if cell.value is None:
        return cell.verdict
    is_marked = cell.verdict in (BETTER, WORSE) or (cell.verdict == NOT_COMPARABLE and is_judged)
    return number(cell.value) + f" {cell.verdict}" * is_marked if is_compared else with_spread(cell)


def _best(cells: Sequence[Cell]) -> set[tuple[Cell, str]]:
    """Among the published figures, and apart from those among ours. Figures that print the same are both best."""
    rivals: dict[tuple[str, str, str], list[tuple[float, Cell]]] = {}
    for cell in (cell for cell in cells if has_a_best(cell.metric)):
        for source, value in ((PUBLISHED, cell.published), (OURS, cell.value and float(number(cell.value)))):
            if value is not None:
                rivals.setdefault((cell.setting, cell.metric, source), []).append((as_loss(cell.metric, value), cell))
    return {
        (cell, source)
        for (_, _, source), found in rivals.items()
        for loss, cell in found
        if len(found) > 1 and loss == min(other for other, _ in found)
    }


def _is_judged(cells: Sequence[Cell]) -> bool:
    return any(cell.verdict in (REPRODUCED, BETTER, WORSE) for cell in cells)


def _legend(cells: Sequence[Cell], is_compared: bool, has_best: bool) -> str:
    most = max(cell.n_seeds for cell in cells)
    medians = f"Ours are medians of up to {most} seeds{'' if is_compared else ' [10%, 90%]'}. " * (most > 1)
    marks = "Under a published figure, ours is reproduced unless marked. " * _is_judged(cells)
    return (medians + marks + "The best is in bold." * has_best).strip()

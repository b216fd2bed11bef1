"""A table's contents as grids of plain text, which each output format then escapes in its own way."""

from dataclasses import replace
from typing import Any, NamedTuple

from qbench.scoring.verdicts import NOT_COMPARABLE
from qbench.tables.cells import LEAST, MOST, Cell
from qbench.tables.summary import Summary

# Above this many cells, one line a cell is unreadable, and the metrics go side by side.
MOST_LINES = 100


class Grid(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def number(value: float | None) -> str:
    if value is None:
        return ""
    if abs(value) >= 1e3 and abs(value) < 1e9:
        return f"{value:.2f}".removesuffix(".00")
    return f"{value:.4g}"


def ours(cell: Cell) -> str:
    spread = f" [{number(cell.low)}, {number(cell.high)}]" if number(cell.low) != number(cell.high) else ""
    return number(cell.value) + spread


def result_grids(summary: Summary) -> list[Grid]:
    judged = replace(summary, cells=[cell for cell in summary.cells if not cell.is_context])
    return [grid for grid in (*_judged_grids(judged), _context_grid(summary)) if grid.rows]


def _context_grid(summary: Summary) -> Grid:
    """Whether each median is inside its published range, and the figures that get no verdict."""
    found = {(cell.setting, cell.model, cell.metric): cell for cell in summary.cells}
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for cell in (cell for cell in summary.cells if cell.is_context):
        line, metric = lines.setdefault((cell.setting, cell.model), {}), cell.metric.removesuffix(LEAST)
        median, most = (found.get((cell.setting, cell.model, metric + suffix)) for suffix in ("", MOST))
        if metric != cell.metric and median and most:
            line[f"Published {metric} range"] = f"{_printed(cell.published)} to {_printed(most.published)}"
            line[f"Our {metric}"] = f"{median.value:.5g}"
            line[f"{metric} inside"] = _inside(cell, median, most)
        elif not cell.metric.endswith(MOST):
            line[f"Published {cell.metric}"], line[f"Our {cell.metric}"] = _printed(cell.published), number(cell.value)
    columns = list(dict.fromkeys(column for line in lines.values() for column in line))
    rows = [[s, summary.labels[model], *(line.get(c, "") for c in columns)] for (s, model), line in lines.items()]
    answers = [text for line in lines.values() for column, text in line.items() if column.endswith(" inside") and text]
    count = f": {answers.count('yes')} of {len(answers)} medians inside the published range" * bool(answers)
    return _trimmed(f"Beside the paper{count}", ["Setting", "Model", *columns], rows)


def _inside(least: Cell, median: Cell, most: Cell) -> str:
    if median.verdict == NOT_COMPARABLE or median.value is None or least.published is None or most.published is None:
        return ""
    return "no, below" if median.value < least.published else "no, above" if median.value > most.published else "yes"


def _judged_grids(summary: Summary) -> list[Grid]:
    """The published cells one a line with their verdicts; a long table's other cells one model a line."""
    compared = [cell for cell in summary.cells if cell.published is not None]
    if compared and len(summary.cells) <= MOST_LINES:
        return [_by_cell(summary, summary.cells)]
    grids = [_by_cell(summary, compared)] if compared else []
    metrics: dict[str, dict[str, None]] = {}
    for cell in summary.cells:
        metrics.setdefault(cell.setting, {})[cell.metric] = None
    for columns in dict.fromkeys(map(tuple, metrics.values())):
        grids.append(_by_model(summary, [c for c in summary.cells if tuple(metrics[c.setting]) == columns], columns))
    return [grid for grid in grids if grid.rows]


def analysis_grids(summary: Summary) -> list[Grid]:
    label = summary.labels.get
    tests = [
        [
            entry.setting,
            label(entry.model, ""),
            number(entry.rmse),
            "" if entry.interval_low is None else f"{number(entry.interval_low)} to {number(entry.interval_high)}",
            "" if entry.skill is None else f"{entry.skill:.3f}",
            label(entry.versus, ""),
            "" if entry.ratio is None else f"{entry.ratio:.3f}",
            "" if entry.p_holm is None else f"{entry.p_holm:.2g}",
            entry.finding,
        ]
        for entry in summary.comparisons
    ]
    header = ["Setting", "Model", "RMSE", "95% interval", "Skill", "Versus", "RMSE ratio", "p (Holm)", "Finding"]
    grids = [_trimmed("Statistics", header, tests), hardware_grid(summary.hardware)]
    return [grid for grid in grids if grid.rows]


def claims_grid(summary: Summary) -> Grid:
    return Grid("Claims", ["Claim", "Verdict", "Evidence"], [list(claim) for claim in summary.claims])


def hardware_grid(studies: list[dict[str, Any]]) -> Grid:
    keys = ("label", "setting", "qubits", "depth", "two_qubit_gates", "circuits_a_forecast")
    header = ["Model", "Setting", "Qubits", "Depth", "Two-qubit gates", "Circuits a forecast"]
    return _trimmed("Circuit resources", header, [[str(study[key]) for key in keys] for study in studies])


def _by_cell(summary: Summary, cells: list[Cell]) -> Grid:
    rows = [
        [c.setting, summary.labels[c.model], c.metric, _printed(c.published), ours(c), str(c.n_seeds or ""), c.verdict]
        for c in cells
    ]
    header = ["Setting", "Model", "Metric", "Published", "Ours [10%, 90%]", "Seeds", "Verdict"]
    return _trimmed("Against the paper", header, rows)


def _by_model(summary: Summary, cells: list[Cell], metrics: tuple[str, ...]) -> Grid:
    places: dict[tuple[str, str], dict[str, Cell]] = {}
    for cell in cells:
        if cell.value is not None or cell.published is None:
            places.setdefault((cell.setting, cell.model), {})[cell.metric] = cell
    rows: list[list[str]] = []
    for (setting, model), found in places.items():
        seeds = max(cell.n_seeds for cell in found.values())
        rank = str(1 + sum(row[0] == setting for row in rows)) if summary.ranked and seeds else ""
        values = [ours(found[metric]) if metric in found else "" for metric in metrics]
        rows.append([setting, rank, summary.labels[model], *values, str(seeds or "not run")])
    return _trimmed("Our figures: median [10%, 90%]", ["Setting", "Rank", "Model", *metrics, "Seeds"], rows)


def _printed(published: float | None) -> str:
    return "" if published is None else f"{published:.10g}"


def _trimmed(title: str, header: list[str], rows: list[list[str]]) -> Grid:
    """Without the columns that are empty throughout."""
    kept = [index for index in range(len(header)) if any(row[index] for row in rows)]
    return Grid(title, [header[index] for index in kept], [[row[index] for index in kept] for row in rows])

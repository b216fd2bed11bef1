"""Arranges the runs of a sweep over two keys as a grid, and writes its heat map."""

import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbench import paths
from qbench._launch.hydra_jobs import Slot
from qbench._runs.folder import Record
from qbench._runs.key import hash_parts
from qbench.scoring._metric_entries import metric_named
from qbench.system._output_folder import OutputFolder, read_files
from qbench.system.atomic import write_text
from qbench.system.spreadsheets import csv_text

HEAT_MAP = "heat-map.png"
HEAT_MAP_FILES = ("heat-map.csv", "heat-map.pdf", HEAT_MAP)
# Keys that may vary without being an axis.
NOT_AN_AXIS = ("seed", "output_dir")
MOST_VALUES_A_KEY = 50


@dataclass(frozen=True)
class SweepGrid:
    """The median over seeds of one metric, as `medians[row][column]`. It is NaN where no run finished."""

    row_key: str
    column_key: str
    rows: list[str]
    columns: list[str]
    metric: str
    medians: list[list[float]]
    most_seeds: int


def sweep_grid(slots: Sequence[Slot]) -> SweepGrid | None:
    """Return the grid of a sweep's `sweep_metric`, or None unless just two keys vary beside the seed."""
    choices = [_choices(slot.overrides) for slot in slots]
    values_by_key: dict[str, list[str]] = {}
    for chosen in choices:
        for key, value in chosen.items():
            if value not in values_by_key.setdefault(key, []):
                values_by_key[key].append(value)
    axes = {key: values for key, values in values_by_key.items() if len(values) > 1 and key not in NOT_AN_AXIS}
    metrics = {slot.job.config.sweep_metric for slot in slots if slot.job and slot.job.is_finished}
    if len(axes) != 2 or len(metrics) != 1 or max(map(len, axes.values())) > MOST_VALUES_A_KEY:
        return None
    (metric,) = metrics
    (row_key, rows), (column_key, columns) = axes.items()
    # By run, since the seeds of a model that draws nothing share one.
    scores: dict[tuple[str, str], dict[str, float]] = {}
    for slot, chosen in zip(slots, choices, strict=True):
        if slot.job and slot.job.is_finished:
            score = Record(slot.job.folder).values.get(metric)
            if score is not None:
                scores.setdefault((chosen[row_key], chosen[column_key]), {})[slot.job.key] = score
    if not scores:
        return None
    medians = [[np.nan] * len(columns) for _ in rows]
    for (row, column), by_run in scores.items():
        medians[rows.index(row)][columns.index(column)] = statistics.median(by_run.values())
    return SweepGrid(row_key, column_key, rows, columns, metric, medians, max(map(len, scores.values())))


def write_heat_map(grid: SweepGrid) -> Path:
    """Write a grid as a picture, a PDF and a CSV file, unless they are there already, and return their folder."""
    folder = paths.home() / "heat-maps" / hash_parts(vars(grid))[:12]
    if all((folder / name).is_file() for name in HEAT_MAP_FILES):
        return folder
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        lines = []
        for row, medians in zip(grid.rows, grid.medians, strict=True):
            for column, median in zip(grid.columns, medians, strict=True):
                lines.append((row, column, None if np.isnan(median) else median))
        write_text(draft / "heat-map.csv", csv_text((grid.row_key, grid.column_key, grid.metric), lines))
        _draw(grid, draft)
        OutputFolder(folder, "sweep").write(read_files(draft))
    return folder


def _draw(grid: SweepGrid, folder: Path) -> None:
    from qbench._report.figures.heat_maps import heat_map  # imports Matplotlib
    from qbench._report.figures.style import save_figure, styled

    values = np.array(grid.medians)
    metric = metric_named(grid.metric, {})
    label = metric.label
    with styled():
        figure = heat_map(
            values, grid.rows, grid.columns, label, {"cmap": "viridis" if metric.higher_is_better else "viridis_r"}
        )
        title = f"Test {label}"
        if grid.most_seeds > 1:
            title += f", the median of up to {grid.most_seeds} seeds"
        figure.axes[0].set(xlabel=grid.column_key, ylabel=grid.row_key, title=title)
    save_figure(figure, folder / HEAT_MAP)
    save_figure(figure, folder / "heat-map.pdf")


def _choices(overrides: Sequence[str]) -> dict[str, str]:
    """Return the value that a job's overrides give each key, as it was written."""
    pairs = (line.lstrip("+").partition("=") for line in overrides)
    return {key: value for key, _, value in pairs}

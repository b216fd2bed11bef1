"""Writes the files on a sweep's page in MLflow: its table, and a figure of its errors."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qbench._report.figures.style import log_axis, panels, save_figure, styled
from qbench._report.text_table import TextTable
from qbench.system.atomic import write_text
from qbench.system.spreadsheets import csv_text

MOST_LINES = 30


def write_sweep(folder: Path, grid: TextTable, errors: Mapping[str, Sequence[float]]) -> list[str]:
    """Write sweep.csv and sweep.png, and return the names of the figures.

    `errors` has each seed's test RMSE, by the name that the seeds of one config share.
    """
    write_text(folder / "sweep.csv", csv_text(grid.header, grid.rows))
    if not errors:
        return []
    save_figure(_errors_figure(errors), folder / "sweep.png")
    return ["sweep.png"]


@styled()
def _errors_figure(errors: Mapping[str, Sequence[float]]) -> Figure:
    names = sorted(errors, key=lambda name: float(np.median(errors[name])))[:MOST_LINES]
    figure, grid = panels(1, 1, (8, 0.6 + 0.25 * len(names)))
    axes = grid[0, 0]
    for line, name in enumerate(names):
        axes.plot(errors[name], [line] * len(errors[name]), "o", color="C0", alpha=0.6)
    axes.set_yticks(range(len(names)), [name if len(name) <= 60 else f"{name[:24]}...{name[-33:]}" for name in names])
    label = "test RMSE, a dot for each seed"
    if len(errors) > MOST_LINES:
        label += f", the best {MOST_LINES} of {len(errors)}"
    axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axes.grid(axis="y", alpha=0.3)
    if max(map(max, errors.values())) > 20 * min(map(min, errors.values())) > 0:
        log_axis(axes.xaxis)
    return figure

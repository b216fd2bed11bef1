"""The files on a sweep's page in MLflow."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qbench._report.escaping import csv_text
from qbench._report.figures.style import log_axis, panels, save_figure, styled
from qbench._report.text_table import TextTable
from qbench.system.atomic import write_text

MOST_LINES = 30


def write_sweep(folder: Path, grid: TextTable, errors: Mapping[str, float]) -> list[str]:
    """`errors` are the test RMSEs by run name. Returns the names of the figures."""
    write_text(folder / "sweep.csv", csv_text(grid.header, grid.rows))
    seeds: dict[str, list[float]] = defaultdict(list)
    for name, rmse in errors.items():
        seeds[name.partition(", seed ")[0]].append(rmse)
    if not (names := sorted(seeds, key=lambda name: float(np.median(seeds[name])))[:MOST_LINES]):
        return []
    with styled():
        figure, ((axes,),) = panels(1, 1, (8, 0.6 + 0.25 * len(names)))
        for line, name in enumerate(names):
            axes.plot(seeds[name], [line] * len(seeds[name]), "o", color="C0", alpha=0.6)
        axes.set_yticks(
            range(len(names)), [name if len(name) <= 60 else f"{name[:24]}...{name[-33:]}" for name in names]
        )
        best = f", the best {MOST_LINES} of {len(seeds)}" * (len(seeds) > MOST_LINES)
        axes.set(xlabel=f"test RMSE, a dot for each seed{best}", ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.3)
        if max(errors.values()) > 20 * min(errors.values()) > 0:
            log_axis(axes.xaxis)
    save_figure(figure, folder / "sweep.png")
    return ["sweep.png"]

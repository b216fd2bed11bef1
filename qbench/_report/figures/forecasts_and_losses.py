"""Figures of single runs, for a table's `figures:`. Each returns None if its rows were not run."""

import numpy as np
from matplotlib.figure import Figure

from qbench._report.figures.run_plots import MAX_PANELS, draw_forecasts
from qbench._report.figures.style import log_axis, panels
from qbench._tables.results import Results
from qbench.scoring.verdicts import Spread


def forecasts(results: Results, title: str, models: list[str] | None = None, setting: str = "") -> Figure | None:
    """Forecast against actual for each model's median seed. By default, the best four models."""
    records = {row.name: record for row in results.table.rows if (record := results.typical(row.name, setting))}
    names = (
        [name for name in models if name in records]
        if models
        else sorted(records, key=lambda n: records[n].values["mse"])[:4]
    )
    if not names:
        return None
    shown = [(name, target) for name in names for target in records[name].result["targets"][:MAX_PANELS]]
    figure, grid = panels(2 * len(shown), 1, (9, 1.4), height_ratios=[5, 2] * len(shown))
    for (axes, below), (name, target) in zip(grid.reshape(-1, 2), shown, strict=True):
        draw_forecasts(axes, records[name].forecasts(), target, below)
        axes.set_title(results.table.label(name), loc="left")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"{title}: {_dataset(results, setting)}, the seed with the median error")
    return figure


def loss_curves(results: Results, title: str, setting: str = "", curve: str = "train_loss") -> Figure | None:
    """The median over seeds, with the 10th to 90th percentiles shaded."""
    figure, grid = panels(1, 1, (7.5, 3.8))
    axes = grid[0, 0]
    for row in results.table.rows:
        histories = [record.history for record in results.runs.get((row.name, setting), [])]
        if histories and histories[0] and "epoch_seconds" in histories[0][0] and curve in histories[0][0]:
            epochs = np.arange(1, min(map(len, histories)) + 1)
            middle, low, high = np.array([Spread.of([h[epoch - 1][curve] for h in histories]) for epoch in epochs]).T
            (line,) = axes.plot(
                epochs, middle, label=results.table.label(row.name), marker="." if len(epochs) < 10 else ""
            )
            axes.fill_between(epochs, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    if not axes.lines:
        return None
    log_axis(axes.yaxis)
    axes.set(
        title=f"{title}: {_dataset(results, setting)}",
        xlabel="epoch",
        ylabel=f"{curve.removesuffix('_loss')} MSE, scaled units",
    )
    axes.legend()
    return figure


def _dataset(results: Results, setting: str) -> str:
    """From a run's name, which is "<row> on <dataset>, <more>"."""
    (row, _), records = next(entry for entry in results.runs.items() if entry[0][1] == setting)
    return records[0].result["name"].removeprefix(f"{row} on ").partition(", ")[0].replace("_", " ")

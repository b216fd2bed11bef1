"""Figures of a table's forecasts and loss curves, for its `figures:`. Each returns None if its rows were not run."""

import numpy as np
from matplotlib.figure import Figure

from qbench._judging.ranking import ranked_rows
from qbench._report.figures.run_plots import MAX_PANELS, draw_forecasts, loss_name
from qbench._report.figures.style import log_axis, panels
from qbench._runs.folder import Record
from qbench._tables.results import Results
from qbench.scoring._spread import Spread


def forecasts(results: Results, title: str, models: list[str] | None = None, setting: str = "") -> Figure | None:
    """Draw the forecasts of each model's median seed against the actual values. By default, of the best four models."""
    records = {}
    for row in results.table.rows:
        if record := results.typical(row.name, setting):
            records[row.name] = record
    if models:
        names = [name for name in models if name in records]
    else:
        names = (ranked_rows(results, setting) or list(records))[:4]
    if not names:
        return None
    shown = []
    for name in names:
        shown += [(name, target) for target in records[name].result["targets"][:MAX_PANELS]]
    figure, grid = panels(2 * len(shown), 1, (9, 1.4), height_ratios=[5, 2] * len(shown))
    for (axes, below), (name, target) in zip(grid.reshape(-1, 2), shown, strict=True):
        draw_forecasts(axes, records[name].forecasts(), target, below)
        axes.set_title(results.table.label(name), loc="left")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"{title}: {_dataset_and_setting(records[names[0]], setting)}, the seed with the median error")
    return figure


def loss_curves(results: Results, title: str, setting: str = "", curve: str = "train_loss") -> Figure | None:
    """Draw each model's median loss over seeds by epoch, with the 10th to 90th percentiles shaded."""
    figure, grid = panels(1, 1, (7.5, 3.8))
    axes = grid[0, 0]
    drawn = []
    losses = []
    for row in results.table.rows:
        records = results.runs.get((row.name, setting), [])
        histories = [record.history for record in records]
        if not (histories and _has_epochs(histories[0], curve)):
            continue
        # The curve ends with the seed that stopped first.
        spreads = [Spread.of([entry[curve] for entry in epoch]) for epoch in zip(*histories, strict=False)]
        middle, low, high = np.array(spreads).T
        epochs = np.arange(1, len(spreads) + 1)
        (line,) = axes.plot(epochs, middle, label=results.table.label(row.name), marker="." if len(epochs) < 10 else "")
        losses.append(loss_name(records[0]))
        axes.fill_between(epochs, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        drawn.append(records[0])
    if not drawn:
        return None
    is_one_loss = len(set(losses)) == 1
    if not is_one_loss:
        for line, loss in zip(axes.lines, losses, strict=True):
            line.set_label(f"{line.get_label()} ({loss})")
    if axes.dataLim.ymin >= 0:  # a user's criterion may be negative
        log_axis(axes.yaxis)
    axes.set(
        title=f"{title}: {_dataset_and_setting(drawn[0], setting)}",
        xlabel="epoch",
        ylabel=f"{curve.removesuffix('_loss')} {losses[0] if is_one_loss else 'loss'}, scaled units",
    )
    axes.legend()
    return figure


def _has_epochs(history: list[dict[str, float]], curve: str) -> bool:
    """Return whether a history has that curve by epoch. Other models record each evaluation of their cost."""
    return bool(history) and "epoch_seconds" in history[0] and curve in history[0]


def _dataset_and_setting(record: Record, setting: str) -> str:
    return f"{record.config['dataset']['name']} {setting}".strip().replace("_", " ")

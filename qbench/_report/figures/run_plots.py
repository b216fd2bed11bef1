"""The two plots that every run logs: its forecasts and its loss curves.

Laying out a figure and making its ticks takes longer than a small run, so the layout is fixed and figures are reused.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, ScalarFormatter

from qbench._fitting.criterion import criterion_label
from qbench._report.figures.style import COLOURS, STYLE, log_axis, save_figure, styled
from qbench._runs.folder import Record

MAX_PANELS = 3  # targets
MAX_POINTS = 1000  # of one-step forecasts
MAX_WINDOWS = 4  # of longer forecasts
QUICK: dict[str, Any] = {"dpi": 80, "compression": 1}
_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the one in C is ten times as fast
_REUSING = threading.Lock()


def draw_run(folder: Path) -> None:
    """Write loss.png, if the run has a curve, and forecast.png into a finished run's folder.

    The forecasts are drawn last, so that their file shows that nothing is missing.
    """
    record = Record(folder)
    name = record.result["name"]
    targets = record.result["targets"]
    with _REUSING:
        if len(record.history) > 1:
            loss = loss_name(record) if "train_loss" in record.history[0] else ""
            save_figure(curve_plot(record.history, name, _reused(_curve_figure), loss), folder / "loss.png", **QUICK)
        figure = _reused(_forecast_figure, len(targets[:MAX_PANELS]))
        save_figure(forecast_plot(record.forecasts(), targets, name, figure), folder / "forecast.png", **QUICK)


def loss_name(record: Record) -> str:
    """Return what to call the loss that a run's trainer minimised."""
    config = yaml.load((record.folder / "config.yaml").read_text(encoding="utf-8"), _YAML_LOADER)
    return criterion_label(config.get("trainer", {}))


@styled()
def forecast_plot(forecasts: pd.DataFrame, targets: Sequence[str], title: str, figure: Figure | None = None) -> Figure:
    """Draw the forecasts and residuals of the first few targets on `figure` or a new one."""
    figure = figure or _forecast_figure(len(targets[:MAX_PANELS]))
    for axes, below, target in zip(figure.axes[::2], figure.axes[1::2], targets, strict=False):
        draw_forecasts(axes, forecasts, target, below)
    figure.axes[0].set_title(title[:70], loc="left", y=1)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right", ncols=4)
    return figure


def draw_forecasts(axes: Any, forecasts: pd.DataFrame, target: str, below: Any = None) -> None:
    """Draw one target's forecasts and actual values on `axes`, and the residuals on `below` if it is given.

    One-step forecasts are a line over the rows, and longer ones a few whole windows. Of many series, only the first
    is drawn, since series of other sizes would flatten each other.
    """
    actual = f"actual {target}"
    forecast = f"forecast {target}"
    y_label = target
    if "series" in forecasts:
        first = forecasts["series"].iloc[0]
        forecasts = forecasts[forecasts["series"] == first]
        y_label = f"{target} of {first}"
    lowest = axes if below is None else below
    if forecasts["step"].max() == 1:
        pieces = _lay_out_rows(axes, lowest, forecasts)
    else:
        pieces = _lay_out_windows(lowest, forecasts)
    for index, (x, frame) in enumerate(pieces):
        marker = "." if len(frame) < 40 else None
        for column, colour, label in ((actual, "black", "actual"), (forecast, COLOURS[1], "forecast")):
            axes.plot(x, frame[column], color=colour, linewidth=0.9, marker=marker, label=None if index else label)
        if below is not None:
            below.plot(x, frame[actual] - frame[forecast], color=COLOURS[0], linewidth=0.7, marker=marker)
    axes.set_ylabel(y_label[:30])
    if below is not None:
        axes.set_xticks([])
        below.axhline(0, color="grey", linewidth=0.6)
        below.set(xlim=axes.get_xlim(), ylabel="residual")


def _lay_out_rows(axes: Any, lowest: Any, forecasts: pd.DataFrame) -> list[tuple[pd.Series, pd.DataFrame]]:
    """Mark where the test rows start, and return the unbroken pieces of one-step forecasts with their x values."""
    lowest.set_xlabel("row")
    shown = forecasts.tail(MAX_POINTS)
    train = shown[shown["part"] == "train"]
    test = shown[shown["part"] == "test"]
    if len(train):
        train_end = train["row"].max() + 0.5
        test_start = test["row"].min() - 0.5
        axes.axvline(test_start, color="grey", linestyle=":", label="test starts")
        if test_start > train_end:  # a line across these rows would pass for data
            axes.axvspan(train_end, test_start, color="0.93", label="validation")
            return [(train["row"], train), (test["row"], test)]
    return [(shown["row"], shown)]


def _lay_out_windows(lowest: Any, forecasts: pd.DataFrame) -> list[tuple[pd.Series, pd.DataFrame]]:
    """Label a few evenly spaced windows side by side, and return each with its x values."""
    horizon = forecasts["step"].max()
    windows = forecasts["window"].unique()
    chosen = windows[:: max(1, len(windows) // MAX_WINDOWS)][:MAX_WINDOWS]
    frames = [forecasts[forecasts["window"] == window] for window in chosen]
    pieces = [(frame["step"] + index * 1.15 * horizon, frame) for index, frame in enumerate(frames)]
    labels = [f"{horizon} steps from row {frame['row'].min()}" for frame in frames]
    lowest.set_xticks([x.iloc[0] for x, _ in pieces], labels, ha="left")
    return pieces


@styled()
def curve_plot(history: Sequence[dict[str, float]], title: str, figure: Figure | None = None, loss: str = "") -> Figure:
    """Draw each curve of a run's history, on `figure` or a new one. `loss` names the trainer's criterion."""
    figure = figure or _curve_figure()
    axes = figure.axes[0]
    curves = pd.DataFrame(history).drop(columns="epoch_seconds", errors="ignore")
    labels = {"train_loss": f"train {loss}", "validation_loss": f"validation {loss}"} if loss else {}
    for name, values in curves.items():
        axes.plot(curves.index + 1, values, label=labels.get(str(name), str(name).replace("_", " ")))
    if (curves > 0).any(axis=None) and not (loss and (curves < 0).any(axis=None)):  # a user's loss may be negative
        log_axis(axes.yaxis)
        axes.yaxis.set_minor_locator(NullLocator())
    axes.set_title(title[:90], y=1)
    axes.set_xlabel("epoch" if "train_loss" in curves else "evaluation")
    axes.legend(loc="upper right")
    return figure


@styled()
def _forecast_figure(n_targets: int) -> Figure:
    height = 1 + 2.6 * n_targets
    figure = Figure(figsize=(9, height))
    figure.subplots_adjust(left=0.1, right=0.98, bottom=0.5 / height, top=1 - 0.4 / height, hspace=0.25)
    for axes in figure.subplots(2 * n_targets, height_ratios=[5, 2] * n_targets):
        axes.yaxis.set_label_coords(-0.085, 0.5)
        axes.xaxis.set_label_coords(0.5, -0.36)
    return figure


@styled()
def _curve_figure() -> Figure:
    figure = Figure(figsize=(7, 3.5))
    figure.subplots_adjust(left=0.12, right=0.98, bottom=0.14, top=0.9)
    axes = figure.subplots()
    axes.xaxis.set_label_coords(0.5, -0.11)
    axes.yaxis.set_label_coords(-0.1, 0.5)
    return figure


@cache
def _kept(make: Callable[..., Figure], *arguments: int) -> Figure:
    """Return the one figure that this process keeps for a layout."""
    figure = make(*arguments)
    FigureCanvasAgg(figure)  # a canvas that lasts remembers the sizes of the labels that it has drawn
    return figure


@styled()
def _reused(make: Callable[..., Figure], *arguments: int) -> Figure:
    """Return the kept figure for a layout, emptied of the last run's lines, scales and labels."""
    figure = _kept(make, *arguments)
    figure.legends.clear()
    for axes in figure.axes:
        for artist in [*axes.lines, *axes.patches]:
            artist.remove()
        axes.relim()
        axes.set(xscale="linear", yscale="linear", xlabel="", autoscale_on=True, prop_cycle=STYLE["axes.prop_cycle"])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5 if axes.bbox.height > 100 else 3, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(ScalarFormatter())
        for tick in axes.xaxis.majorTicks:
            tick.label1.set_horizontalalignment("center")
    return figure

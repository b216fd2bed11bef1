"""The figure of `qbench forecast --plot`: the history, the forecast and its bands."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from qbench._fitting.next_values import bound_name
from qbench._report.figures.style import COLOURS, panels, styled
from qbench._report.forecast_output import write_forecast_file
from qbench.data.series import Series
from qbench.errors import UserError

MOST_PANELS, FEWEST_ROWS, HORIZONS_SHOWN = 8, 60, 5


def plot_format(path: Path) -> str:
    """Return the image format that a file's name asks for, or raise `UserError`."""
    kind = path.suffix.removeprefix(".").lower()
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise UserError(f"The plot's name must end in a format such as .png, .pdf or .svg, and {path.name} does not.")
    return kind


@styled()
def save_forecast_plot(
    path: Path, series: Series, forecast: pd.DataFrame, targets: tuple[str, ...], levels: list[float]
) -> None:
    """Draw a forecast into a file, in the format that its name ends with."""
    kind, image = plot_format(path), io.BytesIO()
    forecast_figure(series, forecast, targets, levels).savefig(image, format=kind, dpi=110)
    write_forecast_file(path, image.getvalue())


def forecast_figure(series: Series, forecast: pd.DataFrame, targets: tuple[str, ...], levels: list[float]) -> Figure:
    """Draw the history, the forecast and its intervals, in a panel for each target of the first few series."""
    names = list(forecast.iloc[:, 0].unique()) if series.ids else [""]
    places = [(name, target) for name in names for target in targets]
    shown = places[:MOST_PANELS]
    columns = 1 if len(shown) < 4 else 2
    figure, grid = panels(math.ceil(len(shown) / columns), columns, (9 if columns == 1 else 5.5, 2.6))
    for axes, (name, target) in zip(grid.flat, shown, strict=False):
        history, ahead = series, forecast
        if series.ids:
            history = series.member(series.ids.index(name))
            ahead = forecast[forecast.iloc[:, 0] == name].iloc[:, 1:].set_index(forecast.columns[1])
        _draw(axes, history, ahead, target, levels)
        axes.set_title(name[:60], loc="left")
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    if len(places) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(places):,} forecasts")
    return figure


def _draw(axes: Any, history: Series, ahead: pd.DataFrame, target: str, levels: list[float]) -> None:
    last = history.rows(-max(FEWEST_ROWS, HORIZONS_SHOWN * len(ahead)), None)
    values = last.values[:, last.position(target)]
    if last.time is not None and isinstance(ahead.index, pd.DatetimeIndex):
        past, future = last.time.tz_localize(None).to_numpy(), ahead.index.tz_localize(None).to_numpy()
        axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif last.step_numbers is not None and ahead.index.name == "time":
        past, future = last.step_numbers.to_numpy(), ahead.index.to_numpy()
    else:
        past, future = len(history) + np.arange(1 - len(last), 1), len(history) + ahead.index.to_numpy()
        axes.set_xlabel("row")
    axes.plot(past, values, color="black", linewidth=0.9, label="history")
    axes.plot(future, ahead[target], color=COLOURS[0], marker="." if len(ahead) < 40 else None, label="forecast")
    for rank, level in enumerate(reversed(levels)):
        low, high = (ahead[bound_name(target, side, level)] for side in ("lo", "hi"))
        look = {"color": COLOURS[0], "alpha": 0.15 + 0.15 * rank / len(levels), "label": f"{level:g}% interval"}
        if len(ahead) > 1:
            axes.fill_between(future, low, high, linewidth=0, **look)
        else:
            axes.vlines(future, low, high, linewidth=7, **look)
    axes.set_ylabel(target[:30])

"""Figures that compare models over a table's settings. Each returns None if nothing it shows was run."""

import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qbench._report.figures.style import COLOURS, log_axis, panels
from qbench._tables.results import Results
from qbench._tables.spec import Setting, setting_in_words
from qbench.scoring.verdicts import Spread, metric_name


def ranking(results: Results, title: str, metric: str, group: str | None = None) -> Figure | None:
    """A panel for each setting: every model's median, its 10% to 90% range, and the published figure."""
    settings, table = _settings(results, group), results.table
    if not settings:
        return None
    columns = min(2, len(settings))
    height = 0.9 + 0.26 * len(_rows(results, None))
    figure, grid = panels(math.ceil(len(settings) / columns), columns, (5 if columns > 1 else 7.5, height))
    for axes, setting in zip(grid.flat, settings, strict=False):
        spreads = {row: _spread(results, row, setting, metric) for row in _rows(results, None)}
        names = [row for row in spreads if not math.isnan(spreads[row].value)]
        names = sorted(names, key=lambda row: spreads[row].value) if table.ranked else names
        value, low, high = np.array([spreads[name] for name in names]).reshape(-1, 3).T
        axes.errorbar(
            value, range(len(names)), xerr=[value - low, high - value], fmt="o", label="ours: median, 10% to 90%"
        )
        printed = [table.published.get(setting.name, {}).get(name, {}).get(metric, math.nan) for name in names]
        if not np.isnan(printed).all():
            axes.plot(printed, range(len(names)), "x", color=COLOURS[1], label="published", zorder=3)
        axes.set_yticks(range(len(names)), [table.label(name) for name in names])
        named = setting_in_words(setting.name, {shown.name: shown.label for shown in settings if shown.label})
        axes.set(title=named, xlabel=metric_name(metric), ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.3)
        axes.locator_params(axis="x", nbins=4)
        if len(names) and high.max() > 20 * low.min() > 0:
            log_axis(axes.xaxis)
    for axes in grid.flat[len(settings) :]:
        axes.set_visible(False)
    return _finished(figure, title, grid[0, 0].get_legend_handles_labels())


def lines(
    results: Results,
    title: str,
    metric: str,
    xlabel: str,
    group: str | None = None,
    marked: dict[str, str] | None = None,
) -> Figure | None:
    """A line for each model over evenly placed settings. `marked` maps a row of stars to the row it belongs to."""
    settings, marked = _settings(results, group), marked or {}
    if not settings:
        return None
    figure, grid = panels(1, 1, (8, 3.8))
    plain, labels = [row for row in _rows(results, None) if row not in marked], [s.label or s.name for s in settings]
    for row in _rows(results, None):
        owner = marked.get(row, row)
        look: dict[str, Any] = {"fmt": "*", "markersize": 11, "mfc": "none"} if row in marked else {"fmt": "o-"}
        colour = COLOURS[plain.index(owner) % len(COLOURS)] if owner in plain else "black"
        value, low, high = np.array([_spread(results, row, setting, metric) for setting in settings]).T
        grid[0, 0].errorbar(
            range(len(labels)), value, [value - low, high - value], color=colour, label=results.table.label(row), **look
        )
    grid[0, 0].set_xticks(range(len(labels)), labels)
    grid[0, 0].set(xlabel=xlabel, ylabel=metric_name(metric))
    return _finished(figure, title, grid[0, 0].get_legend_handles_labels())


def dots(results: Results, title: str, metric: str, group: str | None = None) -> Figure | None:
    """A cluster of dots for each setting, on a log scale, where a bar's length would mean nothing."""
    settings, all_rows = _settings(results, group), _rows(results, None)
    rows = [row for row in all_rows if any((row, setting.name) in results.runs for setting in settings)]
    if not settings:
        return None
    figure, grid = panels(1, 1, (10, 4))
    axes = grid[0, 0]
    for index, row in enumerate(rows):
        values = [_spread(results, row, setting, metric).value for setting in settings]
        places = np.arange(len(settings)) + _offset(index, len(rows))
        axes.plot(places, values, linestyle="", label=results.table.label(row), **_look(all_rows.index(row)))
    _separate(axes, [setting.label or setting.name for setting in settings], rotation=30, ha="right")
    axes.set_ylabel(metric_name(metric))
    log_axis(axes.yaxis)
    return _finished(figure, title, axes.get_legend_handles_labels())


def strips(results: Results, title: str, metrics: list[str], models: list[str] | None = None) -> Figure | None:
    """For each group, a dot for each of its settings and a dash at their median. A few points make no box."""
    settings, rows = _settings(results, None), _rows(results, models)
    if not rows:
        return None
    groups = sorted({setting.group or "" for setting in settings})
    members = [[setting for setting in settings if (setting.group or "") == group] for group in groups]
    figure, grid = panels(len(metrics), 1, (9.5, 3.6))
    for axes, metric in zip(grid[:, 0], metrics, strict=True):
        for (place, group), (index, row) in product(enumerate(groups), enumerate(rows)):
            values = [_spread(results, row, setting, metric).value for setting in members[place]]
            values, x = [value for value in values if not math.isnan(value)], place + _offset(index, len(rows))
            axes.plot(
                [x] * len(values), values, linestyle="", alpha=0.8, label=results.table.label(row), **_look(index)
            )
            axes.plot(x, Spread.of(values or [math.nan]).value, "k_", markersize=13, label="median")
            if (printed := results.table.published.get(group, {}).get(row, {}).get(metric)) is not None:
                axes.plot(x, printed, "x", color="red", label="published median\n(not comparable)", zorder=4)
        _separate(
            axes, [f"{group.replace('=', ' ')} (n = {len(own)})" for group, own in zip(groups, members, strict=True)]
        )
        axes.set_ylabel(metric_name(metric))
    handles, labels = grid[0, 0].get_legend_handles_labels()
    keys = dict(sorted(zip(labels, handles, strict=True), key=lambda key: "median" in key[0]))
    return _finished(figure, title, (list(keys.values()), list(keys)))


def heatmap(results: Results, title: str, metric: str, models: list[str] | None = None) -> Figure | None:
    settings, rows = _settings(results, None), _rows(results, models)
    if not rows:
        return None
    values = np.array([[_spread(results, row, setting, metric).value for setting in settings] for row in rows])
    figure, grid = panels(1, 1, (3.2 + 0.55 * max(len(settings), 6), 1.2 + 0.36 * len(rows)))
    # The colours stop short of outliers, which would wash out the rest.
    low, high = np.nanpercentile(values, [3, 97])
    limit = max(-low, high)
    scale = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} if metric == "nmbe" else {"vmin": low, "vmax": high}
    image = grid[0, 0].imshow(
        values, aspect="auto", **{"cmap": "viridis" if metric.startswith("r2") else "viridis_r", **scale}
    )
    for (y, x), value in np.ndenumerate(values):
        colour = "white" if np.dot(image.cmap(image.norm(value))[:3], [0.3, 0.6, 0.1]) < 0.5 else "black"
        text = f"{value:.2f}" if metric.startswith("r2") else f"{value:.1f}"
        grid[0, 0].text(x, y, text, ha="center", va="center", color=colour, fontsize=8)
    grid[0, 0].set_xticks(range(len(settings)), [s.label or s.name for s in settings], rotation=45, ha="right")
    grid[0, 0].set_yticks(range(len(rows)), [results.table.label(row) for row in rows])
    figure.colorbar(image, label=metric_name(metric), extend="both")
    figure.suptitle(title)
    return figure


def scatter(results: Results, title: str, model: str, x: str, y: str, group: str | None = None) -> Figure | None:
    """A point for each seed, with `x` on a log scale."""
    figure, grid = panels(1, 1, (7.5, 3.6))
    for setting in _settings(results, group):
        points = [np.array(results.values(model, setting.name, metric)) for metric in (x, y)]
        if len(points[0]):
            grid[0, 0].plot(points[0].clip(1e-30), points[1], "o", alpha=0.6, label=setting.label or setting.name)
    if not grid[0, 0].lines:
        return None
    log_axis(grid[0, 0].xaxis)
    grid[0, 0].set(xlabel=metric_name(x), ylabel=metric_name(y))
    return _finished(figure, title, grid[0, 0].get_legend_handles_labels())


def _settings(results: Results, group: str | None) -> list[Setting]:
    present = {setting for _, setting in results.runs}
    return [s for s in results.table.settings if s.name in present and group in (None, s.group)]


def _rows(results: Results, models: list[str] | None) -> list[str]:
    present = {row for row, _ in results.runs}
    return [name for name in models or [row.name for row in results.table.rows] if name in present]


def _spread(results: Results, row: str, setting: Setting, metric: str) -> Spread:
    return Spread.of(results.values(row, setting.name, metric) or [math.nan])


def _finished(figure: Figure, title: str, legend: Any) -> Figure:
    figure.legend(*legend, loc="outside right center")
    figure.suptitle(title)
    return figure


def _offset(index: int, count: int) -> float:
    return 0.8 * (index + 0.5) / count - 0.4


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": "osD^v"[index % 5], "markersize": 4.5}


def _separate(axes: Any, labels: list[str], **text: Any) -> None:
    axes.set_xticks(range(len(labels)), labels, **text)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    for border in range(1, len(labels)):
        axes.axvline(border - 0.5, color="0.88", linewidth=0.8)

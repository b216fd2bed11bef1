"""Figures that compare models over a table's settings, for a table's `figures:`.

Each returns None if nothing that it shows was run. `group` keeps only the settings of that group, and `models` only
those rows.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qbench._judging.comparability import is_mixed
from qbench._report.figures.heat_maps import heat_map
from qbench._report.figures.style import COLOURS, log_axis, panels
from qbench._tables.label_maths import plain_label
from qbench._tables.results import Results
from qbench._tables.spec import Setting, setting_in_words
from qbench.scoring._metric import Metric, RecordedMetric
from qbench.scoring._spread import Spread

_OUR_MEDIAN = "median"
_PUBLISHED_MEDIAN = "published median\n(not comparable)"


def ranking(results: Results, title: str, metric: str, group: str | None = None) -> Figure | None:
    """Draw a panel for each setting, with every model's median, its 10% to 90% range, and the published figure."""
    settings = _settings(results, group)
    if not settings:
        return None
    columns = min(2, len(settings))
    height = 0.9 + 0.26 * len(_rows(results, None))
    figure, grid = panels(math.ceil(len(settings) / columns), columns, (5 if columns > 1 else 7.5, height))
    labels = {setting.name: setting.label for setting in settings if setting.label}
    for axes, setting in zip(grid.flat, settings, strict=False):
        axes.set_title(setting_in_words(setting.name, labels))
        _draw_ranking(axes, results, setting, metric)
    for axes in grid.flat[len(settings) :]:
        axes.set_visible(False)
    return _add_legend_and_title(figure, title, grid[0, 0].get_legend_handles_labels())


def lines(
    results: Results,
    title: str,
    metric: str,
    xlabel: str,
    group: str | None = None,
    marked: dict[str, str] | None = None,
) -> Figure | None:
    """Draw a line for each model over evenly placed settings.

    A row that is a key of `marked` is drawn as stars instead, in the colour of the row that it maps to.
    """
    settings = _settings(results, group)
    if not settings:
        return None
    marked = marked or {}
    figure, grid = panels(1, 1, (8, 3.8))
    axes = grid[0, 0]
    rows = _rows(results, None)
    unmarked = [row for row in rows if row not in marked]
    places = range(len(settings))
    for row in rows:
        owner = marked.get(row, row)
        look: dict[str, Any] = {"fmt": "*", "markersize": 11, "mfc": "none"} if row in marked else {"fmt": "o-"}
        colour = COLOURS[unmarked.index(owner) % len(COLOURS)] if owner in unmarked else "black"
        value, low, high = np.array([_spread(results, row, setting, metric) for setting in settings]).T
        axes.errorbar(places, value, [value - low, high - value], color=colour, label=results.table.label(row), **look)
    axes.set_xticks(places, _labels(settings))
    axes.set(xlabel=xlabel, ylabel=results.metric(metric).label)
    return _add_legend_and_title(figure, title, axes.get_legend_handles_labels())


def dots(results: Results, title: str, metric: str, group: str | None = None) -> Figure | None:
    """Draw a cluster of dots for each setting, on a log scale, unless a value is negative."""
    settings = _settings(results, group)
    if not settings:
        return None
    all_rows = _rows(results, None)
    rows = [row for row in all_rows if any((row, setting.name) in results.runs for setting in settings)]
    figure, grid = panels(1, 1, (10, 4))
    axes = grid[0, 0]
    for index, row in enumerate(rows):
        values = [_spread(results, row, setting, metric).value for setting in settings]
        places = np.arange(len(settings)) + _offset(index, len(rows))
        axes.plot(places, values, linestyle="", label=results.table.label(row), **_look(all_rows.index(row)))
    _label_clusters(axes, _labels(settings), rotation=30, ha="right")
    axes.set_ylabel(results.metric(metric).label)
    if axes.dataLim.ymin >= 0:
        log_axis(axes.yaxis)
    return _add_legend_and_title(figure, title, axes.get_legend_handles_labels())


def strips(results: Results, title: str, metrics: list[str], models: list[str] | None = None) -> Figure | None:
    """Draw, for each group, a dot for each of its settings and a dash at their median. A few points make no box."""
    rows = _rows(results, models)
    if not rows:
        return None
    groups: dict[str, list[Setting]] = {}
    for setting in sorted(_settings(results, None), key=lambda setting: setting.group or ""):
        groups.setdefault(setting.group or "", []).append(setting)
    figure, grid = panels(len(metrics), 1, (9.5, 3.6))
    for axes, metric in zip(grid[:, 0], metrics, strict=True):
        _draw_strips(axes, results, groups, rows, metric)
    # Every strip repeats its label, so the legend takes each once, with the models before the medians.
    handles, labels = grid[0, 0].get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))
    ordered = sorted(by_label, key=lambda label: label in (_OUR_MEDIAN, _PUBLISHED_MEDIAN))
    return _add_legend_and_title(figure, title, ([by_label[label] for label in ordered], ordered))


def heatmap(results: Results, title: str, metric: str, models: list[str] | None = None) -> Figure | None:
    """Draw each model's median in each setting as a coloured square, with its value written in it."""
    settings = _settings(results, None)
    rows = _rows(results, models)
    if not rows:
        return None
    values = np.empty((len(rows), len(settings)))
    for y, row in enumerate(rows):
        values[y] = [_spread(results, row, setting, metric).value for setting in settings]
    labels = [results.table.label(row) for row in rows]
    shown = results.metric(metric)
    figure = heat_map(values, labels, _labels(settings), shown.label, _colour_scale(values, shown))
    figure.suptitle(title)
    return figure


def scatter(results: Results, title: str, model: str, x: str, y: str, group: str | None = None) -> Figure | None:
    """Draw one model's metric `y` against its metric `x`, which is on a log scale, with a point for each seed."""
    figure, grid = panels(1, 1, (7.5, 3.6))
    axes = grid[0, 0]
    for setting in _settings(results, group):
        x_values = np.array(results.values(model, setting.name, x))
        y_values = np.array(results.values(model, setting.name, y))
        if len(x_values):
            axes.plot(x_values.clip(1e-30), y_values, "o", alpha=0.6, label=plain_label(setting.label or setting.name))
    if not axes.lines:
        return None
    log_axis(axes.xaxis)
    axes.set(xlabel=results.metric(x).label, ylabel=results.metric(y).label)
    return _add_legend_and_title(figure, title, axes.get_legend_handles_labels())


def _draw_ranking(axes: Any, results: Results, setting: Setting, metric: str) -> None:
    table = results.table
    spreads = {row: _spread(results, row, setting, metric) for row in _rows(results, None)}
    rows = [row for row in spreads if not math.isnan(spreads[row].value)]
    judged = results.metric(metric)
    if table.ranked and judged.has_direction and not is_mixed(results, setting.name):
        rows.sort(key=lambda row: judged.as_loss(spreads[row].value))
    places = range(len(rows))
    value, low, high = np.array([spreads[row] for row in rows]).reshape(-1, 3).T
    axes.errorbar(value, places, xerr=[value - low, high - value], fmt="o", label="ours: median, 10% to 90%")
    published = [table.published_figures(setting.name, row).get(metric, math.nan) for row in rows]
    if not np.isnan(published).all():
        axes.plot(published, places, "x", color=COLOURS[1], label="published", zorder=3)
    axes.set_yticks(places, [table.label(row) for row in rows])
    axes.set(xlabel=results.metric(metric).label, ylim=(max(len(rows), 1) - 0.5, -0.5))
    axes.grid(axis="y", alpha=0.3)
    axes.locator_params(axis="x", nbins=4)
    if rows and high.max() > 20 * low.min() > 0:
        log_axis(axes.xaxis)


def _draw_strips(axes: Any, results: Results, groups: dict[str, list[Setting]], rows: list[str], metric: str) -> None:
    for (place, group), (index, row) in product(enumerate(groups), enumerate(rows)):
        medians = [_spread(results, row, setting, metric).value for setting in groups[group]]
        values = [value for value in medians if not math.isnan(value)]
        x = place + _offset(index, len(rows))
        axes.plot([x] * len(values), values, linestyle="", alpha=0.8, label=results.table.label(row), **_look(index))
        axes.plot(x, Spread.of(values or [math.nan]).value, "k_", markersize=13, label=_OUR_MEDIAN)
        published = results.table.published_figures(group, row).get(metric)
        if published is not None:
            axes.plot(x, published, "x", color="red", label=_PUBLISHED_MEDIAN, zorder=4)
    _label_clusters(axes, [f"{group.replace('=', ' ')} (n = {len(members)})" for group, members in groups.items()])
    axes.set_ylabel(results.metric(metric).label)


def _colour_scale(values: np.ndarray, metric: Metric) -> dict[str, Any]:
    """Return a heatmap's colours and limits. They stop short of outliers, which would wash out the rest."""
    low, high = np.nanpercentile(values, [3, 97])
    if isinstance(metric, RecordedMetric) and metric.best_at_zero:  # a bias has two directions
        limit = max(-low, high)
        return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    if not metric.has_direction:
        return {"cmap": "Greys", "vmin": low, "vmax": high}
    return {"cmap": "viridis" if metric.higher_is_better else "viridis_r", "vmin": low, "vmax": high}


def _labels(settings: list[Setting]) -> list[str]:
    return [plain_label(setting.label or setting.name) for setting in settings]


def _settings(results: Results, group: str | None) -> list[Setting]:
    """Return the settings that were run, in the table's order."""
    present = {setting for _, setting in results.runs}
    return [entry for entry in results.table.settings if entry.name in present and group in (None, entry.group)]


def _rows(results: Results, models: list[str] | None) -> list[str]:
    """Return the rows that were run, in the order of `models` or else of the table."""
    present = {row for row, _ in results.runs}
    return [name for name in models or [row.name for row in results.table.rows] if name in present]


def _spread(results: Results, row: str, setting: Setting, metric: str) -> Spread:
    return Spread.of(results.values(row, setting.name, metric) or [math.nan])


def _add_legend_and_title(figure: Figure, title: str, legend: Any) -> Figure:
    figure.legend(*legend, loc="outside right center")
    figure.suptitle(title)
    return figure


def _offset(index: int, count: int) -> float:
    """Return how far from its cluster's centre the dot number `index` of `count` stands."""
    return 0.8 * (index + 0.5) / count - 0.4


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": "osD^v"[index % 5], "markersize": 4.5}


def _label_clusters(axes: Any, labels: list[str], **text: Any) -> None:
    """Label the clusters along the x axis, and draw a rule between each two."""
    axes.set_xticks(range(len(labels)), labels, **text)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    for border in range(1, len(labels)):
        axes.axvline(border - 0.5, color="0.88", linewidth=0.8)

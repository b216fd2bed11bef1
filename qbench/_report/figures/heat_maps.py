"""Draws a grid of values as coloured squares, each with enough digits to tell it from the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qbench._report.figures.style import panels

FEWEST_DIGITS = 3
MOST_DIGITS = 8
# In a larger map, which is read by its colours, only this share of the squares that touch have to print differently.
MOST_CELLS_APART = 40
SHARE_APART = 0.9
INCHES_A_CHARACTER = 0.075


def heat_map(
    values: np.ndarray, rows: Sequence[str], columns: Sequence[str], label: str, colours: dict[str, Any]
) -> Figure:
    """Draw `values[row, column]`, with a colour bar called `label`. A NaN is left blank.

    `colours` has the `cmap`, and may have limits `vmin` and `vmax` that stop short of the values.
    """
    texts = cell_texts(values)
    cell_width = max(0.55, INCHES_A_CHARACTER * (2 + max(map(len, texts.flat))))
    margin = 1.8 + INCHES_A_CHARACTER * max(map(len, rows))
    figure, grid = panels(1, 1, (margin + cell_width * max(len(columns), 5), 1.2 + 0.36 * len(rows)))
    axes = grid[0, 0]
    image = axes.imshow(values, aspect="auto", interpolation="none", **colours)
    for (y, x), text in np.ndenumerate(texts):
        if text:
            brightness = np.dot(image.cmap(image.norm(values[y, x]))[:3], [0.3, 0.6, 0.1])
            axes.text(x, y, text, ha="center", va="center", color="white" if brightness < 0.5 else "black", fontsize=8)
    is_crowded = INCHES_A_CHARACTER * max(map(len, columns)) > cell_width
    axes.set_xticks(range(len(columns)), columns, **({"rotation": 45, "ha": "right"} if is_crowded else {}))
    axes.set_yticks(range(len(rows)), rows)
    bar = figure.colorbar(image, label=label, extend="both" if "vmin" in colours else "neither")
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    return figure


def cell_texts(values: np.ndarray) -> np.ndarray:
    """Format the values with the fewest significant digits, from three on, that tell them apart."""
    finest = _formatted(values, MOST_DIGITS)
    needed = _n_differences(finest) * (1 if values.size <= MOST_CELLS_APART else SHARE_APART)
    for digits in range(FEWEST_DIGITS, MOST_DIGITS):
        texts = _formatted(values, digits)
        if _n_differences(texts) >= needed:
            return texts
    return finest


def _formatted(values: np.ndarray, digits: int) -> np.ndarray:
    texts = np.full(values.shape, "", dtype=object)
    for place, value in np.ndenumerate(values):
        needs_no_decimals = abs(value) >= 10**digits - 0.5 or float(value).is_integer()
        if needs_no_decimals and abs(value) < 1e7:
            texts[place] = f"{value:.0f}"
        elif not np.isnan(value):
            texts[place] = f"{value:#.{digits}g}".removesuffix(".")
    return texts


def _n_differences(texts: np.ndarray) -> int:
    if texts.size <= MOST_CELLS_APART:
        return len(set(texts.flat))
    return int((texts[1:] != texts[:-1]).sum() + (texts[:, 1:] != texts[:, :-1]).sum())

"""The look of every figure, and the helpers that make and save one."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from qbench.system.atomic import atomic_file

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#000000", "#8C510A")
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "text.parse_math": False,  # a column may be called "$ per barrel"
    "pdf.fonttype": 42,  # many publishers refuse Type 3 fonts
    "svg.hashsalt": "qbench",
}
# The vector formats, each with what keeps the date out of it, so that the same figure is the same file.
UNDATED: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def styled() -> Any:
    """Apply qbench's style, as a decorator or a context, and leave the user's own Matplotlib settings alone."""
    return matplotlib.rc_context(STYLE)


def panels(rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> tuple[Figure, np.ndarray]:
    """Make a figure with a `[row, column]` grid of axes, each about `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def log_axis(axis: Any) -> None:
    """Make an axis logarithmic, with ticks in plain text, since maths markup is off."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = sorted(axis.get_view_interval())
    if axis.axis_name == "x" and high > 20 * low:  # labels that stand side by side need room
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 100 * low else (1,), numticks=5))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, path: Path, dpi: int = 110, compression: int = 6) -> None:
    """Write a figure whole or not at all: as PDF or SVG if `path` ends so, and otherwise as PNG.

    `compression` is zlib's level for a PNG file, from 0 to 9.
    """
    with styled(), atomic_file(path) as stream:
        if path.suffix in UNDATED:
            figure.savefig(stream, format=path.suffix[1:], metadata=UNDATED[path.suffix])
        else:
            figure.savefig(stream, format="png", dpi=dpi, pil_kwargs={"compress_level": compression})

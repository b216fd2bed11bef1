"""The report's opening figure: each task's quantum error over its best classical error, paper by paper.

It is narrow and has few labels, so that it can be read on a phone.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qbench._judging.verdicts import Outcome
from qbench._report.figures.style import COLOURS, log_axis, styled

# The colour and the legend's label for each clear outcome, and for all the others.
LOOKS: dict[Outcome | None, tuple[str, str]] = {
    Outcome.LOWER: (COLOURS[2], "quantum wins"),
    Outcome.HIGHER: (COLOURS[1], "classical wins"),
}
UNDECIDED = (COLOURS[6], "undecided")
AXIS_LABEL = "Quantum error ÷ best classical error, for each task\nLeft of 1, the quantum model does better"
WIDTH = 4.4  # inches
FONT_SIZE = 10.5
LONGEST_NAME = 44  # characters
# A ratio beyond this, or its inverse, is drawn at the edge with its value, or it would squeeze the rest together.
LARGEST_RATIO = 20
# In inches: a group's heading, and the room for each of its dots up to the most for all of them.
HEADING_HEIGHT, DOT_HEIGHT, MOST_DOTS_HEIGHT = 0.3, 0.1, 0.75
LABEL_HEIGHT = 0.2  # inches, for a line of text beside a mark at the edge


class RatioDot(NamedTuple):
    """One error ratio with its 95% interval, if it has one. Neighbours with the same `group` share its heading."""

    group: str
    ratio: float
    low: float | None
    high: float | None
    outcome: Outcome | None


@styled()
def ratio_figure(dots: Sequence[RatioDot]) -> Figure:
    """Draw each error ratio with its interval on a log scale, coloured by its outcome, under its group's name."""
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.set_xlim(0.9 / LARGEST_RATIO, LARGEST_RATIO / 0.9)
    top = 0.0  # the vertical axis is in inches, downwards
    for group, members in groupby(dots, key=lambda dot: dot.group):
        own = sorted(members, key=lambda dot: dot.ratio)
        axes.axhline(top, color="0.85", linewidth=0.8)
        name = group if len(group) <= LONGEST_NAME else f"{group[: LONGEST_NAME - 3]}..."
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        place = axes.get_yaxis_transform()
        axes.text(0, top + 0.06, name, transform=place, va="top", fontsize=FONT_SIZE, weight="bold", bbox=backing)
        top = _draw_group(axes, own, top + HEADING_HEIGHT) + 0.04
    figure.set_size_inches(WIDTH, top + 1.15)
    axes.set_ylim(top, 0)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.axvline(1, color="black", linewidth=0.8, zorder=1)
    log_axis(axes.xaxis)
    axes.set_xticks([0.1, 0.3, 1, 3, 10])
    axes.tick_params(labelsize=FONT_SIZE)
    axes.set_xlabel(AXIS_LABEL, size=FONT_SIZE)
    looks = (LOOKS[Outcome.LOWER], UNDECIDED, LOOKS[Outcome.HIGHER])
    keys = [Line2D([], [], color=colour, marker="o", linestyle="", label=label) for colour, label in looks]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=3, fontsize=FONT_SIZE, columnspacing=0.5, handletextpad=0
    )
    return figure


def _draw_group(axes: Axes, dots: Sequence[RatioDot], top: float) -> float:
    """Draw one group's dots, which are sorted by ratio, from `top` downwards. Return where they end."""
    on_scale = [dot for dot in dots if 1 / LARGEST_RATIO <= dot.ratio <= LARGEST_RATIO]
    top = _draw_off_scale(axes, [dot for dot in dots if dot.ratio < 1 / LARGEST_RATIO], top)
    height = min(DOT_HEIGHT * len(on_scale), MOST_DOTS_HEIGHT)
    for number, dot in enumerate(on_scale):
        _draw_dot(axes, dot, top + height * number / len(on_scale))
    return _draw_off_scale(axes, [dot for dot in dots if dot.ratio > LARGEST_RATIO], top + height)


def _draw_dot(axes: Axes, dot: RatioDot, height: float) -> None:
    colour = _colour(dot)
    if dot.low and dot.high:
        axes.plot([dot.low, dot.high], [height, height], color=colour, linewidth=1, alpha=0.6)
    axes.plot(dot.ratio, height, "o", color=colour, markersize=5, mec="white", mew=0.4, zorder=3)


def _draw_off_scale(axes: Axes, dots: Sequence[RatioDot], top: float) -> float:
    """Draw the dots that lie beyond one edge, and return where they end.

    Those of one colour share a mark and a line of text, so that many of them take no more room than a few.
    """
    for colour in dict.fromkeys(map(_colour, dots)):
        ratios = [dot.ratio for dot in dots if _colour(dot) == colour]
        is_large = ratios[0] > 1
        place = (LARGEST_RATIO if is_large else 1 / LARGEST_RATIO, top + LABEL_HEIGHT / 4)
        axes.plot(*place, ">" if is_large else "<", color=colour, markersize=6, zorder=3)
        label = _short_number(ratios[0])
        if len(ratios) > 1:
            label = f"{len(ratios)} tasks: {label} to {_short_number(ratios[-1])}"
        axes.annotate(
            label,
            place,
            xytext=(-6 if is_large else 6, 0),
            textcoords="offset points",
            ha="right" if is_large else "left",
            va="center",
            fontsize=FONT_SIZE - 1,
            color=colour,
        )
        top += LABEL_HEIGHT
    return top


def _colour(dot: RatioDot) -> str:
    return LOOKS.get(dot.outcome, UNDECIDED)[0]


def _short_number(ratio: float) -> str:
    return f"{ratio:.0f}" if 1 < ratio < 1000 else f"{ratio:.1g}"

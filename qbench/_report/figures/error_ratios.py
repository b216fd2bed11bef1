"""The report's figure of each quantum model's error over that of the best classical model."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qbench._judging.verdicts import Outcome
from qbench._report.best_quantum_rows import BestQuantumRow
from qbench._report.figures.style import COLOURS, log_axis, styled

# The colour and the legend's label for each clear outcome, and for all the others.
LOOKS: dict[Outcome | None, tuple[str, str]] = {
    Outcome.LOWER: (COLOURS[2], "quantum clearly better"),
    Outcome.HIGHER: (COLOURS[1], "classical clearly better"),
}
UNDECIDED = (COLOURS[6], "undecided")


@styled()
def ratio_figure(lines: Sequence[BestQuantumRow]) -> Figure:
    """Draw each error ratio with its interval on a log scale, coloured by its outcome, with a rule between papers."""
    figure = Figure(figsize=(7.5, 1.1 + 0.175 * len(lines)), layout="constrained")
    axes = figure.subplots()
    for place, line in enumerate(lines):
        row = line.comparison
        colour, _ = LOOKS.get(line.outcome, UNDECIDED)
        if row.ratio_low and row.ratio_high:
            axes.plot([row.ratio_low, row.ratio_high], [place, place], color=colour, linewidth=1.8)
        axes.plot(row.ratio or 0, place, "o", color=colour, markersize=4, mfc=colour if row.ratio_low else "white")
        if place > 0 and line.paper != lines[place - 1].paper:
            axes.axhline(place - 0.5, color="0.85", linewidth=0.8)
    axes.axvline(1, color="black", linewidth=0.8)
    labels = [line.label if len(line.label) <= 76 else f"{line.label[:73]}..." for line in lines]
    axes.set_yticks(range(len(lines)), labels, fontsize=8)
    axes.set_ylim(len(lines) - 0.4, -0.6)
    # Long labels can leave the axes narrower than this text, which then has to grow to the left.
    axes.set_xlabel("quantum error / best classical error, with 95% interval", loc="right")
    log_axis(axes.xaxis)
    keys = [Line2D([], [], color=colour, marker="o", label=label) for colour, label in (*LOOKS.values(), UNDECIDED)]
    keys.append(Line2D([], [], color=UNDECIDED[0], marker="o", mfc="white", linestyle="", label="no interval"))
    figure.legend(handles=keys, loc="outside upper center", ncols=4, fontsize=8)
    return figure

"""The figure of a hardware study: a model's error against the number of shots, and against noise."""

from typing import Any

from matplotlib.figure import Figure

from qbench._report.figures.style import log_axis, panels, styled


@styled()
def hardware_figure(study: dict[str, Any]) -> Figure:
    """Draw a panel for shots and one for noise, where the study has them, each beside the exact simulation."""
    labels = {"shots": "shots a circuit, with no noise", "depolarising": "depolarising probability a gate and wire"}
    labels = {key: label for key, label in labels.items() if study[key]}
    figure, grid = panels(1, len(labels), (4, 2.8), sharey=True)
    for axes, (key, label) in zip(grid[0], labels.items(), strict=True):
        axes.plot([x for x, _ in study[key]], [y for _, y in study[key]], marker="o", label="simulated device")
        axes.axhline(study["exact"], color="grey", linestyle="--", label="exact simulation")
        axes.set_xlabel(label)
        log_axis(axes.xaxis)
    errors = [study["exact"]]
    for key in labels:
        errors += [error for _, error in study[key]]
    if max(errors) > 10 * min(errors) > 0:
        log_axis(grid[0, 0].yaxis)
    grid[0, 0].set_ylabel(f"RMSE on {study['windows']} test window(s)")
    grid[0, 0].legend()
    subject = ", ".join(part for part in (study["label"], study["setting"]) if part)
    figure.suptitle(f"{subject}: shots and noise")
    return figure

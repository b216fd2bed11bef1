"""Lets a command pass on the function that draws a run's plots, without importing Matplotlib until it is called."""

from pathlib import Path


def draw_run_plots(folder: Path) -> None:
    """Draw the forecasts and the loss curve of the finished run in `folder`, and save them there."""
    from qbench._report.figures.run_plots import draw_run

    draw_run(folder)

"""Checks each run's metrics against its own window losses, wherever one follows from the other."""

import math
from collections.abc import Iterator

import numpy as np

from qbench._tables.evidence_file import RecordedRun
from qbench.scoring.metrics import channel_keys

# Evidence keeps seven digits of each loss.
TOLERANCE = 1e-6
LOSSES = "its window losses give"


def inconsistencies(record: RecordedRun) -> Iterator[str]:
    """Yield a line for each number of a run that contradicts its window losses or its other numbers."""
    result, losses = record.result, record.window_losses()
    metrics, run = result["metrics"], f"{record.folder}: the run {result['name']!r}"
    if len(losses) != record.n_losses or not (losses >= 0).all():
        yield f"{run} should have {record.n_losses} window losses, none below zero. It has {len(losses)}."
        return
    for name, expected, source in _implied_metrics(record):
        if name not in metrics:
            yield f"{run} has no {name}, but {source} {expected}."
        elif not math.isclose(metrics[name], expected, rel_tol=TOLERANCE):
            yield f"{run} has an {name} of {metrics[name]}, but {source} {expected}."
    # A window's mean absolute error lies between its RMSE, and that over the root of its number of values.
    most = float(np.sqrt(losses).mean())
    least = 0.0 if "n_series" in result else most / math.sqrt(_values_in_a_window(record))
    if result.get("n_filled") and "n_series" not in result and _values_in_a_window(record) > 1:
        # Its windows have unequal numbers of measured values, which leaves only the RMSE as a limit.
        least, most = 0.0, math.sqrt(losses.mean())
    if not least * (1 - TOLERANCE) <= metrics["mae"] <= most * (1 + TOLERANCE):
        allowed = f"{most}" if least == most else f"between {least} and {most}"
        yield f"{run} has an mae of {metrics['mae']}, but {LOSSES} {allowed}."


def _implied_metrics(record: RecordedRun) -> Iterator[tuple[str, float, str]]:
    """Yield a metric's name, the value that it must have, and what says so."""
    result, losses = record.result, record.window_losses()
    metrics, is_many = result["metrics"], "n_series" in result
    yield "mse", float(losses.mean()), LOSSES
    # Of many series, each loss is one series' MSE, and a metric is the mean over the series.
    yield "rmse", float(np.sqrt(losses).mean() if is_many else np.sqrt(losses.mean())), LOSSES
    if "mape" in metrics:
        yield "error_percent", 100 * metrics["mape"], "its mape gives"
    if len(result["targets"]) == 1:
        return
    channels = channel_keys(result["targets"])
    for name in ("mse", "mae", "mape"):
        if name in metrics:
            yield name, float(np.mean([metrics[f"{name}_{channel}"] for channel in channels])), "its targets' give"
    if not is_many:
        for channel in channels:
            yield f"rmse_{channel}", math.sqrt(metrics[f"mse_{channel}"]), f"its mse_{channel} gives"


def _values_in_a_window(record: RecordedRun) -> int:
    return int(record.run.config["dataset"]["horizon"]) * len(record.result["targets"])

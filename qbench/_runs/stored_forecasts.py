"""Gets all the test forecasts of a finished run again, with no training: from its files, or else from its model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from qbench._fitting.extra_metrics import ForecastBatch, model_forecasts
from qbench._fitting.filled_targets import count_test_targets
from qbench._runs.folder import ALL_FORECASTS, MODEL_FILES, Record
from qbench.data.task import Task
from qbench.errors import UserError

# The share by which a stored model's error may differ from that of its saved forecasts. It allows for sampled shots.
TOLERANCE = 0.05


def stored_forecasts(record: Record, tasks: Sequence[Task]) -> Iterator[ForecastBatch]:
    """Yield the forecasts of every test window of a run's `tasks`. Raises `UserError` if they cannot be had."""
    shape = tasks[0].layout.shape
    counts = [task.n_windows(task.test) for task in tasks]
    n_scored = count_test_targets(tasks).n_windows
    if n_scored != record.result["n_test"]:
        raise UserError(f"The stored run has {record.result['n_test']} test windows, and its data {n_scored}.")
    saved = record.forecasts()
    saved = saved[saved["part"] == "test"]
    if len(saved) == sum(counts) * shape.horizon:
        forecasts = _columns(saved, "forecast", tasks[0])
    elif len(tasks) == 1:
        yield from _from_model(record, tasks[0], saved)
        return
    else:
        forecasts = _all_forecasts(record, (sum(counts), shape.horizon, shape.n_targets))
    for task, own in zip(tasks, np.split(forecasts, np.cumsum(counts)[:-1]), strict=True):
        yield ForecastBatch.after(task, task.layout.histories(task.values, task.test), own)


def _columns(saved: pd.DataFrame, kind: str, task: Task) -> np.ndarray:
    """Return the `actual` or the `forecast` columns of forecasts.csv as `[window, horizon, target]`."""
    shape = task.layout.shape
    values = saved[[f"{kind} {target}" for target in shape.targets]].to_numpy(dtype=np.float64)
    return values.reshape(-1, shape.horizon, shape.n_targets)


def _all_forecasts(record: Record, expected: tuple[int, int, int]) -> np.ndarray:
    """Read the forecasts of a rolling run of many series, whose earlier origins' models are not stored."""
    file = record.folder / ALL_FORECASTS
    try:
        return np.load(file, allow_pickle=False).reshape(expected)
    except (OSError, ValueError, EOFError) as error:
        raise UserError(
            "This rolling run keeps the forecasts of only some of its series, and only its last model. "
            f"To train it again, delete {record.folder}."
        ) from error


def _window_errors(forecasts: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Return each window's mean absolute error, in which a value that was not measured has none."""
    return np.nan_to_num(np.abs(forecasts - actual)).mean(axis=(1, 2))


def _from_model(record: Record, task: Task, saved: pd.DataFrame) -> Iterator[ForecastBatch]:
    """Forecast with the stored model, and then refuse it if it no longer does as it did on the `saved` windows."""
    from qbench._model_io.archive import load_model

    record.require_whole(MODEL_FILES)
    fitted = load_model(record.folder / "model")
    errors = []
    for batch in model_forecasts([fitted], [task]):
        errors.append(_window_errors(batch.forecast, batch.actual))
        yield batch
    actual = _columns(saved, "actual", task)
    before = _window_errors(_columns(saved, "forecast", task), actual).mean()
    now = np.concatenate(errors)[saved["window"].unique()].mean()
    if abs(now - before) > TOLERANCE * before + 1e-6 * np.abs(np.nan_to_num(actual)).mean():
        raise UserError(
            f"The stored model no longer gives its saved forecasts: their MAE was {before:.4g}, and is now {now:.4g}. "
            f"To train it again, delete {record.folder}."
        )

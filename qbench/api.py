"""qbench from Python: load a dataset, fit, predict, score. Nothing here writes to the run store."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench.config import as_override, run_config, use_folders
from qbench.data.frames import series_from_frame
from qbench.data.loading import load_series
from qbench.data.series import Series
from qbench.data.task import channel_values, make_tasks
from qbench.errors import UserError
from qbench.fitting import pipeline, storage
from qbench.fitting.forecasting import forecast_next
from qbench.fitting.unread import unread_warnings
from qbench.scoring.metrics import ErrorTotals

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dataset:
    """A series, with the config overrides that say how it is windowed and split."""

    series: Series
    overrides: tuple[str, ...]
    config_dirs: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Forecaster:
    """A fitted model with its scaler. Everything in and out is in original units."""

    fitted: pipeline.Fitted

    def predict(self, windows: np.ndarray) -> np.ndarray:
        """`[window, horizon, target]` from `[window, lookback, channel]`."""
        shape, windows = self.fitted.layout.shape, np.asarray(windows, dtype=np.float64)
        if windows.shape[1:] != (shape.lookback, shape.n_channels) or not len(windows):
            raise UserError(f"Expected windows [n, {shape.lookback}, {shape.n_channels}], not {list(windows.shape)}.")
        if not np.isfinite(windows).all():
            raise UserError("The windows hold a value that is NaN or infinite.")
        return self.fitted.predict(windows)

    def forecast(self, history: Dataset | pd.DataFrame | pd.Series) -> pd.DataFrame:
        """The values that follow the end of `history`."""
        channels = self.fitted.layout.shape.channels
        series = history.series if isinstance(history, Dataset) else series_from_frame(history, channels)
        return forecast_next(self.fitted, series)

    def score(self, dataset: Dataset) -> dict[str, float]:
        """Metrics on the test part of `dataset`, split as the model's own dataset was."""
        layout = self.fitted.layout
        task, totals = make_tasks(dataset.series, self.fitted.config)[-1], ErrorTotals(layout.shape.targets)
        pipeline.check_fitted(self.fitted, replace(task, layout=layout))
        pipeline.score(self.fitted, layout.windows(channel_values(dataset.series, layout.shape), task.test), totals)
        return totals.metrics()

    def save(self, folder: str | Path) -> None:
        storage.save_model(self.fitted, Path(folder))


def load_dataset(
    source: str | pd.DataFrame | pd.Series, *, config_dirs: Sequence[str | Path] = (), **options: Any
) -> Dataset:
    """A dataset by name, or a frame. `options` are its config keys: `load_dataset("file", path=..., lookback=4)`."""
    folders, name = use_folders(config_dirs), source if isinstance(source, str) else "file"
    overrides = (f"dataset={name}", *(as_override(f"dataset.{key}", value) for key, value in options.items()))
    config = run_config(overrides, folders)
    series = load_series(config.dataset) if isinstance(source, str) else series_from_frame(source)
    return Dataset(series, overrides, folders)


def fit(model: str, dataset: Dataset, *, seed: int = 0, overrides: Sequence[str] = (), **options: Any) -> Forecaster:
    """Fit on the training part. `options` are the model's config keys; `overrides` are as on the command line."""
    own = [as_override(f"model.{key}", value) for key, value in options.items()]
    config = run_config([*dataset.overrides, f"model={model}", f"seed={seed}", *own, *overrides], dataset.config_dirs)
    task = pipeline.check(config, dataset.series)[-1]
    for text in unread_warnings(config):
        log.warning(text)
    fitted = pipeline.fit(config, task)[0]
    pipeline.check_fitted(fitted, task)
    return Forecaster(fitted)


def load_model(source: str | Path, *, config_dirs: Sequence[str | Path] = ()) -> Forecaster:
    """A model from a folder that `save` wrote, or from an MLflow run id."""
    use_folders(config_dirs)
    if isinstance(source, Path) or Path(source).is_dir():
        return Forecaster(storage.load_model(Path(source)))
    from qbench.runs.retrieval import stored_model

    return Forecaster(stored_model(source))

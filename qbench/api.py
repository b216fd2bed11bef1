"""qbench from Python: load a dataset, fit, predict, score. Nothing here writes to the run store."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench._fitting import pipeline
from qbench._fitting.evaluation import mase_scales, say_what_is_left_out, score_task
from qbench._fitting.next_values import Levels, forecast_next
from qbench._fitting.unused_keys import unread_warnings
from qbench._model_io import archive as storage
from qbench.config import as_override, run_config, use_folders
from qbench.data.files.options import as_texts
from qbench.data.loading import load_series, with_season_note
from qbench.data.rereading import read_frame
from qbench.data.series import Series
from qbench.data.task import make_tasks
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels
from qbench.scoring.metrics import make_totals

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

    def predict(self, windows: np.ndarray, series: str | None = None) -> np.ndarray:
        """`[window, horizon, target]` from `[window, lookback, channel]`. Of many `series`, name the one they are of.

        A statistical model takes each window as a whole history, of any length.
        """
        fitted, shape, windows = self.fitted, self.fitted.layout.shape, np.asarray(windows, dtype=np.float64)
        steps = windows.shape[1] if fitted.reads_history and windows.ndim == 3 else shape.lookback
        if windows.shape[1:] != (steps, shape.n_channels) or not windows.size:
            raise UserError(f"Expected windows [n, {shape.lookback}, {shape.n_channels}], not {list(windows.shape)}.")
        if not np.isfinite(windows).all():
            raise UserError("The windows hold a value that is NaN or infinite.")
        if series is not None and str(series) not in fitted.ids:
            raise UserError(f"Training never saw a series {series!r}. Give its history to `forecast`.")
        return fitted.predict(windows, None if series is None else np.full(len(windows), fitted.ids.index(str(series))))

    def forecast(
        self,
        history: Dataset | pd.DataFrame | pd.Series,
        level: Levels = None,
        refit: bool = False,
        plot: str | Path | None = None,
    ) -> pd.DataFrame:
        """The values that follow the end of `history`. A frame is read as the training file was.

        `level` adds intervals, in percent. `refit` forecasts from a new fit to all of `history`, and leaves this
        model as it is. `plot` is a file to draw in.
        """
        shape, dataset = self.fitted.layout.shape, self.fitted.config.dataset
        series = history.series if isinstance(history, Dataset) else read_frame(history, dataset, shape.channels)
        frame = forecast_next(self.fitted, series, level, refit)
        if plot is not None:
            from qbench._report.figures.next_values import save_forecast_plot

            save_forecast_plot(Path(plot), series, frame, shape.targets, read_levels(level))
        return frame

    def score(self, dataset: Dataset) -> dict[str, float]:
        """Metrics on the test part of `dataset`, split as the model's own dataset was."""
        series, layout = self.fitted.named(dataset.series), self.fitted.layout
        task = replace(make_tasks(series, self.fitted.config)[-1], layout=layout)
        fitted = self.fitted.for_series(task.values, task.training_rows, layout.histories(task.values, task.test))
        fitted, totals = replace(fitted, naive=mase_scales(task)), make_totals(layout.shape.targets, task.series.ids)
        pipeline.check_fitted(fitted, task)
        score_task(fitted, task, totals)
        say_what_is_left_out(task, mase_scales(task))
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
    dataset = config.dataset
    if isinstance(source, str):
        return Dataset(load_series(dataset), overrides, folders)
    # With no inputs named, a model sees every column of a frame.
    used = [*as_texts(dataset.inputs), *as_texts(dataset.target)] if dataset.inputs and dataset.target else None
    return Dataset(with_season_note(read_frame(source, dataset, used), dataset), overrides, folders)


def fit(model: str, dataset: Dataset, *, seed: int = 0, overrides: Sequence[str] = (), **options: Any) -> Forecaster:
    """Fit on the training part. `options` are the model's config keys; `overrides` are as on the command line."""
    own = [as_override(f"model.{key}", value) for key, value in options.items()]
    config = run_config([*dataset.overrides, f"model={model}", f"seed={seed}", *own, *overrides], dataset.config_dirs)
    task = pipeline.check(config, dataset.series)[-1]
    for text in unread_warnings(config):
        log.warning(text)
    return Forecaster(pipeline.run_tasks(config, [task]).fits[0])


def load_model(source: str | Path, *, config_dirs: Sequence[str | Path] = ()) -> Forecaster:
    """A model from a folder that `save` wrote, or from an MLflow run id."""
    use_folders(config_dirs)
    if isinstance(source, Path) or Path(source).is_dir():
        return Forecaster(storage.load_model(Path(source)))
    from qbench._tracking.model_lookup import stored_model

    return Forecaster(stored_model(source))

"""qbench from Python: load a dataset, fit, predict, score. Nothing here writes to the run store.

Example:
    import qbench

    data = qbench.load_dataset("mackey_glass")
    model = qbench.fit("least_squares", data)
    model.score(data)["rmse"]  # on the test part
    model.forecast(data, level=80)  # the values that come next, with an interval

A mistake in the arguments or the data raises `qbench.errors.UserError`, which names the cause and the fix.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench._fitting import pipeline
from qbench._fitting.bounds import Bounds
from qbench._fitting.criterion import with_criterion
from qbench._fitting.doubts import review_forecast
from qbench._fitting.extra_metrics import resolve_metrics, selected_scores
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.model_objects import Overrides, config_for, override_lines
from qbench._fitting.next_values import Levels, forecast_next
from qbench._fitting.other_backend import on_backend
from qbench._fitting.rescoring import RollingFits, score_again, with_other_split
from qbench._fitting.unread_config_keys import unread_warnings
from qbench._model_io import archive as storage
from qbench.config import as_override, run_config, use_folders
from qbench.config.schema import DatasetConfig
from qbench.data._pipeline_keys import bound_values, known_names, written_transform
from qbench.data.files.options import as_texts
from qbench.data.frames import Frame
from qbench.data.loading import load_series, with_season_note
from qbench.data.rereading import read_frame
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dataset:
    """One or many series, with the settings that say how they are windowed and split. `load_dataset` makes one.

    Attributes:
        series: The values, as `[row, channel]`, with their channel names and timestamps.
        overrides: The dataset's name and options, as they would be given on the command line.
        config_dirs: The user's own folders of configs and code, which `fit` also searches.
        config: The dataset's config that the series was read by.
    """

    series: Series
    overrides: tuple[str, ...]
    config_dirs: tuple[Path, ...] = ()
    config: DatasetConfig | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Forecaster:
    """A fitted model with its scaler. Everything in and out is in original units.

    `fit` and `load_model` make one. `fitted.model` is the model itself, with its `history` and `diagnostics`.
    """

    fitted: Fitted
    _rolling: RollingFits | None = field(default=None, repr=False, compare=False)

    def predict(self, windows: np.ndarray, series: str | None = None, known: np.ndarray | None = None) -> np.ndarray:
        """Forecast from windows that you have cut yourself.

        Args:
            windows: `[window, lookback, channel]`, oldest step first. A model that reads whole histories, such as ETS,
                takes each window as one, of any length. With `transform="diff"` or `"log_diff"`, give one more step.
            series: For a model of many series, the name of the one that the windows are of.
            known: For a model that uses known inputs, their values `[window, step, input]` at each step after the
                window, up to the last that is forecast.

        Returns:
            The forecasts, `[window, horizon, target]`.
        """
        fitted = self.fitted
        shape = fitted.layout.shape
        windows = np.asarray(windows, dtype=np.float64)
        back = fitted.preparation.steps_back
        steps = shape.lookback + back
        if windows.ndim == 3 and windows.shape[1] > back:
            steps = fitted.adapter.window_length(windows.shape[1] - back) + back
        if windows.shape[1:] != (steps, shape.n_channels) or not windows.size:
            reason = f" That is the look-back, and {back} more for dataset.transform." if back else ""
            raise UserError(f"Expected windows [n, {steps}, {shape.n_channels}], not {list(windows.shape)}.{reason}")
        if not np.isfinite(windows).all():
            raise UserError("The windows hold a value that is NaN or infinite.")
        if series is not None and str(series) not in fitted.ids:
            raise UserError(f"Training never saw a series {series!r}. Give its history to `forecast`.")
        member = 0 if series is None else fitted.ids.index(str(series))
        forecasts = fitted.predict(windows, None if series is None else np.full(len(windows), member), known)
        review_forecast(*fitted.for_windows(windows, member, known))
        return forecasts

    def forecast(
        self,
        history: Dataset | Frame,
        level: Levels = None,
        refit: bool = False,
        plot: str | Path | None = None,
    ) -> pd.DataFrame:
        """Forecast the values that follow the end of `history`.

        Args:
            history: A dataset, or a frame, which is read as the training file was. For known inputs, it ends in a
                row for each step to forecast, with the targets left blank.
            level: One or more percentages, such as `[80, 95]`. Each adds an interval, made from the test errors.
            refit: Whether to forecast from a new fit to all of `history`. This model stays as it is.
            plot: A file to draw the history and the forecast in.

        Returns:
            A row for each step and a column for each target, and then bounds such as `y-lo-80` and `y-hi-80`. The index
            is `time`, or `rows_ahead` if there are no times. With many series, their names and that index are the
            first two columns.
        """
        shape = self.fitted.layout.shape
        dataset = self.fitted.config.dataset
        if isinstance(history, Dataset):
            series = history.series
        else:
            series = read_frame(history, dataset, shape.channels, self.fitted.preparation.known)
        frame = forecast_next(self._with_bounds_of(history), series, level, refit)
        if plot is not None:
            from qbench._report.figures.next_values import save_forecast_plot

            save_forecast_plot(Path(plot), series, frame, shape.targets, read_levels(level))
        return frame

    def score(self, dataset: Dataset, metrics: Any = None) -> dict[str, float]:
        """Measure the model's errors on the test part of `dataset`, as its own `split` gives it.

        A test part that the model was trained on is refused. After `evaluation=rolling`, each origin is scored with a
        fit of its own, as the command does. For other data, or once the model is loaded, those fits are made again.

        Args:
            dataset: The data to score on.
            metrics: Names such as `"smape"`, and `qbench.Metric` objects. By default, those that every run records.

        Returns:
            Each metric that is defined on this data, by name: `rmse`, `mae`, `mase` and others. Those that a run
            records are in scaled units if the model's dataset has `units: scaled`.
        """
        _require_dataset(dataset, "score")
        split = None if dataset.config is None else dataset.config.split
        result = score_again(self._with_bounds_of(dataset), dataset.series, split, self._rolling)
        return result.totals.metrics() if metrics is None else selected_scores(result, resolve_metrics(metrics))

    def circuits(self) -> dict[str, Any]:
        """Return the model's circuits by name, with their trained weights bound. A classical model has none.

        Each is a PennyLane QNode of one input vector, which is what the circuit takes inside the model: scaled values,
        after any classical layer before it. Its `example_input` is such a vector.

        Example:
            circuit = fit("qnn", data).circuits()["circuit"]
            print(qml.draw(circuit)(circuit.example_input))
        """
        model = self.fitted.model
        # A user's model may have an option or an attribute of this name.
        method = getattr(type(model), "circuits", None)
        return dict(method(model)) if callable(method) else {}

    def hardware(self, dataset: Dataset, **options: Any) -> pd.DataFrame:
        """Measure a quantum model's test RMSE with finite shots and with noise, as `qbench hardware` does.

        Args:
            dataset: The data whose test windows are forecast, as for `score`.
            **options: `shots` and `depolarising`, which are lists of levels; the most `windows`; and `repeats`.

        Returns:
            A row for each `condition` and `level`, with its `rmse`. The first is the exact model. The size of the
            circuit, such as `qubits` and `depth`, is in the frame's `attrs`.
        """
        from qbench._tables.spec import Hardware
        from qbench.hardware.study import study

        fitted = with_other_split(self.fitted, dataset.series, None if dataset.config is None else dataset.config.split)
        found = study(fitted, dataset.series, **Hardware.options_with(options))
        rows = [("exact", np.nan, found.pop("exact"))]
        for condition in ("shots", "depolarising"):
            rows += [(condition, level, rmse) for level, rmse in found.pop(condition)]
        frame = pd.DataFrame(rows, columns=["condition", "level", "rmse"])
        frame.attrs.update(found)
        return frame

    def save(self, folder: str | Path) -> None:
        """Write the model to a folder, which `load_model` and `mlflow.pyfunc.load_model` can read."""
        storage.save_model(self.fitted, Path(folder))

    def _with_bounds_of(self, data: Dataset | Frame) -> Fitted:
        """Return the model held within any `bounds` that a dataset sets, as well as within its own."""
        limits = bound_values(data.config) if isinstance(data, Dataset) and data.config is not None else ()
        return self.fitted.with_bounds(self.fitted.preparation.bounds.within(Bounds(*limits)))


def load_dataset(source: str | Frame, *, config_dirs: Sequence[str | Path] = (), **options: Any) -> Dataset:
    """Load a dataset by its name, or make one from a pandas, polars or Arrow frame.

    Args:
        source: The name of a dataset config, such as `"mackey_glass"` or `"file"`, or a frame or series.
        config_dirs: Folders with your own configs and code, as for `--config-dir`.
        **options: Keys of the dataset's config, such as `lookback`, `horizon`, `target`, `transform` and `bounds`.

    Example:
        load_dataset("file", path="sales.csv", lookback=4)
        load_dataset(frame, target="sales", horizon=7)
    """
    folders = use_folders(config_dirs)
    name = source if isinstance(source, str) else "file"
    if "transform" in options:
        options["transform"] = written_transform(options["transform"])
    # The keys of `delays` are the user's columns, which Hydra adds only when told to.
    keys = ["++dataset.delays" if key == "delays" else f"dataset.{key}" for key in options]
    overrides = (f"dataset={name}", *map(as_override, keys, options.values()))
    dataset = run_config(overrides, folders).dataset
    bound_values(dataset)  # refuses bad bounds before the data is read
    if isinstance(source, str):
        return Dataset(load_series(dataset), overrides, folders, dataset)
    # With no inputs named, a model sees every column of a frame.
    used = [*as_texts(dataset.inputs), *as_texts(dataset.target)] if dataset.inputs and dataset.target else None
    series = read_frame(source, dataset, used, known_names(dataset))
    return Dataset(with_season_note(series, dataset), overrides, folders, dataset)


def fit(
    model: Any,
    dataset: Dataset,
    *,
    seed: int | None = None,
    criterion: Any = None,
    overrides: Overrides = (),
    **options: Any,
) -> Forecaster:
    """Fit a model to the training part of a dataset.

    Args:
        model: The name of a model config, such as `"qnn"`; a `qbench.Model`; a scikit-learn regressor; or a torch
            module class, which is built as `Net(shape, **options)`. An object is copied, and stays unfitted.
        dataset: What `load_dataset` gave.
        seed: The seed of the initial weights and of every other random choice. By default it is 0, or the `seed`
            that a model object was made with.
        criterion: The loss that a network is trained on: `"mae"`, `"huber"`, `"pinball"`, or a
            `function(forecast, target)` of two scaled torch tensors `[window, horizon, target]` that returns each
            value's loss or their mean. By default it is the trainer's, which is `"mse"`.
        overrides: Any other settings, as `["trainer.epochs=20"]` or `{"trainer.epochs": 20}`.
        **options: Keys of the model's config, or arguments of its class.

    Example:
        fit("qnn", data, depth=2, overrides=["trainer.epochs=20"])
    """
    _require_dataset(dataset, "fit")
    own = [as_override(f"model.{key}", value) for key, value in options.items()]
    if seed is not None:
        own.append(f"seed={seed}")
    config = config_for(model, [*dataset.overrides, *own, *override_lines(overrides)], dataset.config_dirs)
    if criterion is not None:
        config = with_criterion(config, criterion)
    tasks = pipeline.check(config, dataset.series)
    for text in unread_warnings(config):
        log.warning(text)
    if "search" in options and not config.protocol.trials:
        log.warning('`search` has no effect without tuning trials. Add overrides=["protocol=fair"].')
    fits = pipeline.run_tasks(config, tasks).fits
    given_split = None if dataset.config is None else dataset.config.split.as_dict()
    fitted = replace(fits[-1], training=replace(fits[-1].training, given_split=given_split))
    is_rolling = config.evaluation.origins is not None
    return Forecaster(fitted, RollingFits(fits, dataset.series.checksum()) if is_rolling else None)


def load_model(source: str | Path, *, backend: str | None = None, config_dirs: Sequence[str | Path] = ()) -> Forecaster:
    """Load a model that was saved, or that a run stored.

    Args:
        source: A folder that `Forecaster.save` wrote, or an MLflow run id.
        backend: The name of a back end to run its circuits on, such as `"lightning.qubit"`. By default it is the one
            that the model was trained on.
        config_dirs: Folders with your own configs and code, as for `--config-dir`.
    """
    folders = use_folders(config_dirs)
    if isinstance(source, Path) or Path(source).is_dir():
        fitted = storage.load_model(Path(source))
    else:
        from qbench._tracking.model_lookup import stored_model

        fitted = stored_model(source)
    return Forecaster(fitted if backend is None else on_backend(fitted, backend, folders))


def _require_dataset(given: Any, function: str) -> None:
    if not isinstance(given, Dataset):
        raise UserError(
            f"{function} takes a qbench.Dataset, which says how the data is split, and not a {type(given).__name__}. "
            "Make one with qbench.load_dataset(frame_or_name, ...)."
        )

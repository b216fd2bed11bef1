"""One interface to the kinds of model: those that read a window, and those that read a whole history.

The rest of the package calls a `ModelAdapter`, and need not ask which kind of model it has.
"""

import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from qbench._fitting.instantiate import build_model, fit_model_again, model_seed
from qbench._fitting.leak_checks import first_windows, require_independence, require_no_foresight
from qbench._fitting.model_calls import fit_to_histories, forecast_with, predict_with, with_its_files
from qbench._fitting.search_space import Values, is_tuned
from qbench._fitting.tuning import Tuned, fit_tuned, tune
from qbench.config.schema import RunConfig
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import BATCH_VALUES, Layout, Shape, Windows
from qbench.errors import Incompatible, RunFailed, UserError
from qbench.models._features.cache import computing_features_anew
from qbench.models._features.recurrent_model import RecurrentFeatureModel
from qbench.models.base import Model
from qbench.models.history import HistoryModel, Report
from qbench.system._wording import counted
from qbench.system.atomic import write_text
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

# The windows of many series are copies, where those of one are views.
MOST_WINDOW_GIGABYTES = 4.0
# How many origins before the test part a recurrent model is checked on.
ORIGINS_TO_CHECK = 8

M = TypeVar("M", bound=Model)
# Marks the values `[row, channel]` that were filled in, if any were.
Filled = np.ndarray | None


@dataclass(frozen=True)
class ModelAdapter(ABC, Generic[M]):
    """Checks, fits and forecasts with one kind of model, on data that is cut up as `layout` says.

    Data comes in original units, with the `scaler` for models that need one. Forecasts are `[window, horizon, target]`.
    """

    layout: Layout

    # Completes "Such a series is ... its own rows", said of a series that training never saw.
    UNSEEN_SERIES_IS: ClassVar[str]

    @abstractmethod
    def check_data(self, model: M, task: Task) -> None:
        """Refuse, before any work, a task that has too little or too much data for the model."""

    @abstractmethod
    def check_for_leaks(self, model: M, scaler: Scaler, task: Task) -> None:
        """Refuse a fitted model whose forecasts of the test part use values that they should not know."""

    @abstractmethod
    def fit(self, config: RunConfig, task: Task, scaler: Scaler, checkpoints: Path | None) -> Tuned:
        """Build the configured model and fit it to the rows before the test part, tuning it if the config says so."""

    @abstractmethod
    def fit_to_validation_too(self, chosen: Tuned, task: Task, scaler: Scaler, checkpoints: Path | None) -> Model:
        """Return the chosen model as fitted to `task`, whose training part now includes the validation rows."""

    @abstractmethod
    def fit_to_all(
        self, config: RunConfig, earlier: M, values: np.ndarray, rows: Spans, scaler: Scaler, filled: Filled = None
    ) -> Model:
        """Fit a new model to all `rows` of `values[row, channel]`, keeping what validation chose for `earlier`."""

    @abstractmethod
    def covering(self, model: M, histories: Histories) -> Model:
        """Return a model that can forecast from these histories, which may be of series that `model` never saw."""

    @abstractmethod
    def predict(self, model: M, scaler: Scaler, inputs: np.ndarray, members: np.ndarray | None) -> np.ndarray:
        """Forecast in original units from `inputs[window, step, channel]`. Window i is of series `members[i]`."""

    @abstractmethod
    def forecast(self, model: M, scaler: Scaler, histories: Histories) -> np.ndarray:
        """Forecast what follows each history, in original units."""

    @abstractmethod
    def forecast_batch(self, model: M, scaler: Scaler, batch: Windows, scaled: bool) -> np.ndarray:
        """Forecast a batch of test windows for scoring, in scaled units if `scaled` and otherwise in original ones."""

    @abstractmethod
    def window_length(self, given: int) -> int:
        """Return how many steps the windows of `predict` must have, when the caller's have `given`."""

    @property
    @abstractmethod
    def rows_needed(self) -> int:
        """The fewest rows that a series must have for `forecast`."""

    @property
    @abstractmethod
    def batch_size(self) -> int | None:
        """How many test windows to score at a time, or None to leave that to `batch_slices`."""

    def rows_fitted_to(self, task: Task) -> Spans:
        """Return the rows of each series that `fit` learns from."""
        train = Spans.of(task.train)
        return train.until(train.stops)

    def _target_scaler(self, scaler: Scaler, members: np.ndarray | None) -> Scaler:
        return scaler.of(self.layout.shape.target_index).at(members)


class WindowAdapter(ModelAdapter[Model]):
    """The adapter for a plain `Model`, which reads scaled windows of a fixed length."""

    UNSEEN_SERIES_IS = "scaled by"

    def check_data(self, model: Model, task: Task) -> None:
        """Refuse many series whose training and validation windows would not fit in memory."""
        if not task.series.ids:
            return
        count = task.n_windows(task.train)
        if task.validation:
            count += task.n_windows(task.validation)
        gigabytes = 8e-9 * count * (self.layout.shape.n_inputs + self.layout.shape.n_outputs)
        if gigabytes > MOST_WINDOW_GIGABYTES:
            raise Incompatible(
                f"The {count:,} windows of these series need {gigabytes:,.1f} GB, above the limit of "
                f"{MOST_WINDOW_GIGABYTES:g}. Use fewer series, or a shorter dataset.lookback or dataset.horizon."
            )

    def check_for_leaks(self, model: Model, scaler: Scaler, task: Task) -> None:
        """Refuse a model whose forecast depends on the other windows in its batch."""
        with computing_features_anew():
            require_independence(model, first_windows(task, task.test, scaler))

    def fit(self, config: RunConfig, task: Task, scaler: Scaler, checkpoints: Path | None) -> Tuned:
        """Fit to the scaled training windows, and tune or stop early on the validation windows."""
        train, validation = self._known_windows(task, scaler)
        return fit_tuned(config, train, validation, checkpoints)

    def fit_to_validation_too(self, chosen: Tuned, task: Task, scaler: Scaler, checkpoints: Path | None) -> Model:
        """Fit the chosen setting again from scratch."""
        train, _ = self._known_windows(task, scaler)
        model = fit_model_again(chosen.config, train, chosen.model, checkpoints)
        model.history = chosen.model.history  # which has the validation curve
        return model

    def fit_to_all(
        self, config: RunConfig, earlier: Model, values: np.ndarray, rows: Spans, scaler: Scaler, filled: Filled = None
    ) -> Model:
        """Fit to every window of the rows, or refuse if they hold none."""
        layout = self.layout
        longest = rows.lengths.max()
        if longest < layout.reach + layout.span:
            raise UserError(f"Fitting again takes a series of {layout.reach + layout.span} rows, not {longest}.")
        targets: range | Spans = range(layout.reach, len(values))  # with a range, the windows are views
        if rows.ids:
            targets = replace(rows, starts=rows.starts + layout.reach, latest_last=True)
        return fit_model_again(config, layout.windows(scaler.apply(values), targets, filled).bare(), earlier)

    def covering(self, model: Model, histories: Histories) -> Model:
        """Return the model as it is, since one fit serves every series."""
        return model

    def predict(self, model: Model, scaler: Scaler, inputs: np.ndarray, members: np.ndarray | None) -> np.ndarray:
        """Scale the windows, forecast, and undo the scaling."""
        return self._target_scaler(scaler, members).invert(self._predict_scaled(model, scaler, inputs, members))

    def forecast(self, model: Model, scaler: Scaler, histories: Histories) -> np.ndarray:
        """Forecast from the window at the end of each history."""
        return self.predict(model, scaler, self.layout.last_inputs(histories), histories.members)

    def forecast_batch(self, model: Model, scaler: Scaler, batch: Windows, scaled: bool) -> np.ndarray:
        """Forecast from the batch's inputs."""
        if scaled:
            return self._predict_scaled(model, scaler, batch.inputs, batch.members)
        return self.predict(model, scaler, batch.inputs, batch.members)

    def window_length(self, given: int) -> int:
        """Return the look-back, which is the only length that the model takes."""
        return self.layout.shape.lookback

    @property
    def rows_needed(self) -> int:
        """The rows that one window covers."""
        return self.layout.history

    @property
    def batch_size(self) -> None:
        """None, since `batch_slices` allows for the inputs that scaling copies."""
        return None

    def _predict_scaled(
        self, model: Model, scaler: Scaler, inputs: np.ndarray, members: np.ndarray | None
    ) -> np.ndarray:
        return checked_forecasts(predict_with(model, scaler.at(members).apply(inputs)), len(inputs), self.layout.shape)

    def _known_windows(self, task: Task, scaler: Scaler) -> tuple[Windows, Windows | None]:
        """Return the scaled training and validation windows."""
        known = task.values
        last_part = task.validation or task.train
        if isinstance(last_part, range):  # the windows will be views, and must not lead on to the test rows
            known = known[: last_part.stop]
        known = scaler.apply(known)
        validation = self.layout.windows(known, task.validation, task.filled).bare() if task.validation else None
        return self.layout.windows(known, task.train, task.filled).bare(), validation


class HistoryAdapter(ModelAdapter[HistoryModel]):
    """The adapter for a `HistoryModel`, which reads every row before an origin, in original units.

    Histories arrive as the series has them, and the model is given them with the delayed inputs held back.
    """

    UNSEEN_SERIES_IS = "fitted to"

    def check_data(self, model: HistoryModel, task: Task) -> None:
        """Let the model refuse histories that are all too short."""
        model.check_histories(self.layout.shape, int(self._before(task.test).lengths.max()))

    def check_for_leaks(self, model: HistoryModel, scaler: Scaler, task: Task) -> None:
        """Refuse a model that reads past the end of a history."""
        first_series = Spans.of(task.test).only(np.arange(1))
        with computing_features_anew():
            require_no_foresight(model, self.layout.histories(task.values, first_series))

    def fit(self, config: RunConfig, task: Task, scaler: Scaler, checkpoints: Path | None) -> Tuned:
        """Tune, then fit to each series up to its first test origin. Its progress goes into `checkpoints`."""
        chosen = config
        trials: list[Values] = []
        if is_tuned(config) and task.validation:
            _, chosen, trials = self._tune(config, task, task.validation, scaler)

        def report(share: float) -> None:
            if checkpoints:
                write_text(checkpoints / "progress", str(share))

        model = self._fitted(chosen, self.histories_before(task, task.test), report if checkpoints else None)
        return Tuned(model, chosen, trials)

    def histories_before(self, task: Task, part: range | Spans) -> Histories:
        """Return what a model is fitted to: a copy of each series up to the first origin of a part, with its delays."""
        return self.layout.whole_histories(task.values, self._before(part)).copied().delayed(self.layout.delays)

    def fit_to_validation_too(self, chosen: Tuned, task: Task, scaler: Scaler, checkpoints: Path | None) -> Model:
        """Return the model as it is, since its histories already had the validation rows."""
        return chosen.model

    def fit_to_all(
        self,
        config: RunConfig,
        earlier: HistoryModel,
        values: np.ndarray,
        rows: Spans,
        scaler: Scaler,
        filled: Filled = None,
    ) -> Model:
        """Fit to the whole of each series."""
        return self._fitted(config, self.layout.whole_histories(values, rows).delayed(self.layout.delays))

    def covering(self, model: HistoryModel, histories: Histories) -> Model:
        """Let the model fit itself to the first history of each series that it has not seen."""
        with with_its_files(model):
            return model.covering(histories.earliest().delayed(self.layout.delays))

    def predict(
        self, model: HistoryModel, scaler: Scaler, inputs: np.ndarray, members: np.ndarray | None
    ) -> np.ndarray:
        """Take each window as a whole history, in which the delayed inputs are already held back."""
        self._require_whole_histories(model, inputs)
        return self._forecast_as_given(model, Histories.of_windows(inputs, self.layout.rows_ahead))

    def forecast(self, model: HistoryModel, scaler: Scaler, histories: Histories) -> np.ndarray:
        """Give the model the histories, with the delayed inputs held back."""
        return self._forecast_as_given(model, histories.delayed(self.layout.delays))

    def forecast_batch(self, model: HistoryModel, scaler: Scaler, batch: Windows, scaled: bool) -> np.ndarray:
        """Forecast from the histories that the windows end, or from the windows alone if they have none."""
        if batch.histories is None:
            forecasts = self.predict(model, scaler, batch.inputs, None)
        else:
            forecasts = self.forecast(model, scaler, batch.histories)
        return self._target_scaler(scaler, batch.members).apply(forecasts) if scaled else forecasts

    def window_length(self, given: int) -> int:
        """Return the caller's length, since a history may have any."""
        return given

    @property
    def rows_needed(self) -> int:
        """One row. The model itself refuses histories that are too short for it."""
        return 1

    @property
    def batch_size(self) -> int:
        """More windows than usual: no inputs are copied, so more fit in the cache."""
        return max(1, BATCH_VALUES // 16 // self.layout.shape.n_outputs)

    def rows_fitted_to(self, task: Task) -> Spans:
        """Return all the rows before the first test origin, which include the validation rows."""
        return self._before(task.test)

    def _forecast_as_given(self, model: HistoryModel, histories: Histories) -> np.ndarray:
        return checked_forecasts(forecast_with(model, histories), len(histories), self.layout.shape)

    def _require_whole_histories(self, model: HistoryModel, inputs: np.ndarray) -> None:
        if self.layout.spacing > 1:
            raise UserError("With dataset.spacing above 1, windows lack rows that this model reads. Use forecast.")
        model.check_histories(self.layout.shape, inputs.shape[1])

    def _fitted(self, config: RunConfig, histories: Histories, report: Report = None) -> HistoryModel:
        with seeded(model_seed(config)):
            model = cast(HistoryModel, build_model(config))
            fit_to_histories(model, self.layout.shape, histories, report)
        return model

    def _tune(self, config: RunConfig, task: Task, validation: range | Spans, scaler: Scaler) -> Tuned:
        """Fit each trial to the rows before the validation part, and score it there in scaled units, like any model."""
        rows = replace(Spans.of(validation), latest_last=False)
        earlier = self.histories_before(task, rows)
        # The histories share one array, so the test rows are blanked in it.
        known = np.full_like(task.values, np.nan)
        _, before_test = rows.until(rows.stops).rows()
        known[before_test] = task.values[before_test]
        windows = self.layout.windows_after(self.layout.histories(known, rows), task.filled)
        windows = replace(windows, targets=self._target_scaler(scaler, windows.members).apply(windows.targets))

        def fit(settings: RunConfig, _name: str) -> Model:
            return self._fitted(settings, earlier)

        def forecast(model: HistoryModel, batch: Windows) -> np.ndarray:
            with seeded(model_seed(config)):
                return self.forecast_batch(model, scaler, batch, scaled=True)

        return tune(config, fit, windows, forecast)

    def _before(self, part: range | Spans) -> Spans:
        """Return each series up to the first origin of a part."""
        rows = Spans.of(part)
        return rows.until(rows.starts + 1 - self.layout.rows_ahead[0])


class RecurrentAdapter(HistoryAdapter):
    """The adapter for a `RecurrentFeatureModel`, which has a wash-out, and scales each series itself."""

    UNSEEN_SERIES_IS = "scaled by"

    def check_data(self, model: HistoryModel, task: Task) -> None:
        """Refuse a wash-out that leaves too few rows before the test part."""
        histories = self.layout.whole_histories(task.values, self._before(task.test))
        cast(RecurrentFeatureModel, model).check_training_rows(histories)

    def check_for_leaks(self, model: HistoryModel, scaler: Scaler, task: Task) -> None:
        """Refuse features that depend on later rows. It starts before the test part, which may have just one origin."""
        test = Spans.of(task.test).only(np.arange(1))
        starts = np.maximum(test.starts - ORIGINS_TO_CHECK, test.firsts + self.layout.reach)
        super().check_for_leaks(model, scaler, replace(task, test=replace(test, starts=starts)))

    def covering(self, model: HistoryModel, histories: Histories) -> Model:
        """Let the model scale the series that it has not seen, and refuse or warn of histories within its wash-out."""
        lengths = histories.earliest().lengths
        model.check_histories(self.layout.shape, int(lengths.max()))
        _warn_of_short_histories(model, lengths)
        return super().covering(model, histories)

    def predict(
        self, model: HistoryModel, scaler: Scaler, inputs: np.ndarray, members: np.ndarray | None
    ) -> np.ndarray:
        """Take each window as a whole history of its series, in which the delayed inputs are already held back."""
        self._require_whole_histories(model, inputs)
        scaler.at(members)  # refuses a model of many series that is not told which one
        histories = Histories.of_windows(inputs, self.layout.rows_ahead)
        _warn_of_short_histories(model, histories.lengths)
        if members is not None:
            histories = replace(histories, members=members, ids=tuple(cast(RecurrentFeatureModel, model).series_scales))
        return self._forecast_as_given(model, histories)


def _warn_of_short_histories(model: HistoryModel, lengths: np.ndarray) -> None:
    washout = model.diagnostics.get("washout", 0)
    if lengths.min() <= washout:
        rows = counted(int(lengths.min()), "row")
        log.warning("A history of %s ends within the wash-out of %d, so its forecast may be far off.", rows, washout)


def adapter_for(model_class: type[Model], layout: Layout) -> ModelAdapter[Any]:
    """Return the adapter for models of this class."""
    if issubclass(model_class, RecurrentFeatureModel):
        return RecurrentAdapter(layout)
    if issubclass(model_class, HistoryModel):
        return HistoryAdapter(layout)
    return WindowAdapter(layout)


def checked_forecasts(forecasts: np.ndarray, n_windows: int, shape: Shape) -> np.ndarray:
    """Return a model's forecasts, after refusing any of the wrong shape or with a value that is not finite."""
    expected = (n_windows, shape.horizon, shape.n_targets)
    if forecasts.shape != expected:
        raise UserError(f"The model returned shape {forecasts.shape}; [window, horizon, target] is {expected}.")
    if not np.isfinite(forecasts).all():
        raise RunFailed("The model forecast a value that is NaN or infinite.")
    return forecasts

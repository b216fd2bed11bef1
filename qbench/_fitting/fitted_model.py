"""A fitted model, with all that it needs to forecast in original units."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qbench._fitting.bounds import Bounds
from qbench._fitting.known_values import with_future_steps
from qbench._fitting.model_adapters import HistoryAdapter, ModelAdapter, adapter_for, checked_forecasts
from qbench._fitting.model_calls import predict_with
from qbench._fitting.preparation import Preparation
from qbench._fitting.training_range import TrainingRange
from qbench._fitting.training_record import TrainingRecord
from qbench._fitting.user_code import Sources
from qbench.config.schema import RunConfig
from qbench.data._changes import naive_errors
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.windows import Layout, Shape, Windows
from qbench.errors import UserError
from qbench.models._default_state import FILES
from qbench.models.base import Model
from qbench.scoring.conformal import HeldOutErrors
from qbench.system._stored_files import Files
from qbench.system._wording import listed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    """A fitted model, with the scaler and layout that it needs to forecast in original units.

    Attributes:
        scaler: The scaler of the model's own channels, once they are prepared.
        layout: The windows as the dataset has them. `model_layout` gives the model's own.
        config: The run's config, with the tuned values.
        code: The source of the user's own modules.
        ids: The names of its series, if there are many.
        naive: `[series, target]`, the seasonal naive error on the training rows, which MASE divides by.
        spread: `[series, target]`, the usual change from one training row to the next, which is the unit of `errors`.
        errors: The errors on the test part, which intervals are made from.
        picked: The name of its one series, if `dataset.series` took that from many.
        preparation: What is done to the rows before they are scaled: the transform, and the known inputs.
        score_scaler: The scaler of the rows without their transform, if errors are scored in its units.
        training: What scoring it again needs to know of its training.
        training_range: The range of its scaled training rows.
    """

    model: Model
    scaler: Scaler
    layout: Layout
    config: RunConfig
    code: Sources = field(default_factory=dict)
    ids: tuple[str, ...] = ()
    naive: np.ndarray | None = None
    spread: np.ndarray | None = None
    errors: HeldOutErrors | None = None
    picked: str | None = None
    preparation: Preparation = Preparation()  # noqa: RUF009  (it is frozen)
    score_scaler: Scaler | None = None
    training: TrainingRecord = TrainingRecord()  # noqa: RUF009
    training_range: TrainingRange | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", RunConfig.of(self.config))

    @property
    def adapter(self) -> ModelAdapter[Any]:
        """The interface through which this kind of model is called."""
        return adapter_for(type(self.model), self.model_layout)

    @property
    def model_layout(self) -> Layout:
        """The windows as the model has them, with any channels that read known inputs ahead."""
        return self.preparation.model_layout(self.layout)

    @property
    def files(self) -> Files:
        """The files that a user's model reads, as they were when it was fitted."""
        return vars(self.model).get(FILES, {})

    @property
    def target_scaler(self) -> Scaler:
        """The scaler of the target channels alone. With `units: scaled`, it is that of the untransformed rows."""
        return (self.score_scaler or self.scaler).of(self.layout.shape.target_index)

    @property
    def reads_history(self) -> bool:
        """Whether the model reads every row before an origin, and not just a window."""
        return isinstance(self.adapter, HistoryAdapter)

    def predict_scaled(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast from windows that are already scaled, and leave the forecasts in those units."""
        return checked_forecasts(predict_with(self.model, inputs), len(inputs), self.model_layout.shape)

    def predict(
        self, inputs: np.ndarray, members: np.ndarray | None = None, known: np.ndarray | None = None
    ) -> np.ndarray:
        """Forecast `[window, horizon, target]` from `[window, lookback, channel]`, both in original units.

        With many series, window i is of series `members[i]`. A transform that looks back needs that many more steps,
        and known inputs need their values at each step after the window, as `known[window, step, input]`.
        """
        if not self.preparation.changes_rows:
            return self.preparation.bounds.clip(self.adapter.predict(self.model, self.scaler, inputs, members))
        if self.reads_history and self.layout.spacing > 1:
            raise UserError("With dataset.spacing above 1, windows lack rows that this model reads. Use forecast.")
        self.scaler.at(members)  # refuses a model of many series that is not told which one
        members = np.zeros(len(inputs), dtype=np.int64) if members is None else members
        forecasts = np.empty((len(inputs), self.layout.shape.horizon, self.layout.shape.n_targets))
        for member in np.unique(members).tolist():
            own = members == member
            own_known = known if known is None or own.all() else known[own]
            fitted, histories = self.for_windows(inputs[own], member, own_known)
            forecasts[own] = fitted.forecast(histories)
        return forecasts

    def for_windows(self, inputs: np.ndarray, member: int, known: np.ndarray | None) -> tuple["Fitted", Histories]:
        """Turn windows of one series, as `predict` takes them, into histories, and return a model for those."""
        # Each window is a short series of its own, whose rows are already spaced and delayed.
        layout = replace(self.layout, spacing=1, delays=(0,) * self.layout.shape.n_channels)
        rows = inputs
        if self.preparation.shows_known:
            rows = with_future_steps(inputs, known, layout, self.preparation.known)
        self.preparation.require_accepted(layout, Series(inputs.reshape(-1, inputs.shape[2]), layout.shape.channels))
        histories = Histories.of_windows(rows, layout.rows_ahead)
        stops = histories.starts + inputs.shape[1]
        histories = replace(histories, stops=stops, members=np.full(len(inputs), member), ids=self.ids)
        return replace(self, layout=layout), histories

    def with_bounds(self, bounds: Bounds) -> "Fitted":
        """Return a copy whose forecasts and intervals have these limits in place of its own."""
        return replace(self, preparation=replace(self.preparation, bounds=bounds))

    def forecast(self, histories: Histories) -> np.ndarray:
        """Forecast what follows each history, as `[history, horizon, target]` in original units."""
        forecasts = self.adapter.forecast(self.model, self.scaler, self.preparation.histories(self.layout, histories))
        return self.preparation.in_original_units(self.layout, forecasts, histories)

    def forecast_batch(self, batch: Windows, scaled: bool) -> np.ndarray:
        """Forecast a batch of test windows, scaled by `target_scaler` if `scaled`, or else in original ones."""
        bounds = self.preparation.bounds
        if self.preparation.changes_rows:
            if batch.histories is None:
                raise UserError(
                    "With a transform or known inputs, only windows that have their histories can be scored."
                )
            forecasts = self.forecast(batch.histories)
        elif bounds:
            forecasts = bounds.clip(self.adapter.forecast_batch(self.model, self.scaler, batch, scaled=False))
        else:
            return self.adapter.forecast_batch(self.model, self.scaler, batch, scaled)
        return self.target_scaler.at(batch.members).apply(forecasts) if scaled else forecasts

    def named(self, series: Series) -> Series:
        """Give a series that was picked from a file of many its name as an id, so that it gets its own scale.

        It stays as it is if this model was fitted to that series alone, or to one with no name.
        """
        name = series.facts.get("series")
        if name is None or series.ids:
            return series
        if not self.ids and self.picked in (None, name):
            return series
        return replace(series, ids=(str(name),), bounds=(0, len(series)))

    def for_series(
        self, values: np.ndarray, rows: Spans, histories: Histories, filled: np.ndarray | None = None
    ) -> "Fitted":
        """Return a copy that is ready to forecast from `histories`, which may be of other series than in training.

        A series that training never saw is scaled by its `rows` of `values[row, channel]`, with a warning.
        """
        preparation = self.preparation.covering(self.layout, values, rows)
        model = self.adapter.covering(self.model, preparation.histories(self.layout, histories))
        fitted = replace(self, model=model, preparation=preparation)
        if not self.ids and not rows.ids:
            return fitted
        seen = self._places(rows) >= 0
        score_scaler = None
        if self.score_scaler is not None:
            score_scaler = self._scaler_for(self.score_scaler, values, rows, slice(None))
        prepared = preparation.rows(self.layout, values, rows)
        noise = preparation.noise(self.layout, values, rows)
        scaler = self._scaler_for(self.scaler, *prepared, preparation.source_channels(self.layout), noise)
        if not seen.all():
            names = listed(rows.only(np.flatnonzero(~seen)).ids, 10) if rows.ids else "a series with no name"
            log.warning(
                "Training never saw %s. Such a series is %s its own rows.", names, self.adapter.UNSEEN_SERIES_IS
            )
        return replace(
            fitted,
            scaler=scaler,
            score_scaler=score_scaler,
            ids=rows.ids,
            naive=None,
            spread=self.spread_of(values, rows, filled),
        )

    def spread_of(self, values: np.ndarray, rows: Spans, filled: np.ndarray | None = None) -> np.ndarray:
        """Return the unit of each series' errors: that of training if training saw it, or else that of its `rows`."""
        if self.spread is not None and not self.ids and not rows.ids:
            return self.spread
        spread = usual_changes(values, rows, self.layout.shape, filled)
        if self.spread is not None:
            places = self._places(rows)
            seen = places >= 0
            spread[seen] = self.spread[places[seen]]
        return spread

    def _scaler_for(
        self,
        trained: Scaler,
        values: np.ndarray,
        rows: Spans,
        scaled_as: slice | list[int],
        noise: np.ndarray | float = 0.0,
    ) -> Scaler:
        """Scale each series as the `trained` scaler does if training saw it, and otherwise by its own `rows`."""
        places = self._places(rows)
        seen = places >= 0
        scaler = ScalerForEach.fit_each(self.config.dataset.scaler.kind, values, rows, noise).of(scaled_as)
        if seen.any():
            scaler.offset[seen] = trained.offset[places[seen]]
            scaler.factor[seen] = trained.factor[places[seen]]
        return scaler if rows.ids else Scaler(scaler.offset[0], scaler.factor[0])

    def _places(self, rows: Spans) -> np.ndarray:
        """Return each series' position among those of training, or -1 if it was not one of them."""
        if not rows.ids:
            return np.array([-1])
        places = {name: place for place, name in enumerate(self.ids)}
        return np.array([places.get(name, -1) for name in rows.ids])


def usual_changes(values: np.ndarray, rows: Spans, shape: Shape, filled: np.ndarray | None = None) -> np.ndarray:
    """Return the mean absolute change from row to row, as `[series, target]`.

    It is NaN for a constant series among many, whose errors cannot be set beside the others', and 1 for one alone.
    Only changes between measured values count, unless a series has none.
    """
    targets = values[:, shape.target_index]
    changes = naive_errors(targets, rows, 1)
    if filled is not None:
        measured = naive_errors(targets, rows, 1, filled[:, shape.target_index])
        changes = np.where(np.isnan(measured), changes, measured)
    return changes if rows.ids else np.nan_to_num(changes, nan=1.0)

"""A fitted model, with all that it needs to forecast in original units."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qbench._fitting.model_adapters import HistoryAdapter, ModelAdapter, adapter_for, checked_forecasts
from qbench._fitting.model_calls import predict_with
from qbench._fitting.user_code import Sources
from qbench.config.schema import RunConfig
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.season import naive_errors
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.windows import Layout, Shape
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
        config: The run's config, with the tuned values.
        code: The source of the user's own modules.
        ids: The names of its series, if there are many.
        naive: `[series, target]`, the seasonal naive error on the training rows, which MASE divides by.
        spread: `[series, target]`, the usual change from one training row to the next, which is the unit of `errors`.
        errors: The errors on the test part, which intervals are made from.
        picked: The name of its one series, if `dataset.series` took that from many.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", RunConfig.of(self.config))

    @property
    def adapter(self) -> ModelAdapter[Any]:
        """The interface through which this kind of model is called."""
        return adapter_for(type(self.model), self.layout)

    @property
    def files(self) -> Files:
        """The files that a user's model reads, as they were when it was fitted."""
        return vars(self.model).get(FILES, {})

    @property
    def target_scaler(self) -> Scaler:
        """The scaler of the target channels alone."""
        return self.scaler.of(self.layout.shape.target_index)

    @property
    def reads_history(self) -> bool:
        """Whether the model reads every row before an origin, and not just a window."""
        return isinstance(self.adapter, HistoryAdapter)

    def predict_scaled(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast from windows that are already scaled, and leave the forecasts in those units."""
        return checked_forecasts(predict_with(self.model, inputs), len(inputs), self.layout.shape)

    def predict(self, inputs: np.ndarray, members: np.ndarray | None = None) -> np.ndarray:
        """Forecast `[window, horizon, target]` from `[window, lookback, channel]`, both in original units.

        With many series, window i is of series `members[i]`.
        """
        return self.adapter.predict(self.model, self.scaler, inputs, members)

    def forecast(self, histories: Histories) -> np.ndarray:
        """Forecast what follows each history, as `[history, horizon, target]` in original units."""
        return self.adapter.forecast(self.model, self.scaler, histories)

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

    def for_series(self, values: np.ndarray, rows: Spans, histories: Histories) -> "Fitted":
        """Return a copy that is ready to forecast from `histories`, which may be of other series than in training.

        A series that training never saw is scaled by its `rows` of `values[row, channel]`, with a warning.
        """
        fitted = replace(self, model=self.adapter.covering(self.model, histories))
        if not self.ids and not rows.ids:
            return fitted
        places = self._places(rows)
        seen = places >= 0
        scaler = ScalerForEach.fit_each(self.config.dataset.scaler.kind, values, rows)
        if seen.any():
            scaler.offset[seen] = self.scaler.offset[places[seen]]
            scaler.factor[seen] = self.scaler.factor[places[seen]]
        if not seen.all():
            names = listed(rows.only(np.flatnonzero(~seen)).ids, 10) if rows.ids else "a series with no name"
            log.warning(
                "Training never saw %s. Such a series is %s its own rows.", names, self.adapter.UNSEEN_SERIES_IS
            )
        return replace(
            fitted,
            scaler=scaler if rows.ids else Scaler(scaler.offset[0], scaler.factor[0]),
            ids=rows.ids,
            naive=None,
            spread=self.spread_of(values, rows),
        )

    def spread_of(self, values: np.ndarray, rows: Spans) -> np.ndarray:
        """Return the unit of each series' errors: that of training if training saw it, or else that of its `rows`."""
        if self.spread is not None and not self.ids and not rows.ids:
            return self.spread
        spread = usual_changes(values, rows, self.layout.shape)
        if self.spread is not None:
            places = self._places(rows)
            seen = places >= 0
            spread[seen] = self.spread[places[seen]]
        return spread

    def _places(self, rows: Spans) -> np.ndarray:
        """Return each series' position among those of training, or -1 if it was not one of them."""
        if not rows.ids:
            return np.array([-1])
        places = {name: place for place, name in enumerate(self.ids)}
        return np.array([places.get(name, -1) for name in rows.ids])


def usual_changes(values: np.ndarray, rows: Spans, shape: Shape) -> np.ndarray:
    """Return the mean absolute change from row to row, as `[series, target]`.

    It is NaN for a constant series among many, whose errors cannot be set beside the others', and 1 for one alone.
    """
    changes = naive_errors(values[:, shape.target_index], rows, 1)
    return changes if rows.ids else np.nan_to_num(changes, nan=1.0)

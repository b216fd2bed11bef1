"""A fitted model, with all that it needs to forecast in original units."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from qbench._fitting.user_code import Sources
from qbench.config.schema import RunConfig
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.season import naive_errors
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.windows import Layout, Shape
from qbench.errors import RunFailed, UserError
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.scoring.conformal import HeldOutErrors
from qbench.system._wording import listed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    """A model with its scaler. `config` holds the tuned values, and `code` the source of the user's own modules.

    `ids` name its series if there are many. From their training rows, `naive[series, target]` is the seasonal
    naive error that MASE divides by, and `spread[series, target]` the usual change, which is the unit of `errors`.
    `picked` names its one series, if `dataset.series` took that from many.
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
    def target_scaler(self) -> Scaler:
        return self.scaler.of(self.layout.shape.target_index)

    @property
    def reads_history(self) -> bool:
        return isinstance(self.model, HistoryModel)

    def predict_scaled(self, inputs: np.ndarray) -> np.ndarray:
        return self._checked(self.model.predict(inputs), len(inputs))

    def predict(self, inputs: np.ndarray, members: np.ndarray | None = None) -> np.ndarray:
        """`[window, horizon, target]` from `[window, lookback, channel]`, both in original units."""
        if isinstance(self.model, HistoryModel):
            if self.layout.spacing > 1:
                raise UserError("With dataset.spacing above 1, windows lack rows that this model reads. Use forecast.")
            self.model.check_histories(self.layout.shape, inputs.shape[1])
            return self.forecast(Histories.of_windows(inputs, self.layout.rows_ahead))
        return self.target_scaler.at(members).invert(self.predict_scaled(self.scaler.at(members).apply(inputs)))

    def forecast(self, histories: Histories) -> np.ndarray:
        """What follows each history, in original units."""
        if isinstance(self.model, HistoryModel):
            return self._checked(self.model.forecast(histories), len(histories))
        return self.predict(self.layout.last_inputs(histories), histories.members)

    def named(self, series: Series) -> Series:
        """A series that was picked from a file of many, with its name, unless this model is of that one alone."""
        name = series.facts.get("series")
        if name is not None and not series.ids and (self.ids or self.picked not in (None, name)):
            return replace(series, ids=(str(name),), bounds=(0, len(series)))
        return series

    def for_series(self, values: np.ndarray, rows: Spans, histories: Histories) -> "Fitted":
        """Ready to forecast from `histories`, of these series. One that training never saw is scaled by its `rows`."""
        fitted = self
        if isinstance(self.model, HistoryModel):
            fitted = replace(self, model=self.model.covering(histories.earliest()))
        if not (self.ids or rows.ids):
            return fitted
        seen, own = self._places(rows), ScalerForEach.fit_each(self.config.dataset.scaler.kind, values, rows)
        for new, old in ((own.offset, self.scaler.offset), (own.factor, self.scaler.factor)):
            if (seen >= 0).any():
                new[seen >= 0] = old[seen[seen >= 0]]
        if (seen < 0).any():
            names = listed(rows.only(np.flatnonzero(seen < 0)).ids, 10) or "a series with no name"
            how = "fitted to" if self.reads_history else "scaled by"
            log.warning("Training never saw %s. Such a series is %s its own rows.", names, how)
        return replace(
            fitted,
            scaler=own if rows.ids else Scaler(own.offset[0], own.factor[0]),
            ids=rows.ids,
            naive=None,
            spread=self.spread_of(values, rows),
        )

    def spread_of(self, values: np.ndarray, rows: Spans) -> np.ndarray:
        """The unit of each series' errors: that of training, if training saw it."""
        if self.spread is not None and not (self.ids or rows.ids):
            return self.spread
        spread, seen = usual_changes(values, rows, self.layout.shape), self._places(rows)
        if self.spread is not None:
            spread[seen >= 0] = self.spread[seen[seen >= 0]]
        return spread

    def _places(self, rows: Spans) -> np.ndarray:
        places = {name: place for place, name in enumerate(self.ids)}
        return np.array([places.get(name, -1) for name in rows.ids] or [-1])

    def _checked(self, forecasts: np.ndarray, count: int) -> np.ndarray:
        shape = self.layout.shape
        if forecasts.shape != (expected := (count, shape.horizon, shape.n_targets)):
            raise UserError(f"The model returned shape {forecasts.shape}; [window, horizon, target] is {expected}.")
        if not np.isfinite(forecasts).all():
            raise RunFailed("The model forecast a value that is NaN or infinite.")
        return forecasts


def usual_changes(values: np.ndarray, rows: Spans, shape: Shape) -> np.ndarray:
    """`[series, target]`. NaN for a constant one among many, whose errors cannot be set beside the others'."""
    changes = naive_errors(values[:, shape.target_index], rows, 1)
    return changes if rows.ids else np.nan_to_num(changes, nan=1.0)

"""The base class of the statistical models: one fit by statsforecast for each target of each series.

Parameters are estimated once, on the rows before the first origin. Each later origin runs that model over its own
history. A history that does not begin with those rows gets a fit of its own, since a fit holds a starting state.
"""

import copy
import hashlib
import json
import logging
import warnings
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count
from qbench.models._baselines.seasonal_naive import last_season
from qbench.models._statistical.statsforecast_state import fitted_state, forecast_with_state
from qbench.models.base import Arrays
from qbench.models.history import HistoryModel, Report
from qbench.system._wording import listed
from qbench.system.parallel import map_in_parallel

log = logging.getLogger(__name__)

# One target's fit, as it is stored. `start`, `stop` and `digest` are of the rows fitted to, and `season` is the one
# used. `parameters` is None if the rows were constant, or if the fit `failed`, which then holds the reason.
Fit = dict[str, Any]


class _Column(NamedTuple):
    """One target's values in one history. `key` is where its fit is kept."""

    history: int
    target: int
    key: str
    values: np.ndarray


@dataclass(kw_only=True, eq=False)
class StatisticalModel(HistoryModel):
    """A model from statsforecast, fitted to each target of each series by itself.

    A subclass defines `automatic` and `parameters_of`. Where the library fails, the seasonal naive forecast is used,
    with a warning.

    Attributes:
        NAME: What messages call the model.
        max_rows: Fit to only this many of the latest rows before the first origin.
        max_season: A longer season is ignored.
        fits: After fitting, each `Fit`, under the position of its target and the name of its series.
    """

    NAME: ClassVar[str]
    max_rows: int | None = None
    max_season: int | None = None
    fits: dict[str, Fit] = field(init=False, repr=False, default_factory=dict)

    @abstractmethod
    def automatic(self, season: int) -> Any:
        """Make the library's model, not yet fitted, for a season of this many rows."""

    @abstractmethod
    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """Take from the library's fitted state what it needs to run again, as JSON can hold it, and their `count`."""

    def library_model(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Rebuild the library's fitted state from what `parameters_of` kept."""
        return parameters

    def needs_positive(self, parameters: dict[str, Any]) -> bool:
        """Say whether a fit with these parameters can run only over positive values."""
        return False

    def rows_to_run(self, fit: Fit, history: np.ndarray) -> np.ndarray:
        """Return the rows to run a fit over: by default, all from the one where its starting state holds."""
        return history[fit["start"] :]

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad `max_rows` or `max_season`."""
        for key in ("max_rows", "max_season"):
            if getattr(self, key) is not None:
                require_count(f"model.{key}", getattr(self, key))

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        """Fit every target of every series, and refuse the data if none can be fitted."""
        super().fit_histories(shape, histories, report)
        self.fits = self._fit_missing(histories, report)
        failed = [fit["failed"] for fit in self.fits.values() if fit["failed"]]
        if len(failed) == len(self.fits):
            raise Incompatible(f"{self.NAME} could not be fitted: {failed[0]}. It may need more rows.")
        self.diagnostics = {"failed_fits": len(failed)}

    def covering(self, histories: Histories) -> Self:
        """Return a copy that also has fits for those of these histories that no present fit suits."""
        covering = copy.copy(self)
        covering.fits = self.fits | self._fit_missing(histories, None)
        return covering

    def forecast(self, histories: Histories) -> np.ndarray:
        """Run each target's fit over its history."""
        forecasts = last_season(histories, self.shape)
        ahead = histories.ahead
        failed: dict[str, None] = {}  # an ordered set of labels
        later_fits: dict[tuple[str, int, int], Fit] = {}
        for column in self._columns(histories):
            fit = self._fit_for(column)
            stop = self._end_of_positive_rows(fit, column.values)
            if stop is not None:  # every later origin shares the fit that replaces this one
                place = (column.key, int(histories.starts[column.history]), stop)
                if place not in later_fits:
                    later_fits[place] = self._estimate(column.values[:stop])
                fit = later_fits[place]
            values = self._run(fit, column.values, int(ahead[-1]))
            if values is not None:
                forecasts[column.history, :, column.target] = values[ahead - 1]
            elif not _was_constant(fit):
                failed[self._label(histories, column)] = None
        if failed:
            log.warning("%s gave no forecast for %s, so the naive one is used.", self.NAME, listed([*failed], 10))
        return forecasts

    @property
    def n_parameters(self) -> int:
        """The number of parameters in all the fits together."""
        return sum(fit["parameters"]["count"] for fit in self.fits.values() if fit["parameters"])

    def state(self) -> Arrays:
        """Return the fits as the bytes of their JSON."""
        return {"fits": np.frombuffer(json.dumps(self.fits).encode(), dtype=np.uint8)}

    def _restore(self, state: Arrays) -> None:
        self.fits = json.loads(state["fits"].tobytes())

    def _columns(self, histories: Histories) -> Iterator[_Column]:
        for index in range(len(histories)):
            for target, channel in enumerate(self.shape.target_positions):
                yield _Column(index, target, f"{target}:{histories.name(index)}", histories.rows(index)[:, channel])

    def _label(self, histories: Histories, column: _Column) -> str:
        """Name a column in a warning: by its series, by its target, or by both if there are several of each."""
        series = histories.name(column.history)
        target = self.shape.targets[column.target]
        if not series:
            return target
        return f"{series} {target}" if self.shape.n_targets > 1 else series

    def _has_fit(self, column: _Column) -> bool:
        """Say whether the column still has the rows that its stored fit was made on."""
        fit = self.fits.get(column.key)
        return fit is not None and fit["digest"] == _digest(column.values[fit["start"] : fit["stop"]])

    def _fit_for(self, column: _Column) -> Fit:
        """Return the column's stored fit, or a new one if it has other rows or has since stopped being constant."""
        if not self._has_fit(column):
            return self._estimate(column.values)
        fit = self.fits[column.key]
        if _was_constant(fit) and np.ptp(column.values[fit["start"] :]) > 0:
            return self._estimate(column.values)
        return fit

    def _end_of_positive_rows(self, fit: Fit, history: np.ndarray) -> int | None:
        """Return how many rows lead up to and include the first that a multiplicative fit cannot take, if any."""
        if not fit["parameters"] or not self.needs_positive(fit["parameters"]):
            return None
        not_positive = np.flatnonzero(history[fit["stop"] :] <= 0)
        return fit["stop"] + int(not_positive[0]) + 1 if len(not_positive) else None

    def _fit_missing(self, histories: Histories, report: Report) -> dict[str, Fit]:
        """Fit the columns that have no fit yet, and warn of those that fail or lose their season."""
        missing = [column for column in self._columns(histories) if not self._has_fit(column)]
        light = copy.copy(self)  # each worker is sent the model
        light.fits = {}
        fits = map_in_parallel(light._estimate, [column.values for column in missing], f"Fitting {self.NAME}", report)
        labels_by_remark = defaultdict(list)
        for column, fit in zip(missing, fits, strict=True):
            remark = self._remark(fit)
            if remark:
                labels_by_remark[remark].append(self._label(histories, column))
        for remark, labels in labels_by_remark.items():
            log.warning("%s %s for %s.", self.NAME, remark, listed(labels, 10))
        return {column.key: fit for column, fit in zip(missing, fits, strict=True)}

    def _remark(self, fit: Fit) -> str | None:
        """Say what a user should know of a new fit, if anything."""
        if fit["failed"]:
            return f"could not be fitted ({fit['failed']}), so the naive forecast is used"
        if fit["parameters"] and fit["season"] != self.shape.season:
            cause = (
                f"above model.max_season={self.max_season}" if self._season_is_too_long else "more than half the rows"
            )
            return f"ignores the season of {self.shape.season} rows, which is {cause},"
        return None

    @property
    def _season_is_too_long(self) -> bool:
        return self.max_season is not None and self.shape.season > self.max_season

    def _latest(self, history: np.ndarray) -> np.ndarray:
        return history[-self.max_rows :] if self.max_rows else history

    def _estimate(self, history: np.ndarray) -> Fit:
        """Choose and fit a model for one target's history."""
        rows = np.array(self._latest(history))
        season = self.shape.season
        if self._season_is_too_long or len(rows) < 2 * season:
            season = 1
        fit = {"start": len(history) - len(rows), "stop": len(history), "digest": _digest(rows), "season": season}
        parameters = None
        failed = ""
        if np.ptp(rows) > 0:
            model = self.automatic(season)
            try:
                with _quietly():
                    # Through JSON, so that a new fit forecasts exactly as it will once it is stored and loaded.
                    parameters = json.loads(json.dumps(self.parameters_of(fitted_state(model, rows))))
            except Exception as error:  # the library raises plain Exceptions too
                failed = str(error) or type(error).__name__
        return fit | {"parameters": parameters, "failed": failed}

    def _run(self, fit: Fit, history: np.ndarray, steps: int) -> np.ndarray | None:
        """Forecast the next `steps` with a fit, or return None if it has no parameters or the library fails."""
        if fit["parameters"] is None:
            return None
        model = self.automatic(fit["season"])
        state = self.library_model(fit["parameters"])
        try:
            with _quietly():
                values = forecast_with_state(model, state, np.array(self.rows_to_run(fit, history)), steps)
        except Exception:
            return None
        return values if np.isfinite(values).all() else None


def _was_constant(fit: Fit) -> bool:
    return not fit["parameters"] and not fit["failed"]


def _digest(rows: np.ndarray) -> str:
    """Hash rows in single precision, so that another parser's last digit does not make them other rows."""
    with np.errstate(over="ignore"):
        return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence warnings: a search tries many candidates that do not converge, and warns of each."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield

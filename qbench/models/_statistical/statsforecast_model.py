"""The base class of the statistical models: one fit by statsforecast for each target of each series.

Parameters are estimated once, on the rows before the first origin, and that model is carried on to each later origin.
A history that does not begin with those rows gets a fit of its own, since a fit holds a starting state.
"""

import copy
import json
import logging
import warnings
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count
from qbench.models._baselines.seasonal_naive import last_season
from qbench.models._statistical.filters import Filter
from qbench.models._statistical.origin_pass import OriginPass, Outcome
from qbench.models._statistical.statsforecast_state import fitted_state, forecast_with_state
from qbench.models._statistical.stored_fit import Fit, count_constant, digest, is_fit_of, was_constant
from qbench.models._statistical.units import Units, units_for
from qbench.models.base import Arrays
from qbench.models.history import HistoryModel, Report
from qbench.system._libraries import import_library
from qbench.system._wording import listed
from qbench.system.parallel import map_in_parallel

log = logging.getLogger(__name__)


class _Column(NamedTuple):
    """One target's values in one history, with the `name` of its series."""

    name: str
    target: int
    values: np.ndarray

    @property
    def key(self) -> str:
        """Where the column's fit is kept."""
        return f"{self.target}:{self.name}"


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
    # For each target, the pass over the series that was forecast last. The next batch of its origins continues it.
    _passes: dict[int, OriginPass] = field(init=False, repr=False, default_factory=dict)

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
        """Refuse a bad `max_rows` or `max_season`, and a statsforecast that cannot be loaded."""
        for key in ("max_rows", "max_season"):
            if getattr(self, key) is not None:
                require_count(f"model.{key}", getattr(self, key))
        import_library("statsforecast.models")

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
        """Run each target's fit over its series, and forecast at the end of each history."""
        forecasts = last_season(histories, self.shape)
        ahead = histories.ahead
        failed: dict[str, None] = {}  # an ordered set of labels
        first = 0
        for rows, lengths in histories.by_series():
            order = np.argsort(lengths, kind="stable")
            for column in self._columns(histories.name(first), rows):
                outcomes = self._forecast_column(column, lengths[order].tolist(), int(ahead[-1]))
                for history, (fit, values) in zip(first + order, outcomes, strict=True):
                    if values is not None:
                        forecasts[history, :, column.target] = values[ahead - 1]
                    elif not was_constant(fit):
                        failed[self._label(column)] = None
            first += len(lengths)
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

    def _choose(self, rows: np.ndarray, season: int) -> dict[str, Any]:
        """Choose and fit a model for rows that are not constant, and return its parameters."""
        return self.parameters_of(fitted_state(self.automatic(season), rows))

    def _filter(self, parameters: dict[str, Any], season: int, steps: int) -> Filter:
        """Make what forecasts at each origin. By default the library runs over all the rows again at every one."""
        return partial(forecast_with_state, self.automatic(season), self.library_model(parameters), steps=steps)

    def _columns(self, name: str, rows: np.ndarray) -> list[_Column]:
        return [_Column(name, target, rows[:, channel]) for target, channel in enumerate(self.shape.target_positions)]

    def _label(self, column: _Column) -> str:
        """Name a column in a warning: by its series, by its target, or by both if there are several of each."""
        target = self.shape.targets[column.target]
        if not column.name:
            return target
        return f"{column.name} {target}" if self.shape.n_targets > 1 else column.name

    def _stored_fit(self, column: _Column) -> Fit | None:
        """Return the column's stored fit, if the column still has the rows that it was made on."""
        fit = self.fits.get(column.key)
        return fit if fit is not None and is_fit_of(fit, column.values) else None

    def _forecast_column(self, column: _Column, lengths: list[int], steps: int) -> list[Outcome]:
        """Forecast after each of these numbers of the column's values, which must not fall."""
        stored = self._stored_fit(column)
        # It is taken out while it is in use, so that another thread cannot advance it too.
        origins = self._passes.pop(column.target, None)
        if origins is None or not origins.leads_to(stored, steps, column.values[: lengths[0]]):
            origins = OriginPass(self, stored, steps)
        with _quietly():
            outcomes = origins.forecast(column.values, lengths)
        self._passes[column.target] = origins
        return outcomes

    def _fit_missing(self, histories: Histories, report: Report) -> dict[str, Fit]:
        """Fit the columns that have no fit yet, and warn of those that fail or lose their season."""
        missing: list[_Column] = []
        for index in range(len(histories)):
            columns = self._columns(histories.name(index), histories.rows(index))
            missing += [column for column in columns if self._stored_fit(column) is None]
        light = copy.copy(self)  # each worker is sent the model
        light.fits = {}
        light._passes = {}
        fits = map_in_parallel(light._estimate, [column.values for column in missing], f"Fitting {self.NAME}", report)
        labels_by_remark = defaultdict(list)
        for column, fit in zip(missing, fits, strict=True):
            remark = self._remark(fit)
            if remark:
                labels_by_remark[remark].append(self._label(column))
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
        varies = count_constant(rows) < len(rows)
        units = units_for(rows) if varies else Units()
        rows = units.apply(rows)
        fit = {"start": len(history) - len(rows), "stop": len(history), "units": list(units), "digest": digest(rows)}
        parameters = None
        failed = ""
        if varies:
            self.automatic(season)  # a missing library is no failure of this series
            try:
                with _quietly():
                    # Through JSON, so that a new fit forecasts exactly as it will once it is stored and loaded.
                    parameters = json.loads(json.dumps(self._choose(rows, season)))
            except Exception as error:  # the library raises plain Exceptions too
                failed = str(error) or type(error).__name__
        return fit | {"season": season, "parameters": parameters, "failed": failed}


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence warnings: a search tries many candidates that do not converge, and warns of each."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield

"""Statistical models: one for each target of each series, chosen and fitted by statsforecast.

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
from typing import Any, ClassVar, Self

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count
from qbench.models._baselines.seasonal_naive import last_season
from qbench.models.base import Arrays
from qbench.models.history import HistoryModel, Report
from qbench.system._wording import listed
from qbench.system.parallel import map_in_parallel

log = logging.getLogger(__name__)

# `start`, `stop` and `digest` are of the rows fitted to. `parameters` is None if they were constant or it `failed`.
Fit = dict[str, Any]


@dataclass(kw_only=True, eq=False)
class StatisticalModel(HistoryModel):
    """`max_rows` fits to only the latest rows before the first origin. A season above `max_season` is ignored."""

    NAME: ClassVar[str]
    max_rows: int | None = None
    max_season: int | None = None
    fits: dict[str, Fit] = field(init=False, repr=False, default_factory=dict)

    @abstractmethod
    def automatic(self, season: int) -> Any:
        """The library's model, not yet fitted."""

    @abstractmethod
    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """What the library needs of its `model_` to run it again, as JSON can hold it, and their `count`."""

    def library_model(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """The reverse of `parameters_of`."""
        return parameters

    def needs_positive(self, parameters: dict[str, Any]) -> bool:
        return False

    def rows_to_run(self, fit: Fit, history: np.ndarray) -> np.ndarray:
        return history[fit["start"] :]

    def check(self, shape: Shape, n_train: int) -> None:
        for key in ("max_rows", "max_season"):
            if getattr(self, key) is not None:
                require_count(f"model.{key}", getattr(self, key))

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        super().fit_histories(shape, histories, report)
        self.fits = self._fit_missing(histories, report)
        failed = [fit["failed"] for fit in self.fits.values() if fit["failed"]]
        if len(failed) == len(self.fits):
            raise Incompatible(f"{self.NAME} could not be fitted: {failed[0]}. It may need more rows.")
        self.diagnostics = {"failed_fits": len(failed)}

    def covering(self, histories: Histories) -> Self:
        covering = copy.copy(self)
        covering.fits = self.fits | self._fit_missing(histories, None)
        return covering

    def forecast(self, histories: Histories) -> np.ndarray:
        forecasts, ahead, failed = last_season(histories, self.shape), histories.ahead, dict[str, None]()
        later_fits: dict[tuple[str, int, int], Fit] = {}
        for index, target, key, history in self._columns(histories):
            fit = self.fits[key] if self._has_fit(key, history) else self._estimate(history)
            if not (fit["parameters"] or fit["failed"]) and np.ptp(history[fit["start"] :]) > 0:
                fit = self._estimate(history)  # it was constant until after the first origin
            if (
                fit["parameters"]
                and self.needs_positive(fit["parameters"])
                and history[fit["stop"] :].min(initial=1) <= 0
            ):
                stop = fit["stop"] + int(np.argmax(history[fit["stop"] :] <= 0)) + 1
                if (place := (key, int(histories.starts[index]), stop)) not in later_fits:
                    later_fits[place] = self._estimate(history[:stop])
                fit = later_fits[place]
            values = self._run(fit, history, int(ahead[-1]))
            if values is not None:
                forecasts[index, :, target] = values[ahead - 1]
            elif fit["parameters"] or fit["failed"]:
                failed[self._label(histories, index, target)] = None
        if failed:
            log.warning("%s gave no forecast for %s, so the naive one is used.", self.NAME, listed([*failed], 10))
        return forecasts

    @property
    def n_parameters(self) -> int:
        return sum(fit["parameters"]["count"] for fit in self.fits.values() if fit["parameters"])

    def state(self) -> Arrays:
        return {"fits": np.frombuffer(json.dumps(self.fits).encode(), dtype=np.uint8)}

    def _restore(self, state: Arrays) -> None:
        self.fits = json.loads(state["fits"].tobytes())

    def _columns(self, histories: Histories) -> Iterator[tuple[int, int, str, np.ndarray]]:
        for index in range(len(histories)):
            for target, channel in enumerate(self.shape.target_positions):
                yield index, target, f"{target}:{histories.name(index)}", histories.rows(index)[:, channel]

    def _label(self, histories: Histories, index: int, target: int) -> str:
        name, column = histories.name(index), self.shape.targets[target]
        return f"{name} {column}" if name and self.shape.n_targets > 1 else name or column

    def _has_fit(self, key: str, history: np.ndarray) -> bool:
        fit = self.fits.get(key)
        return fit is not None and fit["digest"] == _digest(history[fit["start"] : fit["stop"]])

    def _fit_missing(self, histories: Histories, report: Report) -> dict[str, Fit]:
        missing = [column for column in self._columns(histories) if not self._has_fit(*column[2:])]
        light = copy.copy(self)  # each worker is sent the model
        light.fits = {}
        fits = map_in_parallel(light._estimate, [column[3] for column in missing], f"Fitting {self.NAME}", report)
        remarks, season = defaultdict(list), self.shape.season
        for (index, target, _, _), fit in zip(missing, fits, strict=True):
            if fit["failed"]:
                remark = f"could not be fitted ({fit['failed']}), so the naive forecast is used"
            elif fit["parameters"] and fit["season"] != season:
                too_long = season > (self.max_season or season)
                cause = f"above model.max_season={self.max_season}" if too_long else "more than half the rows"
                remark = f"ignores the season of {season} rows, which is {cause},"
            else:
                continue
            remarks[remark].append(self._label(histories, index, target))
        for remark, labels in remarks.items():
            log.warning("%s %s for %s.", self.NAME, remark, listed(labels, 10))
        return {column[2]: fit for column, fit in zip(missing, fits, strict=True)}

    def _estimate(self, history: np.ndarray) -> Fit:
        rows, season = np.array(history[-(self.max_rows or len(history)) :]), self.shape.season
        season = season if 2 * season <= len(rows) and season <= (self.max_season or season) else 1
        fit = {"start": len(history) - len(rows), "stop": len(history), "digest": _digest(rows), "season": season}
        parameters, failed = None, ""
        if np.ptp(rows) > 0:
            model = self.automatic(season)
            try:
                with _quietly():
                    parameters = json.loads(json.dumps(self.parameters_of(model.fit(rows).model_)))
            except Exception as error:  # the library raises plain Exceptions too
                failed = str(error) or type(error).__name__
        return fit | {"parameters": parameters, "failed": failed}

    def _run(self, fit: Fit, history: np.ndarray, steps: int) -> np.ndarray | None:
        if fit["parameters"] is None:
            return None
        model = self.automatic(fit["season"])
        model.model_ = self.library_model(fit["parameters"])
        try:
            with _quietly():
                values = np.asarray(model.forward(np.array(self.rows_to_run(fit, history)), steps)["mean"])
        except Exception:
            return None
        return values if np.isfinite(values).all() else None


def _digest(rows: np.ndarray) -> str:
    """In single precision, so that another parser's last digit does not make them other rows."""
    with np.errstate(over="ignore"):
        return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]


@contextmanager
def _quietly() -> Iterator[None]:
    """A search tries many candidates that do not converge, and warns of each."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield

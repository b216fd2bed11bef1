"""Seasonal ARIMA, with its orders from the stepwise search of Hyndman and Khandakar."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import UserError
from qbench.models._statistical.filters import ArimaFilter, Filter
from qbench.models._statistical.statsforecast_model import Fit, StatisticalModel
from qbench.system._libraries import import_library


@dataclass(kw_only=True, eq=False)
class ARIMA(StatisticalModel):
    """Seasonal ARIMA, with its orders chosen for each series.

    Attributes:
        max_season: A longer season is ignored, since the search would take hours.
        options: Keyword arguments of statsforecast's AutoARIMA.
    """

    NAME = "ARIMA"
    max_season: int | None = 24
    options: dict[str, Any] = field(default_factory=dict)

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse options that AutoARIMA does not take."""
        super().check(shape, n_train)
        try:
            self.automatic(shape.season)
        except TypeError as error:
            raise UserError(f"model.options must be arguments of statsforecast's AutoARIMA: {error}") from error

    def automatic(self, season: int) -> Any:
        """Make an AutoARIMA with the options."""
        return import_library("statsforecast.models").AutoARIMA(season_length=season, **self.options)

    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """Keep the orders, the coefficients and the variance."""
        coefficients = {name: float(value) for name, value in fitted["coef"].items()}
        form = {"arma": [int(order) for order in fitted["arma"]], "sigma2": float(fitted["sigma2"])}
        return form | {"coef": coefficients, "count": len(coefficients)}

    def library_model(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Add the regressor that a drift needs."""
        steps = np.arange(1.0, 11)  # the library extends the drift's regressor from these
        drift = steps[:, None] if "drift" in parameters["coef"] else None
        return parameters | {"x": steps, "xreg": drift, "lambda": None}

    def rows_to_run(self, fit: Fit, history: np.ndarray) -> np.ndarray:
        """Return the latest `max_rows`: with no starting state, ARIMA can begin anywhere."""
        return self._latest(history)

    def _filter(self, parameters: dict[str, Any], season: int, steps: int) -> Filter:
        return ArimaFilter(parameters, steps, self.max_rows)

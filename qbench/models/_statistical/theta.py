"""The Theta method, in whichever of its standard, optimised and dynamic forms fits best."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench.models._statistical.filters import Filter
from qbench.models._statistical.statsforecast_model import StatisticalModel
from qbench.models._statistical.statsforecast_state import fitted_state
from qbench.models._statistical.theta_filter import ThetaFilter
from qbench.models._statistical.theta_search import TOLERANCE, search_theta
from qbench.system._libraries import import_library

MOST_ROWS_FOR_LIBRARY = 500  # beyond this, `search_theta` finds the same model sooner
# A second search, in larger units, replaces the first if it leaves less than this share of its error.
CLEARLY_BETTER = 0.98
LARGER_UNITS = 2.0**12  # a power of two, which changes no digit


@dataclass(kw_only=True, eq=False)
class Theta(StatisticalModel):
    """The Theta method, with its form chosen for each series.

    The season is tested for and divided out at each origin; with zeros or negatives it is subtracted.
    """

    NAME = "Theta"

    def automatic(self, season: int) -> Any:
        """Make an AutoTheta, which tries every form."""
        return import_library("statsforecast.models").AutoTheta(season_length=season)

    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """Keep the form, its season and its parameters."""
        values = {name: float(value) for name, value in fitted["par"].items()}
        return {"m": int(fitted["m"]), "modeltype": fitted["modeltype"], "par": values, "count": len(fitted["fit"].x)}

    def _choose(self, rows: np.ndarray, season: int) -> dict[str, Any]:
        parameters, error = self._search(rows, season)
        if may_stop_early(rows, season):
            second, second_error = self._search(rows * LARGER_UNITS, season)
            if second_error / LARGER_UNITS < CLEARLY_BETTER * error:
                second["par"]["initial_smoothed"] /= LARGER_UNITS
                return second
        return parameters

    def _search(self, rows: np.ndarray, season: int) -> tuple[dict[str, Any], float]:
        if len(rows) > MOST_ROWS_FOR_LIBRARY:
            return search_theta(rows, season)
        fitted = fitted_state(self.automatic(season), rows)
        return self.parameters_of(fitted), fitted["mse"]

    def _filter(self, parameters: dict[str, Any], season: int, steps: int) -> Filter:
        return ThetaFilter(parameters, steps)


def may_stop_early(rows: np.ndarray, season: int) -> bool:
    """Tell whether the error that Theta's search minimises is so small here that its fixed tolerance may end it.

    That error is not free of units. It is judged here from the errors of the naive forecasts with a drift.
    """
    variance = min(np.var(rows[lag:] - rows[:-lag]) for lag in (1, season))
    return bool(len(rows) * variance / np.abs(rows).mean() < 1000 * TOLERANCE)

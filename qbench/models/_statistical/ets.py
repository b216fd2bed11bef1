"""Exponential smoothing, with the error, trend and season that have the lowest AICc."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import require_number
from qbench.models._statistical.filters import EtsFilter, Filter
from qbench.models._statistical.statsforecast_model import StatisticalModel
from qbench.system._libraries import import_library

LONGEST_SEASON = 24  # the library's limit


@dataclass(kw_only=True, eq=False)
class ETS(StatisticalModel):
    """Exponential smoothing, with its form chosen for each series.

    Multiplicative forms are tried only on positive values. A later zero or negative starts a new search.

    Attributes:
        max_season: A longer season is ignored. The library takes at most 24.
    """

    NAME = "ETS"
    max_season: int | None = LONGEST_SEASON

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a `max_season` that the library does not take."""
        super().check(shape, n_train)
        require_number("model.max_season", self.max_season, 1, LONGEST_SEASON)

    def automatic(self, season: int) -> Any:
        """Make an AutoETS, which tries every form."""
        return import_library("statsforecast.models").AutoETS(season_length=season)

    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """Keep the form, the smoothing parameters and the starting state."""
        form = {"m": int(fitted["m"]), "components": fitted["components"]}
        return form | {"par": fitted["par"].tolist(), "count": int(fitted["n_params"])}

    def library_model(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Give the parameters the types and names that AutoETS reads."""
        return parameters | {"par": np.array(parameters["par"]), "n_params": parameters["count"], "fit": None}

    def needs_positive(self, parameters: dict[str, Any]) -> bool:
        """Say whether any component is multiplicative."""
        return "M" in parameters["components"]

    def _filter(self, parameters: dict[str, Any], season: int, steps: int) -> Filter:
        return EtsFilter(parameters, steps)

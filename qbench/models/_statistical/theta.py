"""The Theta method, in whichever of its standard, optimised and dynamic forms fits best."""

from dataclasses import dataclass
from typing import Any

from qbench.models._statistical.statsforecast_model import StatisticalModel


@dataclass(kw_only=True, eq=False)
class Theta(StatisticalModel):
    """The Theta method, with its form chosen for each series.

    The season is tested for and divided out at each origin; with zeros or negatives it is subtracted.
    """

    NAME = "Theta"

    def automatic(self, season: int) -> Any:
        """Make an AutoTheta, which tries every form."""
        from statsforecast.models import AutoTheta

        return AutoTheta(season_length=season)

    def parameters_of(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """Keep the form, its season and its parameters."""
        values = {name: float(value) for name, value in fitted["par"].items()}
        return {"m": int(fitted["m"]), "modeltype": fitted["modeltype"], "par": values, "count": len(fitted["fit"].x)}

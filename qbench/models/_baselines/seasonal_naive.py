"""The seasonal naive forecast: the last season again."""

import logging
from dataclasses import dataclass

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.errors import Incompatible
from qbench.models.base import Arrays
from qbench.models.history import HistoryModel, Report
from qbench.system._wording import listed

log = logging.getLogger(__name__)


@dataclass(kw_only=True, eq=False)
class SeasonalNaive(HistoryModel):
    def check_histories(self, shape: Shape, longest: int) -> None:
        if longest < shape.season:
            raise Incompatible(
                f"The season of {shape.season} rows is longer than the {longest} rows before the forecast. "
                "Give it a season's rows, or set a shorter dataset.season."
            )

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        super().fit_histories(shape, histories, report)
        if short := [histories.name(index) for index in np.flatnonzero(histories.lengths < shape.season).tolist()]:
            log.warning("With less than a season of rows, the last value is the forecast for %s.", listed(short, 10))

    def covering(self, histories: Histories) -> "SeasonalNaive":
        self.fit_histories(self.shape, histories)
        return self

    def forecast(self, histories: Histories) -> np.ndarray:
        return last_season(histories, self.shape)

    @property
    def n_parameters(self) -> int:
        return 0

    def state(self) -> Arrays:
        return {}

    def _restore(self, state: Arrays) -> None:
        """There is nothing to restore."""


def last_season(histories: Histories, shape: Shape) -> np.ndarray:
    """`[history, step, target]`. A history that is shorter than a season repeats its last value."""
    back = (-histories.ahead % shape.season) * (histories.lengths >= shape.season)[:, None]
    return histories.values[histories.stops[:, None] - 1 - back][:, :, shape.target_index]

"""The seasonal naive forecast: the last season again."""

import logging
from dataclasses import dataclass

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.errors import Incompatible
from qbench.models._baselines.naive_model import NaiveModel
from qbench.models.history import HistoryModel, Report
from qbench.system._wording import listed

log = logging.getLogger(__name__)


@dataclass(kw_only=True, eq=False)
class SeasonalNaive(HistoryModel, NaiveModel):
    """Forecasts that each target repeats its last season, whose length is `dataset.season`. It has no options."""

    def check_histories(self, shape: Shape, longest: int) -> None:
        """Refuse data in which no series has a whole season."""
        if longest < shape.season:
            raise Incompatible(
                f"The season of {shape.season} rows is longer than the {longest} rows before the forecast. "
                "Give it a season's rows, or set a shorter dataset.season."
            )

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        """Learn nothing, but warn of each series that has less than a season."""
        super().fit_histories(shape, histories, report)
        short = [histories.name(index) for index in np.flatnonzero(histories.lengths < shape.season).tolist()]
        if short:
            log.warning("With less than a season of rows, the last value is the forecast for %s.", listed(short, 10))

    def covering(self, histories: Histories) -> "SeasonalNaive":
        """Return this model, after checking the new series as `fit_histories` does."""
        self.fit_histories(self.shape, histories)
        return self

    def forecast(self, histories: Histories) -> np.ndarray:
        """Give each step the latest value from the same place in the season."""
        return last_season(histories, self.shape)


def last_season(histories: Histories, shape: Shape) -> np.ndarray:
    """Repeat each history's last season, as `[history, step, target]`, or its last value if it has no whole season."""
    has_season = histories.lengths >= shape.season
    back = np.where(has_season[:, None], -histories.ahead % shape.season, 0)
    return histories.values[histories.stops[:, None] - 1 - back][:, :, shape.target_index]

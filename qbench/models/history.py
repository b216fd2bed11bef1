"""`HistoryModel`, the base class of models that read all the rows before an origin, and not just a window."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape, Windows
from qbench.models.base import Model

# Told the share of the work that is done. None lets the model show its own bar.
Report = Callable[[float], None] | None


@dataclass(kw_only=True, eq=False)
class HistoryModel(Model):
    """A forecaster that is given each series' whole history, as ETS and ARIMA need.

    A reservoir needs that too, since it carries a state from step to step. Unlike other models it works in original
    units, since a multiplicative model needs the true zero. A subclass defines `forecast`, and `fit_histories` if it
    learns anything. Its options, seeds, tuning and saving are as for any `Model`.

    Example:
        class Smoothed(HistoryModel):
            def __init__(self, rate=0.5):
                self.rate = rate

            def forecast(self, histories):
                last = []
                for rows, lengths in histories.by_series():
                    levels = np.array(rows[:, self.shape.target_index])
                    for step in range(1, len(levels)):
                        levels[step] = self.rate * levels[step] + (1 - self.rate) * levels[step - 1]
                    last.extend(levels[lengths - 1])
                return np.repeat(np.array(last)[:, None], self.shape.horizon, axis=1)
    """

    def check_histories(self, shape: Shape, longest: int) -> None:
        """Refuse, by raising `Incompatible`, data in which even the `longest` history has too few rows."""

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        """Learn from one history of each series. An override may leave out `report`.

        Args:
            shape: The channels, the targets, the horizon and the season.
            histories: Each series up to its first test origin, or while it is tuned its first validation origin.
                `histories.rows(i)` is `[row, channel]`.
            report: A function to tell what share of the work is done, or None.
        """
        self.check_histories(shape, int(histories.lengths.max()))
        self.shape = shape

    def covering(self, histories: Histories) -> Self:
        """Return a model that can forecast these series, given the first history of each.

        That is this model by default. One with a fit for each series returns a copy that is also fitted to those that
        it has not seen.
        """
        return self

    @abstractmethod
    def forecast(self, histories: Histories) -> np.ndarray:
        """Forecast what follows each history.

        Args:
            histories: `histories.rows(i)` is history i, as `[row, channel]`. Its targets lie `histories.ahead` rows
                after its last. `histories.values` goes on past that end, and a model that reads there is refused.

        Returns:
            Forecasts in the units of the histories (unscaled, but after any transform), `[history, horizon, target]`.
        """

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast from `inputs[window, step, channel]`, taking each window as a whole history."""
        self.check_histories(self.shape, inputs.shape[1])
        return self.forecast(Histories.of_windows(inputs, np.arange(1, self.shape.horizon + 1)))

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        """Do nothing: windows hold no whole history, so each will be fitted to when it is forecast from."""

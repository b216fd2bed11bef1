"""Models that read all the history before an origin, where the others read a window of it."""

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
    """It is given original units, since a multiplicative model needs the true zero."""

    def check_histories(self, shape: Shape, longest: int) -> None:
        """Raise `Incompatible` if even the series with the `longest` history is too short."""

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        """From one history of each series."""
        self.check_histories(shape, int(histories.lengths.max()))
        self.shape = shape

    def covering(self, histories: Histories) -> Self:
        """This model, or a copy that is also fitted to those of these series that it has not seen."""
        return self

    @abstractmethod
    def forecast(self, histories: Histories) -> np.ndarray:
        """`[history, step, target]`."""

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Takes each window as a whole history."""
        self.check_histories(self.shape, inputs.shape[1])
        return self.forecast(Histories.of_windows(inputs, np.arange(1, self.shape.horizon + 1)))

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        """Windows hold no whole history, so each will be fitted to when it is forecast from."""

"""The naive forecast: the last value seen."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Windows
from qbench.models.base import Arrays, Model


@dataclass(kw_only=True, eq=False)
class Persistence(Model):
    """Forecasts that each target keeps its last value. It has no options."""

    @property
    def is_naive(self) -> bool:
        """True: it repeats values in original units, whatever the transform."""
        return True

    @property
    def uses_known_inputs(self) -> bool:
        """False, since it only repeats the past."""
        return False

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Repeat each target's last value over the horizon."""
        return np.repeat(inputs[:, -1:, self.shape.target_index], self.shape.horizon, axis=1)

    @property
    def n_parameters(self) -> int:
        """Zero, since nothing is fitted."""
        return 0

    def state(self) -> Arrays:
        """Return no arrays, since nothing is fitted."""
        return {}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        """There is nothing to learn."""

    def _restore(self, state: Arrays) -> None:
        """There is nothing to restore."""

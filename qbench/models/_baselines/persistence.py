"""The naive forecast: the last value seen."""

from dataclasses import dataclass

import numpy as np

from qbench.models._baselines.naive_model import NaiveModel


@dataclass(kw_only=True, eq=False)
class Persistence(NaiveModel):
    """Forecasts that each target keeps its last value. It has no options."""

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Repeat each target's last value over the horizon."""
        return np.repeat(inputs[:, -1:, self.shape.target_index], self.shape.horizon, axis=1)

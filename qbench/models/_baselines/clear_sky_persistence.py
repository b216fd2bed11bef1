"""The usual naive forecast of irradiance: the sky stays as clear as it is."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import Incompatible
from qbench.models._baselines.persistence import Persistence

CHANNELS = ("ghi", "clear_ghi", "next_clear_ghi")


@dataclass(kw_only=True, eq=False)
class ClearSkyPersistence(Persistence):
    """Forecasts irradiance as the last ratio of GHI to clear-sky GHI, times the next hour's clear-sky GHI.

    It has no options, and needs unscaled data.
    """

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse any task but GHI one step ahead, from the three channels that this needs."""
        if not set(CHANNELS) <= set(shape.channels) or shape.targets != ("ghi",) or shape.horizon != 1:
            raise Incompatible(f"Clear-sky persistence forecasts ghi one step ahead from {CHANNELS}: use dataset=bsrn.")

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Carry the last clear-sky index forward. In the dark it counts as 1."""
        ghi, clear, next_clear = (inputs[:, -1, self.shape.channels.index(name)] for name in CHANNELS)
        index = np.divide(ghi, clear, out=np.ones_like(ghi), where=clear > 0)
        return (index * next_clear)[:, None, None]

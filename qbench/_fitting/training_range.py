"""The range of values that a model was trained on, by which later rows can be told to lie far outside it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qbench.data._rounding import rounding_error
from qbench.data.scaling import Scaler
from qbench.data.spans import Spans

FAR = 0.1  # of the range's width, beyond either end
LEAST_SCALED_MARGIN = 1e-6  # for a constant channel, whose range has no width


@dataclass(frozen=True, eq=False)
class TrainingRange:
    """The least and the greatest training value of each of a model's channels, in scaled units.

    One range covers many series, since one model learns from them all. A value is far outside it once it is more than
    `margin[channel]` beyond either end.
    """

    lowest: np.ndarray
    highest: np.ndarray
    margin: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, rows: Spans, scaler: Scaler, scaler_kind: str) -> Self:
        """Measure the `rows` of `values[row, channel]`, which are not scaled yet."""
        extremes = np.stack(rows.extremes(values), axis=1)
        scaled = scaler.at(np.arange(len(extremes))).apply(extremes)
        lowest, highest = np.nanmin(scaled, axis=(0, 1)), np.nanmax(scaled, axis=(0, 1))
        least = rounding_error(lowest, highest) if scaler_kind == "none" else LEAST_SCALED_MARGIN
        return cls(lowest, highest, np.maximum(FAR * (highest - lowest), least))

    @classmethod
    def of_minmax(cls, n_channels: int) -> Self:
        """Return the range that the min-max scaler gives every channel, for a model that was stored without its own."""
        return cls(np.zeros(n_channels), np.ones(n_channels), np.full(n_channels, FAR))

    def excess(self, scaled: np.ndarray) -> np.ndarray:
        """Return how far above the range each value lies, or below it as a negative number. It is 0 unless far."""
        excess = scaled - np.clip(scaled, self.lowest, self.highest)
        return np.where(np.abs(excess) > self.margin, excess, 0.0)

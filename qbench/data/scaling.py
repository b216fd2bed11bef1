"""Scaling each channel by an offset and a factor."""

from dataclasses import dataclass

import numpy as np

from qbench.config.schema import SCALERS
from qbench.errors import require_known

KINDS = SCALERS


@dataclass(frozen=True)
class Scaler:
    offset: np.ndarray
    factor: np.ndarray

    @classmethod
    def fit(cls, kind: str, values: np.ndarray) -> "Scaler":
        """From `values[row, channel]`. A constant channel is shifted and not stretched."""
        require_known("dataset.scaler.kind", kind, KINDS)
        if kind == "none":
            return cls(np.zeros(values.shape[1]), np.ones(values.shape[1]))
        extent = np.ptp(values, axis=0)
        offset, factor = (values.min(axis=0), extent) if kind == "minmax" else (values.mean(axis=0), values.std(axis=0))
        return cls(offset, np.where(extent == 0, 1.0, factor))

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.offset) / self.factor

    def invert(self, values: np.ndarray) -> np.ndarray:
        return values * self.factor + self.offset

    def of(self, channels: slice | list[int]) -> "Scaler":
        return Scaler(self.offset[channels], self.factor[channels])

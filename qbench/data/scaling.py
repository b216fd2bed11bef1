"""Scaling each channel by an offset and a factor."""

from dataclasses import dataclass, replace

import numpy as np

from qbench.config.schema import SCALERS
from qbench.data.spans import Spans
from qbench.errors import UserError, require_known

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
        return replace(self, offset=self.offset[..., channels], factor=self.factor[..., channels])

    def at(self, members: np.ndarray | None) -> "Scaler":
        """For `[window, step, channel]`, where window i is of series `members[i]`."""
        return self


@dataclass(frozen=True)
class ScalerForEach(Scaler):
    """`offset[series, channel]` and `factor[series, channel]`, for series with `lengths` rows."""

    lengths: np.ndarray

    @classmethod
    def fit_each(cls, kind: str, values: np.ndarray, rows: Spans) -> "ScalerForEach":
        """Each series as `Scaler.fit` would scale its `rows` alone."""
        require_known("dataset.scaler.kind", kind, KINDS)
        lengths, zeros = np.diff(rows.firsts, append=len(values)), np.zeros((len(rows.firsts), values.shape[1]))
        if kind == "none":
            return cls(zeros, zeros + 1, lengths)
        offset = rows.reduce(np.minimum, values)
        factor = extent = rows.reduce(np.maximum, values) - offset
        if kind == "standard":
            offset = rows.mean(values)
            factor = np.sqrt(rows.mean(np.square(values - offset.repeat(lengths, axis=0))))
        return cls(offset, np.where(extent == 0, 1.0, factor), lengths)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """To all rows of all the series."""
        return self._by_row().apply(values)

    def invert(self, values: np.ndarray) -> np.ndarray:
        return self._by_row().invert(values)

    def at(self, members: np.ndarray | None) -> Scaler:
        if members is None:
            raise UserError("This model scales each of many series by itself. Say which one the windows are of.")
        return Scaler(self.offset[members, None], self.factor[members, None])

    def _by_row(self) -> Scaler:
        return Scaler(self.offset.repeat(self.lengths, axis=0), self.factor.repeat(self.lengths, axis=0))

"""Scaling each channel by an offset and a factor."""

from dataclasses import dataclass, replace

import numpy as np

from qbench.config.schema import SCALERS
from qbench.data._rounding import is_constant
from qbench.data._transform import Transform
from qbench.data.spans import Spans
from qbench.errors import UserError, require_known

KINDS = SCALERS


@dataclass(frozen=True)
class Scaler(Transform):
    """The transform that scales each channel as `(value - offset) / factor`. Channels are the last axis."""

    offset: np.ndarray
    factor: np.ndarray

    @classmethod
    def fit(cls, kind: str, values: np.ndarray, noise: np.ndarray | float = 0.0) -> "Scaler":
        """Fit one of the `KINDS` to `values[row, channel]`.

        A channel that is constant to within rounding, or to within its `noise`, is shifted and not stretched.
        """
        require_known("dataset.scaler.kind", kind, KINDS)
        if kind == "none":
            return cls(np.zeros(values.shape[1]), np.ones(values.shape[1]))
        lowest, highest = values.min(axis=0), values.max(axis=0)
        if kind == "minmax":
            offset = lowest
            factor = highest - lowest
        else:
            offset = values.mean(axis=0)
            factor = values.std(axis=0)
        return cls(offset, np.where(is_constant(lowest, highest, np.ravel(noise)), 1.0, factor))

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Convert values from original units to scaled ones."""
        return (values - self.offset) / self.factor

    def invert(self, values: np.ndarray) -> np.ndarray:
        """Convert scaled values back to original units."""
        return values * self.factor + self.offset

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Scale the values, as `apply` does."""
        return self.apply(values)

    def inverse(self, values: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
        """Undo the scaling, as `invert` does."""
        return self.invert(values)

    def of(self, channels: slice | list[int]) -> "Scaler":
        """Narrow the scaler to some of its channels, such as the targets."""
        return replace(self, offset=self.offset[..., channels], factor=self.factor[..., channels])

    def at(self, members: np.ndarray | None) -> "Scaler":
        """Return the scaler for `[window, step, channel]`, where window i is of series `members[i]`: here, itself."""
        return self


@dataclass(frozen=True)
class ScalerForEach(Scaler):
    """Scales each of many series by itself.

    It holds `offset[series, channel]` and `factor[series, channel]`, for series with `lengths` rows.
    """

    lengths: np.ndarray

    @classmethod
    def fit_each(cls, kind: str, values: np.ndarray, rows: Spans, noise: np.ndarray | float = 0.0) -> "ScalerForEach":
        """Fit each series as `Scaler.fit` would fit its `rows` alone."""
        require_known("dataset.scaler.kind", kind, KINDS)
        lengths = np.diff(rows.firsts, append=len(values))
        if kind == "none":
            shape = (len(rows.firsts), values.shape[1])
            return cls(np.zeros(shape), np.ones(shape), lengths)
        lowest, highest = rows.extremes(values)
        offset = lowest
        factor = highest - lowest
        if kind == "standard":
            offset = rows.mean(values)
            factor = np.sqrt(rows.mean(np.square(values - offset.repeat(lengths, axis=0))))
        return cls(offset, np.where(is_constant(lowest, highest, noise), 1.0, factor), lengths)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Scale `values[row, channel]`, which must be all the rows of all the series."""
        return self._by_row().apply(values)

    def invert(self, values: np.ndarray) -> np.ndarray:
        """Convert all the rows of all the series back to original units."""
        return self._by_row().invert(values)

    def at(self, members: np.ndarray | None) -> Scaler:
        """Return a scaler for `[window, step, channel]` that scales window i as its series, `members[i]`."""
        if members is None:
            raise UserError("This model scales each of many series by itself. Say which one the windows are of.")
        return Scaler(self.offset[members, None], self.factor[members, None])

    def _by_row(self) -> Scaler:
        return Scaler(self.offset.repeat(self.lengths, axis=0), self.factor.repeat(self.lengths, axis=0))

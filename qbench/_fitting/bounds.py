"""`dataset.bounds`: the limits that forecasts and intervals are kept within."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbench._fitting.fitted_transform import place_of_row
from qbench.data._rounding import rounding_error
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest value that any target can take, in original units. None leaves a side open."""

    low: float | None = None
    high: float | None = None

    def __bool__(self) -> bool:
        return self.low is not None or self.high is not None

    def __str__(self) -> str:
        sides = ["null" if side is None else f"{side:.15g}" for side in (self.low, self.high)]
        return f"[{sides[0]},{sides[1]}]"

    def within(self, other: "Bounds") -> "Bounds":
        """Return the limits that keep a value within both these and the `other` ones."""
        lows = [side for side in (self.low, other.low) if side is not None]
        highs = [side for side in (self.high, other.high) if side is not None]
        return Bounds(max(lows, default=None), min(highs, default=None))

    def clip(self, values: np.ndarray) -> np.ndarray:
        """Move each value that lies beyond a limit onto it."""
        return np.clip(np.asarray(values, dtype=np.float64), self.low, self.high) if self else values

    def require_within(self, series: Series, targets: Sequence[str]) -> None:
        """Refuse a series with a target that lies beyond a limit by more than rounding, and say where."""
        if not self:
            return
        values = series.values[:, [series.position(name) for name in targets]]
        beyond = np.abs(values - self.clip(values)) > rounding_error(values.min(axis=0), values.max(axis=0))
        if not beyond.any():
            return
        row, target = np.argwhere(beyond)[0]
        raise UserError(
            f"dataset.bounds={self} rules out {quoted(targets[target])}, which is {values[row, target]:.15g} "
            f"{place_of_row(series, row)} ({counted(int(beyond.sum()), 'such value')}). Widen the bounds, which hold "
            "for every target. If that value means missing, name it in dataset.missing_values."
        )

    def suggest_zero(self, series: Series, targets: Sequence[str], lowest: float, what: str) -> None:
        """Suggest a limit of 0 if the `lowest` of `what`, such as "A forecast", is negative and no target ever is."""
        if self.low is not None or not lowest < 0:
            return
        values = series.values[:, [series.position(name) for name in targets]]
        if values.min() >= 0 and -lowest > rounding_error(values.min(), values.max()):
            log.warning(
                "%s is below zero, though no value of %s is. If none can be, set 'dataset.bounds=%s'.",
                what,
                listed(targets, 3),
                Bounds(0, self.high),
            )

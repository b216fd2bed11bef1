"""`Transform`, the contract for a change of units that can be undone, with the logarithm and differences."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from qbench.data._rounding import RELATIVE_ERROR, rounding_error


class Transform(ABC):
    """A change of the targets that a model learns from, and the way back to original units.

    A subclass defines `forward` and `inverse`, takes no arguments, and is named by `dataset.transform=module.Class`.
    One that learns from the data also defines `fit(values)`, which is given one series' training rows as
    `[row, target]`. Each of many series then gets an instance of its own. The arrays and numbers that `fit` sets as
    attributes are stored with the model. The scaler is a transform too, and is applied after this one.

    Attributes:
        rows_back: How many earlier rows a transformed value depends on: 0 for a logarithm, and 1 for a difference.
        DOMAIN: What to tell a user whose data has a value that `accepts` refuses.

    Example:
        class RootOfShare(qbench.Transform):
            def fit(self, values):
                self.mean = values.mean(axis=0)

            def forward(self, values):
                return np.sqrt(values / self.mean)

            def inverse(self, values):
                return values**2 * self.mean
    """

    rows_back = 0
    DOMAIN: ClassVar[str] = ""

    @abstractmethod
    def forward(self, values: np.ndarray) -> np.ndarray:
        """Transform consecutive rows, `[row, target]`. The first `rows_back` rows have no result, and are left out."""

    @abstractmethod
    def inverse(self, values: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
        """Turn transformed rows, `[row, target]`, back into original units.

        `before` is passed only if `rows_back` is above 0. It holds that many rows in original units, which are the ones
        just before `values`.
        """

    def inverse_of_each(self, forecasts: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Invert `forecasts[window, step, target]`, given `before[window, row, target]`. Override it only for speed."""
        if not self.rows_back:
            return np.reshape(self.inverse(forecasts.reshape(-1, forecasts.shape[-1])), forecasts.shape)
        return np.array([self.inverse(steps, rows) for steps, rows in zip(forecasts, before, strict=True)])

    def accepts(self, values: np.ndarray) -> np.ndarray:
        """Tell for each of `values[row, target]` whether it can be transformed. By default, all can."""
        return np.ones(values.shape, dtype=bool)

    def state(self) -> dict[str, np.ndarray]:
        """Return what `fit` learnt, as plain arrays: by default, the attributes that are numbers or arrays."""
        numeric = (np.ndarray, np.generic, int, float)
        arrays = {name: np.asarray(value) for name, value in vars(self).items() if isinstance(value, numeric)}
        return {name: array for name, array in arrays.items() if not array.dtype.hasobject}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take back what `state` returned."""
        for name, array in state.items():
            setattr(self, name, array.item() if array.ndim == 0 else array)

    def _inherited_rounding(self, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        """Return how far transformed values may differ only because original ones in this range were rounded."""
        return np.zeros_like(lowest)


class Log(Transform):
    """The natural logarithm, for a series whose changes grow with its level."""

    DOMAIN = "A logarithm needs values above 0. Use dataset.transform=diff, or your own transform, such as log(1 + y)."

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Take the logarithm of each value."""
        return np.log(values)

    def inverse(self, values: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
        """Take the exponential, with no correction for bias."""
        return np.exp(values)

    def accepts(self, values: np.ndarray) -> np.ndarray:
        """Accept the values above 0."""
        return values > 0


class Difference(Transform):
    """The change from one step to the next, for a series that trends out of its training range."""

    rows_back = 1

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Subtract from each row the one before it."""
        return np.diff(values, axis=0)

    def inverse(self, values: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
        """Add up the changes, starting from the row before them."""
        assert before is not None
        return self.inverse_of_each(values[None], before[None])[0]

    def inverse_of_each(self, forecasts: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Add up the changes of all the windows at once."""
        return before + forecasts.cumsum(axis=1)

    def _inherited_rounding(self, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        return rounding_error(lowest, highest)


class LogDifference(Difference):
    """The change in the logarithm from one step to the next: a growth rate, or the log return of a price."""

    DOMAIN = Log.DOMAIN

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Take logarithms, and then their differences."""
        return np.diff(np.log(values), axis=0)

    def inverse_of_each(self, forecasts: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Compound the growth rates, starting from the row before them."""
        return before * np.exp(forecasts.cumsum(axis=1))

    def accepts(self, values: np.ndarray) -> np.ndarray:
        """Accept the values above 0."""
        return values > 0

    def _inherited_rounding(self, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        return np.maximum(RELATIVE_ERROR, rounding_error(np.log(lowest), np.log(highest)))


BUILT_IN_TRANSFORMS: dict[str, type[Transform]] = {"log": Log, "diff": Difference, "log_diff": LogDifference}

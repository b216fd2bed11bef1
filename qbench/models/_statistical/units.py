"""Converts a series in extreme units to ordinary ones, in which statsforecast's searches work.

Those searches have fixed tolerances, steps and bounds. On values of 1e-8, or of 1e12 give or take 5, they stop at
once and return their starting point. A series in ordinary units is left exactly as it is.
"""

from typing import NamedTuple

import numpy as np

# The limits of ordinary units.
SMALLEST_CHANGE = 1e-3
LARGEST_LEVEL = 1e9
MOST_DEVIATIONS_FROM_ZERO = 1e3
# What the typical change from one row to the next is converted to.
CONVERTED_CHANGE = 10.0


class Units(NamedTuple):
    """A conversion of values, by subtracting `zero` and dividing by `size`. The default changes nothing."""

    zero: float = 0.0
    size: float = 1.0

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Convert from the series' own units."""
        return (values - self.zero) / self.size

    def invert(self, values: np.ndarray) -> np.ndarray:
        """Convert back to the series' own units."""
        return values * self.size + self.zero


def units_for(rows: np.ndarray) -> Units:
    """Choose the units to fit these rows in.

    The zero moves only if it is very far from the rows. That rules out the multiplicative forms, which at such a
    distance are the same as the additive ones.
    """
    if np.ptp(rows) == 0:
        return Units()
    mean = float(rows.mean())
    change = _root_mean_square(np.diff(rows))
    if abs(mean) > MOST_DEVIATIONS_FROM_ZERO * _root_mean_square(rows - mean):
        return Units(mean, change / CONVERTED_CHANGE)
    if change < SMALLEST_CHANGE or np.abs(rows).mean() > LARGEST_LEVEL:
        return Units(0.0, change / CONVERTED_CHANGE)
    return Units()


def _root_mean_square(values: np.ndarray) -> float:
    largest = np.abs(values).max()  # divided out, since the squares of extreme values would overflow or vanish
    return float(largest * np.sqrt(np.mean((values / largest) ** 2)))

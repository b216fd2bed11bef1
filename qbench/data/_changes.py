"""How much a series changes over a season or a row, which is the unit of MASE and of a model's stored errors."""

from dataclasses import replace

import numpy as np

from qbench.data._rounding import is_constant, rounding_error
from qbench.data.spans import Spans

# As shares of a series' extent. A computed wave, such as a sine, repeats only to within the first. A change above the
# second is never put down to rounding, however large the values' offset is.
LEAST_ROUNDING = 1e-10
MOST_ROUNDING = 1e-3


def naive_errors(values: np.ndarray, rows: Spans, season: int, filled: np.ndarray | None = None) -> np.ndarray:
    """Return the mean absolute change over `season` rows, as `[series, channel]`. This is the divisor of MASE.

    A change from or to a value that is `filled[row, channel]` is left out. The result is NaN where `rows` have no
    change left, or are constant or repeat each season to within rounding.
    """
    changes = values[season:] - values[:-season]
    np.abs(changes, out=changes)
    starts = replace(rows, stops=rows.stops - season)
    if filled is None:
        errors = starts.mean(changes)
    else:
        changes[filled[season:] | filled[:-season]] = 0
        errors = starts.reduce(np.add, changes) / np.maximum(count_measured_changes(filled, rows, season), 1)
    lowest, highest = rows.extremes(values)
    extent = highest - lowest
    rounding = np.clip(rounding_error(lowest, highest), LEAST_ROUNDING * extent, MOST_ROUNDING * extent)
    moves = (starts.reduce(np.maximum, changes) > rounding) & ~is_constant(lowest, highest)
    return np.where(moves, errors, np.nan)


def count_measured_changes(filled: np.ndarray, rows: Spans, season: int) -> np.ndarray:
    """Count the pairs of values `season` rows apart of which neither is filled, as `[series, channel]`."""
    measured = ~(filled[season:] | filled[:-season])
    return np.nan_to_num(replace(rows, stops=rows.stops - season).reduce(np.add, measured.astype(np.int64)))

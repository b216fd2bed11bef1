"""What counts as constant: values that differ by no more than rounding. Scalers, MASE and R2 all ask here.

Every limit is relative to the values' own size, so a series in tiny units is judged as it would be in large ones.
"""

import numpy as np

# This covers a few dozen operations, and the 15 digits that a spreadsheet keeps. It is about 6e-14, so a series that
# moves by 1 around 1e12 still counts as moving.
RELATIVE_ERROR = 256 * float(np.finfo(np.float64).eps)
LARGEST_EXACT_WHOLE_NUMBER = 2**53
SINGLE_PRECISION_STEPS = 2


def rounding_error(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Return how far rounding alone may set apart two values that lie between `lowest` and `highest`."""
    return RELATIVE_ERROR * np.maximum(np.abs(lowest), np.abs(highest))


def is_constant(lowest: np.ndarray, highest: np.ndarray, noise: np.ndarray | float = 0.0) -> np.ndarray:
    """Tell, element by element, whether values from `lowest` to `highest` are one value to within rounding.

    `noise` is any error that they inherit, as differences do from the larger values that they were taken of.
    """
    extent = highest - lowest
    is_rounding = (extent <= rounding_error(lowest, highest)) | _are_single_precision_neighbours(lowest, highest)
    # Whole numbers are exact, so a count that moves by 1 does move, however large it is.
    are_counts = _is_exact_whole_number(lowest) & _is_exact_whole_number(highest)
    return (extent <= noise) | (is_rounding & ~are_counts)


def _is_exact_whole_number(values: np.ndarray) -> np.ndarray:
    return (values == np.round(values)) & (np.abs(values) < LARGEST_EXACT_WHOLE_NUMBER)


@np.errstate(over="ignore", invalid="ignore")
def _are_single_precision_neighbours(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Find pairs such as 1.1 and 1.0999999, which were computed in float32 and differ in its last digit."""
    steps = highest.astype(np.float32) - lowest.astype(np.float32)
    step = np.spacing(np.maximum(np.abs(lowest), np.abs(highest)).astype(np.float32))
    close = (highest > lowest) & (steps <= SINGLE_PRECISION_STEPS * step)
    for ends in (lowest, highest):
        single = ends[close].astype(np.float32)
        # A text file holds the shortest digits that give the float32 back, and not its exact value.
        close[close] = (single == ends[close]) | (single.astype(str).astype(np.float64) == ends[close])
    return close

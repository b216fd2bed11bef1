"""The distribution of a t statistic whose Bartlett variance spans a fixed share `b` of the sample.

This is the fixed-b distribution of Kiefer and Vogelsang (2005). It is computed, and not read from a table, so that
it also holds in short samples and far into the tail.
"""

from functools import lru_cache

import numpy as np

# A longer sample is treated as one of this length. That widens the critical values at 5% by at most 0.6%.
MOST_VALUES = 200
N_ANGLES = 256


def two_sided_p_value(statistic: float, b: float, n_values: int) -> float:
    """Return the chance that independent normal values give a statistic at least this far from zero.

    The statistic is a standard normal over the root of a weighted sum of independent chi-squares. Craig's formula
    writes the normal's tail as a mean over angles, in which the chi-squares can be averaged out exactly.
    """
    weights = _chi_square_weights(b, min(n_values, MOST_VALUES))
    angles = (np.arange(N_ANGLES) + 0.5) * (np.pi / 2 / N_ANGLES)
    terms = np.log1p(np.outer((statistic / np.sin(angles)) ** 2, weights))
    return float(np.exp(-terms.sum(axis=1) / 2).mean())


@lru_cache(maxsize=1024)
def _chi_square_weights(b: float, n_values: int) -> np.ndarray:
    """Return the eigenvalues of the Bartlett variance, as a quadratic form in values whose mean is removed."""
    steps = np.arange(n_values)
    kernel = np.maximum(0, 1 - np.abs(steps[:, None] - steps) / (b * n_values))
    kernel -= kernel.mean(axis=0)
    kernel -= kernel.mean(axis=1, keepdims=True)
    return np.linalg.eigvalsh(kernel / n_values)[1:]  # removing the mean makes the first zero

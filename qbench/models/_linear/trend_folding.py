"""Compiled loops that apply DLinear's moving average to its weights and gradients, in place of every window.

The trend of a window x is A x, for a fixed matrix A. So DLinear's R (x - A x) + T A x is (R + (T - R) A) x, which takes
one matrix product instead of two.
"""

import numpy as np

from qbench._compiler.jit import compiled


@compiled(allocates=True)
def fold(remainder: np.ndarray, trend: np.ndarray, length: int) -> np.ndarray:
    """Return R + (T - R) A, for the weights R of the remainder and T of the trend."""
    n_rows, n_steps = remainder.shape
    before, after = (length - 1) // 2, length // 2
    folded = np.empty_like(remainder)
    padded = np.zeros(n_steps + 2 * (length - 1), remainder.dtype)
    middle = padded[length - 1 :]
    work = np.empty((2, len(padded)), remainder.dtype)
    share = remainder.dtype.type(1 / length)
    for row in range(n_rows):
        for step in range(n_steps):
            middle[step] = trend[row, step] - remainder[row, step]
        # The weight that falls on each step of a window that is padded with its edge values.
        weights = _moving_sums(padded, length, work)
        inside = weights[before:]
        for step in range(n_steps):
            folded[row, step] = remainder[row, step] + share * inside[step]
        folded[row, 0] += share * weights[:before].sum()
        folded[row, -1] += share * inside[n_steps : n_steps + after].sum()
    return folded


@compiled(allocates=True)
def split(rows: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each row less its moving average, and that average."""
    n_rows, n_steps = rows.shape
    before = (length - 1) // 2
    remainders = np.empty_like(rows)
    trends = np.empty_like(rows)
    padded = np.empty(n_steps + length - 1, rows.dtype)
    middle = padded[before:]
    work = np.empty((2, len(padded)), rows.dtype)
    share = rows.dtype.type(1 / length)
    for row in range(n_rows):
        padded[:before] = rows[row, 0]
        for step in range(n_steps):
            middle[step] = rows[row, step]
        middle[n_steps:] = rows[row, -1]
        sums = _moving_sums(padded, length, work)
        for step in range(n_steps):
            trends[row, step] = share * sums[step]
            remainders[row, step] = rows[row, step] - share * sums[step]
    return remainders, trends


@compiled(allocates=True)
def _moving_sums(values: np.ndarray, length: int, work: np.ndarray) -> np.ndarray:
    """Return the sum of every `length` neighbouring values, in a row of `work`.

    It doubles the length of the sums once for each binary digit of `length`. A running sum would need fewer additions,
    but each would wait for the one before.
    """
    sums = values
    covered = 1
    digit = 0
    while length >> (digit + 1):
        digit += 1
    while digit:
        digit -= 1
        longer = work[digit % 2]
        next_sums = sums[covered:]
        covered *= 2
        if length >> digit & 1:
            next_values = values[covered:]
            covered += 1
            for start in range(len(values) - covered + 1):
                longer[start] = sums[start] + next_sums[start] + next_values[start]
        else:
            for start in range(len(values) - covered + 1):
                longer[start] = sums[start] + next_sums[start]
        sums = longer
    return sums

"""Kernel ridge regression at many ridge values for the price of one."""

from itertools import pairwise

import numpy as np
from scipy.linalg import LinAlgError, lapack, solve_banded, solveh_banded

from qbench.models._solvers.low_rank import low_rank

BANDWIDTH = 32
BLOCK_ROWS = 128


def scan_ridges(gram: np.ndarray, targets: np.ndarray, cross: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """Return `cross @ solve(gram + ridge * I, targets)` at each ridge, as `[ridge, row of cross, output]`.

    With gram = Q B Q' and B banded, each ridge costs one banded solve. That reduction is the first stage of an
    eigendecomposition, the one that is all matrix products; the later stages are not needed.
    """
    factors = low_rank(gram)
    if factors is not None:
        return np.tensordot(cross, factors.duals(targets, ridges), 1).transpose(1, 0, 2)
    rotated = np.column_stack([targets, cross.T])
    bands = _reduce_to_bands(gram.copy(), rotated)
    rotated_targets, rotated_cross = np.split(rotated, [targets.shape[1]], axis=1)
    duals = np.stack([_solve_shifted(bands, ridge, rotated_targets) for ridge in ridges], axis=1)
    return np.tensordot(rotated_cross, duals, (0, 0)).transpose(1, 0, 2)


def solve_ridge(gram: np.ndarray, targets: np.ndarray, ridge: float) -> np.ndarray:
    """Return the dual coefficients `solve(gram + ridge * I, targets)`. It may overwrite `gram`."""
    factors = low_rank(gram)
    if factors is not None:
        return factors.duals(targets, np.array([ridge]))[:, 0]
    gram[np.diag_indices_from(gram)] += ridge
    return np.linalg.solve(gram, targets)


def _reduce_to_bands(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The lower bands of Q' matrix Q, by blocked Householder reflections. `columns` becomes Q' columns.

    Only the blocks on and below the diagonal are kept up to date.
    """
    n = len(matrix)
    for start in range(BANDWIDTH, n - 1, BANDWIDTH):
        panel = matrix[start:, start - BANDWIDTH : start]
        rest = matrix[start:, start:]
        size = min(panel.shape)
        factored, block, _ = lapack.dgeqrt(size, panel)
        panel[:] = np.triu(factored)
        vectors = np.tril(factored[:, :size], -1) + np.eye(len(panel), size)
        weighted = vectors @ np.triu(block)  # Q = I - weighted @ vectors'
        blocks = list(pairwise([0, *range(BLOCK_ROWS - start % BLOCK_ROWS, len(rest), BLOCK_ROWS), len(rest)]))
        product = np.zeros_like(vectors)
        for first, last in blocks:
            product[first:last] += rest[first:last, :last] @ weighted[:last]
            product[:first] += rest[first:last, :first].T @ weighted[first:last]
        product -= 0.5 * vectors @ (weighted.T @ product)
        left = np.hstack([vectors, product])
        right = np.hstack([product, vectors])
        for first, last in blocks:
            rest[first:last, :last] -= left[first:last] @ right[:last].T
        columns[start:] -= vectors @ (weighted.T @ columns[start:])
    return np.array([np.pad(matrix.diagonal(-k), (0, k)) for k in range(min(BANDWIDTH + 1, n))])


def _solve_shifted(bands: np.ndarray, ridge: float, targets: np.ndarray) -> np.ndarray:
    """Solve the symmetric system with these lower bands, and with `ridge` added to its diagonal."""
    shifted = bands.copy(order="F")
    shifted[0] += ridge
    try:
        return solveh_banded(shifted, targets, lower=True, check_finite=False)
    except LinAlgError:  # rounding has outweighed a very small ridge
        upper = [np.roll(shifted[k], k) for k in range(len(shifted) - 1, 0, -1)]
        return solve_banded((len(upper), len(upper)), np.array([*upper, *shifted]), targets)

"""Kernel ridge regression at many ridge values for the price of one."""

import numpy as np
from scipy.linalg import lapack, solve_banded


def scan_ridges(gram: np.ndarray, targets: np.ndarray, cross: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """`cross @ solve(gram + ridge * I, targets)` for each ridge, as `[ridge, row of cross, output]`.

    With gram = Q T Q' and T tridiagonal, each ridge costs one tridiagonal solve. That reduction is the first
    half of an eigendecomposition, and the second half is not needed.
    """
    n, n_outputs = targets.shape
    work = int(lapack.dsytrd_lwork(n, lower=1)[0])
    reflectors, diagonal, off_diagonal, factors, _ = lapack.dsytrd(gram.T, lower=1, lwork=work)
    rotated = np.column_stack([targets, cross.T])
    if n > 1:
        work = 64 * (rotated.shape[1] + 65)  # enough for LAPACK's largest block
        rotated[1:] = lapack.dormqr("L", "T", reflectors[1:, :-1], factors, rotated[1:], work)[0]
    bands = np.zeros((3, n))
    bands[0, 1:] = bands[2, :-1] = off_diagonal
    forecasts = np.empty((len(ridges), len(cross), n_outputs))
    for index, ridge in enumerate(ridges):
        bands[1] = diagonal + ridge
        forecasts[index] = rotated[:, n_outputs:].T @ solve_banded((1, 1), bands, rotated[:, :n_outputs])
    return forecasts

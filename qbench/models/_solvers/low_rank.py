"""Kernel ridge regression on a Gram matrix whose rank is low to within rounding, as on a few smooth inputs."""

from typing import NamedTuple

import numpy as np

# What is left of each diagonal entry, as a share of it, when the rest counts as rounding.
ROUNDING = 1e-14
# Beyond this share of the rows, factoring is given up. The attempt has then cost a few percent of a dense scan.
MOST_RANK = 0.15


class LowRank(NamedTuple):
    """A Gram matrix as its few eigenvalues that are not zero, and their eigenvectors."""

    vectors: np.ndarray  # [row, rank]
    eigenvalues: np.ndarray

    def duals(self, targets: np.ndarray, ridges: np.ndarray) -> np.ndarray:
        """Return `solve(gram + ridge * I, targets)` for each ridge, as `[row, ridge, output]`."""
        inside = self.vectors.T @ targets
        outside = targets - self.vectors @ inside
        outside -= self.vectors @ (self.vectors.T @ outside)  # a small ridge would magnify the first pass's rounding
        shrunk = inside[:, None] / (self.eigenvalues[:, None] + ridges)[..., None]
        return np.tensordot(self.vectors, shrunk, 1) + outside[:, None] / ridges[:, None]


def low_rank(gram: np.ndarray) -> LowRank | None:
    """Factor a Gram matrix of low rank, or return None if it has none or is not positive semidefinite.

    This is pivoted Cholesky, which reads only the rows that it picks. LAPACK's cannot be told to give up.
    """
    left = gram.diagonal().copy()
    limits = ROUNDING * np.abs(gram.diagonal())
    rows = np.empty((int(MOST_RANK * len(gram)), len(gram)))
    for rank in range(len(rows)):
        pivot = (left - limits).argmax()
        if left[pivot] <= limits[pivot]:
            if not rank or (left < -100 * limits).any():  # all zeros, or not positive semidefinite
                return None
            vectors, singular, _ = np.linalg.svd(rows[:rank].T, full_matrices=False)
            return LowRank(vectors, singular**2)
        rows[rank] = (gram[pivot] - rows[:rank, pivot] @ rows[:rank]) / np.sqrt(left[pivot])
        left -= rows[rank] ** 2
    return None

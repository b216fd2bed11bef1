"""Ridge regression on rows that arrive in chunks, at any number of ridge values.

It works on the QR decomposition of the features. The normal equations would square their condition number, and lose
half the digits of a fit that is exact or nearly unpenalised.
"""

from collections.abc import Sequence

import numpy as np

# Rows wait until there are this many, or as many as there are features, since each reduction has a fixed cost.
FEWEST_ROWS_TO_REDUCE = 1024


class RidgeProblem:
    """Features and targets, kept in memory that does not grow with the number of rows.

    Weights are `[feature, output]`. With an `intercept`, their first row is that, and it is not penalised.
    """

    def __init__(self, intercept: bool) -> None:
        self.intercept = intercept
        self.n_rows = 0
        self._features: list[np.ndarray] = []
        self._targets: list[np.ndarray] = []
        self._n_waiting = 0

    def add(self, features: np.ndarray, targets: np.ndarray) -> None:
        """Add the rows `features[row, feature]` and `targets[row, output]`."""
        if not len(features):
            return
        if self.intercept:
            features = np.column_stack([np.ones(len(features)), features])
        self._append(features, targets, len(features))

    def add_rows_of(self, other: "RidgeProblem") -> None:
        """Add every row that another problem was given."""
        if other.n_rows:
            self._append(*other.reduced(), other.n_rows)

    def reduced(self) -> tuple[np.ndarray, np.ndarray]:
        """Return R and Q'Y, where the features are QR. Any weights have the same error on these, less a constant."""
        from scipy.linalg import qr_multiply  # here, since every command imports this module, and SciPy loads slowly

        if self._n_waiting:
            features, targets = np.concatenate(self._features), np.concatenate(self._targets)
            rotated, triangle = qr_multiply(features, targets.T, mode="right", overwrite_a=True, overwrite_c=True)
            self._features, self._targets = [triangle], [rotated.T]
            self._n_waiting = 0
        return self._features[0], self._targets[0]

    def solve(self, ridge: float) -> np.ndarray:
        """Return the weights with the least sum of squared errors plus `ridge` times their own sum of squares."""
        return _Solutions(self).at(ridge)

    def best_ridge(self, ridges: Sequence[float], held_out: "RidgeProblem") -> float:
        """Return the ridge value whose weights have the least squared error on other rows, or the largest of equals."""
        solutions = _Solutions(self)
        features, targets = held_out.reduced()
        return min(
            sorted(ridges, reverse=True), key=lambda one: np.square(features @ solutions.at(one) - targets).sum()
        )

    def _append(self, features: np.ndarray, targets: np.ndarray, n_rows: int) -> None:
        self._features.append(features)
        self._targets.append(targets)
        self.n_rows += n_rows
        self._n_waiting += len(features)
        if self._n_waiting >= max(FEWEST_ROWS_TO_REDUCE, features.shape[1]):
            self.reduced()


class _Solutions:
    """A problem's singular value decomposition, from which the weights at any ridge value follow."""

    def __init__(self, problem: RidgeProblem) -> None:
        from scipy.linalg import svd

        features, targets = problem.reduced()
        rounding = np.finfo(float).eps * (features.shape[1] + problem.n_rows**0.5) * np.linalg.norm(features)
        self._means = None
        if problem.intercept:  # the first row of R holds the means, and the other rows are centred
            self._means = features[0, 1:] / features[0, 0], targets[0] / features[0, 0]
            features, targets = features[1:, 1:], targets[1:]
        try:
            left, values, right = svd(features, full_matrices=False)
        except np.linalg.LinAlgError:  # the fast algorithm fails to converge on a few matrices
            left, values, right = svd(features, full_matrices=False, lapack_driver="gesvd")
        kept = values > rounding
        self._values = values[kept, None]
        self._directions = right[kept].T
        self._targets = left[:, kept].T @ targets

    def at(self, ridge: float) -> np.ndarray:
        weights = self._directions @ (self._targets / (self._values + ridge / self._values))
        if self._means is None:
            return weights
        mean_features, mean_targets = self._means
        return np.vstack([mean_targets - mean_features @ weights, weights])


def gigabytes_needed(n_rows: int, n_features: int, n_outputs: int) -> float:
    """Estimate the most memory that solving a problem of this size takes."""
    rows_held = min(n_rows, 2 * max(FEWEST_ROWS_TO_REDUCE, n_features))
    return 8e-9 * 4 * (rows_held * (n_features + n_outputs) + n_features * n_outputs)

"""Least squares with its own weights for each target channel."""

from dataclasses import dataclass, field

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible
from qbench.models._linear.least_squares import MAX_FEATURES
from qbench.models.base import Arrays, Model


@dataclass(kw_only=True, eq=False)
class IndividualLeastSquares(Model):
    """Each target from its own past. `weights[target, lag, step]` has the intercept as its last lag."""

    weights: np.ndarray = field(init=False, repr=False)

    def check(self, shape: Shape, n_train: int) -> None:
        if shape.lookback > MAX_FEATURES:
            raise Incompatible(f"Least squares takes a dataset.lookback of at most {MAX_FEATURES}.")

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        lags = np.ascontiguousarray(inputs[:, :, self.shape.target_index].transpose(2, 0, 1))
        return (lags @ self.weights[:, :-1] + self.weights[:, -1:]).transpose(1, 2, 0)

    @property
    def n_parameters(self) -> int:
        return self.weights.size

    def state(self) -> Arrays:
        return {"weights": self.weights}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        positions = enumerate(self.shape.target_positions)
        self.weights = np.stack([_solve(train.inputs[:, :, c], train.targets[:, :, t]) for t, c in positions])

    def _restore(self, state: Arrays) -> None:
        self.weights = state["weights"]


def _solve(lags: np.ndarray, targets: np.ndarray) -> np.ndarray:
    sums = lags.sum(axis=0)
    gram = np.block([[_products(lags, lags), sums[:, None]], [sums, len(lags)]])
    moment = np.vstack([_products(lags, targets), targets.sum(axis=0)])
    return np.linalg.pinv(gram, rcond=1e-14, hermitian=True) @ moment


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left.T @ right`. For sliding views, an entry is its diagonal neighbour less one product and plus another."""
    if any(part.strides[0] != part.strides[1] for part in (left, right)):
        return np.ascontiguousarray(left).T @ np.ascontiguousarray(right)
    products = np.empty((left.shape[1], right.shape[1]))
    products[0], products[:, 0] = np.einsum("w,wj->j", left[:, 0], right), np.einsum("w,wi->i", right[:, 0], left)
    for i in range(1, len(products)):
        products[i, 1:] = products[i - 1, :-1] + (left[-1, i] * right[-1, 1:] - left[0, i - 1] * right[0, :-1])
    return products

"""Least squares with its own weights for each target channel."""

from dataclasses import dataclass, field

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible
from qbench.models._linear.least_squares import MAX_FEATURES
from qbench.models.base import Arrays, Model


@dataclass(kw_only=True, eq=False)
class IndividualLeastSquares(Model):
    """A separate linear regression for each target, from its own past alone. It has no options.

    Attributes:
        weights: After `fit`, `[target, lag, step]`, with the intercept as the last lag.
    """

    weights: np.ndarray = field(init=False, repr=False)

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a look-back that is too long to solve for quickly."""
        if shape.lookback > MAX_FEATURES:
            raise Incompatible(f"Least squares takes a dataset.lookback of at most {MAX_FEATURES}.")

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Multiply each target's lags by its own weights."""
        lags = np.ascontiguousarray(inputs[:, :, self.shape.target_index].transpose(2, 0, 1))
        return (lags @ self.weights[:, :-1] + self.weights[:, -1:]).transpose(1, 2, 0)

    @property
    def n_parameters(self) -> int:
        """The number of weights, with the intercepts."""
        return self.weights.size

    def state(self) -> Arrays:
        """Return the weights of all the targets."""
        return {"weights": self.weights}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        weights = []
        for target, channel in enumerate(self.shape.target_positions):
            weights.append(_solve(train.inputs[:, :, channel], train.targets[:, :, target]))
        self.weights = np.stack(weights)

    def _restore(self, state: Arrays) -> None:
        self.weights = state["weights"]


def _solve(lags: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Regress `targets[window, step]` on `lags[window, lag]` and a constant."""
    sums = lags.sum(axis=0)
    gram = np.block([[_products(lags, lags), sums[:, None]], [sums, len(lags)]])
    moment = np.vstack([_products(lags, targets), targets.sum(axis=0)])
    return np.linalg.pinv(gram, rcond=1e-14, hermitian=True) @ moment


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return `left.T @ right`. For sliding views, an entry is its diagonal neighbour less one product, plus another."""
    if any(part.strides[0] != part.strides[1] for part in (left, right)):
        return np.ascontiguousarray(left).T @ np.ascontiguousarray(right)
    products = np.empty((left.shape[1], right.shape[1]))
    products[0] = np.einsum("w,wj->j", left[:, 0], right)
    products[:, 0] = np.einsum("w,wi->i", right[:, 0], left)
    for i in range(1, len(products)):
        products[i, 1:] = products[i - 1, :-1] + (left[-1, i] * right[-1, 1:] - left[0, i - 1] * right[0, :-1])
    return products

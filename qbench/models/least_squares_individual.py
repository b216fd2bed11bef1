"""Least squares with its own weights for each target channel."""

from dataclasses import dataclass, field

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible
from qbench.models.base import Arrays, Model
from qbench.models.least_squares import MAX_FEATURES

WINDOWS_AT_ONCE = 2048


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
    features = np.ones((min(WINDOWS_AT_ONCE, len(lags)), lags.shape[1] + 1))
    gram, moment = np.zeros((features.shape[1],) * 2), np.zeros((features.shape[1], targets.shape[1]))
    for start in range(0, len(lags), WINDOWS_AT_ONCE):
        part = slice(start, start + WINDOWS_AT_ONCE)
        block = features[: len(lags[part])]
        block[:, :-1] = lags[part]
        gram += block.T @ block
        moment += block.T @ np.ascontiguousarray(targets[part])
    return np.linalg.pinv(gram, rcond=1e-14, hermitian=True) @ moment

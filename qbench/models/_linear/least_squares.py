"""Linear regression on the window, in closed form."""

from dataclasses import dataclass, field

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, require_number
from qbench.models._solvers.scale_refit import best_scale, split_for_scaling
from qbench.models.base import Arrays, Model

MAX_FEATURES = 4000


@dataclass(kw_only=True, eq=False)
class LeastSquares(Model):
    """Linear regression from the window to every step and target, solved by the normal equations.

    Attributes:
        intercept: Whether to fit a constant too.
        per_channel: Whether to forecast each target from its own past alone, with the same weights for all.
        solve_share: The leading share of the training windows to solve on.
        rescale: Whether to fit one factor on the windows after those. With `solve_share`, this gives least squares
            the same two stages as VQLS.
        weights: After `fit`, `[feature, output]`, with the intercept as the last feature.
    """

    intercept: bool = True
    per_channel: bool = False
    solve_share: float = 1.0
    rescale: bool = False
    weights: np.ndarray = field(init=False, repr=False)

    @property
    def uses_known_inputs(self) -> bool:
        """True, unless each target is forecast from its own past alone."""
        return not self.per_channel

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a share that leaves a stage no windows, and more inputs than can be solved for quickly."""
        require_number("model.solve_share", self.solve_share, high=1)
        split_for_scaling(n_train, self.solve_share, self.rescale)
        n_features = shape.lookback if self.per_channel else shape.n_inputs
        if n_features > MAX_FEATURES:
            raise Incompatible(
                f"Least squares on {n_features} inputs is above its limit of {MAX_FEATURES}. "
                "Try model.per_channel=true or a shorter dataset.lookback."
            )

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Multiply each window's features by the weights."""
        shape = self.shape
        flat = self._features(inputs) @ self.weights
        if self.per_channel:
            return flat.reshape(len(inputs), shape.n_targets, shape.horizon).transpose(0, 2, 1)
        return flat.reshape(len(inputs), shape.horizon, shape.n_targets)

    @property
    def n_parameters(self) -> int:
        """The number of weights, with the intercepts."""
        return self.weights.size

    def state(self) -> Arrays:
        """Return the weights, with any factor already in them."""
        return {"weights": self.weights}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        n_solve = split_for_scaling(len(train), self.solve_share, self.rescale)
        self.weights = np.linalg.lstsq(*self._normal_equations(train[:n_solve]), rcond=1e-14)[0]
        if self.rescale:
            scale = best_scale(self.predict(train.inputs[n_solve:]), train.targets[n_solve:])
            self.weights = self.weights * scale
            self.diagnostics = {"scale": scale}

    def _restore(self, state: Arrays) -> None:
        self.weights = state["weights"]

    def _normal_equations(self, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
        """Return X'X and X'y, summed a batch at a time so that the windows are never all copied."""
        gram = np.zeros(())
        moment = np.zeros(())
        for batch in windows.batches():
            features = self._features(batch.inputs)
            targets = batch.targets.transpose(0, 2, 1) if self.per_channel else batch.targets
            gram = gram + features.T @ features
            moment = moment + features.T @ targets.reshape(len(features), -1)
        return gram, moment

    def _features(self, inputs: np.ndarray) -> np.ndarray:
        """Return X: a row for each window, or with `per_channel` for each target of each window."""
        if self.per_channel:
            rows = inputs[:, :, self.shape.target_index].transpose(0, 2, 1).reshape(-1, self.shape.lookback)
        else:
            rows = inputs.reshape(len(inputs), -1)
        return np.column_stack([rows, np.ones(len(rows))]) if self.intercept else rows

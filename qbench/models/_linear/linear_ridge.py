"""Linear regression with a ridge penalty chosen on validation data."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import UserError, require_count, require_number
from qbench.models._limits import MOST_RIDGES
from qbench.models._linear.least_squares import LeastSquares
from qbench.models._solvers.holdout import require_room, with_validation
from qbench.models.base import Model


@dataclass(kw_only=True, eq=False)
class LinearRidge(LeastSquares):
    """Least squares with the ridge penalty that has the lowest validation error.

    The intercept is penalised like any weight.

    Attributes:
        n_ridges: How many ridge values to try, log-spaced from `ridge_min` to `ridge_max`, as the kernel models do.
    """

    n_ridges: int = 100
    ridge_min: float = 1e-6
    ridge_max: float = 1e3

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad grid, the two stages of `LeastSquares`, and too few windows to hold any out."""
        super().check(shape, n_train)
        if self.rescale or self.solve_share != 1:
            raise UserError("model.rescale and model.solve_share belong to model=least_squares.")
        require_count("model.n_ridges", self.n_ridges, maximum=MOST_RIDGES)
        require_number("model.ridge_min", self.ridge_min, 1e-15)
        require_number("model.ridge_max", self.ridge_max, 1e-15)
        require_room(shape, n_train)

    def fit_again(self, train: Windows, earlier: Model) -> None:
        """Solve on all of `train`, with the ridge value that was chosen for `earlier`."""
        self.shape = train.shape
        if "ridge" in earlier.diagnostics:
            self.diagnostics = dict(earlier.diagnostics)
        else:  # the first release stored no diagnostics, so the value is chosen anew
            self.fit(train)
        gram, moment = self._normal_equations(train)
        self.weights = np.linalg.lstsq(gram + self.diagnostics["ridge"] * np.eye(len(gram)), moment, rcond=1e-14)[0]

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        train, validation = with_validation(train, validation)
        gram, moment = self._normal_equations(train)
        held_gram, held_moment = self._normal_equations(validation)
        eigenvalues, vectors = np.linalg.eigh(gram)
        projected = vectors.T @ moment

        def solve(ridge: float) -> np.ndarray:
            return vectors @ (projected / (eigenvalues.clip(0)[:, None] + ridge))

        def validation_error(ridge: float) -> float:
            weights = solve(ridge)  # the squared error, less the targets' own sum of squares
            return float((weights * (held_gram @ weights - 2 * held_moment)).sum())

        ridge = min(np.geomspace(self.ridge_min, self.ridge_max, self.n_ridges).tolist(), key=validation_error)
        self.weights = solve(ridge)
        self.diagnostics = {"ridge": ridge}

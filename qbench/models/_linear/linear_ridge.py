"""Linear regression with a ridge penalty chosen on validation data."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import UserError, require_count, require_number
from qbench.models._linear.least_squares import LeastSquares
from qbench.models._solvers.holdout import require_room, with_validation
from qbench.models.base import Model


@dataclass(kw_only=True, eq=False)
class LinearRidge(LeastSquares):
    """The same grid of ridge values as the kernel models. The intercept is penalised like any weight."""

    n_ridges: int = 100
    ridge_min: float = 1e-6
    ridge_max: float = 1e3

    def check(self, shape: Shape, n_train: int) -> None:
        super().check(shape, n_train)
        if self.rescale or self.solve_share != 1:
            raise UserError("model.rescale and model.solve_share belong to model=least_squares.")
        require_count("model.n_ridges", self.n_ridges)
        require_number("model.ridge_min", self.ridge_min, 1e-15)
        require_number("model.ridge_max", self.ridge_max, 1e-15)
        require_room(shape, n_train)

    def fit_again(self, train: Windows, earlier: Model) -> None:
        if "ridge" not in earlier.diagnostics:
            self.fit(train)
        self.shape, self.diagnostics = train.shape, dict(earlier.diagnostics or self.diagnostics)
        gram, moment = self._normal_equations(train)
        self.weights = np.linalg.lstsq(gram + self.diagnostics["ridge"] * np.eye(len(gram)), moment, rcond=1e-14)[0]

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        (gram, moment), (held_gram, held_moment) = map(self._normal_equations, with_validation(train, validation))
        eigenvalues, vectors = np.linalg.eigh(gram)
        projected = vectors.T @ moment

        def solve(ridge: float) -> np.ndarray:
            return vectors @ (projected / (eigenvalues.clip(0)[:, None] + ridge))

        def validation_error(ridge: float) -> float:
            weights = solve(ridge)  # the squared error, less the targets' own sum of squares
            return float((weights * (held_gram @ weights - 2 * held_moment)).sum())

        ridge = min(np.geomspace(self.ridge_min, self.ridge_max, self.n_ridges).tolist(), key=validation_error)
        self.weights, self.diagnostics = solve(ridge), {"ridge": ridge}

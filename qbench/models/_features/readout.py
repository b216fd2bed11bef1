"""What the two base classes for fixed features share: the ridge readout, its options and its checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import Incompatible, RunFailed, UserError, require_number
from qbench.models._features.ridge import RidgeProblem, gigabytes_needed
from qbench.models.base import Model, _Assignable

# Two values a decade. Zero is there for a series that the features fit exactly.
DEFAULT_RIDGES = (0.0, *np.logspace(-12, 4, 33).tolist())
LARGEST_RIDGE = 1e100


@dataclass(kw_only=True, eq=False)
class RidgeReadout(Model):
    """A model whose forecast is linear in features that are not trained.

    Attributes:
        ridge: The penalty on the sum of the squared weights, as scikit-learn's `alpha`. From a list, the value with the
            least validation error is chosen. None chooses among 0 and 1e-12 to 1e4.
        intercept: Whether to fit a constant too. It is not penalised.
        max_readout_gb: Refuse features that are so many that the fit needs more memory than this.
        readout_weights: After fitting, `[feature, output]`. The intercept, if there is one, is the first row.
    """

    ridge: float | list[float] | None = None
    intercept: bool = True
    max_readout_gb: float = 4.0

    def prepare(self) -> None:
        """Make what the features need, such as random weights. It is called before each fit, with `self.shape` set."""

    def count_features(self, shape: Shape) -> int | None:
        """Return how many features there will be, so that too many are refused before any work. None is unknown."""
        return None

    def how_to_have_fewer_features(self) -> str:
        """Return the advice that ends the refusal of too many features, such as "Lower model.degree"."""
        return "Use fewer features"

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad option of the readout, and too many features for memory. An override should call this."""
        if not self._ridges:
            raise UserError("model.ridge is an empty list. Give a number, some numbers to choose from, or null.")
        for ridge in self._ridges:
            require_number("model.ridge", ridge, 0, LARGEST_RIDGE)
        if not isinstance(self.intercept, bool):
            raise UserError(f"model.intercept must be true or false, not {self.intercept!r}.")
        require_number("model.max_readout_gb", self.max_readout_gb)
        n_features = self.count_features(shape)
        if n_features is not None:
            self._require_memory(shape, n_train, n_features)

    def read_out(self, features: np.ndarray) -> np.ndarray:
        """Apply the fitted readout to `features[window, feature]`, giving scaled `[window, horizon, target]`."""
        weights = self.readout_weights
        if features.shape[1] != len(weights) - self.intercept:
            raise UserError(
                f"{type(self).__name__} was fitted to {len(weights) - self.intercept} features, and now gives "
                f"{features.shape[1]}. Their number must not depend on the inputs."
            )
        outputs = weights[0] + features @ weights[1:] if self.intercept else features @ weights
        return outputs.reshape(len(features), self.shape.horizon, self.shape.n_targets)

    @_Assignable
    def n_parameters(self) -> int:
        """The weights of the readout, since nothing else is fitted."""
        return self.readout_weights.size

    @property
    def _ridges(self) -> list[float]:
        """The ridge values to choose from."""
        if self.ridge is None:
            return list(DEFAULT_RIDGES)
        given = self.ridge.tolist() if isinstance(self.ridge, np.ndarray | np.generic) else self.ridge
        return list(given) if isinstance(given, list | tuple) else [given]

    def _solve(self, problem: RidgeProblem, ridge: float) -> None:
        self.readout_weights: np.ndarray = problem.solve(ridge)
        self.diagnostics = {**self.diagnostics, "ridge": float(ridge)}

    def _require_memory(self, shape: Shape, n_rows: int, n_features: int) -> None:
        # A count of polynomial features can be beyond the range of a float.
        gigabytes = gigabytes_needed(n_rows, min(n_features, 10**18), shape.n_outputs)
        if gigabytes > self.max_readout_gb:
            count = f"{n_features:,}" if n_features < 10**18 else "over 1e18"
            rounded = float(f"{gigabytes:.3g}")
            raise Incompatible(
                f"A readout of {count} features needs {rounded:,g} GB, above model.max_readout_gb="
                f"{self.max_readout_gb:g}. {self.how_to_have_fewer_features()}, or raise that limit."
            )

    def _as_features(self, returned: Any, n_rows: int, method: str) -> np.ndarray:
        """Turn what a subclass's `method` returned into a new array `[row, feature]`, or refuse it."""
        name = f"{type(self).__name__}.{method}"
        features = np.asarray(returned.detach().cpu() if hasattr(returned, "detach") else returned)
        if features.dtype.kind == "c":
            raise UserError(f"{name} returned complex numbers. Give the real and imaginary parts as separate features.")
        if features.dtype.kind not in "fiub" or features.shape[:1] != (n_rows,) or not features.size:
            found = f"shape {features.shape}" if features.dtype.kind in "fiub" else "no array of numbers"
            raise UserError(
                f"{name} returned {found}. It must return a row of features for each of its {n_rows} inputs."
            )
        if not np.isfinite(features).all():
            raise RunFailed(f"{name} returned a value that is NaN or infinite.")
        return np.array(features, dtype=np.float64, order="C").reshape(n_rows, -1)

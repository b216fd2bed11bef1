"""Ridge regression on a convex mix of kernels, one a channel (Mechiche-Alami et al., Sections 3.3.4 and 3.3.6)."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, RunFailed, require_count, require_known, require_number
from qbench.models._solvers.convex_search import WEIGHT_MAPS, search_weights
from qbench.models._solvers.holdout import require_room, with_validation
from qbench.models._solvers.ridge_scan import scan_ridges, solve_ridge
from qbench.models.base import Arrays, Model
from qbench.scoring.metrics import channel_keys

MAX_VALIDATION_WINDOWS = 2000


class Kernel(Protocol):
    def embed(self, windows: np.ndarray) -> Any:
        """Whatever `gram` needs to know of one channel's `[window, step]` values."""

    def gram(self, left: Any, right: Any) -> np.ndarray: ...


@dataclass(kw_only=True, eq=False)
class MultipleKernelRidge(Model):
    """The weights and the ridge value minimise the validation error, which is to maximise its R2."""

    seed: int = 0
    calls: int = 20
    n_ridges: int = 100
    ridge_min: float = 1e-6
    ridge_max: float = 1e3
    weight_map: str = "softmax"
    jitter: float = 1e-6
    max_train_windows: int | None = None
    max_gram_gb: float = 4.0
    fitted: Arrays = field(init=False, repr=False)

    @abstractmethod
    def make_kernel(self, shape: Shape) -> Kernel: ...

    def check(self, shape: Shape, n_train: int) -> None:
        require_count("model.calls", self.calls)
        require_count("model.n_ridges", self.n_ridges)
        require_known("model.weight_map", self.weight_map, WEIGHT_MAPS)
        for key, low in (("ridge_min", 1e-15), ("ridge_max", 1e-15), ("jitter", 0), ("max_gram_gb", 0)):
            require_number(f"model.{key}", getattr(self, key), low)
        if self.max_train_windows is not None:
            require_count("model.max_train_windows", self.max_train_windows)
        require_room(shape, n_train)
        n = min(n_train, self.max_train_windows or n_train)
        if (needed := self._gigabytes(shape, n)) > self.max_gram_gb:
            fitting = next((k for k in range(min(n, 50_000) // 100 * 100, 0, -100) if self._fits(shape, k)), 100)
            raise Incompatible(
                f"The Gram matrices of {n} training windows and {shape.n_channels} channel(s) need {needed:,.1f} GB, "
                f"above model.max_gram_gb={self.max_gram_gb}. Keep the latest with model.max_train_windows={fitting}."
            )

    def fit_again(self, train: Windows, earlier: Model) -> None:
        self.check(train.shape, len(train))
        self.shape, chosen, train = train.shape, earlier.state(), train[-(self.max_train_windows or len(train)) :]
        self._restore({"inputs": np.array(train.inputs)})
        targets = train.targets.reshape(len(train), -1)
        self._solve(self._grams(self._support), targets, chosen["weights"], float(chosen["ridge"]))

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        cross = _mix(self.fitted["weights"], self._grams(self._embed(inputs)))
        return (cross @ self.fitted["dual"]).reshape(len(inputs), self.shape.horizon, self.shape.n_targets)

    @property
    def n_parameters(self) -> int:
        return self.fitted["dual"].size + len(self.fitted["weights"])

    def state(self) -> Arrays:
        return self.fitted

    def choose_weights(self, loss: Callable[[np.ndarray], float]) -> None:
        search_weights(loss, self.shape.n_channels, self.calls, self.weight_map, self.seed)

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        train, validation = with_validation(train, validation)
        train, validation = train[-(self.max_train_windows or len(train)) :], validation[-MAX_VALIDATION_WINDOWS:]
        self._restore({"inputs": np.array(train.inputs)})
        grams, crosses = self._grams(self._support), self._grams(self._embed(validation.inputs))
        if not all(np.isfinite(gram).all() for gram in grams):
            raise RunFailed("The kernel overflowed. Scale the data, or lower model.gamma.")
        targets, expected = (windows.targets.reshape(len(windows), -1) for windows in (train, validation))
        ridges = np.geomspace(self.ridge_min, self.ridge_max, self.n_ridges)
        tried: list[tuple[float, float, np.ndarray]] = []

        def loss(weights: np.ndarray) -> float:
            gram = _mix(weights, grams)
            forecasts = scan_ridges(gram, targets, _mix(weights, crosses), ridges + self._jitter_of(gram))
            errors = np.square(forecasts - expected).mean(axis=(1, 2))
            tried.append((float(errors.min()), float(ridges[errors.argmin()]), weights))
            return tried[-1][0]

        self.choose_weights(loss)
        _, ridge, weights = min(tried, key=lambda entry: entry[0])
        self.history = [{"validation_loss": error} for error, _, _ in tried]
        self._solve(grams, targets, weights, ridge)

    def _solve(self, grams: list[np.ndarray], targets: np.ndarray, weights: np.ndarray, ridge: float) -> None:
        gram = _mix(weights, grams)
        dual = solve_ridge(gram, targets, ridge + self._jitter_of(gram))
        self.fitted |= {"weights": weights, "ridge": np.array(ridge), "dual": dual}
        keys = [f"weight_{key}" for key in channel_keys(self.shape.channels)]
        self.diagnostics = {"ridge": ridge, **dict(zip(keys, weights.tolist(), strict=True))}

    def _restore(self, state: Arrays) -> None:
        self.fitted, self._kernel = dict(state), self.make_kernel(self.shape)
        self._support = self._embed(state["inputs"])

    def _embed(self, inputs: np.ndarray) -> list[Any]:
        return [self._kernel.embed(np.array(inputs[:, :, channel])) for channel in range(inputs.shape[2])]

    def _grams(self, embedded: list[Any]) -> list[np.ndarray]:
        return [self._kernel.gram(*pair) for pair in zip(embedded, self._support, strict=True)]

    def _jitter_of(self, gram: np.ndarray) -> float:
        return float(self.jitter * gram.diagonal().mean())

    def _gigabytes(self, shape: Shape, n: int) -> float:
        n_validation = min(n, MAX_VALIDATION_WINDOWS)
        scan = 2 * self.n_ridges * n_validation * shape.n_outputs
        return 8 * ((shape.n_channels + 3) * n * (n + n_validation) + scan) / 1e9

    def _fits(self, shape: Shape, n: int) -> bool:
        return self._gigabytes(shape, n) <= self.max_gram_gb


def _mix(weights: np.ndarray, grams: Sequence[np.ndarray]) -> np.ndarray:
    mixed = weights[0] * grams[0]
    for weight, gram in zip(weights[1:], grams[1:], strict=True):
        for start in range(0, len(gram), 32):  # a few rows at a time stay in the cache
            mixed[start : start + 32] += weight * gram[start : start + 32]
    return mixed

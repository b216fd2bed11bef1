"""Ridge regression on a convex mix of kernels, one a channel (Mechiche-Alami et al., Sections 3.3.4 and 3.3.6)."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, RunFailed, require_count, require_known, require_number
from qbench.models._limits import MOST_RIDGES, MOST_SEARCH_CALLS
from qbench.models._solvers.convex_search import WEIGHT_MAPS, search_weights
from qbench.models._solvers.holdout import require_room, with_validation
from qbench.models._solvers.ridge_scan import scan_ridges, solve_ridge
from qbench.models.base import Arrays, Model
from qbench.scoring.metrics import channel_keys

MAX_VALIDATION_WINDOWS = 2000


class Kernel(Protocol):
    """A measure of how alike two windows of one channel are."""

    def embed(self, windows: np.ndarray) -> Any:
        """Work out, once, whatever `gram` needs to know of one channel's `[window, step]` values."""

    def gram(self, left: Any, right: Any) -> np.ndarray:
        """Return the kernel of each left window with each right one, as `[left, right]`, from their embeddings."""


class _Candidate(NamedTuple):
    """One set of channel weights, with its best ridge value and the validation error there."""

    error: float
    ridge: float
    weights: np.ndarray


@dataclass(kw_only=True, eq=False)
class MultipleKernelRidge(Model):
    """Kernel ridge regression on a weighted mean of the channels' kernels. A subclass defines `make_kernel`.

    The weights and the ridge value minimise the validation error, which is to maximise its R2.

    Attributes:
        seed: The seed of the search for the weights.
        calls: How many sets of weights Bayesian optimisation tries.
        n_ridges: How many ridge values each call scans, log-spaced from `ridge_min` to `ridge_max`.
        weight_map: How the optimiser's box becomes weights that sum to 1: `softmax` or `renormalise`.
        jitter: What is added to the Gram matrix's diagonal, as a share of its mean.
        max_train_windows: Train on only this many of the latest windows.
        max_gram_gb: Refuse a training set whose Gram matrices need more gigabytes.
        fitted: After `fit`, the training `inputs`, the channels' `weights`, the `ridge` and the `dual` coefficients.
        fitted_kernel: After `fit`, the kernel that `make_kernel` returned.
    """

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
    def make_kernel(self, shape: Shape) -> Kernel:
        """Make the kernel that every channel uses."""

    def channel_groups(self, shape: Shape) -> list[list[int]]:
        """Return the channels that each kernel reads. By default, each channel has a kernel of its own."""
        return [[channel] for channel in range(shape.n_channels)]

    @property
    def max_validation_windows(self) -> int:
        """The most windows that the weights and the ridge value are chosen on. They are the latest."""
        return MAX_VALIDATION_WINDOWS

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and training windows that are too few to hold any out or too many for the memory."""
        require_count("model.calls", self.calls, maximum=MOST_SEARCH_CALLS)
        require_count("model.n_ridges", self.n_ridges, maximum=MOST_RIDGES)
        require_known("model.weight_map", self.weight_map, WEIGHT_MAPS)
        require_number("model.ridge_min", self.ridge_min, 1e-15)
        require_number("model.ridge_max", self.ridge_max, 1e-15)
        require_number("model.jitter", self.jitter)
        require_number("model.max_gram_gb", self.max_gram_gb)
        if self.max_train_windows is not None:
            require_count("model.max_train_windows", self.max_train_windows)
        require_room(shape, n_train)
        n = n_train if self.max_train_windows is None else min(n_train, self.max_train_windows)
        needed = self._gigabytes(shape, n)
        if needed > self.max_gram_gb:
            fitting = self._most_windows_that_fit(shape, n)
            raise Incompatible(
                f"The Gram matrices of {n} training windows and {shape.n_channels} channel(s) need {needed:,.1f} GB, "
                f"above model.max_gram_gb={self.max_gram_gb}. Keep the latest with model.max_train_windows={fitting}."
            )

    def fit_again(self, train: Windows, earlier: Model) -> None:
        """Solve on all of `train`, with the weights and the ridge value that were chosen for `earlier`."""
        self.check(train.shape, len(train))
        self.shape = train.shape
        chosen = earlier.state()
        train = self._latest(train)
        self._restore({"inputs": np.array(train.inputs)})
        targets = train.targets.reshape(len(train), -1)
        self._solve(self._grams(self._support), targets, chosen["weights"], float(chosen["ridge"]))

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Weigh the dual coefficients by each window's mixed kernel with the training windows."""
        cross = _mix(self.fitted["weights"], self._grams(self._embed(inputs)))
        return (cross @ self.fitted["dual"]).reshape(len(inputs), self.shape.horizon, self.shape.n_targets)

    @property
    def n_parameters(self) -> int:
        """A dual coefficient for each training window and output, and a weight for each kernel."""
        return self.fitted["dual"].size + len(self.fitted["weights"])

    def state(self) -> Arrays:
        """Return `fitted`, which includes the training windows."""
        return self.fitted

    def choose_weights(self, loss: Callable[[np.ndarray], float]) -> None:
        """Call `loss` on each set of channel weights that is worth trying. The fit keeps the best that it was given."""
        search_weights(loss, len(self.channel_groups(self.shape)), self.calls, self.weight_map, self.seed)

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        train, validation = with_validation(train, validation)
        train = self._latest(train)
        validation = validation[-self.max_validation_windows :]
        self._restore({"inputs": np.array(train.inputs)})
        grams = self._grams(self._support)
        crosses = self._grams(self._embed(validation.inputs))
        if not all(np.isfinite(gram).all() for gram in grams):
            raise RunFailed("The kernel overflowed. Scale the data, or lower model.gamma.")
        targets = train.targets.reshape(len(train), -1)
        expected = validation.targets.reshape(len(validation), -1)
        ridges = np.geomspace(self.ridge_min, self.ridge_max, self.n_ridges)
        tried: list[_Candidate] = []

        def loss(weights: np.ndarray) -> float:
            gram = _mix(weights, grams)
            forecasts = scan_ridges(gram, targets, _mix(weights, crosses), ridges + self._jitter_of(gram))
            errors = np.square(forecasts - expected).mean(axis=(1, 2))
            tried.append(_Candidate(float(errors.min()), float(ridges[errors.argmin()]), weights))
            return tried[-1].error

        self.choose_weights(loss)
        best = min(tried, key=lambda candidate: candidate.error)
        self.history = [{"validation_loss": candidate.error} for candidate in tried]
        self._solve(grams, targets, best.weights, best.ridge)

    def _latest(self, train: Windows) -> Windows:
        return train[-self.max_train_windows :] if self.max_train_windows else train

    def _solve(self, grams: list[np.ndarray], targets: np.ndarray, weights: np.ndarray, ridge: float) -> None:
        gram = _mix(weights, grams)
        dual = solve_ridge(gram, targets, ridge + self._jitter_of(gram))
        self.fitted |= {"weights": weights, "ridge": np.array(ridge), "dual": dual}
        self.diagnostics = {"ridge": ridge}
        if len(weights) == self.shape.n_channels:
            keys = [f"weight_{key}" for key in channel_keys(self.shape.channels)]
            self.diagnostics |= dict(zip(keys, weights.tolist(), strict=True))

    def _restore(self, state: Arrays) -> None:
        self.fitted = dict(state)
        self.fitted_kernel = self.make_kernel(self.shape)
        self._support = self._embed(state["inputs"])

    def _embed(self, inputs: np.ndarray) -> list[Any]:
        groups = self.channel_groups(self.shape)
        return [self.fitted_kernel.embed(inputs.take(group, axis=2).reshape(len(inputs), -1)) for group in groups]

    def _grams(self, embedded: list[Any]) -> list[np.ndarray]:
        """Return each channel's kernel between these windows and the training windows."""
        return [self.fitted_kernel.gram(*pair) for pair in zip(embedded, self._support, strict=True)]

    def _jitter_of(self, gram: np.ndarray) -> float:
        return float(self.jitter * gram.diagonal().mean())

    def _gigabytes(self, shape: Shape, n: int) -> float:
        """Estimate the memory that a fit to `n` training windows needs."""
        n_validation = min(n, self.max_validation_windows)
        scan = 2 * self.n_ridges * n_validation * shape.n_outputs
        return 8 * ((len(self.channel_groups(shape)) + 3) * n * (n + n_validation) + scan) / 1e9

    def _most_windows_that_fit(self, shape: Shape, n: int) -> int:
        """Suggest a value of `max_train_windows`, in whole hundreds."""
        for count in range(min(n, 50_000) // 100 * 100, 0, -100):
            if self._gigabytes(shape, count) <= self.max_gram_gb:
                return count
        return 100


def _mix(weights: np.ndarray, grams: Sequence[np.ndarray]) -> np.ndarray:
    """Return the weighted sum of the Gram matrices."""
    mixed = weights[0] * grams[0]
    for weight, gram in zip(weights[1:], grams[1:], strict=True):
        for start in range(0, len(gram), 32):  # a few rows at a time stay in the cache
            mixed[start : start + 32] += weight * gram[start : start + 32]
    return mixed

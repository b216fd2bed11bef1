"""`FeatureModel`, the base class of models that are fixed features of a window and a ridge readout."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape, Windows, batch_slices
from qbench.models._features.cache import current_cache, sharing_features
from qbench.models._features.readout import RidgeReadout
from qbench.models._features.ridge import RidgeProblem
from qbench.models._solvers.holdout import require_room, with_validation
from qbench.models.base import Model


@dataclass(kw_only=True, eq=False)
class FeatureModel(RidgeReadout):
    """A forecaster that maps each window to fixed features, and fits only a ridge regression on them.

    A subclass defines `features`. Within a run, a window's features are computed once for all rolling origins, all
    ridge values, and all tuning trials that change only the readout. The readout's options are `ridge`, `intercept`
    and `max_readout_gb`. A ridge value is chosen on the validation windows, or else on the last fifth of the training
    windows, which then join the fit.

    Example:
        class RandomCosines(FeatureModel):
            size: int = 50

            def prepare(self):
                self.mix = np.random.normal(size=(self.shape.n_inputs, self.size))

            def features(self, inputs):
                return np.cos(inputs.reshape(len(inputs), -1) @ self.mix)
    """

    @abstractmethod
    def features(self, inputs: np.ndarray) -> np.ndarray:
        """Compute the features of each window, from that window and the model's attributes alone.

        They must not depend on the readout's options.

        Args:
            inputs: Scaled values, `[window, lookback, channel]`, of at most 1,024 windows.

        Returns:
            Real numbers, `[window, feature]`. Any further axes are flattened.
        """

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad readout, too many features, and too few windows to choose a ridge value on."""
        super().check(shape, n_train)
        if len(self._ridges) > 1:
            require_room(shape, n_train)

    def fit_again(self, train: Windows, earlier: Model) -> None:
        """Fit to all of `train`, with the ridge value that was chosen for `earlier`."""
        configured = self.ridge
        self.ridge = earlier.diagnostics["ridge"]
        try:
            self.fit(train)
        finally:
            self.ridge = configured

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Apply the readout to the features of each window."""
        forecasts = np.empty((len(inputs), self.shape.horizon, self.shape.n_targets))
        for part, features in self._features_in_chunks(inputs):
            forecasts[part] = self.read_out(features)
        return forecasts

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        self.prepare()
        ridges = self._ridges
        problem = RidgeProblem(self.intercept)
        if len(ridges) == 1:
            self._solve(self._add(problem, train), ridges[0])
            return
        earlier, held_out = with_validation(train, validation)
        with sharing_features():  # windows that are held out of `train` are read twice
            ridge = self._add(problem, earlier).best_ridge(ridges, self._add(RidgeProblem(self.intercept), held_out))
            self._solve(self._add(problem, train[len(earlier) :]), ridge)

    def _add(self, problem: RidgeProblem, windows: Windows) -> RidgeProblem:
        """Add the windows' features and targets to a problem, and return it."""
        for part, features in self._features_in_chunks(windows.inputs):
            self._require_memory(self.shape, len(windows), features.shape[1])
            problem.add(features, windows.targets[part].reshape(len(features), -1))
        return problem

    def _features_in_chunks(self, inputs: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        for part in batch_slices(len(inputs), self.shape.n_inputs + (self.count_features(self.shape) or 0)):
            # A copy, which a subclass may change as it likes.
            yield part, self._shared_features(np.array(inputs[part], dtype=np.float64, order="C"))

    def _shared_features(self, inputs: np.ndarray) -> np.ndarray:
        """Return the windows' features, computing only those that the run's cache lacks."""
        cache = current_cache()
        digest = cache and cache.digest(self)
        if cache is None or digest is None:
            return self._computed(inputs)
        keys = [(digest, window.tobytes()) for window in inputs]
        rows = [cache.get(key) for key in keys]
        missing = [index for index, row in enumerate(rows) if row is None]
        if missing:
            computed = self._computed(inputs[missing])
            # A call that changed the model, as by drawing weights on first use, is one that the next fit needs too.
            may_keep = cache.digest(self) == digest
            for index, features in zip(missing, computed, strict=True):
                rows[index] = features.tobytes()
                if may_keep:
                    cache.put(keys[index], rows[index], inputs[index].nbytes + features.nbytes)
        return np.frombuffer(bytearray().join(rows)).reshape(len(inputs), -1)

    def _computed(self, inputs: np.ndarray) -> np.ndarray:
        return self._as_features(self.features(inputs), len(inputs), "features")

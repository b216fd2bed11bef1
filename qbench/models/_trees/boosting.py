"""Gradient-boosted trees on the lags, from LightGBM."""

import sys
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, require_count, require_number
from qbench.models._limits import MOST_ROUNDS
from qbench.models.base import Arrays, Model
from qbench.system._libraries import import_library
from qbench.system.threads import allowed_threads

# Below this many input values, threads cost more than they save.
WORTH_THREADS = 500_000
# On macOS, LightGBM and torch each load their own OpenMP, and the process crashes once LightGBM starts a thread
# (LightGBM issue 6595). The trees are the same on any number of threads.
THREADS_CRASH = sys.platform == "darwin"
# LightGBM's own limits.
MOST_LEAVES = 131_072
LARGEST_INTEGER = 2**31 - 1


@dataclass(kw_only=True, eq=False)
class Boosting(Model):
    """Gradient-boosted trees, with one ensemble for each step and target.

    Trees cannot forecast outside the range that they saw. So they learn the change from the last value, from
    each channel's last value and its earlier lags less that.

    Attributes:
        rounds: The most trees in an ensemble.
        learning_rate: The factor on each tree's values.
        leaves: The most leaves in a tree.
        windows_in_leaf: The fewest training windows in a leaf.
        patience: Stop after this many trees without a lower validation error.
        sees_level: False hides the targets' last values, which suits series that trend out of their training range.
        max_ensembles: Refuse a task with more steps times targets.
        ensembles: After `fit`, LightGBM's booster for each output.
    """

    rounds: int = 100
    learning_rate: float = 0.1
    leaves: int = 31
    windows_in_leaf: int = 20
    patience: int = 10
    sees_level: bool = True
    max_ensembles: int = 200
    ensembles: list[Any] = field(init=False, repr=False)

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, a task that needs more than `max_ensembles`, and a LightGBM that cannot be loaded."""
        require_count("model.rounds", self.rounds, maximum=MOST_ROUNDS)
        require_count("model.windows_in_leaf", self.windows_in_leaf, maximum=LARGEST_INTEGER)
        require_count("model.patience", self.patience, maximum=LARGEST_INTEGER)
        require_count("model.max_ensembles", self.max_ensembles)
        require_count("model.leaves", self.leaves, minimum=2, maximum=MOST_LEAVES)
        require_number("model.learning_rate", self.learning_rate, 1e-9, 1)
        if shape.n_outputs > self.max_ensembles:
            raise Incompatible(
                f"Boosting fits an ensemble for each of {shape.n_outputs} outputs, above "
                f"model.max_ensembles={self.max_ensembles}. Raise that, or forecast fewer steps or targets."
            )
        import_library("lightgbm")

    def fit_again(self, train: Windows, earlier: Model) -> None:
        """Grow new ensembles on all of `train`, each with as many trees as validation chose for `earlier`."""
        assert isinstance(earlier, Boosting)
        self.shape = train.shape
        self._grow(train, None, [ensemble.num_trees() for ensemble in earlier.ensembles])

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Add each ensemble's forecast of the change to its target's last value."""
        features = self._features(inputs)
        changes = np.column_stack([ensemble.predict(features, num_threads=1) for ensemble in self.ensembles])
        return changes.reshape(len(inputs), self.shape.horizon, -1) + inputs[:, -1:, self.shape.target_index]

    @property
    def n_parameters(self) -> int:
        """A value for each leaf, and a threshold for each split."""
        count = 0
        for ensemble in self.ensembles:
            count += sum(2 * tree["num_leaves"] - 1 for tree in ensemble.dump_model()["tree_info"])
        return count

    def state(self) -> Arrays:
        """Return each ensemble in LightGBM's text format, as bytes."""
        return self._texts

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        self._grow(train, validation, [self.rounds] * self.shape.n_outputs)

    def _restore(self, state: Arrays) -> None:
        from threadpoolctl import threadpool_limits

        lightgbm = import_library("lightgbm")
        self._texts = dict(state)
        # Reading a model takes no `num_threads`, and would use every core.
        with threadpool_limits(1, "openmp") if THREADS_CRASH else nullcontext():
            self.ensembles = [lightgbm.Booster(model_str=state[str(i)].tobytes().decode()) for i in range(len(state))]

    def _grow(self, train: Windows, validation: Windows | None, rounds: list[int]) -> None:
        """Train an ensemble for each output, with at most that output's number of `rounds`."""
        lightgbm = import_library("lightgbm")
        uses_threads = train.inputs.size > WORTH_THREADS and not THREADS_CRASH
        settings = {
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": self.windows_in_leaf,
            "early_stopping_round": 0 if validation is None else self.patience,
            "num_threads": allowed_threads() if uses_threads else 1,
            "deterministic": True,
            "force_col_wise": True,
            "verbosity": -1,
        }
        parts = [(self._features(part.inputs), self._changes(part)) for part in (train, validation) if part is not None]
        texts = {}
        for output, count in enumerate(rounds):
            known, *held_out = (lightgbm.Dataset(features, changes[:, output].copy()) for features, changes in parts)
            text = lightgbm.train(settings, known, count, held_out).model_to_string()
            texts[str(output)] = np.frombuffer(text.encode(), dtype=np.uint8)
        self._restore(texts)

    def _changes(self, windows: Windows) -> np.ndarray:
        return (windows.targets - windows.inputs[:, -1:, self.shape.target_index]).reshape(len(windows), -1)

    def _features(self, inputs: np.ndarray) -> np.ndarray:
        features = np.concatenate([inputs[:, :-1] - inputs[:, -1:], inputs[:, -1:]], axis=1)
        future = list(self.shape.future_positions)  # a step's own promotion, say, matters more than its change
        features[:, :, future] = inputs[:, :, future]
        if not self.sees_level:
            features[:, -1, self.shape.target_index] = 0
        return features.reshape(len(inputs), -1)

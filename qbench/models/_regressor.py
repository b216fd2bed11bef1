"""A scikit-learn regressor as a model. scikit-learn is imported only once a regressor is given."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench.data.windows import Windows
from qbench.errors import Incompatible
from qbench.models._default_state import count_numbers
from qbench.models.base import Model
from qbench.system.seeding import seed_in_32_bits


@dataclass(kw_only=True, eq=False)
class Regressor(Model):
    """A scikit-learn regressor on flattened windows, `[window, lookback * channel]`.

    One that forecasts a single value is fitted once for each step of each target.

    Attributes:
        estimator: The regressor or pipeline. It is cloned, and never fitted itself.
        seed: The value of each `random_state` in it that is unset.
    """

    estimator: Any
    seed: int = 0

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast each flattened window, and give the outputs their steps and targets."""
        flat = _flat(inputs)
        outputs = [np.reshape(estimator.predict(flat), (len(flat), -1)) for estimator in self.fitted_estimators]
        return np.hstack(outputs).reshape(len(flat), self.shape.horizon, self.shape.n_targets)

    @property
    def n_parameters(self) -> int:
        """The number of coefficients, or of the nodes of trees. It is 0 for a regressor that shows neither."""
        return count_numbers(self.fitted_estimators)

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        inputs = _flat(train.inputs)
        targets = _flat(train.targets)
        together = _takes_many_outputs(self.estimator) and (targets.shape[1] > 1 or _needs_many_outputs(self.estimator))
        try:
            self.fitted_estimators = [
                self._seeded_clone().fit(inputs.copy(), outputs) for outputs in ([targets] if together else targets.T)
            ]
        except ValueError as error:
            raise Incompatible(f"{type(self.estimator).__name__} cannot be fitted: {error}") from error

    def _seeded_clone(self) -> Any:
        from sklearn.base import clone

        estimator = clone(self.estimator)
        parameters = estimator.get_params().items()
        unset = [name for name, value in parameters if name.rpartition("__")[2] == "random_state" and value is None]
        return estimator.set_params(**dict.fromkeys(unset, seed_in_32_bits(self.seed)))


def is_estimator_class(cls: type) -> bool:
    """Tell whether a class follows scikit-learn's interface."""
    return "sklearn" in sys.modules and all(hasattr(cls, name) for name in ("get_params", "set_params", "fit"))


def _flat(windows: np.ndarray) -> np.ndarray:
    """Flatten each window into a copy, since an estimator may write to what it is given."""
    return np.array(windows).reshape(len(windows), -1)


def _target_tags(estimator: Any) -> Any:
    """Return what scikit-learn knows of the targets that an estimator takes, or None."""
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    try:
        return estimator.__sklearn_tags__().target_tags
    except AttributeError:
        return None


def _takes_many_outputs(estimator: Any) -> bool:
    return bool(getattr(_target_tags(estimator), "multi_output", False))


def _needs_many_outputs(estimator: Any) -> bool:
    return not getattr(_target_tags(estimator), "single_output", True)

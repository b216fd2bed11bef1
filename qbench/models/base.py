"""`Model`, the base class of every model: what the pipeline calls, and what a subclass must define."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import UserError
from qbench.models._constructor import ModelType
from qbench.models._default_state import count_fitted, restore_attributes, save_attributes
from qbench.models._device import Device
from qbench.models._plain_values import DESCRIPTION

# A model's fitted state.
Arrays = dict[str, np.ndarray]

if TYPE_CHECKING:
    _Assignable = property
else:

    class _Assignable(cached_property):
        """A property that a model may also assign, as in `self.n_parameters = 12`. It is never cached."""

        def __get__(self, model: object, owner: type | None = None) -> object:
            return self if model is None else self.func(model)


@dataclass(kw_only=True, eq=False)
class Model(ABC, metaclass=ModelType):
    """A forecaster that learns to map a window of past steps to the steps that follow it.

    A model sees only scaled arrays. The pipeline splits, scales and scores, and never shows it a test target.

    A subclass defines `fit` and `predict`. Its options are the arguments of its `__init__`, its annotated attributes
    or its dataclass fields, and a config sets them by name. Options named `seed`, `trainer` or `backend` are filled in
    from the run's config. Every fit is made on a new object, after Python's, NumPy's and torch's generators are seeded.
    The model's attributes are saved with it.

    Attributes:
        shape: The sizes of the windows. It is set before `fit` is called.
        history: After `fit`, the curves to log: the values at each step, by name.
        diagnostics: After `fit`, the single numbers to log, by name.

    Example:
        class Mean(Model):
            def __init__(self, shrink=1.0):
                self.shrink = shrink

            def fit(self, train, validation=None):
                self.level = self.shrink * train.targets.mean(axis=0)

            def predict(self, inputs):
                return np.broadcast_to(self.level, (len(inputs), *self.level.shape))
    """

    shape: Shape = field(init=False, repr=False)
    history: list[dict[str, float]] = field(init=False, repr=False, default_factory=list)
    diagnostics: dict[str, float] = field(init=False, repr=False, default_factory=dict)

    @classmethod
    def class_for(cls, options: Mapping[str, Any]) -> type["Model"]:
        """Return the class to make with these options. By default it is this one.

        Override this where one option chooses between a window model and a `HistoryModel`. Both classes must take the
        same options, and `options` may lack those that are left at their defaults.
        """
        return cls

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse options or data that cannot work. It is called before a run starts, so it must do no real work.

        Args:
            shape: The sizes of the windows.
            n_train: The number of training windows.

        Raises:
            UserError: For a bad option.
            Incompatible: For data that the model cannot take.
        """

    def fit(self, train: Windows, validation: Windows | None = None) -> None:
        """Learn from the windows. A subclass overrides this, or else `_fit`, which this calls after `check`.

        Args:
            train: Scaled windows, with `inputs[window, lookback, channel]` and `targets[window, horizon, target]`.
                The arrays may be read-only views.
            validation: Later windows to stop early or choose settings on, if the split has any.
        """
        self.check(train.shape, len(train))
        self.shape = train.shape
        self._fit(train, validation)

    def fit_again(self, train: Windows, earlier: "Model") -> None:
        """Fit to all of `train`, with no validation windows, as a refit does.

        Override this to take from `earlier`, a fitted model with the same config, whatever validation chose for it.
        """
        self.fit(train)

    def start(self, shape: Shape) -> bool:
        """Take on the weights that training would start from, so that the model can be tried before it is trained.

        Returns:
            Whether `predict` now works. By default it does not.
        """
        return False

    @property
    def uses_known_inputs(self) -> bool:
        """Whether to show the model the future values of `dataset.known`, as further channels. By default it is.

        One that reads only its targets says False, and its runs then warn that they do without those values.
        """
        return True

    @property
    def is_naive(self) -> bool:
        """Whether this is a yardstick that must stay the same under every `dataset.transform`, and so is given none."""
        return False

    @property
    def samples_shots(self) -> bool:
        """Whether a forecast is estimated from a finite number of shots, so that no two are the same."""
        return False

    def circuits(self) -> dict[str, Any]:
        """Return the fitted model's circuits by name, each a QNode of one input vector. By default it has none."""
        return {}

    def reasons_for_doubt(self) -> list[str]:
        """Return, as sentences, why the fitted model's scores should be read with care. By default there are none.

        Each is stored with the run and its evidence, and stands as a warning above every table that has the model.
        """
        return []

    def outside_digest(self) -> str:
        """Return a text that changes whenever something that the model loads for itself does, such as its weights.

        It joins the run's key, so a stored run is not reused after such a change. It is asked for before `fit`, each
        time that a run is planned, and after `fit` must describe what was used.
        """
        return ""

    def on_device(self, device: Device, fit: Callable[["Model"], "Model"]) -> "Model | None":
        """Return a copy of the fitted model that measures its circuits on a device, for `qbench hardware`.

        Args:
            device: The shots and the noise. The model must `declare` its circuits to it.
            fit: Fits a model to the rows that this one was fitted to, and returns it. Pass the copy through it if
                training would take measurements too. The study says whether that was done.

        Returns:
            The copy, or by default None, which leaves it to qbench to find the model's circuits.
        """
        return None

    def restore(self, shape: Shape, state: Arrays) -> None:
        """Become the fitted model whose `shape` and `state()` are given. The rest is up to `_restore`."""
        self.shape = shape
        self._restore(state)

    @abstractmethod
    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast from each window. A forecast must not depend on the other windows, nor on earlier calls.

        Args:
            inputs: Scaled values, `[window, lookback, channel]`, oldest step first.

        Returns:
            Scaled forecasts, `[window, horizon, target]`.
        """

    @_Assignable
    def n_parameters(self) -> int:
        """How many numbers were fitted. Unless it is set, the real numbers in the model's attributes are counted."""
        return count_fitted(self)

    def state(self) -> Arrays:
        """Return everything that was fitted, as plain arrays by name. They are stored without pickle.

        By default that is every attribute. Override this and `_restore` together to store something else.

        Raises:
            CannotBeSaved: Naming each attribute that `fit` made and that cannot be stored.
        """
        return save_attributes(self)[0]

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        """Learn from the windows that `fit` was given. `self.shape` is already set."""
        if type(self).fit is Model.fit:
            raise UserError(f"{type(self).__name__} must define `fit(self, train, validation=None)`.")

    def _restore(self, state: Arrays) -> None:
        """Take back what `state` returned. `self.shape` is already set."""
        if DESCRIPTION in state:
            restore_attributes(self, state)
        else:
            vars(self).update(state)

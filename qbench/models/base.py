"""What every model offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from qbench.data.windows import Shape, Windows

Arrays = dict[str, np.ndarray]


@dataclass(kw_only=True, eq=False)
class Model(ABC):
    """A forecaster on scaled `[window, step, channel]` arrays.

    The constructor only stores. Fields named `seed`, `trainer` or `backend` are filled in from the run's config.
    After `fit`, `history` holds the curves to log and `diagnostics` the single numbers.
    """

    shape: Shape = field(init=False, repr=False)
    history: list[dict[str, float]] = field(init=False, repr=False, default_factory=list)
    diagnostics: dict[str, float] = field(init=False, repr=False, default_factory=dict)

    def check(self, shape: Shape, n_train: int) -> None:  # noqa: B027
        """Raise `UserError` for a bad option, or `Incompatible` for data it cannot take. Does no real work."""

    def fit(self, train: Windows, validation: Windows | None = None) -> None:
        self.check(train.shape, len(train))
        self.shape = train.shape
        self._fit(train, validation)

    def fit_again(self, train: Windows, earlier: "Model") -> None:
        """Fit to all of `train`. What validation would choose may be taken from `earlier`, a fit of this config."""
        self.fit(train)

    def start(self, shape: Shape) -> bool:
        """Take on the weights that training would start from. False if it cannot forecast before it is fitted."""
        return False

    @property
    def samples_shots(self) -> bool:
        """True if a forecast is estimated from a finite number of shots, so that no two are the same."""
        return False

    def restore(self, shape: Shape, state: Arrays) -> None:
        """Become the fitted model whose `state()` is given."""
        self.shape = shape
        self._restore(state)

    @abstractmethod
    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """`[window, horizon, target]` from `[window, lookback, channel]`."""

    @property
    @abstractmethod
    def n_parameters(self) -> int:
        """How many numbers were fitted."""

    @abstractmethod
    def state(self) -> Arrays:
        """Everything fitted, as plain arrays."""

    @abstractmethod
    def _fit(self, train: Windows, validation: Windows | None) -> None: ...

    @abstractmethod
    def _restore(self, state: Arrays) -> None: ...

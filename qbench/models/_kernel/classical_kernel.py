"""The base class of the RBF and polynomial kernel models."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import UserError, require_number
from qbench.models._kernel.multiple_kernel import Kernel, MultipleKernelRidge


@dataclass(kw_only=True, eq=False)
class ClassicalKernelRidge(MultipleKernelRidge):
    """Kernel ridge regression with a classical kernel, which a subclass defines in `gram`.

    Attributes:
        gamma: The factor on distances or inner products. None is the usual 1 / the number of values that a kernel
            reads: the look-back, times the channels if `joint`.
        unit_windows: Whether to scale each window to length 1, as the quantum kernel does.
        joint: Whether one kernel reads all channels together. Otherwise the model sums a kernel for each channel, and
            cannot learn how two channels interact.
    """

    gamma: float | None = None
    unit_windows: bool = False
    joint: bool = False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a negative `gamma`, and whatever any kernel model refuses."""
        if self.gamma is not None:
            require_number("model.gamma", self.gamma)
        if not isinstance(self.joint, bool):
            raise UserError(f"model.joint must be true or false, not {self.joint!r}.")
        super().check(shape, n_train)

    def channel_groups(self, shape: Shape) -> list[list[int]]:
        """Return all channels as one group if `joint`, and otherwise each alone."""
        return [list(range(shape.n_channels))] if self.joint else super().channel_groups(shape)

    def make_kernel(self, shape: Shape) -> Kernel:
        """Return the model itself, which has a kernel's two methods."""
        return self

    @property
    def bandwidth(self) -> float:
        """The value of `gamma` in use."""
        n_values = self.shape.n_inputs if self.joint else self.shape.lookback
        return 1 / n_values if self.gamma is None else self.gamma

    def embed(self, windows: np.ndarray) -> np.ndarray:
        """Return the `[window, value]` array that one kernel reads, scaled to length 1 if `unit_windows`."""
        if not self.unit_windows:
            return windows
        lengths = np.linalg.norm(windows, axis=1, keepdims=True)
        # An all-zero window counts as (1, 0, ..., 0), as it does in the quantum kernel.
        return np.where(lengths > 0, windows / np.where(lengths > 0, lengths, 1), np.eye(1, windows.shape[1]))

    @abstractmethod
    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the kernel of each left window with each right one, as `[left, right]`."""

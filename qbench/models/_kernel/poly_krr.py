"""Kernel ridge with (gamma x.y + offset)^degree on each channel (Mechiche-Alami et al., Eq. 15)."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import require_count, require_number
from qbench.models._kernel.classical_kernel import ClassicalKernelRidge
from qbench.models._limits import MOST_DEGREE


@dataclass(kw_only=True, eq=False)
class PolynomialKernelRidge(ClassicalKernelRidge):
    """Kernel ridge regression with the polynomial kernel (gamma x.y + offset)^degree.

    Attributes:
        offset: The constant, which gives the lower powers their share.
        degree: The highest power.
    """

    offset: float = 1.0
    degree: int = 3

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad `degree` or `offset`, and whatever any kernel model refuses."""
        require_count("model.degree", self.degree, maximum=MOST_DEGREE)
        require_number("model.offset", self.offset)
        super().check(shape, n_train)

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the polynomial kernel of each left window with each right one."""
        base = self.bandwidth * (left @ right.T) + self.offset
        gram = base.copy()
        for _ in range(self.degree - 1):  # far quicker than a general power
            gram *= base
        return gram

"""Kernel ridge with (gamma x.y + offset)^degree on each channel (Mechiche-Alami et al., Eq. 15)."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape
from qbench.errors import require_count, require_number
from qbench.models._kernel.classical_kernel import ClassicalKernelRidge


@dataclass(kw_only=True, eq=False)
class PolynomialKernelRidge(ClassicalKernelRidge):
    offset: float = 1.0
    degree: int = 3

    def check(self, shape: Shape, n_train: int) -> None:
        require_count("model.degree", self.degree)
        require_number("model.offset", self.offset)
        super().check(shape, n_train)

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        base = self.bandwidth * (left @ right.T) + self.offset
        gram = base.copy()
        for _ in range(self.degree - 1):  # far quicker than a general power
            gram *= base
        return gram

"""Kernel ridge with exp(-gamma |x - y|^2) on each channel or on all together (Mechiche-Alami et al., Eq. 14)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from qbench.models._kernel.classical_kernel import ClassicalKernelRidge

# Entries below exp(-100) change nothing, and their products would be subnormal numbers, which are very slow.
LARGEST_EXPONENT = 100.0


@dataclass(kw_only=True, eq=False)
class RBFKernelRidge(ClassicalKernelRidge):
    """Kernel ridge regression with the Gaussian kernel exp(-gamma |x - y|^2). Its base classes have its options."""

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the Gaussian kernel of each left window with each right one."""
        return np.exp(-np.minimum(self.bandwidth * cdist(left, right, "sqeuclidean"), LARGEST_EXPONENT))

"""Nonlinear vector autoregression, also called next-generation reservoir computing (Gauthier et al. 2021)."""

import math
from dataclasses import dataclass

import numpy as np
from sklearn.preprocessing import PolynomialFeatures

from qbench import FeatureModel, Shape
from qbench.errors import require_count

HIGHEST_DEGREE = 100


@dataclass(kw_only=True, eq=False)
class NVAR(FeatureModel):
    """Ridge regression on a window's values and on their products.

    Attributes:
        degree: The most values in one product. 1 is linear.
        max_products: Form products among only as many of the latest values as give no more than this. None takes all.
    """

    degree: int = 2
    max_products: int | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and more products than fit in memory."""
        require_count("model.degree", self.degree, maximum=HIGHEST_DEGREE)
        if self.max_products is not None:
            require_count("model.max_products", self.max_products, minimum=0)
        super().check(shape, n_train)

    def count_features(self, shape: Shape) -> int:
        """Count the values and the products."""
        return shape.n_inputs + self._count_products(self._count_factors(shape))

    def how_to_have_fewer_features(self) -> str:
        """Name the options that set the number of products."""
        return "Lower model.degree or dataset.lookback, use fewer inputs, set model.max_products=1000"

    def features(self, inputs: np.ndarray) -> np.ndarray:
        """Return the flat window, followed by the products."""
        flat = inputs.reshape(len(inputs), -1)
        n_factors = self._count_factors(self.shape)
        if self.degree == 1 or not n_factors:
            return flat
        targets = self.shape.target_positions
        channels = [*targets, *(channel for channel in range(self.shape.n_channels) if channel not in targets)]
        latest_first = inputs[:, ::-1, channels].reshape(len(inputs), -1)
        products = PolynomialFeatures((2, self.degree), include_bias=False).fit_transform(latest_first[:, :n_factors])
        return np.hstack([flat, products])

    def _count_factors(self, shape: Shape) -> int:
        """Count the values that products are formed among."""
        if self.max_products is None:
            return shape.n_inputs
        count = 0
        while count < shape.n_inputs and self._count_products(count + 1) <= self.max_products:
            count += 1
        return count

    def _count_products(self, n_factors: int) -> int:
        return math.comb(n_factors + self.degree, self.degree) - n_factors - 1

"""The classical surrogate of the QNN: ridge regression on the functions that its encoding can reach.

The QNN encodes each input once, on a qubit of its own. Whatever its weights and depth, its output is then a linear
combination of products that take, from each qubit, either 1 or one coordinate of its Bloch vector. For RY(pi x) those
are 1, cos(pi x) and sin(pi x), and the products span the Fourier series with the frequencies -pi, 0 and pi in each
input (Schuld et al. 2021; Landman et al. 2022).
"""

import math
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from qbench import FeatureModel, Shape
from qbench.errors import require_count, require_known

# How many coordinates of the Bloch vector each of the QNN's encodings moves.
N_COORDINATES = {"linear": 2, "arc": 3, "arc_reversed": 2}
MOST_FEATURES = 1_000_000

# A product, as the numbers of its factors. Coordinate c of input i is number `i * n_coordinates + c`.
Term = tuple[int, ...]


@dataclass(kw_only=True, eq=False)
class FourierRidge(FeatureModel):
    """Ridge regression on all the functions that a QNN's output is a combination of, or on a sample of them.

    Products of fewer inputs come first: all of one input, then all of two, and so on. The first size that does not fit
    into `max_features` is sampled. A sample of all sizes alike would hold almost no product of few inputs.

    Attributes:
        encoding: The QNN's: `linear`, `arc` or `arc_reversed`.
        max_features: The most products. The constant is not one of them, since it is the readout's intercept.
        max_order: The most inputs in one product. None is all of them.
        seed: The seed of the sample.
    """

    encoding: str = "linear"
    max_features: int = 500
    max_order: int | None = None
    seed: int = 0

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and more features than fit in memory."""
        require_known("model.encoding", self.encoding, N_COORDINATES)
        require_count("model.max_features", self.max_features, maximum=MOST_FEATURES)
        if self.max_order is not None:
            require_count("model.max_order", self.max_order)
        super().check(shape, n_train)

    def count_features(self, shape: Shape) -> int:
        """Count the products."""
        return sum(self._counts_by_order(shape).values())

    def how_to_have_fewer_features(self) -> str:
        """Name the option that limits the products."""
        return "Lower model.max_features"

    def prepare(self) -> None:
        """Choose the products. `terms[order - 1]` is `[product, factor]`, for those of `order` inputs."""
        random = np.random.default_rng(self.seed)
        self.terms = [
            np.array(self._choose_terms(order, count, random))
            for order, count in self._counts_by_order(self.shape).items()
        ]

    def features(self, inputs: np.ndarray) -> np.ndarray:
        """Return the value of each product."""
        coordinates = bloch_coordinates(inputs.reshape(len(inputs), -1), self.encoding).reshape(len(inputs), -1)
        return np.hstack([math.prod(coordinates[:, factors] for factors in terms.T) for terms in self.terms])  # type: ignore[misc]

    def _count_terms(self, shape: Shape, order: int) -> int:
        return math.comb(shape.n_inputs, order) * N_COORDINATES[self.encoding] ** order

    def _counts_by_order(self, shape: Shape) -> dict[int, int]:
        """Return how many products to take of each number of inputs."""
        counts = {}
        room = self.max_features
        for order in range(1, min(shape.n_inputs, self.max_order or shape.n_inputs) + 1):
            counts[order] = min(room, self._count_terms(shape, order))
            room -= counts[order]
            if not room:
                break
        return counts

    def _choose_terms(self, order: int, count: int, random: np.random.Generator) -> list[Term]:
        """Return `count` different products of `order` inputs: all that there are, or a uniform sample."""
        n_inputs, n_coordinates = self.shape.n_inputs, N_COORDINATES[self.encoding]
        if count == self._count_terms(self.shape, order):
            factors = np.arange(n_inputs * n_coordinates).reshape(n_inputs, n_coordinates).tolist()
            return [term for inputs in combinations(factors, order) for term in product(*inputs)]
        terms: set[Term] = set()
        while len(terms) < count:
            chosen = np.sort(random.choice(n_inputs, order, replace=False))
            terms.add(tuple((chosen * n_coordinates + random.integers(n_coordinates, size=order)).tolist()))
        return sorted(terms)


def bloch_coordinates(values: np.ndarray, encoding: str) -> np.ndarray:
    """Return, on a new last axis, the coordinates that vary in the Bloch vector of the qubit that encodes a value."""
    if encoding == "linear":  # RY(pi x)
        return np.stack([np.cos(np.pi * values), np.sin(np.pi * values)], axis=-1)
    clipped = values.clip(0, 1)
    height = clipped**2  # after RY(acos x^2)
    radius = np.sqrt(1 - height**2)
    if encoding == "arc_reversed":  # RZ(asin x) comes first, and leaves |0> as it is
        return np.stack([height, radius], axis=-1)
    return np.stack([height, radius * np.sqrt(1 - clipped**2), radius * clipped], axis=-1)

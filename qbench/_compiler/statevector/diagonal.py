"""Observables that are diagonal in the measured basis, held without an entry for each basis state."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

# Some wires' eigenvalues where they are 0 and where they are 1. Any other wire has 1 for both.
Product = Mapping[int, tuple[float, float]]


@dataclass
class Diagonal:
    """Holds a sum of products, each with its coefficient. `np.asarray` gives the eigenvalue of every basis state."""

    n_qubits: int
    terms: list[tuple[float, Product]] = field(default_factory=list)

    @classmethod
    def from_eigenvalues(cls, eigenvalues: np.ndarray, n_qubits: int) -> "Diagonal":
        """Make the sum of a projector for each basis state, with its eigenvalue."""
        projectors = itertools.product([(1, 0), (0, 1)], repeat=n_qubits)
        return cls(
            n_qubits, [(value, dict(enumerate(each))) for value, each in zip(eigenvalues, projectors, strict=True)]
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        wires = range(self.n_qubits)
        return np.asarray(sum(factor * _on_wires(product, wires) for factor, product in self.terms), dtype)

    def split(self, first: Sequence[int], second: Sequence[int]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return a few pairs of diagonals, on the wires `first` and `second`, whose Kronecker products sum to this."""
        pairs: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
        for factor, product in self.terms:
            right = _on_wires(product, second)
            left, _ = pairs.setdefault(right.tobytes(), (np.zeros(2 ** len(first)), right))
            left += factor * _on_wires(product, first)
        return list(pairs.values())


def _on_wires(product: Product, wires: Sequence[int]) -> np.ndarray:
    """Return the diagonal of a product's factors on some wires, of which the first is the highest bit."""
    factors = [product.get(wire, (1, 1)) for wire in reversed(wires)]
    return reduce(lambda low, high: np.outer(high, low).ravel(), factors, np.ones(1))

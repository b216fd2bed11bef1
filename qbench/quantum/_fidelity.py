"""Gram matrices of quantum states, exact or estimated from shots, without a circuit for each pair."""

import numpy as np


def state_fidelities(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return |<x|y>|^2 for each state `[amplitude]` in `left` with each in `right`."""
    parts = np.hstack([left.real, left.imag])
    real = parts @ np.hstack([right.real, right.imag]).T
    imaginary = parts @ np.hstack([right.imag, -right.real]).T
    return np.add(np.square(real, out=real), np.square(imaginary, out=imaginary), out=real)


def as_real_vectors(matrices: np.ndarray) -> np.ndarray:
    """Turn Hermitian matrices `[sample, row, column]` into real vectors whose inner products are Tr(A B)."""
    return (matrices.real + matrices.imag).reshape(len(matrices), -1)


def sampled_fidelities(gram: np.ndarray, shots: int, random: np.random.Generator, is_symmetric: bool) -> np.ndarray:
    """Estimate each fidelity as the share of shots in which a compute-uncompute circuit returns to |0...0>.

    A matrix that `is_symmetric` is sampled once for each pair, and made positive semidefinite.
    """
    sampled = random.binomial(shots, gram.clip(0, 1)) / shots
    return nearest_positive_semidefinite(np.triu(sampled) + np.triu(sampled, 1).T) if is_symmetric else sampled


def nearest_positive_semidefinite(matrix: np.ndarray) -> np.ndarray:
    """Set to zero the negative eigenvalues that sampling leaves in a Gram matrix."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * eigenvalues.clip(0)) @ vectors.T

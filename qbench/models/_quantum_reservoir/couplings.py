"""The matrix J of an Ising reservoir's couplings: drawn from a seed, or taken from the user and checked."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qbench import UserError


def random_couplings(n_qubits: int, seed: int) -> np.ndarray:
    """Draw J as Li et al. do: uniform on (0, 1), symmetrised, with a zero diagonal, over its largest eigenvalue."""
    drawn = np.random.default_rng(seed).uniform(size=(n_qubits, n_qubits))
    couplings = (drawn + drawn.T) / 2
    np.fill_diagonal(couplings, 0)
    return couplings / np.linalg.eigvalsh(couplings)[-1] if n_qubits > 1 else couplings


def checked_couplings(given: Any, n_inputs: int, n_memory: int, source: str) -> np.ndarray:
    """Return the user's J as an array, or refuse one that is not a Hamiltonian's. `source` starts each message."""
    n_qubits = n_inputs + n_memory
    couplings = _as_array(given)
    if couplings.dtype.kind not in "fiub":
        raise UserError(
            f"{source} must be a {n_qubits} x {n_qubits} matrix of real numbers, with rows of equal length."
        )
    if couplings.shape != (n_qubits, n_qubits):
        fix = "Give one row and one column for each qubit."
        if couplings.ndim == 2 and len(couplings) == couplings.shape[1] >= n_inputs:
            fix = f"Give a matrix of that size, or set model.memory_qubits={len(couplings) - n_inputs}."
        raise UserError(
            f"{source} has shape {list(couplings.shape)}, but {n_inputs} input and {n_memory} memory qubits need "
            f"[{n_qubits}, {n_qubits}]. {fix}"
        )
    couplings = couplings.astype(np.float64)
    if not np.isfinite(couplings).all():
        i, j = np.argwhere(~np.isfinite(couplings))[0]
        raise UserError(f"{source} has {couplings[i, j]} at [{i}, {j}]. Give 0 for a pair that is not coupled.")
    rounding = 1e-7 * np.abs(couplings).max()  # a matrix may have been through single precision
    asymmetry = np.abs(couplings - couplings.T)
    if asymmetry.max() > rounding:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise UserError(
            f"{source} is not symmetric: [{i}, {j}] is {couplings[i, j]:.9g}, and [{j}, {i}] is {couplings[j, i]:.9g}. "
            "Give each pair's coupling in both places, as J + J.T does for a triangular J."
        )
    if np.abs(couplings.diagonal()).max() > rounding:
        raise UserError(
            f"{source} has a diagonal that is not zero. A qubit has no coupling to itself, so set the diagonal to 0. "
            "The field on each qubit is model.field."
        )
    return couplings


def call_for_couplings(function: Callable[..., Any], arguments: Mapping[str, Any] | None) -> Any:
    """Return what the user's function gives for these keyword arguments, and explain any failure."""
    try:
        return function(**arguments or {})
    except UserError:
        raise
    except Exception as error:
        raise UserError(
            f"{getattr(function, '__name__', 'model.couplings')} failed with {type(error).__name__}: {error}\n"
            "It is called with model.coupling_arguments as keywords, and must return the matrix of couplings."
        ) from error


def couplings_digest(given: Any) -> str:
    """Hash couplings in single precision, since the last digits of computed ones differ between CPUs."""
    couplings = _as_array(given)
    return hashlib.sha256(couplings.astype("<f4").tobytes()).hexdigest()[:24] if couplings.dtype.kind in "fiub" else ""


def _as_array(given: Any) -> np.ndarray:
    """Turn anything into an array, which holds an object if that was not a grid of values."""
    try:
        return np.asarray(given)
    except (TypeError, ValueError, RuntimeError):
        return np.asarray(None)

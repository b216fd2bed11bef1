"""The second stage of Kaushik et al. 2022, Section 2.4: one factor, fitted on the later training windows."""

import numpy as np

from qbench.errors import Incompatible


def split_for_scaling(n_windows: int, solve_share: float, rescale: bool) -> int:
    """Return how many leading windows to solve on, leaving the rest to fit the scale. Refuse if a stage gets none."""
    n_solve = int(solve_share * n_windows + 1e-9)
    if n_solve < 1 or (rescale and n_solve == n_windows):
        stage = "solve on" if n_solve < 1 else "fit the scale on"
        raise Incompatible(
            f"model.solve_share={solve_share} of {n_windows} training windows leaves none to {stage}. "
            "Use more rows or another share."
        )
    return n_solve


def best_scale(forecasts: np.ndarray, targets: np.ndarray) -> float:
    """Return the lambda that minimises |targets - lambda * forecasts|^2, or 1 if every forecast is zero."""
    energy = float(np.square(forecasts).sum())
    return float((forecasts * targets).sum()) / energy if energy else 1.0

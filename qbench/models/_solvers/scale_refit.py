"""The second stage of Kaushik et al. 2022, Section 2.4: one factor, fitted on the later training windows."""

import numpy as np

from qbench.errors import Incompatible


def split_for_scaling(n_windows: int, solve_share: float, rescale: bool) -> int:
    """How many leading windows to solve on. The rest are the scaling set."""
    n_solve = int(solve_share * n_windows + 1e-9)
    if n_solve < 1 or (rescale and n_solve == n_windows):
        raise Incompatible(
            f"model.solve_share={solve_share} of {n_windows} training windows leaves "
            f"{'none to solve on' if n_solve < 1 else 'none to fit the scale on'}. Use more rows or another share."
        )
    return n_solve


def best_scale(forecasts: np.ndarray, targets: np.ndarray) -> float:
    """The lambda that minimises |targets - lambda * forecasts|^2; 1 when every forecast is zero."""
    energy = float(np.square(forecasts).sum())
    return float((forecasts * targets).sum()) / energy if energy else 1.0

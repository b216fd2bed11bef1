"""Fits Theta to a long series, in time proportional to its rows.

statsforecast takes time in proportion to their square, for each set of parameters that it tries. This minimises the
same error by the same steps, and so finds the same model. SciPy's Nelder-Mead would stop at a slightly different one.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from qbench.models._statistical.running_season import RunningSeason
from qbench.models._statistical.theta_filter import DYNAMIC_FORMS, line_through, next_value

# The number of parameters that each form fits. With two, theta stays at its starting value.
FORMS = {"STM": 2, "OTM": 3, "DSTM": 2, "DOTM": 3}
NAMES = ("initial_smoothed", "alpha", "theta")
LOWEST = np.array([-1e10, 0.1, 1.0])
HIGHEST = np.array([1e10, 0.99, 1e10])
STANDARD_THETA = 2.0
UNSCORED_ROWS = 3
MOST_ITERATIONS = 1000
TOLERANCE = 1e-4


def search_theta(rows: np.ndarray, season: int) -> tuple[dict[str, Any], float]:
    """Return the parameters of the form that fits best, as `Theta.parameters_of` gives them, and their error."""
    adjusted = RunningSeason(season).season_of(rows).remove(rows, 0)
    start = np.array([adjusted[0] / 2, 0.5, STANDARD_THETA])
    counts = np.arange(1.0, len(rows) + 1)
    sums = np.array([counts, adjusted.cumsum(), (counts * adjusted).cumsum()])
    fits = []
    for form, count in FORMS.items():
        line = line_through(*(sums[:, UNSCORED_ROWS - 1 : -1] if form in DYNAMIC_FORMS else sums[:, -1:]))
        error_of = cache(partial(_error, adjusted, line))  # a search that is stuck tries the same points to its end
        best, error = _nelder_mead(error_of, start[:count], LOWEST[:count], HIGHEST[:count])
        values = {"theta": STANDARD_THETA} | dict(zip(NAMES, best.tolist(), strict=False))
        fits.append(({"m": season, "modeltype": form, "par": values, "count": count}, error))
    return min(fits, key=lambda fit: fit[1])


def _error(
    rows: np.ndarray, line: tuple[np.ndarray, np.ndarray], level: float, alpha: float, theta: float = STANDARD_THETA
) -> float:
    """Return the sum of the squared one-step errors, over the mean size of the rows. `level` is the starting one."""
    from scipy.signal import lfilter

    levels, _ = lfilter([alpha], [1, alpha - 1], rows[:-1], zi=[(1 - alpha) * level])
    counts = np.arange(UNSCORED_ROWS, len(rows), dtype=float)
    errors = rows[UNSCORED_ROWS:] - next_value(levels[UNSCORED_ROWS - 1 :], *line, counts, alpha, theta)
    return float(errors @ errors / np.abs(rows).mean())


def _nelder_mead(
    error_of: Callable[..., float], start: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> tuple[np.ndarray, float]:
    """Minimise within bounds by the Nelder-Mead method, with the coefficients of Gao and Han 2012.

    As in statsforecast, the first vertex never shrinks, and the search ends when the errors at the vertices agree.
    """
    size = len(start)
    expansion, contraction, shrinkage = 1 + 2 / size, 0.75 - 1 / (2 * size), 1 - 1 / size

    def towards(origin: np.ndarray, point: np.ndarray, share: float) -> np.ndarray:
        return np.clip(origin + share * (point - origin), lowest, highest)

    start = np.clip(start, lowest, highest)
    simplex = np.tile(start, (size + 1, 1))
    np.fill_diagonal(simplex, np.clip(np.where(start == 0, 1e-4, 1.05 * start), lowest, highest))
    errors = np.array([error_of(*vertex) for vertex in simplex])
    for _ in range(MOST_ITERATIONS):
        if errors.std() < TOLERANCE:
            break
        order = np.argsort(errors, kind="stable")
        best, second_worst, worst = order[[0, -2, -1]]
        centre = (simplex.sum(axis=0) - simplex[worst]) / size
        reflected = towards(centre, simplex[worst], -1)
        reflected_error = error_of(*reflected)
        if reflected_error < errors[best]:
            expanded = towards(centre, reflected, expansion)
            vertex = expanded if error_of(*expanded) < reflected_error else reflected
            is_better = True
        elif reflected_error < errors[second_worst]:
            vertex, is_better = reflected, True
        elif reflected_error < errors[worst]:
            vertex = towards(centre, reflected, contraction)
            is_better = error_of(*vertex) <= reflected_error
        else:
            vertex = towards(centre, reflected, -contraction)
            is_better = error_of(*vertex) < errors[worst]
        if is_better:
            simplex[worst] = vertex
        else:
            simplex[1:] = towards(simplex[best], simplex[1:], shrinkage)
        errors = np.array([error_of(*vertex) for vertex in simplex])
    return simplex[errors.argmin()], float(errors.min())

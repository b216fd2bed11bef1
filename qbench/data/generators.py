"""The two simulated series of Rivera-Ruiz et al. 2022."""

import numpy as np

from qbench.data.series import Series
from qbench.errors import UserError, require_count, require_number


def mackey_glass(n_points: int = 1024, tau: float = 17, step: float = 0.1, keep_every: int = 10) -> Series:
    """Eq. 19 from x(0) = 1.2 and a zero history, by fourth-order Runge-Kutta with the delayed term held over a step."""
    require_count("dataset.n_points", n_points)
    require_count("dataset.keep_every", keep_every)
    require_number("dataset.step", step, low=1e-6)
    require_number("dataset.tau", tau)
    delay, x = round(tau / step), [1.2]
    for i in range(n_points * keep_every):
        past = x[i - delay] if i >= delay else 0.0
        drive = 0.2 * past / (1 + past**10)
        k1 = drive - 0.1 * x[i]
        k2 = drive - 0.1 * (x[i] + step * k1 / 2)
        k3 = drive - 0.1 * (x[i] + step * k2 / 2)
        k4 = drive - 0.1 * (x[i] + step * k3)
        x.append(x[i] + step * (k1 + 2 * k2 + 2 * k3 + k4) / 6)
    return Series(np.array(x[keep_every::keep_every])[:, None], ("x",))


def lorenz(n_points: int = 1001, step: float = 0.01, keep_every: int = 1) -> Series:
    """Eq. 21 from (0, -0.01, 9), by Euler's method."""
    require_count("dataset.n_points", n_points)
    require_count("dataset.keep_every", keep_every)
    require_number("dataset.step", step, low=1e-6)
    x, y, z = 0.0, -0.01, 9.0
    points = []
    for _ in range(n_points * keep_every):
        points.append((x, y, z))
        x, y, z = x + step * 10 * (y - x), y + step * (28 * x - y - z * x), z + step * (x * y - 8 / 3 * z)
    if not np.isfinite(points).all():
        raise UserError(f"Euler's method diverges at dataset.step={step}. Use 0.02 or less.")
    return Series(np.array(points[::keep_every]), ("x", "y", "z"))

"""The two simulated series of Rivera-Ruiz et al. 2022."""

from array import array

import numpy as np

from qbench.data.series import Series
from qbench.errors import MOST_SIMULATED_STEPS, UserError, require_count, require_number

# Far longer than any series, and short enough to count in steps.
LONGEST_DELAY = 1e15


def mackey_glass(n_points: int = 1024, tau: float = 17, step: float = 0.1, keep_every: int = 10) -> Series:
    """Simulate the Mackey-Glass equation with the delay `tau` (the paper's Eq. 19), keeping every `keep_every`th step.

    It starts from x(0) = 1.2 and a zero history. The method is fourth-order Runge-Kutta, with the delayed term held
    fixed over a step.
    """
    n_steps = _steps_to_simulate(n_points, keep_every)
    require_number("dataset.step", step, low=1e-6)
    require_number("dataset.tau", tau, high=LONGEST_DELAY)
    delay = round(tau / step)
    now = 1.2
    x = array("d", [now])
    try:
        for i in range(n_steps):
            past = x[i - delay] if i >= delay else 0.0
            drive = 0.2 * past / (1 + past**10)
            k1 = drive - 0.1 * now
            k2 = drive - 0.1 * (now + step * k1 / 2)
            k3 = drive - 0.1 * (now + step * k2 / 2)
            k4 = drive - 0.1 * (now + step * k3)
            now = now + step * (k1 + 2 * k2 + 2 * k3 + k4) / 6
            x.append(now)
    except OverflowError:
        raise UserError(f"The Runge-Kutta method diverges at dataset.step={step}. Use 1 or less.") from None
    return Series(np.array(x[keep_every::keep_every])[:, None], ("x",))


def lorenz(n_points: int = 1001, step: float = 0.01, keep_every: int = 1) -> Series:
    """Simulate the Lorenz system (the paper's Eq. 21) by Euler's method from (0, -0.01, 9)."""
    n_steps = _steps_to_simulate(n_points, keep_every)
    require_number("dataset.step", step, low=1e-6)
    x, y, z = 0.0, -0.01, 9.0
    kept = array("d", [x, y, z])
    for i in range(1, n_steps):
        x, y, z = x + step * 10 * (y - x), y + step * (28 * x - y - z * x), z + step * (x * y - 8 / 3 * z)
        if i % keep_every == 0:
            kept.fromlist([x, y, z])
    # A coordinate that has overflowed never becomes finite again, so the last point speaks for all.
    if not np.isfinite([x, y, z]).all():
        raise UserError(f"Euler's method diverges at dataset.step={step}. Use 0.02 or less.")
    return Series(np.array(kept).reshape(-1, 3), ("x", "y", "z"))


def _steps_to_simulate(n_points: int, keep_every: int) -> int:
    """Check the two counts, and return their product."""
    require_count("dataset.n_points", n_points, maximum=MOST_SIMULATED_STEPS)
    require_count("dataset.keep_every", keep_every, maximum=MOST_SIMULATED_STEPS)
    require_count("dataset.n_points times dataset.keep_every", n_points * keep_every, maximum=MOST_SIMULATED_STEPS)
    return n_points * keep_every

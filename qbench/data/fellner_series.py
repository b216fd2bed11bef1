"""The three simulated series of Fellner et al. 2025."""

from array import array

import numpy as np

from qbench.data.series import Series
from qbench.errors import MOST_SIMULATED_STEPS, UserError, require_count

DELAY = 17
LORENZ_POINTS = 10_000
LORENZ_SKIPPED = 500


def mackey_glass(n_points: int = 1000) -> Series:
    """Simulate the Mackey-Glass equation from 1.2 and a seeded random history.

    The method is fourth-order Runge-Kutta at step 1, with the delayed term held fixed over a step.
    """
    require_count("dataset.n_points", n_points, maximum=MOST_SIMULATED_STEPS)
    history = 1.2 + 0.2 * (np.random.default_rng(5555).random(DELAY) - 0.5)
    x = array("d", [*history.tolist(), 1.2])
    for _ in range(n_points - 1):
        now = x[-1]
        past = x[-1 - DELAY]
        drive = 0.2 * past / (1 + past**10)
        k1 = drive - 0.1 * now
        k2 = drive - 0.1 * (now + k1 / 2)
        k3 = drive - 0.1 * (now + k2 / 2)
        k4 = drive - 0.1 * (now + k3)
        x.append(now + k1 / 6 + k2 / 3 + k3 / 3 + k4 / 6)
    return Series(np.array(x[DELAY:])[:, None], ("x",))


def henon(n_points: int = 1000) -> Series:
    """Iterate the Henon map with a = 1.4 and b = 0.3, from the origin."""
    require_count("dataset.n_points", n_points, maximum=MOST_SIMULATED_STEPS)
    x, y = 0.0, 0.0
    points = array("d", [x, y])
    for _ in range(n_points - 1):
        x, y = 1 - 1.4 * x**2 + y, 0.3 * x  # x * x rounds differently once, and the map is chaotic
        points.fromlist([x, y])
    return Series(np.array(points).reshape(-1, 2), ("x", "y"))


def lorenz(n_points: int = 1000) -> Series:
    """Solve the Lorenz system from (1, 1, 1), by SciPy's RK45 at its default tolerances.

    The paper takes 10,000 points on [0, 300] and drops the first 500. This is the first `n_points` of the rest.
    """
    from scipy.integrate import solve_ivp

    require_count("dataset.n_points", n_points)
    most = LORENZ_POINTS - LORENZ_SKIPPED
    if n_points > most:
        raise UserError(f"dataset.n_points is {n_points}; this Lorenz series has at most {most}.")

    def slope(_time: float, point: np.ndarray) -> tuple[float, float, float]:
        x, y, z = point
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    times = np.linspace(0, 300, LORENZ_POINTS)[LORENZ_SKIPPED : LORENZ_SKIPPED + n_points]
    # One unit of time more keeps the solver's last, shortened step away from the points that are kept.
    solution = solve_ivp(slope, (0, min(300, times[-1] + 1)), [1.0, 1.0, 1.0], t_eval=times)
    return Series(np.ascontiguousarray(solution.y.T), ("x", "y", "z"))

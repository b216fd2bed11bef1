"""Bayesian optimisation of convex weights (Mechiche-Alami et al., Section 3.3.6)."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from qbench.system.seeding import seed_in_32_bits


def _renormalise(raw: np.ndarray) -> np.ndarray:
    if not raw.any():
        return np.full(len(raw), 1 / len(raw))
    return raw / raw.sum()


# The optimiser works in a box, which each map takes to weights that sum to 1.
WEIGHT_MAPS: dict[str, tuple[tuple[float, float], Callable[[np.ndarray], np.ndarray]]] = {
    "softmax": ((-4.0, 4.0), softmax),
    "renormalise": ((0.0, 1.0), _renormalise),
}


def search_weights(loss: Callable[[np.ndarray], float], size: int, calls: int, weight_map: str, seed: int) -> None:
    """Search for the `size` weights that sum to 1 and minimise `loss`, which must itself keep the best that it sees.

    The first of the `calls` is at equal weights. Up to half are random, and a Gaussian process suggests the rest.
    """
    if size == 1 or calls == 1:
        loss(np.full(size, 1 / size))
        return
    import optuna

    (low, high), to_weights = WEIGHT_MAPS[weight_map]
    names = [f"w{index}" for index in range(size)]

    def objective(trial: optuna.Trial) -> float:
        raw = np.array([trial.suggest_float(name, low, high) for name in names])
        return loss(to_weights(raw))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.GPSampler(
            seed=seed_in_32_bits(seed), n_startup_trials=calls // 2, deterministic_objective=True
        )
        study = optuna.create_study(sampler=sampler)
        study.enqueue_trial(dict.fromkeys(names, (low + high) / 2))
        study.optimize(objective, calls)

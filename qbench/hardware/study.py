"""A stored quantum model's test error against shots and against noise."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbench._fitting.evaluation import score
from qbench._fitting.fitted_model import Fitted
from qbench.data.series import Series
from qbench.data.task import make_tasks
from qbench.errors import UserError, require_count, require_number
from qbench.hardware.device import SimulatedDevice
from qbench.hardware.resources import resources
from qbench.hardware.transfer import on_device
from qbench.models._kernel.qft_krr import QFTKernelRidge
from qbench.quantum.fast.measuring import Unsupported
from qbench.scoring.metrics import ErrorTotals
from qbench.system.moves import moved_names

LARGEST_COUNT = 1e18  # NumPy samples 64-bit counts


def study(
    fitted: Fitted,
    series: Series,
    shots: Sequence[int],
    depolarising: Sequence[float],
    windows: int,
    repeats: int,
) -> dict[str, Any]:
    """Measure a model's RMSE at each number of shots and each rate of noise, and the size of its circuits.

    It is scored on up to `windows` evenly spaced test windows. Squared errors are averaged over `repeats` samplings.
    """
    for name, count in [("windows", windows), ("repeats", repeats), *(("shots", count) for count in shots)]:
        require_count(name, count)
        require_number(name, count, 1, LARGEST_COUNT)
    if not (shots or depolarising):
        raise UserError("shots and depolarising are both empty, which leaves nothing to simulate.")
    for rate in depolarising:
        require_number("depolarising", rate, 1e-12, 0.75)
    task = make_tasks(series, fitted.config)[-1]
    test = task.layout.windows(task.values, task.test)
    test = test[:: math.ceil(len(test) / windows)]
    random = np.random.default_rng(0)

    def rmse(models: Sequence[Fitted]) -> float:
        totals = ErrorTotals(test.shape.targets)
        for model in models:
            score(model, test, totals)
        return totals.metrics()["rmse"]

    def moved(**conditions: Any) -> Fitted:
        return on_device(fitted, task, SimulatedDevice(random=random, **conditions))

    def sampled_rmse(count: int) -> float:
        return rmse([moved(shots=count) for _ in range(repeats)])

    try:
        counter = SimulatedDevice()
        counted = on_device(fitted, task, counter)
        counter.evaluations = 0
        score(counted, test[:1], ErrorTotals(test.shape.targets))
        uncomputed = isinstance(fitted.model, QFTKernelRidge)
        sizes = [resources(circuit, weights, uncomputed) for circuit, weights in counter.circuits.values()]
        largest = {}
        for key in sizes[0]:
            largest[key] = max(size[key] for size in sizes)
        return {
            **largest,
            "circuits_a_forecast": counter.evaluations,
            "windows": len(test),
            "repeats": repeats,
            "exact": rmse([fitted]),
            "shots": [[count, sampled_rmse(count)] for count in shots],
            "depolarising": [[rate, rmse([moved(depolarising=rate)])] for rate in depolarising],
        }
    except Unsupported as reason:
        raise UserError(f"Shots and noise cannot be simulated for {reason}.") from reason


__getattr__ = moved_names(__name__)

"""A stored quantum model's test error against shots and against noise."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qbench._fitting.filled_targets import require_measured_targets
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.rescoring import fit_at_origin
from qbench._fitting.score_windows import score
from qbench.data.series import Series
from qbench.data.task import Task, make_tasks
from qbench.data.windows import Windows
from qbench.errors import UserError, require_count, require_number
from qbench.hardware._on_device import ask_model, may_remember, moved_to
from qbench.hardware.device import SimulatedDevice
from qbench.hardware.resources import NO_COUNTS, count_gates, resources
from qbench.hardware.transfer import on_device
from qbench.models._device import Device
from qbench.models._features.cache import sharing_features
from qbench.models._kernel.qft_krr import QFTKernelRidge
from qbench.quantum.fast.measuring import Unsupported
from qbench.scoring.metrics import ErrorTotals, SeriesTotals, make_totals
from qbench.system.moves import moved_names

LARGEST_COUNT = 1e18  # NumPy samples 64-bit counts


class _Origin(NamedTuple):
    """A model with the task that it was fitted to, and the test windows to score it on."""

    fitted: Fitted
    task: Task
    test: Windows


@sharing_features()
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
    After a rolling evaluation, each window is forecast by the model of its own origin, which is fitted again.
    A model with an `on_device` of its own may add `notes`, and may decline noise.
    """
    for name, count in [("windows", windows), ("repeats", repeats), *(("shots", count) for count in shots)]:
        require_count(name, count)
        require_number(name, count, 1, LARGEST_COUNT)
    if not (shots or depolarising):
        raise UserError("shots and depolarising are both empty, which leaves nothing to simulate.")
    for rate in depolarising:
        require_number("depolarising", rate, 1e-12, 0.75)
    tasks = make_tasks(series, fitted.config, fitted.layout)
    fitted.preparation.require_accepted(fitted.layout, tasks[-1].series)
    require_measured_targets(tasks)
    targets = fitted.layout.shape.targets
    random = np.random.default_rng(0)

    def rmse(scored: Sequence[_Origin]) -> float:
        totals = make_totals(targets, tasks[-1].series.ids if len(tasks) > 1 else ())
        for origin in scored:
            score(origin.fitted, origin.test, totals)
        if not totals.n_windows:
            raise UserError("One of the targets was filled in throughout the windows that were picked. Raise windows.")
        if isinstance(totals, SeriesTotals):  # as the run's own score is, over the series that have a window here
            return float(np.nanmean(totals.by_series()["rmse"]))
        return totals.metrics()["rmse"]

    def moved(**conditions: Any) -> list[_Origin]:
        move: Callable[[Fitted, Task], Fitted]
        if asked is None:
            move = partial(on_device, device=SimulatedDevice(random=random, **conditions))
        else:
            move = partial(moved_to, Device(random=random, remembers=remembers, **conditions))
        return [origin._replace(fitted=move(origin.fitted, origin.task)) for origin in origins]

    def sampled_rmse(count: int) -> float:
        return rmse([origin for _ in range(repeats) for origin in moved(shots=count)])

    try:
        asked = ask_model(fitted)
        sizes = _counted_sizes(fitted, tasks[-1]) if asked is None else _declared_sizes(asked)
        notes = [] if asked is None else asked.notes
        if asked is not None and asked.why_no_noise and depolarising:
            notes.append(f"Noise is not simulated, since {asked.why_no_noise}.")
            depolarising = []
            if not shots:
                raise UserError(f"{notes[-1]} Give some shots, as in shots=[100,10000].")
        remembers = asked is not None and may_remember(fitted, tasks)
        origins = _origins(fitted, tasks, windows)
        return {
            **sizes,
            "windows": sum(len(origin.test) for origin in origins),
            "repeats": repeats,
            "exact": rmse(origins),
            "shots": [[count, sampled_rmse(count)] for count in shots],
            "depolarising": [[rate, rmse(moved(depolarising=rate))] for rate in depolarising],
            **({"notes": notes} if notes else {}),
        }
    except Unsupported as reason:
        raise UserError(f"Shots and noise cannot be simulated for {reason}.") from reason


def _counted_sizes(fitted: Fitted, task: Task) -> dict[str, Any]:
    """Count what one forecast runs on a simulated device. A model that has no circuit is refused."""
    counter = SimulatedDevice()
    counted = on_device(fitted, task, counter)
    counter.evaluations = 0
    score(counted, fitted.layout.windows(task.values, task.test)[:1], ErrorTotals(fitted.layout.shape.targets))
    uncomputed = isinstance(fitted.model, QFTKernelRidge)
    sizes = [resources(circuit, weights, uncomputed) for circuit, weights in counter.circuits.values()]
    largest = {}
    for key in sizes[0]:
        counts = [size[key] for size in sizes]
        largest[key] = None if None in counts else max(counts)
    return {**largest, "circuits_a_forecast": counter.evaluations}


def _declared_sizes(device: Device) -> dict[str, Any]:
    """Return the sizes that a model has declared. Those of its gates are None if it has no count of them."""
    assert device.declared is not None
    qubits, circuits, gates = device.declared
    counts = NO_COUNTS if gates is None else count_gates(gates)
    return {"qubits": qubits, **counts, "circuits_a_forecast": circuits}


def _origins(fitted: Fitted, tasks: Sequence[Task], most_windows: int) -> list[_Origin]:
    """Pick evenly spaced test windows, and give each task that has some its model. `fitted` is that of the last."""
    scored = [task for task in tasks if task.filled is None or task.windows(task.test).has_measured_target.any()]
    kept = scored[:: -math.ceil(len(scored) / most_windows)][::-1]
    origins = []
    for task in kept:
        test = task.windows(task.test)
        measured = np.flatnonzero(test.has_measured_target)
        stride = math.ceil(len(measured) / (most_windows // len(kept)))
        test = test[::stride] if test.filled is None else test[measured[::stride]]
        origins.append(_Origin(fitted if task is tasks[-1] else fit_at_origin(fitted, task), task, test))
    return origins


__getattr__ = moved_names(__name__)

"""Moving a model onto a device through its own `on_device`, which may have it fitted again there."""

import copy
import dataclasses
from collections.abc import Sequence

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import model_seed
from qbench._fitting.model_adapters import HistoryAdapter
from qbench._fitting.model_calls import fit_to_histories, fit_to_windows, with_its_files
from qbench.data.scaling import Scaler
from qbench.data.task import Task
from qbench.data.windows import Windows
from qbench.errors import UserError
from qbench.models._device import Device
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.system.seeding import seeded

FITTED_AGAIN = "The model is fitted again under each condition, to training data that is measured in the same way."


def ask_model(fitted: Fitted) -> Device | None:
    """Return a device that holds what the model says of itself, or None if it has no `on_device`. Nothing is fitted."""
    device = Device()

    def fit(model: Model) -> Model:
        device.note(FITTED_AGAIN)
        return model

    with with_its_files(fitted.model):
        if fitted.model.on_device(device, fit) is None:
            return None
    if device.declared is None:
        raise UserError(f"{type(fitted.model).__name__}.on_device must call `device.declare(qubits, circuits)`.")
    return device


def moved_to(device: Device, fitted: Fitted, task: Task) -> Fitted:
    """Return a copy that measures on `device`. `task` is the one that the model was fitted to."""
    with with_its_files(fitted.model), seeded(model_seed(fitted.config)):
        model = fitted.model.on_device(device, lambda unfitted: fit_like(fitted, task, unfitted))
    if not isinstance(model, Model):
        raise UserError(f"{type(fitted.model).__name__}.on_device must return a model, not {type(model).__name__}.")
    return dataclasses.replace(fitted, model=model)


def may_remember(fitted: Fitted, tasks: Sequence[Task]) -> bool:
    """Tell whether rolling origins may share the measurement of each window, as they would on a real device.

    Windows are recognised by their values. Equal ones would share their sampling error, and a readout could learn it.
    """
    if len(tasks) == 1:
        return False
    if fitted.reads_history:  # its rows are recognised by their places
        return True
    prepared = fitted.preparation.task(tasks[-1])
    windows = prepared.layout.inputs(prepared.values)
    return len({hash(window.tobytes()) for window in windows}) == len(windows) and not prepared.series.ids


def fit_like(fitted: Fitted, task: Task, model: Model) -> Model:
    """Fit `model` to the rows that `fitted` had, in the same stages, but with no tuning."""
    task = fitted.preparation.task(task)
    if isinstance(model, HistoryModel):
        fit_to_histories(model, task.layout.shape, HistoryAdapter(task.layout).histories_before(task, task.test))
    elif fitted.config.protocol.refit and task.validation:
        earlier = copy.copy(model)
        fit_to_windows(earlier, *_windows(task, task.fit_scaler()))
        fit_to_windows(model, *_windows(task.without_validation(), fitted.scaler), earlier)
    else:
        fit_to_windows(model, *_windows(task, fitted.scaler))
    return model


def _windows(task: Task, scaler: Scaler) -> tuple[Windows, Windows | None]:
    """Return the scaled training windows, and the validation windows that have no filled target, if there are any."""
    values: np.ndarray = scaler.apply(task.values)
    train = task.layout.windows(values, task.train, task.filled).bare()
    if not task.validation:
        return train, None
    return train, task.layout.windows(values, task.validation, task.filled).bare().wholly_measured() or None

"""Calling a model, which may be anyone's, and refusing what it returns or sets if the rest of qbench cannot use it."""

import inspect
import numbers
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from qbench.data.histories import Histories
from qbench.data.windows import Shape, Windows
from qbench.errors import CannotBeSaved, UserError
from qbench.models._default_state import FILES, restore_attributes, save_attributes
from qbench.models.base import Arrays, Model
from qbench.models.history import HistoryModel, Report
from qbench.system._stored_files import reading_from


def with_its_files(model: Model) -> AbstractContextManager[None]:
    """Within the block, make the model read its files as they were when it was fitted."""
    return reading_from(vars(model).get(FILES, {}))


def fit_to_windows(model: Model, train: Windows, validation: Windows | None, earlier: Model | None = None) -> None:
    """Fit a model, or with `earlier` fit it again. One with a `fit` of its own is checked and given its shape first."""
    if type(model).fit is not Model.fit:
        _require_arguments(model.fit, 2, "fit(self, train, validation=None)")
        type(model).check(model, train.shape, len(train))
        model.shape = train.shape
    if earlier is not None and type(model).fit_again is not Model.fit_again:
        model.fit_again(train, earlier)
    else:
        model.fit(train, validation)
    _require_usable_attributes(model, train.shape)


def fit_to_histories(model: HistoryModel, shape: Shape, histories: Histories, report: Report = None) -> None:
    """Fit a model that reads whole histories. Its `fit_histories` need not take `report`, nor call its parent's."""
    kind = type(model)
    if kind.fit is not Model.fit and kind.fit_histories is HistoryModel.fit_histories:
        raise UserError(f"{kind.__name__} is a HistoryModel, which learns in `fit_histories(self, shape, histories)`.")
    _require_arguments(model.fit_histories, 2, "fit_histories(self, shape, histories)")
    model.check_histories(shape, int(histories.lengths.max()))
    model.shape = shape
    if _takes(model.fit_histories, 3):
        model.fit_histories(shape, histories, report)
    else:
        model.fit_histories(shape, histories)
    _require_usable_attributes(model, shape)


def predict_with(model: Model, inputs: np.ndarray) -> np.ndarray:
    """Return a model's forecasts from scaled windows, as an array of the right shape."""
    with with_its_files(model):
        return as_forecasts(model.predict(inputs), len(inputs), model.shape)


def forecast_with(model: HistoryModel, histories: Histories) -> np.ndarray:
    """Return a model's forecasts from whole histories, as an array of the right shape."""
    with with_its_files(model):
        return as_forecasts(model.forecast(histories), len(histories), model.shape)


def as_array(returned: Any) -> np.ndarray:
    """Turn what a model returned into an array. It holds objects if that was not numbers."""
    try:
        return np.asarray(returned.detach().cpu() if hasattr(returned, "detach") else returned)
    except (ValueError, TypeError, RuntimeError):
        return np.asarray(None)


def as_forecasts(returned: Any, n_windows: int, shape: Shape) -> np.ndarray:
    """Turn an array, tensor or nested list into an array, and refuse it unless it is `[window, horizon, target]`."""
    expected = (n_windows, shape.horizon, shape.n_targets)
    forecasts = as_array(returned)
    if forecasts.dtype.kind not in "fiub":
        found = "None" if returned is None else f"a {type(returned).__name__} that is not an array of real numbers"
        raise UserError(f"The model returned {found}. It must return forecasts [window, horizon, target], {expected}.")
    if forecasts.shape != expected:
        fix = ""
        if forecasts.size == np.prod(expected) and forecasts.shape[:1] == expected[:1] and forecasts.ndim < 3:
            fix = " Reshape it to (len(inputs), self.shape.horizon, self.shape.n_targets)."
        raise UserError(f"The model returned shape {forecasts.shape}; [window, horizon, target] is {expected}.{fix}")
    return forecasts if forecasts.dtype.kind == "f" else forecasts.astype(np.float64)


def has_own_state(model: Model) -> bool:
    """Tell whether a model says itself what to store. A `state` alone may be a reservoir's, and mean something else."""
    kind = type(model)
    return kind.state is not Model.state and (kind._restore is not Model._restore or kind.restore is not Model.restore)


def state_of(model: Model) -> tuple[Arrays, list[str]]:
    """Return a model's arrays, and a phrase for each attribute that is left to its constructor to make again."""
    if not has_own_state(model):
        return save_attributes(model)
    state = type(model).state(model)
    for name, value in state.items():
        if np.asarray(value).dtype == object:
            raise CannotBeSaved(f"{type(model).__name__} cannot be saved: `{name}` in its state is no plain array.")
    return state, []


def restore_state(model: Model, shape: Shape, state: Arrays) -> None:
    """Give a model that has just been built the arrays that `state_of` returned."""
    if has_own_state(model):
        type(model).restore(model, shape, state)
    else:
        model.shape = shape
        restore_attributes(model, state)


def _takes(method: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(method).bind(*[None] * count)
    except TypeError:
        return False
    return True


def _require_arguments(method: Any, count: int, written: str) -> None:
    if not _takes(method, count):
        raise UserError(f"{type(method.__self__).__name__} must define `{written}`, with those arguments.")


def _require_usable_attributes(model: Model, shape: Shape) -> None:
    """Refuse a fitted model that has used one of `Model`'s attributes for something else."""
    is_usable = {
        "shape": isinstance(model.shape, Shape) and model.shape == shape,
        "history": isinstance(model.history, list) and all(map(_are_named_numbers, model.history)),
        "diagnostics": _are_named_numbers(model.diagnostics),
    }
    meanings = {
        "shape": "the sizes of the windows",
        "history": 'curves to log, such as [{"train_loss": 0.3}, ...]',
        "diagnostics": 'numbers to log, such as {"rank": 4}',
    }
    for name, usable in is_usable.items():
        if not usable:
            raise UserError(
                f"{type(model).__name__} sets `{name}`, which in a qbench model holds {meanings[name]}. "
                "Give it that form, or another name."
            )
    # NumPy's and torch's numbers cannot be written as JSON.
    model.history = [{name: _plain_number(value) for name, value in step.items()} for step in model.history]


def _are_named_numbers(values: Any) -> bool:
    return isinstance(values, dict) and all(
        isinstance(_plain_number(value), numbers.Real | None) for value in values.values()
    )


def _plain_number(value: Any) -> Any:
    is_one_number = hasattr(value, "item") and np.prod(value.shape) == 1
    return value.item() if is_one_number else value

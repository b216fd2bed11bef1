"""Finding forecasts that go wrong because their windows lie far outside the training range.

Whether that harms a model is found by trying it, so it holds for anyone's model. The window is moved back into the
range, and forecast again. A model that follows its inputs, as a line through a trend does, then gives the same forecast
moved by as much. A circuit, a kernel or a saturated network does not.

A model that carries a state is tried in the same way, with the latest rows of its history as the window. Naive
forecasts have no training range, and nor do the statistical models, which follow any level.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import is_users_model
from qbench._fitting.model_calls import forecast_with, predict_with
from qbench._fitting.training_range import TrainingRange
from qbench.data.histories import Histories
from qbench.data.task import Task
from qbench.data.windows import Layout, batch_slices
from qbench.models._features.recurrent_model import RecurrentFeatureModel
from qbench.models.history import HistoryModel
from qbench.system._wording import quoted
from qbench.system.seeding import seeded

# A score is in doubt once this share of the test windows go wrong, and this many. Fewer may be just outliers.
SHARE_OF_WINDOWS = 0.05
FEWEST_WINDOWS = 3
MOST_WINDOWS_TRIED = 64  # of each fit
HISTORY_ROWS = 100  # after which a reservoir has as a rule forgotten its start
FOLLOWS_WITHIN = 0.1  # as a share of how far the window was moved, up to the range's margin
MUCH_FURTHER = 10  # an input that is this many times as far out as a target is named beside it


class _FarValue(NamedTuple):
    """A value far outside the training range. Of several, the greatest is the one to name: a target if there is one."""

    is_target: bool
    margins_outside: float
    channel: str
    described: str


def doubt_about_test_rows(fits: Sequence[Fitted], tasks: Sequence[Task]) -> str | None:
    """Return a warning if enough test windows end far outside the training range, and the model does not follow."""
    if _range_of(fits[0]) is None:
        return None
    n_windows = sum(task.n_windows(task.test) for task in tasks)
    enough = max(SHARE_OF_WINDOWS * n_windows, min(FEWEST_WINDOWS, n_windows))
    n_astray = 0.0
    far_values = []
    for fitted, task in zip(fits, tasks, strict=True):
        prepared = fitted.preparation.task(task)
        layout = prepared.layout
        histories = layout.histories(prepared.values, prepared.test)
        last_steps = _latest_rows(layout, histories, 1)
        windows = np.flatnonzero(_excess(fitted, last_steps, histories).any(axis=(1, 2)))
        if windows.size:
            far = histories[windows]
            far_values.append(_furthest(fitted, last_steps[windows], far))
            tried = far[:: math.ceil(len(far) / MOST_WINDOWS_TRIED)]
            astray = _goes_astray(fitted, tried, prepared.actual_after(tried))
            n_astray += len(far) * astray.mean()
    return _warning(fits[0], "The test rows", max(far_values)) if n_astray >= enough else None


def doubt_about_new_rows(fitted: Fitted, histories: Histories) -> str | None:
    """Return a warning if any of these histories ends far outside the training range, and the model does not follow."""
    if _range_of(fitted) is None:
        return None
    layout = fitted.model_layout
    far_values = []
    n_astray = 0
    for part in batch_slices(len(histories), layout.shape.n_inputs + layout.shape.n_outputs):
        prepared = fitted.preparation.histories(fitted.layout, histories[part])
        inputs = _latest_rows(layout, prepared, 1) if fitted.reads_history else layout.last_inputs(prepared)
        far = np.flatnonzero(_excess(fitted, inputs, prepared).any(axis=(1, 2)))
        astray = far[_goes_astray(fitted, prepared[far])] if far.size else far
        if astray.size:
            far_values.append(_furthest(fitted, inputs[astray], prepared[astray]))
            n_astray += astray.size
    if not n_astray:
        return None
    rows = "The latest rows" if len(histories) == 1 else f"The rows behind {n_astray:,} of {len(histories):,} forecasts"
    return _warning(fitted, rows, max(far_values))


def _range_of(fitted: Fitted) -> TrainingRange | None:
    may_carry_a_state = isinstance(fitted.model, RecurrentFeatureModel) or is_users_model(fitted.config)
    is_statistical = fitted.reads_history and not may_carry_a_state
    return None if is_statistical or fitted.model.is_naive else fitted.training_range


def _latest_rows(layout: Layout, histories: Histories, n_rows: int) -> np.ndarray:
    """Return the end of each history as `[window, row, channel]`. A short one is padded with its first row."""
    back = np.arange(n_rows)[::-1, None] + layout.delays
    rows = np.maximum(histories.stops[:, None, None] - 1 - back, histories.starts[:, None, None])
    return histories.values[rows, np.arange(layout.shape.n_channels)]


def _windows(fitted: Fitted, histories: Histories) -> np.ndarray:
    """Return the inputs `[window, step, channel]` that the model is tried on."""
    layout = fitted.model_layout
    if fitted.reads_history:
        return _latest_rows(layout, histories, max(HISTORY_ROWS, 2 * layout.shape.season))
    return layout.last_inputs(histories)


def _forecast_scaled(fitted: Fitted, scaled: np.ndarray, histories: Histories) -> np.ndarray:
    """Forecast in scaled units from scaled windows, which stand for the ends of `histories`."""
    if not isinstance(fitted.model, HistoryModel):
        return predict_with(fitted.model, scaled)
    scaler = fitted.scaler.at(histories.members)
    ends = Histories.of_windows(scaler.invert(scaled), histories.ahead)
    forecasts = forecast_with(fitted.model, replace(ends, members=histories.members, ids=histories.ids))
    return scaler.of(fitted.model_layout.shape.target_index).apply(forecasts)


def _excess(fitted: Fitted, inputs: np.ndarray, histories: Histories) -> np.ndarray:
    assert fitted.training_range is not None
    return fitted.training_range.excess(fitted.scaler.at(histories.members).apply(inputs))


def _goes_astray(fitted: Fitted, histories: Histories, actual: np.ndarray | None = None) -> np.ndarray:
    """Tell for each history whether the first forecast step fails to follow the window at its end.

    Where the `actual` values are known, a forecast also passes if following would not have brought it closer to them.
    """
    trained = fitted.training_range
    assert trained is not None
    inputs = _windows(fitted, histories)
    if fitted.model.samples_shots:  # two of its forecasts differ anyway, and a circuit's outputs are bounded
        return np.ones(len(inputs), dtype=bool)
    scaled = fitted.scaler.at(histories.members).apply(inputs)
    last = scaled[:, -1:]
    shift = last - np.clip(last, trained.lowest, trained.highest)
    is_far = trained.excess(last) != 0
    # An outlier earlier in the window is not part of its level, and is cut back by itself.
    inside = scaled - shift - trained.excess(scaled - shift) * ~is_far
    try:
        with seeded(0), np.errstate(all="ignore"):
            as_given = np.array(_forecast_scaled(fitted, scaled, histories))
        with seeded(0), np.errstate(all="ignore"):
            moved = _forecast_scaled(fitted, inside, histories)
    except Exception:  # a user's model may refuse the moved windows, which must not cost it its forecast
        # One that reads histories may merely need more rows than it was tried on.
        return np.full(len(inputs), not fitted.reads_history)
    targets = fitted.layout.shape.target_index
    following = moved + shift[:, :, targets]
    allowed = np.minimum(np.where(is_far, FOLLOWS_WITHIN * np.abs(shift), np.inf), trained.margin)[:, :, targets]
    passes = np.abs(as_given - following) <= allowed
    if actual is not None:
        actual = fitted.scaler.of(targets).at(histories.members).apply(actual)
        passes |= np.isnan(actual) | (np.abs(as_given - actual) <= np.abs(following - actual))
    return ~passes[:, 0].all(axis=1)


def _furthest(fitted: Fitted, inputs: np.ndarray, histories: Histories) -> _FarValue:
    """Describe the value of `inputs[window, step, channel]` that lies furthest out, in the units of its series."""
    trained = fitted.training_range
    assert trained is not None
    shape = fitted.model_layout.shape
    margins = np.abs(_excess(fitted, inputs, histories)) / np.maximum(trained.margin, np.finfo(np.float32).tiny)
    is_target = np.isin(np.arange(shape.n_channels), shape.target_positions)
    furthest_of_all = margins.max(axis=(0, 1))
    if margins[:, :, is_target].any():
        margins = margins * is_target
    window, step, channel = np.unravel_index(margins.argmax(), margins.shape)
    ends = np.stack([trained.lowest, trained.highest])[None]
    low, high = fitted.scaler.at(histories.members[[window]]).invert(ends)[0, :, channel]
    value, low_text, high_text = _told_apart(float(inputs[window, step, channel]), low, high)
    name = quoted(shape.channels[channel])
    if is_target[channel] and fitted.preparation.transform is not None:
        name += f" under dataset.transform={fitted.preparation.transform.name}"
    if series := histories.name(int(window)):
        name += f" in the series {quoted(series)}"
    in_training = f"was always {low_text}" if low_text == high_text else f"ran from {low_text} to {high_text}"
    described = f"{name} reaches {value}, and in training {in_training}"
    if furthest_of_all.max() > MUCH_FURTHER * margins.max():
        other = quoted(shape.channels[furthest_of_all.argmax()])
        described += f" (the input {other} lies much further out, and may be the cause)"
    return _FarValue(bool(is_target[channel]), float(margins.max()), shape.channels[channel], described)


def _told_apart(value: float, low: float, high: float) -> list[str]:
    """Write a value and a range with enough digits to show the gap between them."""
    gap = max(low - value, value - high)
    size = max(abs(value), abs(low), abs(high))
    digits = min(17, max(4, 2 + math.ceil(math.log10(size / gap)))) if gap > 0 else 17
    return [f"{float(f'{number:.{digits}g}'):.{max(digits, 9)}g}" for number in (value, low, high)]


def _warning(fitted: Fitted, rows: str, far: _FarValue) -> str:
    start = f"{rows} leave the training range: {far.described}."
    if not far.is_target:
        return (
            f"{start} The forecasts depend on that input, and may be far off. Give the model its changes, or leave it "
            "out of dataset.inputs: dataset.transform=diff changes only the targets."
        )
    transform = fitted.preparation.transform
    if transform is None:
        advice = "For a trend, fit the model with dataset.transform=diff."
    elif transform.name != "log_diff":
        advice = "For steady growth, fit the model with dataset.transform=log_diff."
    else:
        advice = "Fit the model to rows like these."
    return f"{start} The forecasts do not follow them there, and may be far off. {advice}"

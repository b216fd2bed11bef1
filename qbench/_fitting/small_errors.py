"""Finding test errors that are too small to be true.

An error is set against that of a linear regression on the target's own past. A smooth series with no noise is easy for
that regression too, so its tiny errors raise no doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench.data.task import Task
from qbench.scoring.conformal import HeldOutErrors
from qbench.system._wording import quoted

FEWEST_TEST_VALUES = 5  # fewer can be forecast exactly by luck
FEWEST_TRAINING_WINDOWS = 12
MOST_TRAINING_WINDOWS = 1000
MOST_STEPS = 64  # of a window, counted from its end
MOST_TARGETS = 8  # those with the least errors are looked into
# As shares of a target's usual change from row to row.
WORTH_A_LOOK = 0.7
NO_NOISE = 1e-2
# As shares of the error that the target's own past leaves.
EXACT = 1e-6
TINY_WITH_OTHER_INPUTS = 1e-3
HELPED_BY_AN_INPUT = 0.8
LEFT_BY_A_COPY = 0.02  # what an input that is the target leaves of it, even when rounded to fewer digits


class _Regression(NamedTuple):
    """What the training rows say of one target's next value.

    Attributes:
        error: The mean error of a linear regression on its own past, in units of its usual change.
        copy: The name of an input that by itself explains nearly all of that error, if there is one.
    """

    error: float
    copy: str | None


def doubt_about_errors(fitted: Fitted, task: Task, errors: HeldOutErrors) -> str | None:
    """Return a warning if the `errors` of some target, at the first step, are too small to be true."""
    if fitted.spread is None or fitted.naive is None:
        return None
    sizes = errors.sizes[:, 0]
    counts = np.isfinite(sizes).sum(axis=0)
    means = np.where(counts >= FEWEST_TEST_VALUES, np.nansum(sizes, axis=0) / np.maximum(counts, 1), np.inf)
    shape = task.layout.shape
    has_other_inputs = shape.n_channels > 1 and not fitted.model.is_naive
    tiny = TINY_WITH_OTHER_INPUTS if has_other_inputs else EXACT
    for target in np.argsort(means)[:MOST_TARGETS].tolist():
        # Where MASE is undefined, the rows are constant or repeat, and an exact forecast is no surprise.
        if means[target] > (WORTH_A_LOOK if has_other_inputs else EXACT) or np.isnan(fitted.naive[:, target]).all():
            continue
        regression = _regress(fitted, task, target)
        if regression.error < NO_NOISE:
            continue
        start = f"The error on {quoted(shape.targets[target])} is too small to be true, unless the series has no noise"
        if has_other_inputs and regression.copy and means[target] < HELPED_BY_AN_INPUT * regression.error:
            advice = f"leave it out, or hold it back, as in '+dataset.delays={{{regression.copy}:1}}'"
            if regression.copy in (*fitted.preparation.known, *shape.targets):  # neither can be held back
                advice = f"take it out of dataset.{'target' if regression.copy in shape.targets else 'known'}"
            return (
                f"{start}. The input {quoted(regression.copy)} may hold the target: it gives the next value almost "
                f"exactly. If it is not known that early, {advice}."
            )
        if means[target] < tiny * regression.error:
            inputs = " An input may hold the target, alone or with others." if has_other_inputs else ""
            return f"{start}.{inputs} The test rows may be constant, or a copy of earlier ones."
    return None


def _regress(fitted: Fitted, task: Task, target: int) -> _Regression:
    """Regress a target's first step on its own past, in some training windows, and then on each other input value."""
    assert fitted.spread is not None
    layout = task.layout
    shape = layout.shape
    histories = layout.histories(task.values, task.train)
    is_usable = np.isfinite(fitted.spread[histories.members, target])
    if task.filled is not None:
        is_usable &= ~task.filled[histories.stops - 1 + layout.rows_ahead[0], shape.target_positions[target]]
    histories = histories[is_usable]
    if len(histories) < FEWEST_TRAINING_WINDOWS:
        return _Regression(1.0, None)
    histories = histories[:: math.ceil(len(histories) / MOST_TRAINING_WINDOWS)]
    steps = np.arange(min(shape.lookback, MOST_STEPS, len(histories) // 4))
    own = shape.target_positions[target]
    # Each of many series counts alike, whatever its size.
    weights = 1 / fitted.spread[histories.members, target, None]

    def column(channel: int, rows_after_origin: np.ndarray) -> np.ndarray:
        values = histories.values[histories.stops[:, None] - 1 + rows_after_origin, channel]
        return weights * (values - values[0, 0])  # a large offset would cost the regression its digits

    basis = np.linalg.qr(np.column_stack([weights, column(own, -layout.spacing * steps)]))[0]

    def unexplained(columns: np.ndarray) -> np.ndarray:
        return columns - basis @ (basis.T @ columns)

    residuals = unexplained(column(own, layout.rows_ahead[:1]))[:, 0]
    copy = None
    for channel, name in enumerate(shape.channels):
        rows = -layout.spacing * steps - layout.delays[channel]
        if fitted.preparation.shows_known and name in fitted.preparation.known:
            rows = np.append(rows, layout.rows_ahead[0])
        if channel != own and _share_left(residuals, unexplained(column(channel, rows))) < LEFT_BY_A_COPY:
            copy = name
            break
    return _Regression(float(np.abs(residuals).mean()), copy)


@np.errstate(divide="ignore", invalid="ignore")
def _share_left(residuals: np.ndarray, columns: np.ndarray) -> float:
    """Return the least share of the residuals' size that is left after a regression on any one of the columns."""
    squared_correlations = (residuals @ columns) ** 2 / ((residuals @ residuals) * np.square(columns).sum(axis=0))
    return math.sqrt(max(0.0, 1 - np.nan_to_num(squared_correlations).max()))

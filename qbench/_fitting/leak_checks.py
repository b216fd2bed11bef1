"""Checking that a forecast depends on its own window or history alone.

Test windows are scored in batches, where the next window holds the answer. In use, a window comes by itself.
"""

import logging
from dataclasses import replace

import numpy as np

from qbench._fitting.model_calls import as_array, forecast_with, predict_with, with_its_files
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import BATCH_VALUES, Shape
from qbench.errors import UserError
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

MOST_WINDOWS = 96
# As shares of the values' size. Another batch size changes the order of sums, which shows in float32.
SAME_SIZE_TOLERANCE = 1e-6
OTHER_SIZE_TOLERANCE = 1e-4
USUAL_CAUSES = (
    "The usual causes are a recurrent or attention layer without batch_first=True, a mean, norm or softmax over "
    "dimension 0, and a reshape that mixes the windows."
)


class DependsOnOtherWindows(UserError):
    """The model's scores would not be those of the forecasts that it makes."""


def require_independence(model: Model, inputs: np.ndarray) -> None:
    """Refuse a model whose forecast of a window depends on other windows, in its batch or in earlier calls.

    `inputs` are consecutive scaled windows, of which the first few are tried. A model that samples shots is not
    checked, since no two of its forecasts are the same.
    """
    inputs = inputs[: min(MOST_WINDOWS, max(4, BATCH_VALUES // inputs[0].size))]
    if model.samples_shots or len(inputs) < 2:
        return

    def forecast(windows: np.ndarray, seed: int = 0) -> np.ndarray:
        with seeded(seed):
            return np.array(predict_with(model, windows))

    together = forecast(inputs)
    if not np.isfinite(together).all():
        return  # scoring names this fault
    size = max(np.abs(together).max(), np.abs(inputs).max())

    def differ(one: np.ndarray, other: np.ndarray, tolerance: float) -> bool:
        return one.shape != other.shape or not np.allclose(one, other, rtol=0, atol=tolerance * size)

    is_random = differ(forecast(inputs, seed=1), together, SAME_SIZE_TOLERANCE)
    if is_random and differ(forecast(inputs), together, SAME_SIZE_TOLERANCE):
        raise DependsOnOtherWindows(
            "The model gives other forecasts when it is shown the same windows again, so they depend on the other "
            "windows that it has seen. The usual cause is a hidden state that is kept from one call to the next."
        )
    if is_random:
        log.warning("The model draws random numbers as it forecasts, so it gives another forecast each time.")
    # The first, middle and last windows keep their places while the others are shuffled. At least one must move.
    count = len(inputs)
    kept = np.unique([0, count // 2, count - 1][: count - 1])
    shuffled = np.roll(np.arange(count), 1 + count // 3)[::-1]
    among_others = np.array(inputs[shuffled])
    among_others[kept] = inputs[kept]
    mixed = differ(forecast(among_others)[kept], together[kept], SAME_SIZE_TOLERANCE)
    if not mixed and not is_random:
        tried = {*kept, count - 1}
        mixed = any(differ(_predict_alone(model, inputs[i]), together[i : i + 1], OTHER_SIZE_TOLERANCE) for i in tried)
    if mixed:
        raise DependsOnOtherWindows(
            f"A forecast of this model depends on the other windows in its batch. {USUAL_CAUSES}"
        )


def require_no_foresight(model: HistoryModel, histories: Histories) -> None:
    """Refuse a model that reads past the end of a history.

    Histories share one array, which goes on past their ends. The first must get the same forecast without those rows.
    """
    with seeded(0):
        among_others = forecast_with(model, histories[np.unique([0, min(1, len(histories) - 1), len(histories) - 1])])[
            :1
        ]
    with seeded(0):
        alone = forecast_with(model, histories[:1].copied())
    # A forecast near zero is rounded like the values that it was computed from.
    rounding = OTHER_SIZE_TOLERANCE * histories.rows(0)[:, model.shape.target_index].std(axis=0)
    if not np.allclose(among_others, alone, rtol=OTHER_SIZE_TOLERANCE, atol=rounding, equal_nan=True):
        raise DependsOnOtherWindows("A forecast of this model depends on rows that are not in its history.")


def made_up_windows(shape: Shape, count: int) -> np.ndarray:
    """Make scaled inputs to try a model on when its data is not at hand."""
    return np.random.default_rng(0).uniform(0.1, 0.9, (count, shape.lookback, shape.n_channels))


def first_windows(task: Task, rows: range | Spans, scaler: Scaler) -> np.ndarray:
    """Return scaled inputs to try a model on: the first windows of a part, after earlier ones if it has only a few."""
    layout = task.layout
    spans = Spans.of(rows)
    spans = spans.only(np.arange(min(len(spans.starts), MOST_WINDOWS)))
    earlier = np.minimum(spans.starts, spans.stops - layout.span + 1 - MOST_WINDOWS // 8)
    spans = replace(spans, starts=np.maximum(spans.firsts + layout.reach, earlier), latest_last=False)
    histories = layout.histories(task.values, spans)[:MOST_WINDOWS]
    return scaler.at(histories.members).apply(layout.last_inputs(histories))


def _predict_alone(model: Model, window: np.ndarray) -> np.ndarray:
    try:
        with with_its_files(model):
            return as_array(model.predict(window[None]))
    except UserError:
        raise
    except Exception as error:
        raise DependsOnOtherWindows(
            f"The model fails on one window alone, which is how it forecasts: {type(error).__name__}: {error}\n"
            "The usual cause is a squeeze() with no dimension, which also drops a batch of one."
        ) from error

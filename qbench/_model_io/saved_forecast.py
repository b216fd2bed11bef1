"""A forecast from made-up inputs, which is stored with a model to tell whether it still forecasts as it did."""

import logging

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.leak_checks import OTHER_SIZE_TOLERANCE, made_up_windows
from qbench._fitting.model_calls import forecast_with, predict_with
from qbench.data.histories import Histories
from qbench.models.history import HistoryModel
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

HISTORY_ROWS = 64
# As a share of the forecast's size. Another machine rounds otherwise, most of all in float32.
OTHER_MACHINE_TOLERANCE = 1e-3


def sample_forecast(fitted: Fitted) -> np.ndarray | None:
    """Forecast from made-up inputs. Return None for a model of which that would show nothing."""
    model, layout = fitted.model, fitted.model_layout
    if model.samples_shots:
        return None
    with seeded(0):
        if not isinstance(model, HistoryModel):
            return predict_with(model, made_up_windows(layout.shape, 4))
        if type(model).covering is not HistoryModel.covering:
            return None  # a made-up history would get a new fit, which tests nothing that was stored
        n_rows = max(HISTORY_ROWS, 2 * layout.shape.season, layout.history)
        rows = np.random.default_rng(0).uniform(0.1, 0.9, (1, n_rows, layout.shape.n_channels))
        scaler = fitted.scaler.at(np.zeros(1, dtype=np.int64))
        return forecast_with(model, Histories.of_windows(scaler.invert(rows), layout.rows_ahead))


def are_alike(saved: np.ndarray, found: np.ndarray | None, tolerance: float = OTHER_SIZE_TOLERANCE) -> bool:
    """Tell whether two sample forecasts differ by no more than rounding."""
    size = np.nanmax(np.abs(saved), initial=1.0)
    return found is None or np.allclose(saved, found, rtol=0, atol=tolerance * size, equal_nan=True)


def warn_if_changed(fitted: Fitted, saved: np.ndarray) -> None:
    """Warn if a loaded model no longer gives the sample forecast that it gave when it was saved."""
    try:
        is_unchanged = are_alike(saved, sample_forecast(fitted), OTHER_MACHINE_TOLERANCE)
        fault = ""
    except Exception as error:
        is_unchanged = False
        fault = f" It now fails with {type(error).__name__}: {error}"
    if not is_unchanged:
        log.warning(
            "This model no longer gives the forecast that it gave when it was saved, so its scores may not hold. "
            "Something that is not stored with it has changed, such as a library, a notebook's class or a file.%s",
            fault,
        )

"""The registry of qbench's own metrics. docs/metrics.md defines each, and metrics.py sums those that runs record."""

from dataclasses import replace
from functools import partial

import numpy as np

from qbench.scoring._metric import MeanOfTerms, Metric, RecordedMetric


def _smape_terms(actual: np.ndarray, forecast: np.ndarray, last: np.ndarray) -> np.ndarray:
    sizes = np.abs(actual) + np.abs(forecast)
    # A forecast of 0 for a value of 0 has no error.
    return 2 * np.abs(forecast - actual) / np.where(sizes > 0, sizes, 1)


def _qlike_terms(actual: np.ndarray, forecast: np.ndarray, last: np.ndarray) -> np.ndarray:
    ratios = actual / np.where(forecast > 0, forecast, np.nan)
    return ratios - np.log(ratios) - 1


def _direction_terms(actual: np.ndarray, forecast: np.ndarray, last: np.ndarray) -> np.ndarray:
    # Scaling a value and scaling it back may move it by rounding, which is no forecast of a change.
    rounding = 1e-12 * np.abs(last).max(axis=0)
    forecast_change = np.where(np.abs(forecast - last) > rounding, forecast - last, 0)
    return (np.sign(forecast_change) == np.sign(actual - last)).astype(np.float64)


def _pinball_terms(actual: np.ndarray, forecast: np.ndarray, last: np.ndarray, quantile: float) -> np.ndarray:
    shortfalls = actual - forecast
    return np.maximum(quantile * shortfalls, (quantile - 1) * shortfalls)


def pinball(quantile: float) -> MeanOfTerms:
    """Return the pinball loss of forecasts of this quantile."""
    terms = partial(_pinball_terms, quantile=quantile)
    return MeanOfTerms(None, "pinball", False, f"pinball loss ({quantile:g})", terms=terms, quantile=quantile)


def _score(name: str, label: str, higher_is_better: bool = False) -> RecordedMetric:
    return RecordedMetric(None, name, higher_is_better, label)


def _fact(name: str, higher_is_better: bool | None, label: str = "") -> RecordedMetric:
    return RecordedMetric(None, name, higher_is_better, label, scores_forecasts=False)


_SCORES = [
    _score("mse", "MSE"),
    _score("rmse", "RMSE"),
    _score("mae", "MAE"),
    _score("mape", "MAPE"),
    _score("mase", "MASE"),
    _score("ermax", "ERMAX"),
    _score("r2", "R2", higher_is_better=True),
    _score("nrmse", "nRMSE (%)"),
    replace(_score("nmbe", "nMBE (%)"), best_at_zero=True),
    _score("error_percent", "error (%)"),
    _score("r2_correlation", "squared correlation", higher_is_better=True),
]
_FACTS_OF_A_RUN = [
    _fact("forecast", None),
    _fact("n_parameters", False, "parameters"),
    _fact("n_test", None, "test windows"),
    _fact("fit_seconds", False),
]
_ON_REQUEST = [
    MeanOfTerms(None, "smape", False, "sMAPE", terms=_smape_terms),
    MeanOfTerms(None, "qlike", False, "QLIKE", terms=_qlike_terms, needs="every actual value and forecast above 0"),
    MeanOfTerms(None, "directional_accuracy", True, terms=_direction_terms),
    pinball(0.5),
]
_DIAGNOSTICS = [
    _fact("epochs_run", False, "epochs"),
    _fact("best_epoch", None),
    _fact("final_cost", False),
    _fact("fidelity", True),
    _fact("condition_number", False),
    _fact("failed_fits", False),
    _fact("ridge", None),
    _fact("scale", None),
]
BUILT_IN: dict[str, Metric] = {
    metric.name: metric for metric in (*_SCORES, *_FACTS_OF_A_RUN, *_ON_REQUEST, *_DIAGNOSTICS)
}
# The names under which runs record their scores and sizes. A user's metric may take any other.
RESERVED_NAMES = frozenset(metric.name for metric in (*_SCORES, *_FACTS_OF_A_RUN))
# The metrics that a run with several targets also records for each one, as `rmse_x`.
BY_CHANNEL = ("mse", "rmse", "mae", "mape")
# The kernel models' diagnostics also have each channel's weight, under this prefix.
KERNEL_WEIGHT = "weight_"


def built_in(name: str) -> Metric | None:
    """Return qbench's own metric of this name, or None. A name such as `rmse_x` is read as that of one channel."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    pooled, _, channel = name.partition("_")
    if pooled in BY_CHANNEL and channel:
        label = f"{BUILT_IN[pooled].label} of {channel}"
        return RecordedMetric(None, name, False, label, channel=channel, pooled=pooled)
    return None

"""What a metric's key says: its name in print, its channel, and which direction is better."""

# The metrics that score a forecast, with their names in print.
SCORES = {
    "mse": "MSE",
    "rmse": "RMSE",
    "mae": "MAE",
    "mape": "MAPE",
    "mase": "MASE",
    "ermax": "ERMAX",
    "r2": "R2",
    "nrmse": "nRMSE (%)",
    "nmbe": "nMBE (%)",
    "error_percent": "error (%)",
    "r2_correlation": "squared correlation",
}
METRIC_NAMES = SCORES | {"n_parameters": "parameters", "n_test": "test windows", "epochs_run": "epochs"}


def as_loss(metric: str, value: float) -> float:
    """Return a metric's value on a scale where lower is better."""
    if metric.startswith("r2") or metric == "fidelity":
        return -value
    if metric == "nmbe":  # a bias is best at zero
        return abs(value)
    return value


def metric_name(metric: str) -> str:
    """Return a metric's name in print. One that is of a channel, as `rmse_x` is, names the channel."""
    if metric in METRIC_NAMES:
        return METRIC_NAMES[metric]
    kind, channel = split_channel(metric)
    if channel:
        return f"{METRIC_NAMES[kind]} of {channel}"
    return metric.replace("_", " ")


def split_channel(metric: str) -> tuple[str, str]:
    """Split a key such as `rmse_x` into the metric and its channel. The channel is empty if it is of none."""
    kind, _, channel = metric.partition("_")
    if kind in ("mse", "rmse", "mae", "mape"):
        return kind, channel
    return metric, ""


def has_a_best(metric: str) -> bool:
    """Return whether a metric scores forecasts, which a size, a time or a diagnostic does not."""
    kind, _ = split_channel(metric)
    return kind in SCORES

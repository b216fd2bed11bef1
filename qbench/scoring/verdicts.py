"""Whether a regenerated figure repeats the published one."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

REPRODUCED, BETTER, WORSE = "reproduced", "better", "worse"
NOT_COMPARABLE, QUOTED, NOT_RUN = "not comparable", "quoted", "not run"
PARAMETER_COUNT, TOLERANCE, SEED_RANGE, DIGITS = "parameter count", "tolerance", "seed range", "printed digits"
SCORES = {name: name.upper() for name in ("mse", "rmse", "mae", "mape", "mase", "ermax", "r2")}
SCORES |= {
    "nrmse": "nRMSE (%)",
    "nmbe": "nMBE (%)",
    "error_percent": "error (%)",
    "r2_correlation": "squared correlation",
}
METRIC_NAMES = SCORES | {"n_parameters": "parameters", "n_test": "test windows", "epochs_run": "epochs"}


class Spread(NamedTuple):
    """The median, and the 10th and 90th percentiles."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        return cls(*np.percentile(values, [50, 10, 90]).tolist())


def as_loss(metric: str, value: float) -> float:
    """The value on a scale where lower is better."""
    if metric.startswith("r2") or metric == "fidelity":
        return -value
    return abs(value) if metric == "nmbe" else value


def metric_name(metric: str) -> str:
    """In words. One that is of a channel, as `rmse_x` is, names it."""
    if metric in METRIC_NAMES:
        return METRIC_NAMES[metric]
    kind, channel = split_channel(metric)
    return f"{METRIC_NAMES[kind]} of {channel}" if channel else metric.replace("_", " ")


def split_channel(metric: str) -> tuple[str, str]:
    kind, _, channel = metric.partition("_")
    return (kind, channel) if kind in ("mse", "rmse", "mae", "mape") else (metric, "")


def has_a_best(metric: str) -> bool:
    """False for a size, a time or a diagnostic."""
    return split_channel(metric)[0] in SCORES


def judge(metric: str, published: float, ours: Spread, tolerance: float) -> str:
    return judge_with_basis(metric, published, ours, tolerance)[0]


def judge_with_basis(
    metric: str, published: float, ours: Spread, tolerance: float, closed_form: bool = False, decimals: int = 0
) -> tuple[str, str]:
    """The verdict, and why a figure is reproduced. A count of parameters is the same, or the model is another one."""
    if metric == "n_parameters":
        return (REPRODUCED, PARAMETER_COUNT) if published == ours.value else (NOT_COMPARABLE, "")
    if closed_form:
        last_digit = 10.0 ** min(-decimals, int(Decimal(str(published)).as_tuple().exponent))
        if abs(published - ours.value) <= last_digit / 2 * (1 + 1e-9):
            return REPRODUCED, DIGITS
    elif abs(published - ours.value) <= tolerance * abs(ours.value):
        return REPRODUCED, TOLERANCE
    elif ours.low <= published <= ours.high:
        return REPRODUCED, SEED_RANGE
    return BETTER if as_loss(metric, ours.value) < as_loss(metric, published) else WORSE, ""

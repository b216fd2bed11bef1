"""The released functions that told a metric's label and direction from its name alone."""

from qbench.scoring._built_in_metrics import BUILT_IN, RESERVED_NAMES
from qbench.scoring._metric import RecordedMetric
from qbench.scoring._metric_entries import metric_named

SCORES = {name: metric.label for name, metric in BUILT_IN.items() if name in RESERVED_NAMES and metric.has_a_best}
METRIC_NAMES = SCORES | {name: BUILT_IN[name].label for name in ("n_parameters", "n_test", "epochs_run")}


def as_loss(metric: str, value: float) -> float:
    """Return a metric's value on a scale where lower is better. One of no known direction is guessed, as it was."""
    known = metric_named(metric, {})
    if known.has_direction:
        return known.as_loss(value)
    return -value if metric.startswith("r2") else value


def metric_name(metric: str) -> str:
    """Return a metric's name in print. One that is of a channel, as `rmse_x` is, names the channel."""
    return metric_named(metric, {}).label if metric else ""


def split_channel(metric: str) -> tuple[str, str]:
    """Split a key such as `rmse_x` into the metric and its channel. The channel is empty if it is of none."""
    known = metric_named(metric, {})
    if isinstance(known, RecordedMetric) and known.channel:
        return known.pooled, known.channel
    return metric, ""


def has_a_best(metric: str) -> bool:
    """Return whether a metric scores forecasts, which a size, a time or a diagnostic does not."""
    return metric_named(metric, {}).has_a_best


def heading(metric: str) -> str:
    """Return a metric's name as a heading. One with capitals of its own, such as nRMSE, is left alone."""
    words = metric_name(metric)
    return words[0].upper() + words[1:] if words.islower() else words

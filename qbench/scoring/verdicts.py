"""Whether a regenerated figure repeats the published one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

REPRODUCED, BETTER, WORSE = "reproduced", "better", "worse"
NOT_COMPARABLE, QUOTED, NOT_RUN = "not comparable", "quoted", "not run"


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


def judge(metric: str, published: float, ours: Spread, tolerance: float) -> str:
    """A count of parameters is no measurement: it is the same, or the model is another one."""
    if metric == "n_parameters":
        return REPRODUCED if published == ours.value else NOT_COMPARABLE
    if abs(published - ours.value) <= tolerance * abs(ours.value) or ours.low <= published <= ours.high:
        return REPRODUCED
    return BETTER if as_loss(metric, ours.value) < as_loss(metric, published) else WORSE

"""The summary of a metric over seeds that tables and figures show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Spread(NamedTuple):
    """The median of some values, and their 10th and 90th percentiles."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        """Summarise one or more values."""
        return cls(*np.percentile(values, [50, 10, 90]).tolist())

"""Running the pipeline from overrides, with no store."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbench._fitting import pipeline
from qbench.config import compose
from qbench.data.loading import load_series
from qbench.data.series import Series


def run(overrides, series=None):
    """Run the config that these space-separated overrides give, on `series` or else on its own dataset."""
    config = compose(overrides.split())
    return pipeline.run(config, load_series(config["dataset"]) if series is None else series)


def metrics(overrides, series=None):
    """Return the test metrics of `run`."""
    return run(overrides, series).totals.metrics()


def made_up_series(n_rows=120, channels=("y",), seed=0):
    """Make a daily series in which each channel is a noisy sine around 10, with a period of its own."""
    random = np.random.default_rng(seed)
    steps = np.arange(n_rows)[:, None]
    values = 10 + 3 * np.sin(steps / (3 + np.arange(len(channels)))) + random.normal(0, 0.2, (n_rows, len(channels)))
    return Series(values, tuple(channels), pd.date_range("2021-01-01", periods=n_rows))


def with_other_values(series, rows):
    """Copy a series, with quite different values in a range of rows."""
    values = series.values.copy()
    values[rows.start : rows.stop] = 3 * values[rows.start : rows.stop][::-1] + 7
    return replace(series, values=values)


def many_series(lengths, channels=("y",)):
    """Make series of these lengths, named s0, s1 and so on, each ten times the size of the one before."""
    members = [made_up_series(length, channels, seed) for seed, length in enumerate(lengths)]
    values = np.vstack([10.0**index * member.values for index, member in enumerate(members)])
    time = members[0].time.append([member.time for member in members[1:]])
    ids = tuple(f"s{index}" for index in range(len(lengths)))
    bounds = (0, *np.cumsum(lengths).tolist())
    return Series(values, tuple(channels), time, ids=ids, bounds=bounds)

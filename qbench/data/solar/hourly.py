"""Hourly means of irradiance samples."""

import pandas as pd

HOUR = pd.Timedelta(hours=1)
REQUIRED_PERCENT = 80
# W/m2. Wide enough for night-time offsets and cloud enhancement; what lies outside is a code for "missing".
PLAUSIBLE_GHI = (-90.0, 3000.0)


def hourly_means(samples: pd.Series) -> pd.Series:
    """Average irradiance samples by the hour, labelled by its start. An hour with under 80% of its samples is NaN."""
    samples = samples[~samples.index.duplicated()].sort_index()
    hours = samples.where(samples.between(*PLAUSIBLE_GHI)).resample(HOUR)
    samples_per_hour = HOUR / _sampling_step(samples.index)
    return hours.mean().where(100 * hours.count() >= REQUIRED_PERCENT * samples_per_hour)


def stamped_at_start(samples: pd.Series) -> pd.Series:
    """Move stamps that mark the end of each sample's interval to its start."""
    return samples.shift(freq=-_sampling_step(samples.index.unique().sort_values()))


def _sampling_step(time: pd.DatetimeIndex) -> pd.Timedelta:
    """Find the commonest step. Stations log every 1, 2, 3 or 5 minutes, and some files leave missing rows out."""
    steps = time.to_series().diff().mode()
    return pd.Timedelta(minutes=1) if steps.empty else steps.min()

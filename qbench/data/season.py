"""The time step of a series, and how many rows its season has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbench.data.files._detect.time_steps import (
    DAY,
    BusinessStep,
    FixedStep,
    LocalStep,
    MonthStep,
    OffsetStep,
    Step,
    infer_step,
)
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.system.moves import moved_names

ROWS_LOOKED_AT = 5000
SERIES_LOOKED_AT = 20
# Fewer rows may not show the whole calendar: four days in a row may be business days.
FEWEST_TELLING_ROWS = 21
# With more gaps than this share of the rows, a row is seldom a season after the one a season's rows before it.
MOST_GAPS = 0.05


class Season(NamedTuple):
    """The rows in a series' season, where 1 means that it has none, and how that was decided. It prints as a note."""

    rows: int
    reason: str

    def __str__(self) -> str:
        found = "none" if self.rows == 1 else f"{self.rows} rows"
        return f"Season: {found}, {self.reason}."


def find_season(series: Series, given: int | None = None) -> Season:
    """Decide a series' season: the `given` one, the one that its data states, or else one from its time step.

    Of many series, the longest one's time step decides.
    """
    if given is not None:
        return Season(given, "as dataset.season says")
    advice = " (dataset.season sets another)"
    if stated := series.facts.get("season"):
        return Season(int(stated), f"as the data says{advice}")
    time = _first_times(series)
    if series.step_numbers is not None:
        return Season(1, f"since the times are plain numbers{advice}")
    if time is None or len(time) < 2:
        return Season(1, f"since there is no time step{advice}")
    step = infer_step(time)
    gaps = np.mean(step.between(time) > 1)
    if gaps > MOST_GAPS and not isinstance(_on_any_clock(step), BusinessStep):
        return Season(1, f"since many time steps are absent{advice}")
    rows = _rows_in_season(_on_any_clock(step))
    reason = f"from the time step of {step}{advice}"
    if gaps > 0 and rows > 1:
        reason += ". It is counted in rows, so each absent time step shifts it"
    return Season(rows, reason)


def season_revision(series: Series, given: int | None) -> dict[str, int]:
    """Return the season, to add to a run's key, where the data's checksum does not settle it.

    Commit 897b02c found no calendar in half months or in local time, and does not hash a single series' stated season.
    """
    if given is not None or (series.ids and series.facts.get("season")):
        return {}
    time = _first_times(series)
    step = infer_step(time) if isinstance(time, pd.DatetimeIndex) and len(time) > 1 else None
    rows = find_season(series).rows
    is_stated_otherwise = rows != find_season(replace(series, facts={})).rows
    return {"season": rows} if is_stated_otherwise or isinstance(step, OffsetStep | LocalStep) else {}


def time_steps(series: Series) -> dict[str, float]:
    """Name the steps that the rows keep to, each with its usual length in seconds or plain numbers.

    Of many series it looks at the longest, and at a sample.
    """
    n_series = max(len(series.ids), 1)
    sampled = np.linspace(0, n_series - 1, min(n_series, SERIES_LOOKED_AT)).astype(int).tolist() if series.ids else []
    steps: dict[str, float] = {}
    for member in [None, *sampled]:
        time = _first_times(series, member)
        if time is None or len(time) < (2 if member is None else FEWEST_TELLING_ROWS):
            continue
        step = infer_step(time)
        length = (time[-1] - time[0]) / max(step.between(time).sum(), 1)
        steps.setdefault(str(step), length.total_seconds() if isinstance(length, pd.Timedelta) else float(length))
    return steps


def _first_times(series: Series, member: int | None = None) -> pd.Index | None:
    """Return the first distinct times of one of the series, by default the longest, in order."""
    if series.local_times is None:
        return None
    whole = Spans.whole(series)
    if member is None:
        member = int(whole.lengths.argmax())
    time = series.local_times[whole.starts[member] : whole.stops[member]]
    return time[:ROWS_LOOKED_AT].dropna().unique().sort_values()


def _on_any_clock(step: Step) -> Step:
    return step.step if isinstance(step, LocalStep) else step


def _rows_in_season(step: Step) -> int:
    """Count the steps in an hour of seconds, a day of minutes or hours, a week of days, or a year of longer ones."""
    if isinstance(step, MonthStep):
        return 1 if 12 % step.months else 12 // step.months
    if isinstance(step, OffsetStep):
        return 1 if 12 % step.months else 12 // step.months * len(step.offsets)
    if isinstance(step, BusinessStep):
        return len(step.weekmask.split())
    if not (isinstance(step, FixedStep) and step.regular):
        return 1
    if step.length < pd.Timedelta(minutes=1):
        cycle = DAY / 24
    elif step.length < DAY:
        cycle = DAY
    elif step.length < 7 * DAY:
        cycle = 7 * DAY
    else:
        cycle = 52 * 7 * DAY
    return 1 if cycle % step.length else cycle // step.length


__getattr__ = moved_names(__name__)

"""How many rows a season has."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qbench.data.files._detect.time_steps import DAY, BusinessStep, FixedStep, MonthStep, Step, infer_step
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.system.moves import moved_names

ROWS_LOOKED_AT = 5000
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
    if time is None or len(time) < 2:
        return Season(1, f"since there is no time step{advice}")
    step = infer_step(time)
    gaps = np.mean(step.between(time) > 1)
    if gaps > MOST_GAPS and not isinstance(step, BusinessStep):
        return Season(1, f"since many time steps are absent{advice}")
    rows = _rows_in_season(step)
    reason = f"from the time step of {step}{advice}"
    if gaps > 0 and rows > 1:
        reason += ". It is counted in rows, so each absent time step shifts it"
    return Season(rows, reason)


def _first_times(series: Series) -> pd.DatetimeIndex | None:
    """Return the first distinct timestamps of the longest series, in order."""
    if series.time is None:
        return None
    whole = Spans.whole(series)
    longest = whole.lengths.argmax()
    time = series.time[whole.starts[longest] : whole.stops[longest]]
    return time[:ROWS_LOOKED_AT].unique().sort_values()


def _rows_in_season(step: Step) -> int:
    """Count the steps in an hour of seconds, a day of minutes or hours, a week of days, or a year of longer ones."""
    if isinstance(step, MonthStep):
        return 1 if 12 % step.months else 12 // step.months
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

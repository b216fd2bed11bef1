"""Inferring the step between timestamps, and the timestamps that come next."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from qbench.errors import UserError
from qbench.system._wording import counted

DAY = pd.Timedelta(days=1)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WORKING_WEEK = "Mon Tue Wed Thu Fri"
UNITS = {"week": "7D", "day": "1D", "hour": "1h", "minute": "1min", "second": "1s", "millisecond": "1ms"}


class Step(Protocol):
    """How time advances from one row of a series to the next. As text, it reads like "1 day"."""

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the whole steps from each timestamp to the next."""

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Move each timestamp on by its number of steps."""


@dataclass(frozen=True)
class FixedStep:
    """A step of one length of time. If the series is not `regular`, that is only its median step."""

    length: pd.Timedelta
    regular: bool = True

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the lengths from each timestamp to the next, to the nearest whole one."""
        return np.rint(np.diff(time.asi8) / (self.length / pd.Timedelta(1, time.unit))).astype(np.int64)

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Add to each timestamp its number of lengths."""
        return time + pd.TimedeltaIndex(steps * self.length.to_timedelta64())

    def __str__(self) -> str:
        whole = (name for name, unit in UNITS.items() if not self.length % pd.Timedelta(unit))
        name = next(whole, None)
        length = counted(self.length // pd.Timedelta(UNITS[name]), name) if name else str(self.length)
        return length if self.regular else f"irregular, typically {length}"


@dataclass(frozen=True)
class BusinessStep:
    """A step to the next of the weekdays in `weekmask`, such as "Mon Tue Wed Thu Fri"."""

    weekmask: str

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the business days from each timestamp to the next. A row on another day is one step too."""
        days = _days(time)
        return np.busday_count(days[:-1] + 1, days[1:], weekmask=self.weekmask) + 1

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Move each timestamp on by its number of business days, keeping its time of day."""
        return _on_days(time, np.busday_offset(_days(time), steps, roll="backward", weekmask=self.weekmask))

    def __str__(self) -> str:
        return "1 business day" + ("" if self.weekmask == WORKING_WEEK else f" ({self.weekmask})")


@dataclass(frozen=True)
class MonthStep:
    """A step of whole calendar months.

    `day` is the day of the month, 31 for its end. `roll` moves a weekend day "forward" or "backward" to a business day.
    """

    months: int
    day: int
    roll: str | None = None

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the steps from each timestamp's month to the next one's, whatever their days."""
        return np.diff(_months(time)).astype(np.int64) // self.months

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Move each timestamp on by its number of steps, to `day` of the month that it reaches."""
        months = _months(time) + steps * self.months
        days = np.minimum(months.astype("M8[D]") + (self.day - 1), (months + 1).astype("M8[D]") - 1)
        if self.roll is not None:
            days = np.busday_offset(days, 0, roll="forward" if self.roll == "forward" else "backward")
        return _on_days(time, days)

    def __str__(self) -> str:
        if self.months % 12 == 0:
            return counted(self.months // 12, "year")
        return "1 quarter" if self.months == 3 else counted(self.months, "month")


def infer_step(time: pd.DatetimeIndex) -> Step:
    """Infer the step of at least two rising timestamps, between which some may be absent."""
    lengths = (time[1:] - time[:-1]).to_numpy()
    length = pd.Timedelta(_commonest(lengths))
    if lengths.min() >= 25 * DAY and (monthly := _month_step(time, lengths)):
        return monthly
    if lengths.min() >= DAY and length in (DAY, 3 * DAY) and (weekmask := _weekmask(time, lengths)):
        return BusinessStep(weekmask)
    if np.mean(lengths % length.to_timedelta64() == np.timedelta64(0)) >= 0.75 and np.mean(lengths == length) > 0.25:
        return FixedStep(length)
    return FixedStep(pd.Timedelta(np.sort(lengths)[(len(lengths) - 1) // 2]), regular=False)


def next_timestamps(time: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Return the `count` timestamps after the last. Future holidays are not known, so business days include them."""
    time = time.dropna().unique().sort_values()
    if len(time) < 2:
        raise UserError(f"The step cannot be told from {counted(len(time), 'timestamp')}; it takes 2.")
    wall = time.tz_localize(None)
    if time.tz is not None and (wall - wall.normalize()).nunique() == 1:
        # Daily and slower series keep their time on the local clock when daylight saving changes.
        following = next_timestamps(wall, count)
        return following.tz_localize(time.tz, ambiguous=np.ones(count, dtype=bool), nonexistent="shift_forward")
    return infer_step(time).advance(time[-1:].repeat(count), np.arange(1, count + 1)).as_unit(time.unit)


def _month_step(time: pd.DatetimeIndex, lengths: np.ndarray) -> MonthStep | None:
    """Return the step of timestamps that keep to about one day of the month, or None if they do not."""
    apart = np.diff(_months(time)).astype(np.int64)
    if apart.min() < 1:
        return None
    months = int(_commonest(apart))
    day = time.day.to_numpy()
    last = time.days_in_month.to_numpy()
    if (day == last).all():
        return MonthStep(months, 31)
    if (day == np.minimum(day.max(), last)).all():
        return MonthStep(months, int(day.max()))
    if (lengths == 28 * DAY).all():
        return None
    if (time.day_of_week < 5).all() and (day <= 5).all():
        return MonthStep(months, 1, "forward")
    if (time.day_of_week < 5).all() and (last - day <= 4).all():
        return MonthStep(months, 31, "backward")
    return MonthStep(months, int(np.median(day))) if np.ptp(day) <= 3 else None


def _weekmask(time: pd.DatetimeIndex, lengths: np.ndarray) -> str | None:
    """Name the weekdays that a daily series keeps to, or return None if it uses all seven."""
    counts = np.bincount(time.day_of_week, minlength=7)
    if not (lengths == DAY).any():
        return None
    if time[-1] - time[0] < 21 * DAY:
        crosses_weekend = (np.diff(time.day_of_week) < 0).any()
        return WORKING_WEEK if crosses_weekend and not counts[5:].any() else None
    # An exchange may open on an odd Saturday without that becoming its week.
    usual = counts > counts.max() / 5
    return None if usual.all() else " ".join(day for day, used in zip(WEEKDAYS, usual, strict=True) if used)


def _commonest(values: np.ndarray) -> np.generic:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[np.argmax(counts)]


def _days(time: pd.DatetimeIndex) -> np.ndarray:
    return time.tz_localize(None).to_numpy().astype("M8[D]")


def _months(time: pd.DatetimeIndex) -> np.ndarray:
    days = _days(time)
    first = days.min()
    span = np.arange(first, days.max() + 1)
    # Many series share their days, and looking a month up is faster than working it out.
    return span.astype("M8[M]")[(days - first).view(np.int64)] if len(span) < len(days) else days.astype("M8[M]")


def _on_days(time: pd.DatetimeIndex, days: np.ndarray) -> pd.DatetimeIndex:
    return time + pd.TimedeltaIndex(days - _days(time))

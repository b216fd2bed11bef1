"""Inferring the step of a series' times, and the times that come next.

Times are timestamps or plain numbers. Every kind of step counts the steps between times and advances them, which is all
that finding gaps, filling them and dating a forecast need.
"""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Protocol

import numpy as np
import pandas as pd

from qbench.errors import UserError
from qbench.system._wording import counted

DAY = pd.Timedelta(days=1)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WORKING_WEEK = "Mon Tue Wed Thu Fri"
UNITS = {"week": "7D", "day": "1D", "hour": "1h", "minute": "1min", "second": "1s", "millisecond": "1ms"}
# A weekend or a holiday may move a row this far from its day in the month.
MOST_DAYS_MOVED = 3


class Step(Protocol):
    """How time advances from one row of a series to the next. As text, it reads like "1 day"."""

    def between(self, time: pd.Index) -> np.ndarray:
        """Count the whole steps from each time to the next."""

    def advance(self, time: pd.Index, steps: np.ndarray) -> pd.Index:
        """Move each time on by its number of steps."""


@dataclass(frozen=True)
class NumberStep:
    """A step between times that are plain numbers. If the series is not `regular`, that is only its median step."""

    length: float
    regular: bool = True

    def between(self, time: pd.Index) -> np.ndarray:
        """Count the lengths from each number to the next, to the nearest whole one."""
        if self.length == 1 and time.dtype.kind == "i":  # the usual case needs no division
            return np.diff(time)
        return np.rint(np.diff(time) / self.length).astype(np.int64)

    def advance(self, time: pd.Index, steps: np.ndarray) -> pd.Index:
        """Add to each number its count of lengths. Whole numbers stay whole."""
        return pd.Index(np.round(time + steps * self.length, 12)).astype(time.dtype)

    def __str__(self) -> str:
        return f"{self.length:g}" if self.regular else f"irregular, typically {self.length:g}"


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


@dataclass(frozen=True)
class OffsetStep:
    """A step to the next of some days in each month, such as the 1st and the 15th, or the second Tuesday.

    Each of the pandas `offsets` leads from the last day of a month to one of those days in the next month. With one
    offset, the step may be of several `months`.
    """

    offsets: tuple[pd.DateOffset, ...]
    months: int = 1

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the steps from each timestamp to the next. Each counts as on the nearest of the step's days."""
        return np.diff(self.nearest(time)[1]) // self.months

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Move each timestamp on by its number of steps, keeping its time of day."""
        days, places = self.nearest(time, months_beyond=int(steps.max()) * self.months)
        return _on_days(time, days[places + steps * self.months])

    def nearest(self, time: pd.DatetimeIndex, months_beyond: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """List the step's days in the months around the timestamps, and find the nearest of them to each."""
        own = _days(time)
        months = np.arange(own.min().astype("M8[M]") - 1, own.max().astype("M8[M]") + 2 + months_beyond)
        eves = pd.DatetimeIndex(months.astype("M8[D]") - 1)
        days = np.sort(_days(pd.DatetimeIndex([eve + offset for eve in eves for offset in self.offsets])))
        halfway = days[:-1] + np.diff(days) // 2
        return days, np.searchsorted(halfway, own)

    def __str__(self) -> str:
        length = str(MonthStep(self.months, 1)) if len(self.offsets) == 1 else f"1/{len(self.offsets)} month"
        return f"{length} ({', '.join(map(_day_in_words, self.offsets))})"


@dataclass(frozen=True)
class LocalStep:
    """A `step` on the local clock: a daily reading at 09:00 stays at 09:00 when daylight saving starts or ends."""

    step: Step

    def between(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Count the steps from each local time to the next."""
        return self.step.between(time.tz_localize(None))

    def advance(self, time: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """Move each local time on by its number of steps."""
        return in_zone(self.step.advance(time.tz_localize(None), steps), time.tz)

    def __str__(self) -> str:
        return str(self.step)


def infer_step(time: pd.Index) -> Step:
    """Infer the step of at least two rising times, between which some may be absent."""
    if not isinstance(time, pd.DatetimeIndex):
        return _number_step(np.diff(time))
    lengths = (time[1:] - time[:-1]).to_numpy()
    length = pd.Timedelta(_commonest(lengths))
    if length > pd.Timedelta(hours=1) and _keeps_local_clock(time):
        return LocalStep(infer_step(time.tz_localize(None)))
    if lengths.min() >= 25 * DAY and (monthly := _month_step(time, lengths)):
        return monthly
    if lengths.min() >= 7 * DAY and (within_months := _offset_step(time, lengths)):
        return within_months
    if lengths.min() >= DAY and length in (DAY, 3 * DAY) and (weekmask := _weekmask(time, lengths)):
        return BusinessStep(weekmask)
    if np.mean(lengths % length.to_timedelta64() == np.timedelta64(0)) >= 0.75 and np.mean(lengths == length) > 0.25:
        return FixedStep(length)
    return FixedStep(pd.Timedelta(_median(lengths)), regular=False)


def next_timestamps(time: pd.Index, count: int) -> pd.Index:
    """Return the `count` times after the last. Future holidays are not known, so business days include them."""
    time = time.dropna().unique().sort_values()
    if len(time) < 2:
        raise UserError(f"The step cannot be told from {counted(len(time), 'timestamp')}; it takes 2.")
    return infer_step(time).advance(time[-1:].repeat(count), np.arange(1, count + 1)).astype(time.dtype)


def is_regular(step: Step) -> bool:
    """Tell whether the times keep to the step, as opposed to having it only as their median."""
    return is_regular(step.step) if isinstance(step, LocalStep) else getattr(step, "regular", True)


def as_numbers(time: pd.Index) -> np.ndarray:
    """Return times as plain numbers in the same order."""
    return time.asi8 if isinstance(time, pd.DatetimeIndex) else np.asarray(time)


def whole_if_possible(time: pd.Index) -> pd.Index:
    """Give times that are whole numbers an integer type, so that they are counted exactly and print as 121."""
    if time.dtype.kind == "f" and ((time % 1 == 0) & (abs(time) < 2**53)).all():
        return time.astype(np.int64)
    return time


def in_zone(wall: pd.DatetimeIndex, zone: tzinfo | str | None) -> pd.DatetimeIndex:
    """Place local times in a zone. One that occurs twice is the earlier, and one that the clocks skip moves on."""
    return wall.tz_localize(zone, ambiguous=np.ones(len(wall), dtype=bool), nonexistent="shift_forward")


def _number_step(lengths: np.ndarray) -> NumberStep:
    if lengths.dtype.kind == "f":
        # Fractions are rounded when they are written, so twelfths of a year lie 0.0833 or 0.0834 apart.
        usual = np.isclose(lengths, _median(lengths), rtol=0.02, atol=0)
        length = lengths[usual].mean()
        are_multiples = np.abs(lengths / length - np.rint(lengths / length)) < 0.02
    else:
        length = _commonest(lengths)
        usual = lengths == length
        are_multiples = lengths % length == 0
    if are_multiples.mean() >= 0.75 and usual.mean() > 0.25:
        return NumberStep(float(f"{length:.12g}"))
    return NumberStep(float(f"{_median(lengths):.12g}"), regular=False)


def _keeps_local_clock(time: pd.DatetimeIndex) -> bool:
    """Tell whether timestamps in a zone keep to one time of the local day, or to fewer of them than in UTC."""
    if time.tz is None or str(time.tz) == "UTC":
        return False
    wall = time.tz_localize(None)
    local, universal = ((clock - clock.normalize()).nunique() for clock in (wall, time.tz_convert(None)))
    return (local == 1 or local < universal) and bool((wall[1:] > wall[:-1]).all())


def _month_step(time: pd.DatetimeIndex, lengths: np.ndarray) -> Step | None:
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
    if np.ptp(day) > MOST_DAYS_MOVED:
        return None
    return _offset_step(time, lengths) or MonthStep(months, int(np.median(day)))


def _offset_step(time: pd.DatetimeIndex, lengths: np.ndarray) -> OffsetStep | None:
    """Return the step of timestamps that keep to two or three days of each month, or to weekdays of given weeks."""
    months = np.unique(_months(time)).astype(np.int64)
    if len(time) < 4 or len(months) < 3 or not (lengths % _commonest(lengths)).any():
        return None

    def usual(places: pd.Index) -> list[int]:
        distinct, counts = np.unique(places, return_counts=True)
        return distinct[counts > len(months) / 2].tolist()

    days = usual(time.day.where(~time.is_month_end, 31))
    weeks = [divmod(place, 7) for place in usual((time.day - 1) // 7 * 7 + time.day_of_week)]
    last_weekdays = usual(time.day_of_week[time.days_in_month - time.day < 7])
    candidates = [
        [pd.DateOffset(months=1, day=day) for day in days if len(days) > 1],
        [pd.offsets.LastWeekOfMonth(weekday=weekday) for weekday in last_weekdays],
        [pd.offsets.WeekOfMonth(week=week, weekday=weekday) for week, weekday in weeks if week < 4],
    ]
    best = None
    best_share = 0.6  # of the rows that lie on the very day. Two in seven fall on a weekend.
    for offsets in candidates:
        if not 1 <= len(offsets) <= 3:
            continue
        step = OffsetStep(tuple(offsets), int(_commonest(np.diff(months))) if len(offsets) == 1 else 1)
        own_days, places = step.nearest(time)
        moved = np.abs(_days(time) - own_days[places]).astype(np.int64)
        if moved.max() <= MOST_DAYS_MOVED and np.diff(places).min() > 0 and np.mean(moved == 0) > best_share:
            best = step
            best_share = float(np.mean(moved == 0))
    return best


def _day_in_words(offset: pd.DateOffset) -> str:
    if isinstance(offset, pd.offsets.WeekOfMonth):
        return f"{('first', 'second', 'third', 'fourth')[offset.week]} {WEEKDAYS[offset.weekday]}"
    if isinstance(offset, pd.offsets.LastWeekOfMonth):
        return f"last {WEEKDAYS[offset.weekday]}"
    return "last day" if offset.day == 31 else f"day {offset.day}"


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


def _median(values: np.ndarray) -> np.generic:
    """Return the lower median, which is one of the values."""
    return np.sort(values)[(len(values) - 1) // 2]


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

"""Inferring the time step of each of many series, once for all that keep the same kind of calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qbench.data.files._detect.time_steps import Step, as_numbers, infer_step

DAY = 86_400_000_000  # in microseconds


@dataclass(frozen=True)
class MemberSteps:
    """The distinct steps of many series, and for each series the position of its own: -1 if it has under two rows."""

    steps: list[Step]
    of_member: np.ndarray

    def described(self, members: np.ndarray) -> str:
        """Describe the steps of some series for the notes: the one step, or the three commonest with their counts."""
        positions = self.of_member[members]
        uses = pd.Series([str(step) for step in self.steps]).iloc[positions[positions >= 0]].value_counts()
        if len(uses) < 2:
            return next(iter(uses.index), "unknown")
        others = f", others in {uses.iloc[3:].sum():,}" if len(uses) > 3 else ""
        return ", ".join(f"{step} in {count:,} series" for step, count in uses.iloc[:3].items()) + others


def infer_steps(time: pd.Index, sizes: np.ndarray) -> MemberSteps:
    """Infer the step of each series. They lie one after another, with `sizes` rows each, and the times of each rise."""
    step_of = np.full(len(sizes), -1)
    stepped = np.flatnonzero(sizes > 1)
    starts = sizes.cumsum() - sizes
    kinds = np.zeros(len(stepped), dtype=np.int64)
    if len(stepped) > 1:
        rows = slice(None) if (sizes != 1).all() else np.repeat(sizes > 1, sizes)
        traits = _traits(time[rows], sizes[stepped])
        kinds = traits.groupby(list(traits.columns)).ngroup().to_numpy()
    steps: dict[Step, int] = {}
    for kind in np.unique(kinds):
        alike = stepped[kinds == kind]
        longest = alike[sizes[alike].argmax()]
        step = infer_step(time[starts[longest] : starts[longest] + sizes[longest]])
        step_of[alike] = steps.setdefault(step, len(steps))
    return MemberSteps(list(steps), step_of)


def _traits(time: pd.Index, sizes: np.ndarray) -> pd.DataFrame:
    """Tabulate for each series what `infer_step` goes by, so that equal rows mean equal steps.

    A trait that does not apply to a series is 0.
    """
    starts = sizes.cumsum() - sizes
    stamps = as_numbers(time)
    lengths = np.delete(np.diff(stamps), starts[1:] - 1)
    is_dated = isinstance(time, pd.DatetimeIndex)
    if is_dated and time.tz is not None and lengths.min() > DAY / 24:
        stamps = time.tz_localize(None).asi8  # calendars are local
        lengths = np.delete(np.diff(stamps), starts[1:] - 1)
    if lengths.dtype.kind == "f":
        lengths = lengths.astype(np.float32)  # 0.3 - 0.2 is then 0.1
    length_starts = starts - np.arange(len(sizes))
    shortest = np.minimum.reduceat(lengths, length_starts)
    is_even = shortest == np.maximum.reduceat(lengths, length_starts)
    if is_even.all() and (not is_dated or shortest.max() < 25 * DAY):
        return pd.DataFrame({"length": shortest})

    owner = np.repeat(np.arange(len(sizes)), sizes - 1)
    traits = pd.DataFrame(index=range(len(sizes)))
    slow = is_dated & (shortest >= 7 * DAY)
    if slow.any():
        codes, distinct = pd.factorize(stamps // DAY)
        dates = pd.DatetimeIndex(distinct.astype("M8[D]"))
        day = dates.day.to_numpy()[codes]
        first = np.minimum.reduceat(day, starts)
        last = np.maximum.reduceat(day, starts)
        monthly = (shortest >= 25 * DAY) & (last - first <= 6)
        traits["monthly"] = monthly
        traits["first_day"] = np.where(monthly, first, 0)
        traits["last_day"] = np.where(monthly, last, 0)
        traits["month_end"] = np.logical_and.reduceat(dates.is_month_end[codes], starts) & monthly
        traits["weekdays"] = np.logical_and.reduceat((dates.day_of_week < 5)[codes], starts) & monthly
        lengths = np.where(monthly[owner], np.rint(lengths / (30.44 * DAY)).astype(np.int64), lengths)
        may_have_offsets = slow & ~is_even & (first < last) & ~traits["month_end"].to_numpy()
        if may_have_offsets.any():
            week_and_day = ((dates.day - 1) // 7 * 7 + dates.day_of_week).to_numpy()[codes]
            for name, places in (("days", day), ("weeks", week_and_day)):
                counts = _counts(places, 35, sizes)
                traits[name] = np.where(may_have_offsets, _bits(counts > np.maximum(sizes / 4, 2)[:, None]), 0)
    length, uses = _commonest(lengths, owner, length_starts)
    regular = uses > (sizes - 1) / 4
    # Irregular series would each be a kind of their own, so those of a like pace go together.
    pace = np.rint(4 * np.log2((stamps[starts + sizes - 1] - stamps[starts]) / (sizes - 1))).astype(np.int64)
    traits["regular"] = regular
    traits["length"] = np.where(regular, length, pace)
    daily = is_dated & (shortest == DAY) & ((length == DAY) | (length == 3 * DAY))
    if daily.any():
        days = stamps // DAY
        counts = _counts(days % 7, 7, sizes)
        traits["week"] = np.where(daily, _bits(counts > counts.max(axis=1, keepdims=True) / 5), 0)
        traits["span"] = np.where(daily, np.minimum(days[starts + sizes - 1] - days[starts], 21), 0)
    return traits


def _counts(places: np.ndarray, n_places: int, sizes: np.ndarray) -> np.ndarray:
    """Count the rows of each series at each place in the calendar, such as a weekday, as `[series, place]`."""
    slots = np.repeat(np.arange(len(sizes)) * n_places, sizes) + places
    return np.bincount(slots, minlength=n_places * len(sizes)).reshape(-1, n_places)


def _bits(is_usual: np.ndarray) -> np.ndarray:
    """Pack each series' usual places into one number."""
    return is_usual @ 2 ** np.arange(is_usual.shape[1])


def _commonest(lengths: np.ndarray, owner: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each series' commonest length, and how often it occurs."""
    length = np.minimum.reduceat(lengths, starts)
    uses = np.add.reduceat(lengths == length[owner], starts, dtype=np.int64)
    # The shortest is nearly always the commonest. The other series have theirs counted.
    unsure = (2 * uses < np.bincount(owner))[owner]
    if unsure.any():
        counts = pd.DataFrame({"owner": owner[unsure], "length": lengths[unsure]}).groupby(["owner", "length"]).size()
        best = counts.sort_values(ascending=False, kind="stable").reset_index(name="uses").drop_duplicates("owner")
        length[best["owner"]] = best["length"]
        uses[best["owner"]] = best["uses"]
    return length, uses

"""Sorting parsed rows, and handling their repeated times, missing values and gaps.

No step here takes a value from a later time or from another series.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from qbench.data.files import limits
from qbench.data.files._clean.series_ids import Members
from qbench.data.files._detect.time_steps import Step, as_numbers, is_regular, whole_if_possible
from qbench.data.files._detect.time_steps_by_series import MemberSteps
from qbench.data.files.report import ReaderReport
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

YEAR_DAYS = 365.25
SHORTEST_DOUBTFUL_GAP = 20


@dataclass(frozen=True)
class Observations:
    """Parsed rows on their way to a `Series`: `values[row, channel]`, with NaN for missing.

    For each of them, `rows` holds its row in the file and `member` the number of its series. `filled` is as in a
    `Series`.
    """

    values: np.ndarray
    names: list[str]
    time: pd.Index | None
    rows: np.ndarray
    member: np.ndarray = field(default_factory=lambda: np.empty(0))
    filled: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not len(self.member):
            object.__setattr__(self, "member", np.zeros(len(self.rows), dtype=np.int32))

    def take(self, index: np.ndarray | slice) -> "Observations":
        """Select or reorder rows, by a mask, their positions or a slice."""
        time = None if self.time is None else self.time[index]
        filled = None if self.filled is None else self.filled[index]
        return Observations(self.values[index], self.names, time, self.rows[index], self.member[index], filled)

    def keys(self) -> np.ndarray:
        """Return the times as plain numbers."""
        return as_numbers(self.time)

    def timestamps_or_numbers(self) -> tuple[pd.DatetimeIndex | None, pd.Index | None]:
        """Return the times as a `Series` holds them: its `time`, in UTC if there is a zone, and its `step_numbers`."""
        if not isinstance(self.time, pd.DatetimeIndex):
            return None, self.time
        return self.time if self.time.tz is None else self.time.tz_convert("UTC"), None

    def sizes(self, count: int) -> np.ndarray:
        """Count the rows of each of `count` series, which must be sorted by series."""
        return np.diff(np.searchsorted(self.member, np.arange(count + 1, dtype=self.member.dtype)))

    def is_in_order(self) -> bool:
        """Tell whether each series is one run of rows, whose times rise."""
        keys = self.keys()
        continues = self.continues()
        runs = self.member[np.append(True, ~continues)]
        return pd.Index(runs).is_unique and not ((keys[1:] <= keys[:-1]) & continues).any()

    def continues(self) -> np.ndarray:
        """Tell for each row but the first whether it is of the same series as the row before."""
        return self.member[1:] == self.member[:-1]


def spelled(stamp: object) -> str:
    """Write a time for a message, without its clock if that is midnight."""
    return str(stamp).removesuffix(" 00:00:00")


def without_left_out(data: Observations, members: Members) -> Observations:
    """Drop the rows of the series that have been left out."""
    return data.take(~members.left_out[data.member]) if members.left_out.any() else data


def oldest_first(data: Observations, report: ReaderReport) -> Observations:
    """Sort the rows by series and then by time, and drop those that have no time."""
    if data.time is not None and data.time.hasnans:
        untimed = np.asarray(data.time.isna())
        if untimed.all():
            raise UserError("The time column is empty. Name another with dataset.time=..., or set dataset.time=none.")
        report.notes.append(f"Dropped {counted(untimed.sum(), 'row')} with no time, first row {data.rows[untimed][0]}.")
        data = data.take(~untimed)
    if data.time is not None:  # now that no time is NaN
        data = replace(data, time=whole_if_possible(data.time))
    if (data.member[1:] < data.member[:-1]).any():
        # NumPy sorts 16-bit numbers in linear time.
        data = data.take(data.member.astype(np.min_scalar_type(data.member.max())).argsort(kind="stable"))
    if data.time is None:
        return data
    keys = data.keys()
    continues = data.continues()
    falls = (keys[1:] < keys[:-1]) & continues
    if not falls.any():
        return data
    sizes = np.bincount(data.member)
    rises = (keys[1:] > keys[:-1]) & continues
    # For each series, whether its time ever falls, and whether it ever rises.
    falling = np.bincount(data.member[1:][falls], minlength=len(sizes)) > 0
    rising = np.bincount(data.member[1:][rises], minlength=len(sizes)) > 0
    # A series that only falls is reversed, not sorted, so that rows with one time are reversed too.
    first_plus_last = 2 * sizes.cumsum() - sizes - 1
    order = np.arange(len(keys))
    order = np.where((falling & ~rising)[data.member], first_plus_last[data.member] - order, order)
    if not (falling & rising).any():
        report.notes.append("The rows are newest first; reversed them.")
        return data.take(order)
    _refuse_jumping_years(data, falls)
    row = data.rows[1:][falls & rising[data.member[1:]]][0]
    report.notes.append(f"The rows are out of order, first at row {row}; sorted them by time.")
    ranks = pd.factorize(keys[order], sort=True)[0]
    return data.take(order[(data.member.astype(np.int64) * len(keys) + ranks).argsort(kind="stable")])


def _refuse_jumping_years(data: Observations, falls: np.ndarray) -> None:
    """Refuse to sort rows whose days run on in the file while their year jumps, which sorting would tear apart.

    A "typical year" takes each month from another year. `falls` tells where the time goes back from a row to the next.
    """
    if not isinstance(data.time, pd.DatetimeIndex) or falls.mean() > 0.1:
        return
    days = np.asarray((data.time[1:] - data.time[:-1]) / pd.Timedelta(days=1))
    step = np.median(np.abs(days))
    years = np.rint((days - step) / YEAR_DAYS)
    runs_on = (years != 0) & (np.abs(days - step - years * YEAR_DAYS) <= 3) & data.continues()
    if step > 31 or runs_on.sum() < 2 or not runs_on[falls].all():
        return
    # Whole years that were only pasted in the wrong order fit together again.
    if np.diff(data.time.unique().sort_values()).max() < pd.Timedelta(days=YEAR_DAYS / 2 + 2 * step):
        return
    at = int(runs_on.argmax())
    raise UserError(
        f"The days run on from row {data.rows[at]} to row {data.rows[at + 1]}, but the year jumps: "
        f"{spelled(data.time[at])}, then {spelled(data.time[at + 1])} ({counted(runs_on.sum(), 'such jump')}).\n"
        "If the rows are in the right order, as in a typical year, set dataset.time=none. Otherwise correct the year."
    )


def merge_repeats(
    data: Observations, policy: str, report: ReaderReport, members: Members | None = None
) -> Observations:
    """Merge or refuse the sorted rows of a series that have one time, as `dataset.duplicates` says in `policy`."""
    if data.time is None:
        return data
    keys = data.keys()
    is_repeat = np.append(False, (keys[1:] == keys[:-1]) & data.continues())
    repeats = np.flatnonzero(is_repeat)
    if not repeats.size:
        return data
    refused = repeats
    if policy == "identical":
        later = data.values[repeats]
        earlier = data.values[repeats - 1]
        is_same = (later == earlier) | (np.isnan(later) & np.isnan(earlier))
        refused = repeats[~is_same.all(axis=1)]
    if policy in ("error", "identical") and refused.size:
        at = refused[0]
        error = UserError(
            f"Rows {data.rows[at - 1]} and {data.rows[at]} have the same time, {spelled(data.time[at])}"
            f"{' but other values' if policy == 'identical' else ''} ({counted(refused.size, 'such row')}).\n"
            + _advice_on_repeats(data, repeats)
        )
        members = members or Members.one(len(data.rows))
        members.leave_out(data.member[refused], error, report, most=0.5 if policy == "identical" else 0)
        return merge_repeats(without_left_out(data, members), policy, report, members)
    report.facts["repeated_rows"] = repeats.size
    report.notes.append(
        f"Merged {counted(repeats.size, 'row')} with a repeated time, first {spelled(data.time[repeats[0]])} "
        f"(dataset.duplicates={policy})."
    )
    kept = data.take(~np.roll(is_repeat, -1) if policy == "last" else ~is_repeat)
    if policy != "mean":
        return kept
    return replace(kept, values=pd.DataFrame(data.values).groupby((~is_repeat).cumsum()).mean().to_numpy())


def _advice_on_repeats(data: Observations, repeats: np.ndarray) -> str:
    """Advise on the rows at `repeats`. Merging is offered only for a few, since it would hide a misread time."""
    time = pd.Index(data.time)[repeats]
    if isinstance(time, pd.DatetimeIndex) and time.tz is None:
        is_sunday_night = (time.day_of_week == 6) & time.hour.isin([1, 2, 3]) & time.month.isin([3, 4, 9, 10, 11])
        if is_sunday_night.all():
            return "The clocks may have gone back then. Name their zone, as in dataset.timezone=Europe/Berlin."
    own_rows = np.isin(data.member, data.member[repeats]).sum()
    if len(repeats) > max(2, own_rows / 10):
        return (
            "If they are of different series, set dataset.id=... If more of the time is in other columns, name them "
            "all in dataset.time=[...]. If the rows are one series, oldest first, dataset.time=none keeps their order."
        )
    return (
        "If they are of different series, set dataset.id=... If the time is mistyped, correct it. "
        "If one time was recorded twice, set dataset.duplicates=first, last or mean."
    )


def without_padding(data: Observations) -> Observations:
    """Drop the empty rows before each sorted series' first value and after its last."""
    present = pd.Series(~np.isnan(data.values).all(axis=1))
    if not present.any():
        return data
    from_first = present.groupby(data.member).cummax()
    up_to_last = present[::-1].groupby(data.member[::-1]).cummax()[::-1]
    return data.take((from_first & up_to_last).to_numpy())


def handle_missing(data: Observations, policy: str, report: ReaderReport) -> Observations:
    """Drop, fill or refuse the rows that lack a value, as `dataset.missing` says in `policy`."""
    missing = np.isnan(data.values)
    if not missing.any():
        report.notes.append("Missing values: none.")
        return data
    counts = missing.sum(axis=0)
    incomplete = missing.any(axis=1)
    report.facts["missing_cells"] = int(counts.sum())
    if empty := [name for name, count in zip(data.names, counts, strict=True) if count == len(missing)]:
        raise UserError(f"No values in {listed(empty)}: all {len(missing):,} cells are empty or marked as missing.")
    if policy == "error":
        row, channel = np.argwhere(missing)[0]
        raise UserError(
            f"Row {data.rows[row]}, column {quoted(data.names[channel])} is missing ({counts.sum():,} in all). "
            "Set dataset.missing=drop or dataset.missing=ffill."
        )
    where = ", ".join(f"{count:,} in {quoted(name)}" for name, count in zip(data.names, counts, strict=True) if count)
    report.notes.append(f"Missing values: {where}; first on row {data.rows[incomplete].min()}.")
    if policy == "ffill":
        data = replace(data, values=pd.DataFrame(data.values).groupby(data.member).ffill().to_numpy(), filled=missing)
    dropped = np.isnan(data.values).any(axis=1)
    if dropped.all():
        raise UserError(f"0 rows have every value (missing: {where}). Use fewer columns or dataset.missing=ffill.")
    rows = counted(dropped.sum(), "row")
    if policy == "drop":
        report.notes.append(f"Dropped {rows} with a missing value (dataset.missing=drop; ffill fills them).")
        return data.take(~dropped)
    filled = int((incomplete & ~dropped).sum())
    report.facts["rows_filled"] += filled
    report.notes.append(f"Filled {counted(filled, 'row')} with the last earlier value (dataset.missing=ffill).")
    if dropped.any():
        report.notes.append(f"Dropped {rows} at the start, with no earlier value to fill from.")
    return data.take(~dropped)


def handle_gaps(
    data: Observations,
    time: pd.Index,
    step: Step | MemberSteps,
    policy: str,
    report: ReaderReport,
    members: Members | None = None,
) -> Observations:
    """Keep, fill or refuse absent time steps, as `dataset.gaps` says in `policy`. `time` is that of `data`."""
    if not isinstance(step, MemberSteps):
        step = MemberSteps([step], np.zeros(1, dtype=int))
    steps = step.steps
    step_of = step.of_member
    absent = np.zeros(len(time), dtype=np.int64)
    for position, step in enumerate(steps):
        # Rows of other series may lie between two of these, but only where one series ends.
        own = slice(None) if len(steps) == 1 else np.flatnonzero(step_of[data.member] == position)
        stamps = time[own]
        if len(stamps):
            absent[own] = np.append(step.between(stamps), 0)
    absent[:-1] *= data.continues()
    if absent.max() <= 1:
        return data
    absent = np.maximum(absent - 1, 0)
    widest = int(absent.argmax())
    total = int(absent.sum())
    gaps = int(np.count_nonzero(absent))
    report.facts["gaps"] = gaps
    found = (
        f"{counted(gaps, 'gap')} of {counted(total, 'step')} in all, "
        f"the longest from {spelled(time[widest])} to {spelled(time[widest + 1])}"
    )
    if members and members.column:
        found += f" in {quoted(members.ids[data.member[widest]])}"
    if policy == "error":
        raise UserError(f"The time has {found}. Set dataset.gaps=keep or dataset.gaps=ffill.")
    is_lone = is_regular(steps[step_of[data.member[widest]]]) and _is_beside_lone_time(time, widest, absent[widest])
    doubt = (
        f"Row {data.rows[widest]} has the time {spelled(time[widest])}, and row {data.rows[widest + 1]} has "
        f"{spelled(time[widest + 1])}: a gap of {counted(absent[widest], 'step')}, where the data has "
        f"{counted(len(time), 'row')}. One of the two times may be mistyped."
    )
    if policy == "keep":
        if is_lone:
            report.warn(doubt)
        report.notes.append(f"{found}; rows across a gap count as neighbours (dataset.gaps=keep; ffill fills them).")
        return data
    gapped = {position: steps[position] for position in np.unique(step_of[data.member[absent > 0]])}
    for step in gapped.values():
        if not is_regular(step):
            raise UserError(f"dataset.gaps=ffill needs a regular step; this one is {step}. Set dataset.gaps=keep.")
    if is_lone or (len(time) + total) * (len(data.names) + 1) > limits.MAX_CELLS:
        raise UserError(f"dataset.gaps=ffill would fill in {counted(total, 'row')}. {doubt} Correct or delete it.")
    copies = absent + 1
    longer = data.take(np.repeat(np.arange(len(time)), copies))
    ahead = np.arange(copies.sum()) - np.repeat(copies.cumsum() - copies, copies)
    times = time.repeat(copies).array.copy()
    for position, step in gapped.items():
        new = (ahead > 0) & (step_of[longer.member] == position)
        times[new] = step.advance(pd.Index(times[new]), ahead[new])
    report.facts["rows_filled"] += total
    report.notes.append(f"{found}; filled with the last earlier row (dataset.gaps=ffill).")
    filled = np.zeros(longer.values.shape, dtype=bool) if longer.filled is None else longer.filled
    filled[ahead > 0] = True
    return replace(longer, time=pd.Index(times), filled=filled)


def _is_beside_lone_time(time: pd.Index, before: int, absent: int) -> bool:
    """Tell whether the gap after row `before` is longer than the data, and cuts off just its first or last time."""
    if absent <= max(len(time), SHORTEST_DOUBTFUL_GAP):
        return False
    return bool((time <= time[before]).sum() == 1 or (time >= time[before + 1]).sum() == 1)

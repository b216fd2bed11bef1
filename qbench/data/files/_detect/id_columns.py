"""Telling a column that names series from one that only describes the rows of a single series."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.series_ids import Members, read_members
from qbench.data.files._detect.cell_kinds import Kind, column_kind, is_id_name, is_time_name
from qbench.data.files._detect.date_parts import part_named
from qbench.data.files._detect.time_columns import COUNTER_NAME
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable
from qbench.errors import UserError
from qbench.system._wording import listed, quoted

MIN_ROWS_EACH = 3
# A step between two series is this many times the usual step within one.
JUMP = 8
# Labels that come round this often in rows without dates are quarters, weekdays, months or hours.
SEASONS = (4, 7, 12, 24)


@dataclass(frozen=True)
class Candidate:
    """A column that may be an id, with the series into which it would divide the rows."""

    name: str
    members: Members
    is_text: bool

    @cached_property
    def is_named(self) -> bool:
        """Tell whether the column has an id's name, such as `store`, or holds such names, as in `store_1`."""
        stems = {re.sub(r"[\W_]*\d+$|[\W_]+\w$", "", own) for own in self.members.ids[:20]}
        return is_id_name(self.name) or (len(stems) == 1 and is_id_name(stems.pop()))


def refuse_likely_ids(
    table: RawTable,
    unused: list[int],
    unasked: list[int],
    data: Observations,
    ids: list[str],
    policy: str,
    report: ReaderReport,
) -> None:
    """Stop if a column seems to tell series apart that `data` would join into one.

    It looks at the `unused` columns, and at the `unasked` channels, which nobody named. `ids` are the id columns found
    so far, and `policy` is `dataset.duplicates`.
    """
    positions = [position for position in unused + unasked if _may_be_id(table, position)]
    if not positions:
        return
    clashes = 0
    if data.time is not None and not data.is_in_order():
        moments = _paired(data.member, pd.factorize(data.time, use_na_sentinel=False)[0])
        clashes = _clashes(moments, data)
    if not clashes:
        # Series that share no time have many rows each, so the first rows already repeat their ids.
        repeating = [i for i in unused if len(set(table.sample[i])) <= len(table.sample[i]) / 2]
        positions = [] if ids else [i for i in positions if i in repeating or is_id_name(table.names[i])]
    candidates = _candidates(table, positions, data) if positions else []
    if clashes and policy in ("first", "last"):
        # Revised values, with a column that says which is final, are what these policies are for.
        candidates = [candidate for candidate in candidates if candidate.is_named]
    found = _separating(candidates, moments, data, clashes) if clashes else []
    if found and (found[0].is_named or clashes >= len(data.rows) / 10):
        raise _refusal(found, ids)
    if ids:
        return
    for candidate in candidates:
        if len(candidate.members.ids) * MIN_ROWS_EACH <= len(data.rows) and _splits(candidate, data, report):
            raise _refusal([candidate], ids)


def ids_in_index(levels: list[int], names: list[str], sample: list[list[str]]) -> list[int]:
    """Find the columns that name series among the `levels` of a frame's index: all of several, but for the time."""
    found = []
    for position in levels:
        name = names[position]
        is_time = column_kind(sample[position]) in (Kind.DATE, Kind.CLOCK) or is_time_name(name) or part_named(name)
        if not is_time and not re.fullmatch(COUNTER_NAME, name) and (len(levels) > 1 or is_id_name(name)):
            found.append(position)
    return found


def _refusal(found: list[Candidate], ids: list[str]) -> UserError:
    """Make the error that suggests the columns as ids, in a setting that is quoted for the shell where need be."""
    names = [*ids, *(candidate.name for candidate in found)]
    spelled = [name if re.fullmatch(r"[\w.-]+", name, re.A) else f'"{name}"' for name in names]
    setting = f"dataset.id={spelled[0]}" if len(names) == 1 else f"dataset.id=[{','.join(spelled)}]"
    if names != spelled or len(names) > 1:
        setting = f"'{setting}'"
    values = found[0].members.ids
    may_be_hours = len(values) > 12 and all(own.isdecimal() and int(own) <= 24 for own in values)
    hours = " If it holds the hour, name it after the date in dataset.time=[...]." if may_be_hours else ""
    return UserError(
        f"Column {quoted(found[0].name)} seems to name several series: {listed(found[0].members.ids, 4)}.\n"
        f"Set {setting} to read each by itself, and dataset.series=... for one of them. "
        f"If all rows are one series, set dataset.id=none.{hours}"
    )


def _may_be_id(table: RawTable, position: int) -> bool:
    name, kind = table.names[position], table.kinds[position]
    if is_id_name(name):
        return True
    if is_time_name(name) or part_named(name):
        return False
    is_code = kind is Kind.NUMBER and all(re.fullmatch(r"\d*(?:\.0)?|\d+[A-Za-z]+", c) for c in table.sample[position])
    return kind in (Kind.TEXT, Kind.MISSING) or is_code


def _candidates(table: RawTable, positions: list[int], data: Observations) -> list[Candidate]:
    """Read the columns at `positions`, and keep those whose values recur as ids do, the likeliest first."""
    cells, rows = table.read(positions, ReaderReport())
    kept = np.searchsorted(rows, data.rows)
    found = []
    for position in positions:
        column = Column(table.names[position], cells[position].take(kept), data.rows)
        members = read_members([column], table.form)
        # A remark on some rows is no id.
        is_filled = bool(members.ids[0]) or np.mean(members.of_row == 0) < 0.05
        is_text = table.kinds[position] is not Kind.NUMBER
        is_code = is_text or is_id_name(column.name) or not any("." in own.removesuffix(".0") for own in members.ids)
        if is_filled and is_code and 1 < sum(map(bool, members.ids)) <= len(data.rows) / 2:
            found.append(Candidate(column.name, members, is_text))
    return sorted(found, key=lambda candidate: (not candidate.is_named, not candidate.is_text))


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Give each distinct pair of two codes a code of its own."""
    return pd.factorize(first.astype(np.int64) * (int(second.max()) + 1) + second)[0]


def _clashes(moments: np.ndarray, data: Observations) -> int:
    """Count the rows that have the time of an earlier row, and other values. `moments` are codes of the times."""
    if moments.max() + 1 == len(moments):
        return 0
    first = np.empty(moments.max() + 1, dtype=np.int64)
    first[moments[::-1]] = np.arange(len(moments))[::-1]
    differs = (np.abs(data.values - data.values[first[moments]]) > 0).any(axis=1)
    return int((differs & ~pd.isna(data.time)).sum())


def _separating(candidates: list[Candidate], moments: np.ndarray, data: Observations, clashes: int) -> list[Candidate]:
    """Find the columns that together leave next to no time repeated. Empty if there are none."""
    for candidate in candidates:
        if _clashes(_paired(moments, candidate.members.of_row), data) <= clashes / 100:
            return [candidate]
    found = []
    left = clashes
    for candidate in candidates:
        finer = _paired(moments, candidate.members.of_row)
        # Enough measurements in whole numbers would tell any rows apart, but a code recurs at nearly every time.
        recurs = finer.max() + 1 >= 0.9 * (moments.max() + 1) * len(candidate.members.ids)
        if candidate.is_text or candidate.is_named or recurs:
            remaining = _clashes(finer, data)
            if remaining < left:
                found.append(candidate)
                moments = finer
                left = remaining
        if left <= clashes / 100:
            return found
    if left <= clashes / 10 or (found and found[0].is_named):
        return found[:1]
    return []


def _splits(candidate: Candidate, data: Observations, report: ReaderReport) -> bool:
    """Tell whether the column names series that share few times or none. A doubtful case is noted in `report`."""
    codes = candidate.members.of_row
    count = len(candidate.members.ids)
    if not candidate.is_named and _follows_calendar(codes, data.time, ("day_of_week",)):
        return False
    values = pd.Series(data.values[:, -1]).ffill().bfill()
    is_stacked = int(np.count_nonzero(np.diff(codes))) < count
    if data.time is not None and _restarts_time(codes, data, is_stacked):
        return True
    if is_stacked:
        if candidate.is_named or (candidate.members.ids != ["0", "1"] and _jumps(codes, values.to_numpy())):
            return True
        if candidate.is_text:
            blocks = f"{quoted(candidate.name)} divides the rows into {count:,} blocks"
            report.notes.append(f"{blocks}, read as one series. If each is a series of its own, set dataset.id=...")
        return False

    rotates = bool((codes[count:] == codes[:-count]).all())
    if candidate.is_named:
        # On one regular clock, a column such as the day's best product only describes the rows.
        if rotates or data.time is None or pd.Series(data.time).diff().value_counts(normalize=True).max() < 0.5:
            return True
    elif _follows_calendar(codes, data.time, ("month", "hour", "day")):
        return False
    elif rotates:
        if not isinstance(data.time, pd.DatetimeIndex) and count in SEASONS:
            return False
    elif not candidate.is_text or np.bincount(codes).min() < len(codes) / count / 2:
        return False
    # Rows of series that alternate lie far closer to the last row with their id than to the row before them.
    closer = 3 if rotates or candidate.is_named else 20
    return bool(closer * values.groupby(codes).diff().abs().mean() < values.diff().abs().mean())


def _restarts_time(codes: np.ndarray, data: Observations, is_stacked: bool) -> bool:
    """Tell whether time runs one way within each id, and turns back from one id to the next."""
    time = pd.Series(data.keys(), dtype=float).where(~pd.isna(data.time))
    within = time.groupby(codes).diff()
    direction = np.sign(within.sum())
    turns = (direction * time.diff() < 0).sum()
    return bool(not (direction * within < 0).any() and turns > (0 if is_stacked else len(codes) / 10))


def _jumps(codes: np.ndarray, values: np.ndarray) -> bool:
    """Tell whether the values leap where one block of rows ends and the next begins."""
    moves = np.nan_to_num(np.abs(np.diff(values)))
    borders = codes[1:] != codes[:-1]
    # Series may differ in scale, so a border is judged against all the steps on its calmer side.
    largest = np.zeros(codes.max() + 1)
    np.maximum.at(largest, codes[1:][~borders], moves[~borders])
    calmer = np.minimum(largest[codes[1:][borders]], largest[codes[:-1][borders]])
    return bool(np.mean(moves[borders] > np.maximum(2 * calmer, JUMP * np.median(moves[~borders]))) >= 0.5)


def _follows_calendar(codes: np.ndarray, time: pd.Index | None, fields: tuple[str, ...]) -> bool:
    """Tell whether one of the time's `fields` decides the code, as for a weekday, season or shift in any language."""
    if not isinstance(time, pd.DatetimeIndex):
        return False
    return any((pd.Series(codes).groupby(getattr(time, name)).nunique() == 1).all() for name in fields)

"""Order, repeated times, missing values and gaps. No step here takes a value from a later time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qbench.data.files import limits
from qbench.data.files.report import Report, counted, listed, quoted
from qbench.data.files.steps import FixedStep, Step
from qbench.errors import UserError


@dataclass(frozen=True)
class Readings:
    """`values[row, channel]` with NaN for missing, and the row of the file that each came from."""

    values: np.ndarray
    names: list[str]
    time: pd.Index | None
    rows: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Readings":
        time = None if self.time is None else self.time[index]
        return Readings(self.values[index], self.names, time, self.rows[index])


def spelled(stamp: object) -> str:
    return str(stamp).removesuffix(" 00:00:00")


def oldest_first(data: Readings, report: Report) -> Readings:
    if data.time is not None and (untimed := np.asarray(data.time.isna())).any():
        if untimed.all():
            raise UserError("The time column is empty. Name another with dataset.time=..., or set dataset.time=none.")
        report.notes.append(f"Dropped {counted(untimed.sum(), 'row')} with no time, first row {data.rows[untimed][0]}.")
        data = data.take(~untimed)
    if data.time is None or data.time.is_monotonic_increasing:
        return data
    if data.time.is_monotonic_decreasing:
        report.notes.append("The file is newest first; reversed it.")
        return data.take(slice(None, None, -1))
    row = data.rows[1:][data.time[1:] < data.time[:-1]][0]
    report.notes.append(f"The rows are out of order, first at row {row}; sorted them by time.")
    return data.take(data.time.argsort(kind="stable"))


def merge_repeats(data: Readings, policy: str, report: Report) -> Readings:
    if data.time is None or not (repeats := np.flatnonzero(data.time[1:] == data.time[:-1]) + 1).size:
        return data
    later, earlier = data.values[repeats], data.values[repeats - 1]
    differing = repeats[~((later == earlier) | (np.isnan(later) & np.isnan(earlier))).all(axis=1)]
    refused = {"error": repeats, "identical": differing}.get(policy, repeats[:0])
    if refused.size:
        at = refused[0]
        raise UserError(
            f"Rows {data.rows[at - 1]} and {data.rows[at]} have the same time, {spelled(data.time[at])}"
            f"{' but other values' if policy == 'identical' else ''} ({counted(refused.size, 'such row')}).\n"
            "Set dataset.duplicates=first, last or mean. If the clocks went back, set dataset.timezone=...; "
            "if the time is in other columns, dataset.time=[...]."
        )
    report.facts["repeated_rows"] = repeats.size
    report.notes.append(
        f"Merged {counted(repeats.size, 'row')} with a repeated time, first {spelled(data.time[repeats[0]])} "
        f"(dataset.duplicates={policy})."
    )
    kept = data.take(~data.time.duplicated(keep="last" if policy == "last" else "first"))
    if policy != "mean":
        return kept
    return Readings(pd.DataFrame(data.values).groupby(data.time).mean().to_numpy(), kept.names, kept.time, kept.rows)


def handle_missing(data: Readings, policy: str, report: Report) -> Readings:
    missing = np.isnan(data.values)
    counts, incomplete = missing.sum(axis=0), missing.any(axis=1)
    report.facts["missing_cells"] = int(counts.sum())
    if not incomplete.any():
        report.notes.append("Missing values: none.")
        return data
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
    if policy == "drop":
        if incomplete.all():
            raise UserError(f"0 rows have every value (missing: {where}). Use fewer columns or dataset.missing=ffill.")
        dropped = counted(incomplete.sum(), "row")
        report.notes.append(f"Dropped {dropped} with a missing value (dataset.missing=drop; ffill fills them).")
        return data.take(~incomplete)
    start = int(missing.argmin(axis=0).max())
    report.facts["rows_filled"] += (filled := int(incomplete[start:].sum()))
    report.notes.append(f"Filled {counted(filled, 'row')} with the last earlier value (dataset.missing=ffill).")
    if start:
        report.notes.append(f"Dropped {counted(start, 'row')} at the start, with no earlier value to fill from.")
    values = pd.DataFrame(data.values).ffill().to_numpy()
    return Readings(values, data.names, data.time, data.rows).take(slice(start, None))


def handle_gaps(data: Readings, time: pd.DatetimeIndex, step: Step, policy: str, report: Report) -> Readings:
    absent = np.maximum(step.between(time) - 1, 0)
    if not absent.any():
        return data
    widest, total = int(absent.argmax()), int(absent.sum())
    report.facts["gaps"] = gaps = int(np.count_nonzero(absent))
    found = (
        f"{counted(gaps, 'gap')} of {counted(total, 'step')} in all, "
        f"the longest from {spelled(time[widest])} to {spelled(time[widest + 1])}"
    )
    if policy == "error":
        raise UserError(f"The time has {found}. Set dataset.gaps=keep or dataset.gaps=ffill.")
    if policy == "keep":
        report.notes.append(f"{found}; rows across a gap count as neighbours (dataset.gaps=keep; ffill fills them).")
        return data
    if isinstance(step, FixedStep) and not step.regular:
        raise UserError(f"dataset.gaps=ffill needs a regular step; this one is {step}. Set dataset.gaps=keep.")
    limits.require_cells(len(time) + total, len(data.names) + 1)
    copies = np.append(absent, 0) + 1
    filled = data.take(np.repeat(np.arange(len(time)), copies))
    steps = np.arange(copies.sum()) - np.repeat(copies.cumsum() - copies, copies)
    origins = time.repeat(copies)
    report.facts["rows_filled"] += total
    report.notes.append(f"{found}; filled with the last earlier row (dataset.gaps=ffill).")
    return Readings(filled.values, data.names, origins.where(steps == 0, step.advance(origins, steps)), filled.rows)

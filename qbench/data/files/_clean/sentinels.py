"""Finding sentinels: numbers such as -9999 that stand for a missing value."""

import numpy as np

from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column
from qbench.system._wording import counted, quoted

NINES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
CODES = np.array([*NINES, *(-nines for nines in NINES), -99, -7777, -8888, -32767, -32768, 1e20, 9.96921e36])
# Parquet may hold the codes in single precision.
CANDIDATES = np.unique(np.concatenate([CODES, CODES.astype(np.float32)]))


def handle_sentinels(
    values: np.ndarray, column: Column, policy: str, report: ReaderReport, member: np.ndarray | None = None
) -> np.ndarray:
    """Turn sentinels into NaN, keep them or refuse them, as `dataset.sentinels` says in `policy`.

    One of the `CODES` counts as a sentinel when it lies far outside the other values of its series. `member` holds the
    series of each value.
    """
    lowest = np.fmin.reduce(values)
    highest = np.fmax.reduce(values)
    at = np.flatnonzero(np.isin(values, [code for code in CANDIDATES if lowest <= code <= highest]))
    if not len(at):
        return values
    member = np.zeros(len(values), dtype=int) if member is None else member
    others = values.copy()
    others[at] = np.nan
    lows, highs = _range_of_each_series(others, member)
    codes = values[at]
    for code in np.unique(codes):
        cells = at[codes == code]
        low = lows[member[cells]]
        high = highs[member[cells]]
        apart = code < 2 * low if code < 0 else code > 2 * np.maximum(high, -low)
        apart |= np.isnan(low) & (abs(code) >= 999)
        is_suspect = (code <= -999) | (code <= low) | (code >= high)
        doubtful = int((is_suspect & ~apart).sum())
        if doubtful:
            what = _described(code, doubtful, column)
            report.notes.append(f"Kept {what} as a value; if it means missing: dataset.missing_values=[{code:.7g}]")
        if not apart.any():
            continue
        if policy == "error":
            found = np.isin(np.arange(len(values)), cells[apart])
            raise column.refusal(found, "looks like a code for missing. Set dataset.sentinels=missing or keep.")
        report.facts["sentinel_cells"] += int(apart.sum())
        what = _described(code, int(apart.sum()), column)
        if policy == "keep":
            report.notes.append(f"Kept {what}, though it looks like a code for missing (dataset.sentinels=keep).")
        else:
            report.notes.append(f"Took {what} as missing (dataset.sentinels=missing; keep reads it as a value).")
            values = values.copy()
            values[cells[apart]] = np.nan
    return values


def _range_of_each_series(values: np.ndarray, member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest value of each series, ignoring NaN."""
    # `at` is slow, so it is given one value for each run of rows of a series.
    runs = np.flatnonzero(np.append(True, member[1:] != member[:-1]))
    lows, highs = np.full((2, member.max() + 1), np.nan)
    for extremes, extreme in ((lows, np.fmin), (highs, np.fmax)):
        of_runs = values if len(runs) == len(values) else extreme.reduceat(values, runs)
        extreme.at(extremes, member[runs], of_runs)
    return lows, highs


def _described(code: float, cells: int, column: Column) -> str:
    return f"{code:.7g} in {counted(cells, 'cell')} of {quoted(column.name)}"

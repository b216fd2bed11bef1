"""Numbers such as -9999 that stand for a missing value."""

import numpy as np

from qbench.data.files.report import Report, counted, quoted
from qbench.data.files.table import Column

NINES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
CODES = np.array([*NINES, *(-nines for nines in NINES), -99, -7777, -8888, -32767, -32768, 1e20, 9.96921e36])
# Parquet may hold the codes in single precision.
CANDIDATES = np.unique(np.concatenate([CODES, CODES.astype(np.float32)]))


def handle_sentinels(values: np.ndarray, column: Column, policy: str, report: Report) -> np.ndarray:
    """A code counts as a sentinel when it lies far outside the column's other values."""
    coded = np.isin(values, CANDIDATES)
    if not coded.any():
        return values
    others = values[~coded & ~np.isnan(values)]
    for code in np.unique(values[coded]):
        found = values == code
        what = f"{code:.7g} in {counted(int(found.sum()), 'cell')} of {quoted(column.name)}"
        if not _stands_apart(code, others):
            if code <= -999 or (len(others) and not others.min() < code < others.max()):
                report.notes.append(f"Kept {what} as a value; if it means missing: dataset.missing_values=[{code:.7g}]")
            continue
        if policy == "error":
            raise column.refusal(found, "looks like a code for missing. Set dataset.sentinels=missing or keep.")
        report.facts["sentinel_cells"] += int(found.sum())
        if policy == "keep":
            report.notes.append(f"Kept {what}, though it looks like a code for missing (dataset.sentinels=keep).")
        else:
            report.notes.append(f"Took {what} as missing (dataset.sentinels=missing; keep reads it as a value).")
            values = np.where(found, np.nan, values)
    return values


def _stands_apart(code: float, others: np.ndarray) -> bool:
    if not len(others):
        return abs(code) >= 999
    low, high = others.min(), others.max()
    if code < 0:
        return bool(code < 2 * low)
    return bool(code > 2 * max(high, -low))

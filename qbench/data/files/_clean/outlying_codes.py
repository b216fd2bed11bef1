"""Warning of a number that lies far from a column's other values, as an unknown code for missing would be."""

import re
from collections import Counter

import numpy as np

from qbench.data.files._clean.repair import Observations
from qbench.data.files.report import ReaderReport
from qbench.system._wording import counted, quoted

FEWEST_REPEATS = 3
FEWEST_OTHER_VALUES = 4
# A code lies this many times the spread of the other values away from them.
FAR = 3
VERY_FAR = 1000  # from here on, a single cell is enough
MOST_CODES = 3
SAMPLE_ROWS = 2000
MOST_SERIES = 50
USUAL_CODE = r"9{2,}|8{3,}|7{3,}|255|32767|65535|2147483647|4294967295"


def warn_of_outlying_codes(data: Observations, sizes: np.ndarray, report: ReaderReport) -> None:
    """Warn of each outlying number in rows that are sorted by series, of which each has `sizes` rows.

    Of many series it looks at a sample, and at those that hold each column's least and greatest value.
    """
    stops = sizes.cumsum()
    sampled = np.linspace(0, len(sizes) - 1, min(len(sizes), MOST_SERIES)).astype(int)
    for name, strided in zip(data.names, data.values.T, strict=True):
        column = np.ascontiguousarray(strided)
        members = set(sampled)
        if len(sizes) > MOST_SERIES:
            for extreme in (np.fmin, np.fmax):
                members.add(data.member[np.argmax(column == extreme.reduce(column))])
        codes: Counter[float] = Counter()
        for member in sorted(members):
            codes.update(_outlying_codes(column[stops[member] - sizes[member] : stops[member]]))
        for code, _ in codes.most_common(MOST_CODES):
            cells = np.flatnonzero(column == code)
            spelled = repr(code).removesuffix(".0")
            report.warn(
                f"{quoted(name)} holds {spelled} in {counted(len(cells), 'cell')}, first on row "
                f"{data.rows[cells].min()}, far from its other values. If that is a code for missing, set "
                f"'dataset.missing_values=[{spelled}]'. If it was measured, set dataset.sentinels=keep."
            )


def _outlying_codes(values: np.ndarray) -> list[float]:
    """Find one series' outlying numbers that have nothing near them. Zero and a floor above it are never codes."""
    sample = values[:: len(values) // SAMPLE_ROWS + 1]
    distinct = np.unique(sample[~np.isnan(sample)])
    if len(distinct) <= FEWEST_OTHER_VALUES:
        return []
    # Among the distinct values a code counts once, however often it is repeated, and so is trimmed off.
    trimmed = max(1, min(3, len(distinct) // 8), len(distinct) // 20)
    low = distinct[trimmed]
    high = distinct[-trimmed - 1]
    reach = FAR * (high - low)
    floor = min(0, low - reach)
    negative, rest = np.split(distinct, [np.searchsorted(distinct, 0)])
    # A column that is otherwise never negative needs only a clear gap below its least value.
    is_otherwise_positive = len(negative) <= MOST_CODES and len(rest) >= FEWEST_OTHER_VALUES
    if is_otherwise_positive and distinct[0] % 1 == 0:
        below_gap = min(0, rest[0] - FAR * np.median(np.diff(rest)))
        floor = below_gap if (negative < below_gap).all() else floor
    outlying, counts = np.unique(values[(values < floor) | (values > max(0, high + reach))], return_counts=True)
    is_suspect = (counts >= FEWEST_REPEATS) | (np.maximum(low - outlying, outlying - high) > VERY_FAR * (high - low))
    if is_suspect.sum() > MOST_CODES:  # a long tail, or a second level
        return []
    suspects = outlying[is_suspect].tolist()
    usual = [code for code in suspects if re.fullmatch(USUAL_CODE, f"{code:.10g}")]
    # Codes come in families, such as -7, -8 and -9, whose members do not vouch for each other.
    family = usual + [code for code in suspects if code < 0 and code % 1 == 0]
    are_counts = bool(distinct[trimmed] >= 0 and (distinct % 1 == 0).all())
    codes = []
    for code, count in zip(suspects, counts[is_suspect], strict=True):
        distance = (rest[0] if is_otherwise_positive else low) - code if code < 0 else code - high
        is_alone = np.isin(values[np.abs(values - code) < distance / 2], [code, *family]).all()
        # A count may well repeat a large order, and a machine may often run at its full load.
        may_be_honest = code > 0 and (are_counts or count > len(values) / 4)
        if is_alone and (not may_be_honest or code in usual):
            codes.append(code)
    return codes

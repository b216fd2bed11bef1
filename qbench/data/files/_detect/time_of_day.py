"""Reading a time of day that has columns of its own: an hour with its minute and second, or a clock such as 9:30."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from qbench.data.files._detect.cell_kinds import Kind, column_kind
from qbench.data.files._detect.time_steps import in_zone
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column
from qbench.system._wording import quoted

CLOCK_NAME = r"(?i)(?:time|hhmm|uhrzeit|zeit|hora|heure|ora)[\W_]*(?:utc|gmt|lst|local)?\W*"


def holds_clock(cells: Sequence[str]) -> bool:
    """Tell whether cells are times of day that mostly run one way, written as 9:30, 930 or 9.30."""
    cells = [cell.removesuffix(" UTC") for cell in cells]
    are_clocks = all(re.fullmatch(r"[0-2]?\d?[:.]?[0-5]\d(?::\d\d)?|\d\d?(?:\.\d)?", cell) for cell in cells)
    if not are_clocks or any(":" in cell for cell in cells):
        return are_clocks
    rises = np.diff([float(cell) for cell in cells]) >= 0
    return bool(len(set(cells)) > 1 and max(rises.mean(), 1 - rises.mean()) >= 0.7)


def with_time_of_day(
    days: pd.Series,
    clock: dict[str, Column],
    numbers: Callable[[Column], np.ndarray],
    zone: str | None,
    report: ReaderReport,
) -> pd.Series:
    """Add the columns of the "hour", "minute" and "second". An hour by itself may be a clock: 9:30, 930 or 9.30.

    The times have no zone, unless the hours turn out to be counted from midnight in the `zone`.
    """
    total = pd.Timedelta(0)
    for part, column in clock.items():
        if part == "hour" and column_kind(column.sample()) is Kind.CLOCK:
            amounts = _hours_on_clock(column)
        else:
            amounts = numbers(column)
        if part == "hour" and len(clock) == 1 and (hours := _packed_hours(amounts)) is not None:
            report.notes.append(f"Read {quoted(column.name)} as hours with their minutes.")
            amounts = hours
        if (
            part == "hour"
            and len(clock) == 1
            and zone
            and (universal := _counted_hours(days, amounts, zone)) is not None
        ):
            report.notes.append(f"Read {quoted(column.name)} as hours since midnight in {zone}, and converted to UTC.")
            return universal
        bad = (amounts < 0) | (amounts > (24 if part == "hour" else 60))
        if bad.any():
            is_long_day = part == "hour" and zone is None and (amounts[bad] == 25).all()
            advice = "If the clocks went back, set dataset.timezone=..." if is_long_day else "Set dataset.time=..."
            raise column.unreadable(
                bad,
                f"is out of range for a time of day. {advice} If the rows are oldest first, dataset.time=none keeps "
                "their order.",
            )
        total = total + pd.to_timedelta(amounts, unit=part).round("us")
    return days + total


def _counted_hours(days: pd.Series, hours: np.ndarray, zone: str) -> pd.Series | None:
    """Return the times in UTC if the hours are numbered straight through a day on which the clocks change, or None.

    Power markets number them 1 to 23 in spring and 1 to 25 in autumn, whatever the clock shows.
    """
    midnights = pd.DatetimeIndex(days)
    starts = in_zone(midnights, zone)
    lengths = (in_zone(midnights + pd.Timedelta(days=1), zone) - starts) / pd.Timedelta(hours=1)
    rows = pd.DataFrame({"day": midnights, "length": lengths, "place": hours - np.nanmin(hours, initial=1)})
    changing = rows[rows["length"].isin([23, 25])].drop_duplicates().groupby(["day", "length"])["place"]
    counts_through = any(places.tolist() == list(range(int(length))) for (_, length), places in changing)
    if not counts_through or (rows["place"] >= rows["length"]).any():
        return None
    return pd.Series(starts.tz_convert("UTC") + pd.to_timedelta(hours, unit="h"), days.index)


def _hours_on_clock(column: Column) -> np.ndarray:
    text = column.text().to_pandas().astype("str")
    parts = text.str.extract(r"^(\d\d?)[:.h](\d\d)(?:[:.](\d\d))?$").astype(float)
    bad = (parts[0].isna() & text.notna()).to_numpy()
    if bad.any():
        raise column.unreadable(bad, "is not a time of day such as 13:30.")
    return (parts[0] + parts[1] / 60 + parts[2].fillna(0) / 3600).to_numpy()


def _packed_hours(amounts: np.ndarray) -> np.ndarray | None:
    """Read numbers such as 930 or 9.30 as 9.5 hours. Return None for plain hours, where 9.5 is half past nine."""
    packed = amounts if np.nanmax(amounts, initial=0) >= 100 else np.round(amounts * 100, 6)
    hours, minutes = np.divmod(packed, 100)
    seen = set(np.unique(minutes[~np.isnan(minutes)]))
    are_fractions = packed is not amounts and seen <= {0, 25, 50}
    return hours + minutes / 60 if seen <= set(range(60)) and not are_fractions else None

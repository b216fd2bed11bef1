"""Building the `Series` from the parsed rows of any input: the one place where they are repaired and described."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from qbench.data.files._clean import repair
from qbench.data.files._clean.future_rows import future_series, split_off_future
from qbench.data.files._clean.numbers import read_numbers
from qbench.data.files._clean.outlying_codes import warn_of_outlying_codes
from qbench.data.files._clean.sentinels import handle_sentinels
from qbench.data.files._clean.series_ids import Members
from qbench.data.files._detect.time_steps_by_series import infer_steps
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system._wording import counted, quoted


@dataclass(frozen=True)
class ParsedInput:
    """What a format's parser hands on: the rows in the input's order, their series, and a line on the columns used.

    If it `is_padded`, the empty rows before a series starts and after it ends are not missing values.
    """

    data: repair.Observations
    members: Members
    columns: str
    is_padded: bool = False


def read_values(
    column: Column, members: Members, table: RawTable, options: ReaderOptions, report: ReaderReport
) -> np.ndarray:
    """Parse a column as numbers, with NaN for missing cells and sentinels. A series with a bad cell is left out."""
    numbers = members.reading(lambda cells: read_numbers(cells[0], table, options, report), [column], report)
    return handle_sentinels(numbers, column, options.sentinels, report, members.of_row)


def assemble(contents: ParsedInput, source: str, options: ReaderOptions, report: ReaderReport) -> Series:
    """Sort the rows, apply the options for repeats, missing values and gaps, and return the series with its notes."""
    pa.default_memory_pool().release_unused()
    data = contents.data
    members = contents.members
    report.facts["rows_read"] = len(data.rows)
    if members.chosen is not None:
        data = data.take(data.member == members.chosen)
        if not len(data.rows):
            raise UserError(f"Series {quoted(members.ids[members.chosen])} has no values.")
    data = repair.oldest_first(repair.without_left_out(data, members), report)
    data = repair.merge_repeats(data, options.duplicates, report, members)
    if contents.is_padded:
        data = repair.without_padding(data)
    if options.sentinels != "keep":
        warn_of_outlying_codes(data, data.sizes(len(members.ids)), report)
    # The step is taken before rows are dropped, which would blur it.
    steps = None if data.time is None else infer_steps(data.time, data.sizes(len(members.ids)))
    with_future = len(data.rows)
    data, future = split_off_future(data, options)
    if future is not None:
        report.facts["future_rows"] = with_future - len(data.rows)
    data = repair.handle_missing(data, options.missing, report)
    if steps is not None:
        data = repair.handle_gaps(data, data.time, steps, options.gaps, report, members)
    report.facts["rows_kept"] = len(data.rows)

    sizes = data.sizes(len(members.ids))
    kept = np.flatnonzero(sizes)
    size = counted(len(data.rows), "row")
    ids: tuple[str, ...] = ()
    bounds: tuple[int, ...] = ()
    if members.chosen is not None:
        report.facts["series"] = members.ids[members.chosen]
        size = f"Series {quoted(members.ids[members.chosen])} of {len(members.ids):,}: {size}"
    elif members.column is not None:
        members.leave_out(np.flatnonzero(sizes == 0), UserError("No row has a time and every value."), report, most=1)
        ids = tuple(members.ids[index] for index in kept)
        bounds = (0, *sizes[kept].cumsum().tolist())
        report.facts |= {
            "id_column": members.column,
            "series_left_out": len(members.ids) - members.ids.count("") - len(ids),
        }
        size = _sizes_in_words(sizes[kept])

    stamps, numbers = data.timestamps_or_numbers()
    zone = getattr(data.time, "tz", None)
    if zone is not None and str(zone) != "UTC":
        report.facts["timezone"] = str(zone)
    span = "with no timestamps"
    times = numbers if stamps is None else stamps
    if steps is not None and times is not None:
        ends = sizes[kept].cumsum()
        first = repair.spelled(times[ends - sizes[kept]].min())
        last = repair.spelled(times[ends - 1].max())
        span = f"from {first} to {last}, step {steps.described(kept)}"
    summary = (f"Read {source}: {', '.join(report.form)}.", f"{size} {span}.", contents.columns)
    values = np.require(data.values, requirements=["C", "W"])
    later = None if future is None else future_series(future, members, bool(ids), report)
    notes = (*summary, *report.left_out, *report.notes)
    filled = data.filled if data.filled is not None and data.filled.any() else None
    return Series(values, tuple(data.names), stamps, report.facts, notes, ids, bounds, later, filled, numbers)


def _sizes_in_words(sizes: np.ndarray) -> str:
    """Describe many series by their numbers of rows: "3 series of 10 to 12 rows"."""
    rows = counted(sizes.max(), "row")
    if sizes.min() < sizes.max():
        rows = f"{sizes.min():,} to {rows}"
    return f"{len(sizes):,} series of {rows}"

"""From the rows of any input to its `Series`: the one place where they are sorted, repaired and described."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from qbench.data.files._clean import repair
from qbench.data.files._clean.numbers import read_numbers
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
    """The rows as the input has them, their series, and a line on the columns used."""

    data: repair.Observations
    members: Members
    columns: str


def read_values(
    column: Column, members: Members, table: RawTable, options: ReaderOptions, report: ReaderReport
) -> np.ndarray:
    numbers = members.reading(lambda cells: read_numbers(cells[0], table, options, report), [column], report)
    return handle_sentinels(numbers, column, options.sentinels, report, members.of_row)


def assemble(contents: ParsedInput, source: str, options: ReaderOptions, report: ReaderReport) -> Series:
    pa.default_memory_pool().release_unused()
    data, members = contents.data, contents.members
    report.facts["rows_read"] = len(data.rows)
    if members.chosen is not None:
        data = data.take(data.member == members.chosen)
        if not len(data.rows):
            raise UserError(f"Series {quoted(members.ids[members.chosen])} has no values.")
    data = repair.oldest_first(repair.without_left_out(data, members), report)
    data = repair.merge_repeats(data, options.duplicates, report, members)
    # The step is taken before rows are dropped, which would blur it.
    steps = infer_steps(data.time, data.sizes(len(members.ids))) if isinstance(data.time, pd.DatetimeIndex) else None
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
        ids, bounds = tuple(members.ids[index] for index in kept), (0, *sizes[kept].cumsum().tolist())
        report.facts |= {
            "id_column": members.column,
            "series_left_out": len(members.ids) - members.ids.count("") - len(ids),
        }
        fewest, most = sizes[kept].min(), sizes.max()
        size = f"{len(ids):,} series of {f'{fewest:,} to ' if fewest < most else ''}{counted(most, 'row')}"

    stamps = data.time if isinstance(data.time, pd.DatetimeIndex) else None
    span = "with no timestamps"
    if stamps is not None and steps is not None:
        ends = sizes[kept].cumsum()
        first, last = repair.spelled(stamps[ends - sizes[kept]].min()), repair.spelled(stamps[ends - 1].max())
        span = f"from {first} to {last}, step {steps.described(kept)}"
    summary = (f"Read {source}: {', '.join(report.form)}.", f"{size} {span}.", contents.columns)
    values = np.require(data.values, requirements=["C", "W"])
    notes = (*summary, *report.left_out, *report.notes)
    return Series(values, tuple(data.names), stamps, report.facts, notes, ids, bounds)

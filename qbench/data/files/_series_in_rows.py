"""Recognising and parsing a table with a series in each row, whose time runs across the columns."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._clean.build_series import ParsedInput, read_values
from qbench.data.files._clean.column_selection import Selection, read_columns
from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.series_ids import Members, leave_out_unnamed, read_members
from qbench.data.files._detect.cell_kinds import Kind, is_id_name, kind_of
from qbench.data.files._detect.period_headers import MANY_PERIODS, Periods, find_periods
from qbench.data.files._detect.time_columns import find_time_columns, read_time
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, holds, name_key
from qbench.errors import UserError
from qbench.system._wording import listed, quoted

CHANNEL = "value"


def periods_along_rows(table: RawTable, options: ReaderOptions) -> Periods | None:
    """Find the columns that hold the time steps, or return None if the table does not have a series in each row."""
    if options.has_no_id or (options.time and not options.has_no_time):
        return None
    periods = _periods(table)
    if periods is None:
        return None
    others = table.positions_except(periods.positions)
    asked = set(map(name_key, (*options.targets, *options.inputs)))
    if asked & {name_key(table.names[position]) for position in others}:
        return None
    # "Starting year" describes a series; it does not date a row.
    starts = [position for position in others if "start" in table.names[position].lower()]
    if find_time_columns(table, [*periods.positions, *starts]):
        return None
    is_many = len(periods.positions) >= MANY_PERIODS
    if not is_many and asked & {name_key(table.headings[position]) for position in periods.positions}:
        return None
    if periods.dates is not None:
        return periods
    labels = _id_columns(table, periods, options)
    if not is_many and not options.id:
        labels = [i for i in labels if i >= table.index_levels or is_id_name(table.names[i])]
    # The sample ends with some of its rows again, so the ids are compared along with the values.
    records = set(zip(*table.sample, strict=True))
    are_distinct = len({tuple(record[position] for position in labels) for record in records}) == len(records)
    if labels and are_distinct and (len(records) > 1 or any(table.aliases)):
        return periods
    return None


def read_along_rows(table: RawTable, periods: Periods, options: ReaderOptions, report: ReaderReport) -> ParsedInput:
    """Parse each row as a series of one channel, with a value in each of the `periods` columns."""
    labels = _id_columns(table, periods, options)
    steps = [i for i in sorted(periods.positions, reverse=periods.is_backwards) if i not in labels]
    columns = read_columns(table, Selection(dict.fromkeys(steps, CHANNEL), [], [], labels), report)
    rows = columns[0].rows
    members = _members([columns[position] for position in labels], rows, table, options, report)
    name = channel_name(options, members, [table.names[position] for position in steps])

    cells = [columns[position].cells for position in steps]
    if len({column.type for column in cells}) > 1:
        cells = [column.cast(pa.string()) for column in cells]
    chunks = list(chain.from_iterable(column.chunks for column in cells))
    joined = Column(name, pa.chunked_array(chunks), rows)
    # Empty cells before a series starts and after it ends are padding, not missing values.
    is_text = pa.types.is_string(joined.cells.type) or pa.types.is_large_string(joined.cells.type)
    if is_text and "\\" in table.names[periods.positions[0] - 1]:
        joined = _without_flags(joined, report)
    present = holds(pc.is_valid(joined.text(options.missing_values)) if is_text else pc.invert(pc.is_nan(joined.cells)))
    present = present.reshape(len(steps), len(rows)).T
    from_first = np.logical_or.accumulate(present, axis=1)
    up_to_last = np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    record, step = np.nonzero(from_first & up_to_last)
    if not len(record):
        raise UserError("The rows hold no values.")
    members.of_row = members.of_row[record]
    column = Column(name, joined.cells.take(step * len(rows) + record), rows[record])
    values = read_values(column, members, table, options, report)

    time = None
    if periods.dates is not None and not options.has_no_time:
        time = _header_times(periods.dates, table, options, report)[step]
    span = f"{quoted(table.names[steps[0]])} to {quoted(table.names[steps[-1]])}"
    used = f"A series in each row, from {span}, read as {quoted(name)}. Id: {quoted(members.column)}."
    return ParsedInput(Observations(values[:, None], [name], time, column.rows, members.of_row), members, used)


def _without_flags(column: Column, report: ReaderReport) -> Column:
    """Cut off the letters that follow Eurostat's values, as in "897 p". Its files have a header such as geo\\TIME."""
    cells = pc.replace_substring_regex(column.cells, r"([\d:]) [a-z]{1,4} ?$", r"\1")
    if not cells.equals(column.cells):
        report.notes.append("Ignored the flags that follow some values, such as p for provisional.")
    return replace(column, cells=cells)


def channel_name(options: ReaderOptions, members: Members, steps: list[str]) -> str:
    """Name the one channel of an input that has no name for it, after the target or input that was asked for."""
    asked = list(dict.fromkeys((*options.targets, *options.inputs)))
    if len(asked) > 1:
        raise UserError(f"Each series has one value a step, so there are no columns {listed(asked)}.")
    if asked and name_key(asked[0]) in map(name_key, steps):
        raise UserError(
            f"Each row is a series, and column {quoted(asked[0])} is one step of them all. Leave out dataset.target, "
            "and pick one series with dataset.series=... If time does run down the rows, set dataset.id=none."
        )
    if asked and name_key(asked[0]) in map(name_key, members.ids):
        raise UserError(f"{quoted(asked[0])} is a series, not a column. Pick it with dataset.series={asked[0]}")
    if asked:
        return asked[0]
    return options.unnamed_channel or CHANNEL


def _periods(table: RawTable) -> Periods | None:
    """Find a run of columns that are named as time steps and that hold numbers."""
    periods = find_periods(table.headings)
    if periods is None:
        return None
    positions = periods.positions
    # In V1, V2, ... the first may hold the ids.
    first = positions[-1] if periods.is_backwards else positions[0]
    if periods.dates is None and _holds_text(table.sample[first]):
        positions = positions[:-1] if periods.is_backwards else positions[1:]
    if positions.step > 1 and any(table.kinds[position + 1] is Kind.NUMBER for position in positions[:-1]):
        return None  # flags are never numbers
    kinds = [table.kinds[position] for position in positions]
    are_numbers = kinds.count(Kind.NUMBER) > 0.9 * (len(kinds) - kinds.count(Kind.MISSING))
    return replace(periods, positions=positions) if are_numbers and Kind.DATE not in kinds[:1] else None


def _id_columns(table: RawTable, periods: Periods, options: ReaderOptions) -> list[int]:
    """Find the columns that name each row's series: the user's, or else those that hold text or are named as ids."""
    if options.id:
        return table.positions(options.id, "id")
    others = table.positions_except(periods.positions)
    before = [i for i in others if i < periods.positions[0]]
    texts = [i for i in before or others if _holds_text(table.sample[i])]
    labels = [i for i in others if i in texts or is_id_name(table.names[i])]
    if not labels and periods.dates is not None:
        return before[:1]
    return labels


def _holds_text(cells: list[str]) -> bool:
    """Tell whether enough cells are text for a column of ids, which may be digits in some rows and words in others."""
    kinds = [kind_of(cell) for cell in cells]
    return kinds.count(Kind.TEXT) > kinds.count(Kind.NUMBER) / 4


def _members(
    labels: list[Column], rows: np.ndarray, table: RawTable, options: ReaderOptions, report: ReaderReport
) -> Members:
    """Name the series of each row by the `labels` columns.

    Without `dataset.id`, it takes the first column that tells all rows apart, or else as many columns as that takes.
    """
    if not labels:
        labels = [Column("row", pa.chunked_array([rows]), rows)]
    if options.id:
        attempts = [labels]
    else:
        attempts = [[label] for label in labels]
        attempts += [labels[:count] for count in range(2, len(labels) + 1)]
    for columns in attempts:
        members = read_members(columns, table.form, clock=[])
        if len(members.ids) == len(rows):
            break
    else:
        raise columns[0].refusal(
            pd.Index(members.of_row).duplicated(),
            "is the id of an earlier row too, and each row is a series. Name more columns with dataset.id=[...].",
        )
    leave_out_unnamed(members, columns[0], report)
    if options.series is not None:
        members.choose(options.series)
    return members


def _header_times(dates: list[str], table: RawTable, options: ReaderOptions, report: ReaderReport) -> pd.Index:
    header = Column("dates in the header", pa.chunked_array([dates]), np.full(len(dates), table.header_row))
    return read_time([header], table, options, report)

"""A user's file as a `Series`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from qbench.data.files import repair
from qbench.data.files.delimited import open_delimited
from qbench.data.files.numbers import read_numbers
from qbench.data.files.options import Options, as_texts
from qbench.data.files.parquet import open_parquet
from qbench.data.files.report import Report, counted, listed
from qbench.data.files.selection import read_columns, select
from qbench.data.files.sentinels import handle_sentinels
from qbench.data.files.steps import infer_step
from qbench.data.files.table import Table
from qbench.data.files.timeline import read_time
from qbench.data.files.unpack import is_workbook, read_bytes
from qbench.data.files.workbook import open_workbook
from qbench.data.series import Series
from qbench.errors import UserError

Names = str | int | Sequence[str | int] | None


def load_file(
    path: str | Path | None,
    target: Names = None,
    time: Names = None,
    inputs: Names = None,
    *,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    separator: str = "auto",
    header_row: int | None = None,
    decimal: str = "auto",
    date_order: str = "auto",
    time_format: str | None = None,
    timezone: str | None = None,
    missing: str = "drop",
    missing_values: str | float | Sequence[str | float] | None = None,
    sentinels: str = "missing",
    duplicates: str = "identical",
    gaps: str = "keep",
) -> Series:
    """The input columns, then the targets not among them, oldest first. docs/file-formats.md has the options."""
    if path is None or not str(path):
        raise UserError("Name the file to read with dataset.path=...")
    options = Options(
        sheet=sheet,
        member=member,
        encoding=encoding,
        separator=separator,
        header_row=header_row,
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        timezone=timezone,
        missing=missing,
        missing_values=as_texts(missing_values),
        sentinels=sentinels,
        duplicates=duplicates,
        gaps=gaps,
    )
    file, report = Path(str(path)).expanduser(), Report()
    data, columns = _read(file, as_texts(target), as_texts(inputs), as_texts(time), options, report)
    pa.default_memory_pool().release_unused()
    report.facts["rows_read"] = len(data.rows)
    data = repair.merge_repeats(repair.oldest_first(data, report), duplicates, report)
    # The step is taken before rows are dropped, which would blur it.
    step = infer_step(data.time) if isinstance(data.time, pd.DatetimeIndex) and len(data.time) > 1 else None
    data = repair.handle_missing(data, missing, report)
    if step is not None:
        data = repair.handle_gaps(data, data.time, step, gaps, report)
    report.facts["rows_kept"] = len(data.rows)

    stamps = data.time if isinstance(data.time, pd.DatetimeIndex) else None
    span = "with no timestamps"
    if stamps is not None:
        span = f"from {repair.spelled(stamps[0])} to {repair.spelled(stamps[-1])}, step {step or 'unknown'}"
    summary = (f"Read {file.name}: {', '.join(report.form)}.", f"{counted(len(data.rows), 'row')} {span}.", columns)
    values = np.require(data.values, requirements=["C", "W"])
    return Series(values, tuple(data.names), stamps, report.facts, (*summary, *report.notes))


def _read(
    file: Path,
    targets: tuple[str, ...],
    inputs: tuple[str, ...],
    time: tuple[str, ...],
    options: Options,
    report: Report,
) -> tuple[repair.Readings, str]:
    """The rows as the file has them, and a line on the columns used."""
    table = _open(read_bytes(file, options.member, report), (*targets, *inputs, *time), options, report)
    selection = select(table, targets, inputs, time)
    columns = read_columns(table, selection, report)
    rows = columns[0].rows
    clock = [columns[position] for position in selection.time]
    stamps = read_time(clock, table, options, report) if clock else None
    values = np.empty((len(rows), len(selection.channels)))
    for channel, position in enumerate(selection.channels):
        numbers = read_numbers(columns[position], table, options, report)
        values[:, channel] = handle_sentinels(numbers, columns[position], options.sentinels, report)

    names = list(selection.channels.values())
    unused = [name for i, name in enumerate(table.names) if i not in selection.channels and i not in selection.time]
    roles = [
        f"Target: {listed([selection.channels[position] for position in selection.targets])}.",
        f"Inputs: {listed(names[: len(inputs)])}." if inputs else "",
        f"Time: {listed([column.name for column in clock])}." if clock else "No time column: rows are in file order.",
        f"Not used: {listed(unused, 8)}." if unused else "",
    ]
    return repair.Readings(values, names, stamps, rows), " ".join(filter(None, roles))


def _open(data: bytes, wanted: tuple[str, ...], options: Options, report: Report) -> Table:
    if data.startswith(b"PAR1\x15"):
        return open_parquet(data, report)
    if is_workbook(data):
        return open_workbook(data, wanted, options, report)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError("This is an old .xls workbook or one with a password. Save it as plain .xlsx or CSV.")
    return open_delimited(data, wanted, options, report)

"""`load_file`, the entry of the file reader: it tells a file's format, and reads it as a `Series`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qbench.data.files._clean.build_series import assemble
from qbench.data.files._formats.archives import is_workbook, read_bytes
from qbench.data.files._formats.delimited import open_delimited
from qbench.data.files._formats.parquet import open_parquet
from qbench.data.files._formats.tsf import is_tsf, read_tsf
from qbench.data.files._formats.workbook import open_workbook
from qbench.data.files._grids import find_grid, unfolded
from qbench.data.files._series_in_columns import read_down_columns
from qbench.data.files._series_in_rows import periods_along_rows, read_along_rows
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import RawTable
from qbench.data.series import Series
from qbench.errors import UserError

Names = str | int | Sequence[str | int] | None

# The first bytes of a file.
_PARQUET = b"PAR1\x15"
_OLD_OR_ENCRYPTED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def load_file(
    path: str | Path | None,
    target: Names = None,
    time: Names = None,
    inputs: Names = None,
    *,
    id: Names = None,
    series: str | int | float | None = None,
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
    known: Names = None,
) -> Series:
    """Read one series or many from a file, oldest row first. docs/file-formats.md describes each option.

    The channels are the `inputs`, then the targets and the `known` inputs that are not among them. With `known`, the
    rows after the last target are kept as the series' `future`.
    """
    options = ReaderOptions.of(locals())
    if path is None or not str(path):
        raise UserError("Name the file to read with dataset.path=...")
    file = Path(str(path)).expanduser()
    report = ReaderReport()
    data = read_bytes(file, member, report)
    if data.startswith(_PARQUET):
        table = open_parquet(data, report)
    elif is_workbook(data):
        table = open_workbook(data, options.columns, options, report)
    elif data.startswith(_OLD_OR_ENCRYPTED_WORKBOOK):
        raise UserError("This is an old .xls workbook or one with a password. Save it as plain .xlsx or CSV.")
    elif is_tsf(data):
        return assemble(read_tsf(data, options, report), file.name, options, report)
    else:
        table = open_delimited(data, options.columns, options, report)
    return series_from_table(table, file.name, options, report)


def series_from_table(table: RawTable, source: str, options: ReaderOptions, report: ReaderReport) -> Series:
    """Turn a table into a `Series`, whichever way its time runs. `source` is its name in the notes."""
    if grid := find_grid(table, options):
        table, options = unfolded(table, grid, options, report)
        return assemble(replace(read_down_columns(table, options, report), is_padded=True), source, options, report)
    periods = periods_along_rows(table, options)
    if periods is None:
        return assemble(read_down_columns(table, options, report), source, options, report)
    return assemble(read_along_rows(table, periods, options, report), source, options, report)

"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from qbench.data.files import limits
from qbench.data.files._detect.table_layout import distinct_names
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable
from qbench.errors import UserError

SAMPLE_ROWS = 200
DAMAGED = "Cannot read the Parquet file; it is damaged or cut short: {}"


def open_parquet(data: bytes, report: ReaderReport) -> RawTable:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        fields = file.schema_arrow.names
        limits.require_width(len(fields))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        limits.require_size("The unpacked file", sum(group.total_byte_size for group in groups), limits.MAX_BYTES)
        head = next(file.iter_batches(SAMPLE_ROWS), None) if file.metadata.num_rows else None
    except (pa.ArrowException, OSError) as error:
        raise UserError(DAMAGED.format(error)) from error
    if head is None:
        raise UserError("The file has 0 rows.")
    report.form.append("Parquet")

    def read(positions: list[int], report: ReaderReport) -> Cells:
        limits.require_cells(file.metadata.num_rows, len(positions))
        try:
            table = file.read(columns=list(dict.fromkeys(fields[position] for position in positions)))
        except (pa.ArrowException, OSError) as error:
            raise UserError(DAMAGED.format(error)) from error
        cells = {}
        for position in positions:
            namesakes = table.schema.get_all_field_indices(fields[position])
            cells[position] = _plain(table.column(namesakes[fields[:position].count(fields[position])]))
        return cells, np.arange(len(table)) + 1

    sample = [["" if cell is None else str(cell) for cell in _plain(cells).to_pylist()] for cells in head.columns]
    return RawTable(
        distinct_names([name.strip() for name in fields]), [[name] for name in fields], sample, read, "parquet"
    )


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers and timestamps as they are, and all else as text."""
    if isinstance(cells.type, pa.BaseExtensionType) or pa.types.is_nested(cells.type):
        return _type_name(cells)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_timestamp(cells.type):
        return cells
    if pa.types.is_decimal(cells.type):
        return cells.cast(pa.string()).cast(pa.float64())
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        return _type_name(cells)


def _type_name(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([pa.repeat(f"<{cells.type}>", len(cells))])

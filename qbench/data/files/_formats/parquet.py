"""Opening a Parquet file as a table."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from qbench.data.files import limits
from qbench.data.files._detect.id_columns import ids_in_index
from qbench.data.files._detect.table_layout import distinct_names
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable
from qbench.errors import UserError

SAMPLE_ROWS = 200
DAMAGED = "Cannot read the Parquet file; it is damaged or cut short: {}"


def open_parquet(data: bytes, report: ReaderReport) -> RawTable:
    """Open a Parquet file, after checking from its metadata that it is within the limits."""
    pa.array(pd.PeriodIndex([], freq="D"))  # pandas teaches Arrow its periods only once it has converted some
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        fields = file.schema_arrow.names
        limits.require_width(len(fields))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        limits.require_unpacked_size(sum(group.total_byte_size for group in groups), len(data), "Save it uncompressed.")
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
            earlier_namesakes = fields[:position].count(fields[position])
            cells[position] = _plain(table, namesakes[earlier_namesakes])
        return cells, np.arange(len(table)) + 1

    names = distinct_names([name.strip() for name in fields])
    aliases = [[name] for name in fields]
    first_rows = pa.Table.from_batches([head])
    sample = [_as_text(_plain(first_rows, position)) for position in range(len(fields))]
    # pandas stores the labels of a frame's rows, once some have been dropped, as a column. They are not values.
    if fields[-1] == "__index_level_0__" and pa.types.is_integer(head.schema[-1].type) and len(fields) > 1:
        names, aliases, sample = names[:-1], aliases[:-1], sample[:-1]
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    levels = [position for position, name in enumerate(fields[: len(names)]) if name in index]
    return RawTable(names, aliases, sample, read, "parquet", index_ids=ids_in_index(levels, names, sample))


def _as_text(cells: pa.ChunkedArray) -> list[str]:
    return ["" if cell is None else str(cell) for cell in cells.to_pylist()]


def _plain(table: pa.Table, position: int) -> pa.ChunkedArray:
    """Return a column: numbers and timestamps as they are, pandas' periods by their starts, and all else as text."""
    cells = table.column(position)
    if getattr(cells.type, "extension_name", "") == "pandas.period":
        return pa.chunked_array([pa.array(cells.to_pandas().dt.start_time)])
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
    """Replace cells that have no text form by the name of their type."""
    return pa.chunked_array([pa.repeat(f"<{cells.type}>", len(cells))])

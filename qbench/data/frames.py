"""Reading a pandas, polars or Arrow frame as a `Series`, by the same rules as a file."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from qbench.data.files._detect.cell_kinds import Kind, column_kind
from qbench.data.files._detect.id_columns import ids_in_index
from qbench.data.files._detect.period_headers import find_periods
from qbench.data.files._detect.table_layout import distinct_names
from qbench.data.files._detect.time_steps import in_zone
from qbench.data.files.load import load_file, series_from_table
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable, name_key
from qbench.data.series import Series
from qbench.errors import UserError, require_known

SAMPLE_ROWS = 200
ELAPSED = "elapsed time"  # the name of an index of durations
# JSON has no dates, so pandas writes them as milliseconds since 1970. These are 1973 and 2128.
JSON_DATES = (1e11, 5e12)

# A frame or a series of pandas, or of any library that narwhals reads, such as polars and Arrow.
Frame = Any


def series_from_frame(
    frame: Frame,
    wanted: Sequence[str] | None = None,
    *,
    forecast_targets: tuple[str, ...] = (),
    reserved: tuple[str, ...] = (),
    **options: Any,
) -> Series:
    """Read a frame as a `Series`, with the file reader's rules for times, ids and missing values.

    It takes those of the `wanted` columns that the frame has, or else every column of numbers but the times and ids.
    `options` are those of `load_file`. The ones that say how to open a file have no effect. With the option `known`,
    the future rows are those after the last value of the `forecast_targets`. If those are given, a column that is not
    `reserved` is left out rather than cost rows.
    """
    defaults = {name: option.default for name, option in inspect.signature(load_file).parameters.items()}
    for name in options:
        require_known("file option", name, list(defaults))
    settings = ReaderOptions.of(defaults | options)
    settings = replace(settings, forecast_targets=forecast_targets, reserved=reserved)
    frame = as_pandas(frame)
    if frame.empty:
        raise UserError(f"The frame has {len(frame)} rows and {frame.shape[1]} columns.")
    names = [str(label) for label in frame.columns]
    levels = {name: level for name, level in _levels(frame).items() if name not in names}
    columns = [*levels.values(), *(frame.iloc[:, position] for position in range(len(names)))]
    table = _table(distinct_names([*levels, *names]), columns, len(levels))

    if wanted is not None and not settings.targets and not settings.inputs:
        keys = set(map(name_key, map(str, wanted)))
        keys -= set(map(name_key, settings.known))
        present = tuple(name for name in table.names[len(levels) :] if name_key(name) in keys)
        only_name = str(wanted[0]) if len(wanted) == 1 else None
        settings = replace(settings, targets=present, unnamed_channel=only_name)
    dated = [name for name, kind in zip(levels, table.kinds, strict=False) if kind is Kind.DATE]
    # The column that dated a model's training file may be this frame's index, under another name or none.
    is_absent = not settings.has_no_time and not set(map(name_key, settings.time)) <= set(map(name_key, table.names))
    if dated and (is_absent or (not settings.time and isinstance(frame.index, pd.DatetimeIndex))):
        settings = replace(settings, time=(dated[0],))
    elif ELAPSED in levels and not settings.time:
        settings = replace(settings, time=(ELAPSED,))
    series = series_from_table(table, "the frame", settings, ReaderReport(form=[f"{frame.shape[1]:,} columns"]))
    if series.time is None:
        return series
    clock = [table.names.index(name) for name in series.facts.get("time_columns", []) if name in table.names]
    if len(series.facts.get("time_columns", [])) != 1 or not clock:
        return series
    future = series.future
    if future is not None and future.time is not None:
        future = replace(future, time=_on_own_clock(future.time, columns[clock[0]]))
    return replace(series, time=_on_own_clock(series.time, columns[clock[0]]), future=future)


def is_frame(given: object) -> bool:
    """Tell whether an object is a frame or a series of a library that is read."""
    if isinstance(given, pd.DataFrame | pd.Series | pa.RecordBatch):
        return True
    import narwhals  # Most frames are pandas' own.

    return narwhals.from_native(cast(Any, given), allow_series=True, pass_through=True) is not given


def as_pandas(frame: Frame) -> pd.DataFrame:
    """Convert a frame or series of any library to pandas, with its names, its dates and every digit of its ids."""
    if isinstance(frame, pd.DataFrame | pd.Series) or not is_frame(frame):
        return pd.DataFrame(frame)
    import narwhals

    other = narwhals.from_native(pa.table(frame) if isinstance(frame, pa.RecordBatch) else frame, allow_series=True)
    if isinstance(other, narwhals.LazyFrame):
        other = other.collect()
    if isinstance(other, narwhals.Series):
        other = other.alias(other.name or "0").to_frame()
    return other.to_arrow().to_pandas(date_as_object=False, integer_object_nulls=True)


def _levels(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Return, by name, the levels of the index that may date the rows or name their series."""
    levels = {}
    for number, name in enumerate(frame.index.names):
        level = pd.Series(frame.index.get_level_values(number))
        is_last = number == frame.index.nlevels - 1
        if pd.api.types.is_timedelta64_dtype(level):
            levels[ELAPSED] = level.dt.total_seconds()
        elif name is not None:
            levels[str(name)] = level
        elif column_kind(_sample(level)) is Kind.DATE:
            levels["index" if is_last else f"level_{number}"] = level
        elif is_last and _are_json_dates(level):
            levels["index"] = pd.to_datetime(pd.to_numeric(level), unit="ms")
        elif not is_last:
            levels[f"level_{number}"] = level
        elif not pd.api.types.is_numeric_dtype(level):
            periods = find_periods([str(label) for label in frame.columns])
            if not level.is_unique or (periods is not None and periods.dates is not None):
                levels["index"] = level
    return levels


def _are_json_dates(level: pd.Series) -> bool:
    is_whole = re.fullmatch(r"\d{12,13}", str(level.iloc[0])) is not None
    return is_whole and bool(pd.to_numeric(level, errors="coerce").between(*JSON_DATES).all())


def _table(names: list[str], columns: list[pd.Series], levels: int) -> RawTable:
    """Present a frame's columns as the reader's table. The first `levels` of them are levels of its index."""

    def read(positions: list[int], report: ReaderReport) -> Cells:
        cells = {position: _cells(columns[position]) for position in positions}
        return cells, np.arange(len(columns[0])) + 1

    sample = [_sample(column) for column in columns]
    return RawTable(
        names,
        [[name] for name in names],
        sample,
        read,
        "frame",
        index_levels=levels,
        index_ids=ids_in_index(list(range(levels)), names, sample),
        numeric=[
            position
            for position in range(levels, len(names))
            if pd.api.types.is_numeric_dtype(columns[position]) or column_kind(sample[position]) is Kind.NUMBER
        ],
    )


def _sample(column: pd.Series) -> list[str]:
    """Return the first cells as text. If all of those are empty, later values stand in for them."""
    head = column.iloc[:SAMPLE_ROWS]
    if head.isna().all():
        head = pd.concat([column.dropna().iloc[:SAMPLE_ROWS], head]).iloc[: len(head)]
    cells = _cells(head)
    text = cells.to_pylist() if pa.types.is_timestamp(cells.type) else cells.cast(pa.string()).to_pylist()
    return ["" if cell is None else str(cell).strip() for cell in text]


def _cells(column: pd.Series) -> pa.ChunkedArray:
    """Convert a column to Arrow: numbers and timestamps as they are, and all else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _cells(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if column.dtype == object and pd.api.types.infer_dtype(column) == "integer" and column.hasnans:
        column = column.astype("str")  # they would otherwise become floats, which round an id of 17 digits
    if column.dtype == object:
        column = column.infer_objects()
        if pd.api.types.infer_dtype(column) == "date":
            column = pd.to_datetime(column)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if pd.api.types.is_bool_dtype(column) or column.dtype == np.float16:
        column = column.astype("Float64")
    is_real = pd.api.types.is_any_real_numeric_dtype(column)
    if not is_real and not pd.api.types.is_datetime64_any_dtype(column):
        column = column.astype("str")
    cells = pa.table({"cells": pa.array(column)})["cells"]
    is_typed = any(test(cells.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp))
    return cells if is_typed else cells.cast(pa.string())


def _on_own_clock(time: pd.DatetimeIndex, column: pd.Series) -> pd.DatetimeIndex:
    """Give the times the zone and resolution of the frame's column, so that forecasts line up with the frame."""
    if not isinstance(column.array, pd.arrays.DatetimeArray):
        return time
    zone = column.dt.tz
    if zone is not None and time.tz is None:
        time = in_zone(time, zone)
    elif zone is not None:
        time = time.tz_convert(zone)
    return time.as_unit(column.dt.unit)

"""A pandas frame as a series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qbench.data.series import Series, fold_name
from qbench.errors import UserError


def series_from_frame(frame: pd.DataFrame | pd.Series, wanted: Sequence[str] | None = None) -> Series:
    """The `wanted` columns, or all but the times. Times come from the index or from the one datetime column."""
    frame = pd.DataFrame(frame)
    times = frame.select_dtypes(["datetime", "datetimetz"]).columns
    if not isinstance(frame.index, pd.DatetimeIndex) and len(times) == 1:
        frame = frame.set_index(times[0])
    if wanted is not None and (keep := [c for c in frame.columns if fold_name(c) in map(fold_name, wanted)]):
        frame = frame[keep]
    for name, dtype in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype):
            raise UserError(f"Column {name!r} holds {dtype}, not numbers. Drop it, or parse it as dates.")
    time = frame.index if isinstance(frame.index, pd.DatetimeIndex) else None
    if time is not None and not (time.is_monotonic_increasing and time.is_unique):
        raise UserError("The frame's times must rise from row to row. Sort it and merge repeated times first.")
    return Series(frame.to_numpy(np.float64, na_value=np.nan), tuple(map(str, frame.columns)), time)

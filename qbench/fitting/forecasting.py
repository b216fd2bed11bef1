"""The values that follow a series."""

import pandas as pd

from qbench.data.files.steps import next_timestamps
from qbench.data.series import Series
from qbench.data.task import channel_values
from qbench.errors import UserError
from qbench.fitting.pipeline import Fitted


def forecast_next(fitted: Fitted, series: Series) -> pd.DataFrame:
    """One row a forecast step and one column a target, in original units.

    The index is `time`, or `rows_ahead` for a series without timestamps.
    """
    layout, shape = fitted.layout, fitted.layout.shape
    needed = layout.history
    if len(series) < needed:
        raise UserError(f"The series has {len(series)} rows; this model needs the last {needed} to forecast.")
    values = fitted.predict(layout.inputs(channel_values(series.rows(-needed, None), shape)))[0]
    ahead = layout.rows_ahead
    if series.time is None or len(series) < 2:
        index = pd.Index(ahead, name="rows_ahead")
    else:
        index = next_timestamps(series.time, int(ahead[-1]))[ahead - 1].rename("time")
    return pd.DataFrame(values, index=index, columns=list(shape.targets))

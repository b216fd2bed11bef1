"""A run's forecasts.csv and series.csv."""

import io
import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.pipeline import FitResult
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import batch_slices
from qbench.scoring.metrics import SeriesTotals
from qbench.system.spreadsheets import guarded

# Above this many forecast values a part, evenly spaced windows are kept, or of many series the first ones' windows.
# Metrics always cover every window.
MAX_SAVED_VALUES, MAX_SAVED_OF_MANY = 100_000, 30_000


def forecast_frame(outcome: FitResult) -> pd.DataFrame:
    """Forecasts beside the actual values, in original units: one row a window and step."""
    pairs = list(zip(outcome.fits, outcome.tasks, strict=True))
    parts = [_forecast_part(fitted, task, "test", task.test) for fitted, task in pairs]
    fitted, task = pairs[0]
    if len(pairs) > 1:
        evaluation = fitted.config.evaluation
        cut_off = evaluation.step if evaluation.history else 0  # the rows that each origin drops from the start
        parts = [
            part.assign(window=part["window"] * len(pairs) + origin, row=part["row"] + origin * cut_off)
            for origin, part in enumerate(parts)
        ]
    elif task.layout.shape.horizon == 1 and len(task.train) <= 1000 and not (fitted.ids or fitted.reads_history):
        parts.insert(0, _forecast_part(fitted, task, "train", task.train))
    return pd.concat(parts)


def series_csv(totals: SeriesTotals) -> bytes:
    """A row for each series. A metric that is not defined on it is an empty cell."""
    metrics = {name: pa.array(values, from_pandas=True) for name, values in totals.by_series().items()}
    stream = io.BytesIO()
    pyarrow.csv.write_csv(pa.table({"series": [*map(guarded, totals.ids)], **metrics}), stream)
    return stream.getvalue()


def _forecast_part(fitted: Fitted, task: Task, name: str, rows: range | Spans) -> pd.DataFrame:
    layout, shape = task.layout, task.layout.shape
    if isinstance(rows, Spans):
        counts = np.cumsum(rows.lengths - layout.span + 1) * shape.n_outputs
        rows = rows.only(np.arange(max(1, int((counts <= MAX_SAVED_OF_MANY).sum()))))
    histories = layout.histories(task.values, rows)
    stride = math.ceil(len(histories) * shape.n_outputs / MAX_SAVED_VALUES)
    kept = histories[::stride]
    batches = batch_slices(len(kept), shape.n_inputs + shape.n_outputs)
    forecasts, actual = np.concatenate([fitted.forecast(kept[part]) for part in batches]), layout.targets_after(kept)
    window, step = (index.ravel() for index in np.indices((len(kept), shape.horizon)))
    row = kept.stops[window] - 1 + kept.ahead[step]
    columns = {"part": name, "window": window * stride, "step": step + 1, "row": row - kept.starts[window]}
    if task.series.time is not None:
        columns["time"] = task.series.time[row]
    for position, target in enumerate(shape.targets):
        columns[f"actual {target}"] = actual[:, :, position].ravel()
        columns[f"forecast {target}"] = forecasts[:, :, position].ravel()
    if kept.ids:
        columns["series"] = np.array([*map(guarded, kept.ids)], dtype=object)[kept.members[window]]
    return pd.DataFrame(columns)

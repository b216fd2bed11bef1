"""Makes the contents of a run's forecasts.csv and series.csv."""

import io
import math
from typing import Any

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
MAX_SAVED_VALUES = 100_000
MAX_SAVED_OF_MANY = 30_000
MAX_SAVED_TRAINING_ROWS = 1000

# Some lines of forecasts.csv, as an array for each column.
Columns = dict[str, Any]


def forecast_frame(outcome: FitResult) -> pd.DataFrame:
    """Return a run's forecasts beside the actual values, in original units: one row for each window and step.

    A short run of one-step forecasts also gets its training windows, as the part `train`. An actual value
    that was filled in is left blank.
    """
    pairs = list(zip(outcome.fits, outcome.tasks, strict=True))
    first_lengths = Spans.whole(outcome.tasks[0].series).lengths
    parts = []
    for origin, (fitted, task) in enumerate(pairs):
        # With `evaluation.history`, a later origin drops rows from the start of each series.
        dropped = first_lengths + origin * fitted.config.evaluation.step - Spans.whole(task.series).lengths
        part = _forecast_part(fitted, task, "test", task.test, dropped)
        parts.append(part | {"window": part["window"] * len(pairs) + origin})
    if len(pairs) == 1 and _saves_training_part(fitted, task) and isinstance(task.train, range):
        rows = task.train[fitted.preparation.rows_lost(task.layout) :]
        parts.insert(0, _forecast_part(fitted, task, "train", rows, dropped))
    return _joined(parts)


def series_csv(totals: SeriesTotals) -> bytes:
    """Return a CSV file with the metrics of each series. A metric that is not defined on one is an empty cell."""
    metrics = {name: pa.array(values, from_pandas=True) for name, values in totals.by_series().items()}
    stream = io.BytesIO()
    pyarrow.csv.write_csv(pa.table({"series": [*map(guarded, totals.ids)], **metrics}), stream)
    return stream.getvalue()


def _joined(parts: list[Columns]) -> pd.DataFrame:
    """Put the parts in one frame. A frame for each rolling origin would take longer than many a fit."""
    columns = {}
    for name, first in parts[0].items():
        others = [part[name] for part in parts[1:]]
        columns[name] = first.append(others) if isinstance(first, pd.Index) else np.concatenate([first, *others])
    # Each part counts its lines from 0, so that the test parts of two runs line up whatever came before them.
    return pd.DataFrame(columns, index=np.concatenate([np.arange(len(part["row"])) for part in parts]))


def _saves_training_part(fitted: Fitted, task: Task) -> bool:
    is_short = task.layout.shape.horizon == 1 and len(task.train) <= MAX_SAVED_TRAINING_ROWS
    return is_short and not fitted.ids and not fitted.reads_history


def _forecast_part(fitted: Fitted, task: Task, name: str, rows: range | Spans, dropped: np.ndarray) -> Columns:
    """Forecast the windows of one part of the data, or as many of them as are saved.

    Rows are numbered as if each series still had the rows that were `dropped` from its start.
    """
    layout = task.layout
    shape = layout.shape
    if isinstance(rows, Spans):
        counts = np.cumsum(rows.lengths - layout.span + 1) * shape.n_outputs
        rows = rows.only(np.arange(max(1, int((counts <= MAX_SAVED_OF_MANY).sum()))))
    histories = layout.histories(task.values, rows)
    stride = math.ceil(len(histories) * shape.n_outputs / MAX_SAVED_VALUES)
    kept = histories[::stride]
    batches = batch_slices(len(kept), shape.n_inputs + shape.n_outputs)
    forecasts = np.concatenate([fitted.forecast(kept[part]) for part in batches])
    actual = task.actual_after(kept)
    window = np.repeat(np.arange(len(kept)), shape.horizon)
    step = np.tile(np.arange(shape.horizon), len(kept))
    row = kept.stops[window] - 1 + kept.ahead[step]
    row_in_series = row - kept.starts[window] + dropped[kept.members[window]]
    part = np.full(len(row), name, dtype=object)
    columns: Columns = {"part": part, "window": window * stride, "step": step + 1, "row": row_in_series}
    if task.series.time is not None:
        columns["time"] = task.series.time[row]
    for position, target in enumerate(shape.targets):
        columns[f"actual {target}"] = actual[:, :, position].ravel()
        columns[f"forecast {target}"] = forecasts[:, :, position].ravel()
    if kept.ids:
        columns["series"] = np.array([*map(guarded, kept.ids)], dtype=object)[kept.members[window]]
    return columns

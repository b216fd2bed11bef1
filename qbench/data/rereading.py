"""Reading new data with the options that a model's training file had."""

import inspect
import logging
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qbench.config.schema import ConfigLike
from qbench.data.files.load import load_file
from qbench.data.files.options import as_texts
from qbench.data.frames import Frame, as_pandas, series_from_frame
from qbench.data.series import Series, fold_name

log = logging.getLogger(__name__)

SUMMARY_LINES = 3  # of a reader's notes: the form, the rows and the columns
FILE_OPTIONS = tuple(name for name in inspect.signature(load_file).parameters if name != "path")


def reader_options(dataset: ConfigLike) -> dict[str, Any]:
    """Return how the dataset's file was read, but not which columns the model takes. Empty for any other dataset."""
    keys = FILE_OPTIONS if "path" in dataset else ()
    return {key: dataset[key] for key in keys if key in dataset and key not in ("target", "inputs", "known")}


def read_frame(
    frame: Frame,
    dataset: ConfigLike,
    wanted: Sequence[str] | None = None,
    known: Sequence[str] = (),
) -> Series:
    """Read a frame with the dataset's file options, keeping the `wanted` columns and the future of the `known`.

    What the reader had to drop or repair is logged, since nothing prints a frame's notes.
    """
    frame = as_pandas(frame)
    options = _options_that_apply(frame, dataset)
    options |= {"known": known, "forecast_targets": as_texts(dataset.get("target"))}
    if wanted is None:
        options["reserved"] = tuple(
            name for key in ("target", "inputs", "delays") for name in as_texts(dataset.get(key))
        )
    series = None
    if options.get("series") is not None and not options.get("id"):  # it may hold that series alone, with no id
        alone: dict[str, Any] = options | {"series": None}
        series = series_from_frame(frame, wanted, **alone)
    if series is None or series.ids:
        series = series_from_frame(frame, wanted, **options)
    rows_used = series.facts["rows_kept"] + series.facts.get("future_rows", 0)
    if rows_used != series.facts["rows_read"] or series.facts["rows_filled"] or "columns_left_out" in series.facts:
        log.warning("%s", " ".join(series.notes[SUMMARY_LINES:]))
    return series


def _options_that_apply(frame: pd.DataFrame, dataset: ConfigLike) -> dict[str, Any]:
    """Drop the options about columns that the frame lacks: it may have been parsed or narrowed already."""
    options = reader_options(dataset)
    present = {fold_name(name) for name in [*frame.columns, *frame.index.names] if name is not None}
    for key in ("time", "id"):
        if not {*map(fold_name, as_texts(options.get(key)))} <= present | {"none"}:
            del options[key]
    return options

"""Reading new data with the options that a model's training file had."""

import inspect
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qbench.config.schema import ConfigLike
from qbench.data.files.load import load_file
from qbench.data.files.options import as_texts
from qbench.data.frames import series_from_frame
from qbench.data.series import Series, fold_name

FILE_OPTIONS = tuple(name for name in inspect.signature(load_file).parameters if name != "path")


def reader_options(dataset: ConfigLike) -> dict[str, Any]:
    """How the dataset's file was read, but not which columns the model takes. Empty for any other dataset."""
    known = FILE_OPTIONS if "path" in dataset else ()
    return {key: dataset[key] for key in known if key in dataset and key not in ("target", "inputs")}


def read_frame(frame: pd.DataFrame | pd.Series, dataset: ConfigLike, wanted: Sequence[str] | None = None) -> Series:
    """A frame may have been parsed or narrowed already, so an option about a column that it lacks is dropped."""
    options, frame = reader_options(dataset), pd.DataFrame(frame)
    present = {fold_name(name) for name in [*frame.columns, *frame.index.names] if name is not None}
    for key in ("time", "id"):
        if not {*map(fold_name, as_texts(options.get(key)))} <= present | {"none"}:
            del options[key]
    if options.get("series") is not None and not options.get("id"):
        try_all = series_from_frame(frame, wanted, **options | {"series": None})
        if not try_all.ids:
            return try_all
    return series_from_frame(frame, wanted, **options)

"""`qbench forecast`."""

import inspect
from argparse import Namespace
from dataclasses import replace
from typing import Any

from qbench.config import parse_overrides, single_values, use_folders
from qbench.data.files.load import load_file
from qbench.data.series import Series
from qbench.errors import UserError, require_known
from qbench.fitting.forecasting import forecast_next
from qbench.fitting.pipeline import Fitted
from qbench.report.escaping import csv_text
from qbench.runs.retrieval import stored_model
from qbench.system.atomic import write_text
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    use_folders(arguments.config_dir)
    options = _reader_options(arguments.overrides)
    fitted = stored_model(arguments.run_id)
    series = _read(fitted, arguments.file, options)
    for note in series.notes:
        say(note)
    frame = forecast_next(fitted, series)
    rows = zip(frame.index.astype(str), *frame.to_numpy().T.tolist(), strict=True)
    text = csv_text([str(frame.index.name), *frame.columns], rows)
    if arguments.output is None:
        print(text, end="")
    elif arguments.output.exists() and arguments.output.samefile(arguments.file):
        raise UserError(f"--output {arguments.output} would overwrite the series itself.")
    else:
        write_text(arguments.output, text)
        say(f"Written to {arguments.output}")
    return 0


def _reader_options(overrides: list[str]) -> dict[str, Any]:
    options = {o.key_or_group.removeprefix("dataset."): o.value() for o in parse_overrides(single_values(overrides))}
    for key in options:
        require_known("file option", key, [name for name in inspect.signature(load_file).parameters if name != "path"])
    return options


def _read(fitted: Fitted, path: str, options: dict[str, Any]) -> Series:
    """The file is read as the training file was. `dataset.target` and `dataset.inputs` name other columns."""
    shape, dataset = fitted.layout.shape, fitted.config.dataset
    known = inspect.signature(load_file).parameters if "path" in dataset else ()
    earlier = {key: value for key, value in dataset.items() if key in known and key not in ("path", "target", "inputs")}
    renames = "target" in options or "inputs" in options
    columns = {} if renames else {"inputs": list(shape.channels), "target": list(shape.targets)}
    series = load_file(path, **{**earlier, **columns, **options})
    if not renames:
        return series
    if len(series.channels) != shape.n_channels:
        raise UserError(f"The model reads {list(shape.channels)}; name as many columns, in order, in dataset.inputs.")
    return replace(series, channels=shape.channels)

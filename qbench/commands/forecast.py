"""`qbench forecast`: writes the values that follow a file, from a stored model."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from qbench._fitting.bounds import Bounds
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.next_values import forecast_next
from qbench._report.escaping import csv_text
from qbench._report.forecast_output import require_free, write_forecast_file
from qbench._tracking.model_lookup import stored_model
from qbench.config import parse_overrides, single_values, use_folders
from qbench.data._pipeline_keys import read_bounds
from qbench.data.files.load import load_file
from qbench.data.files.options import as_texts
from qbench.data.rereading import FILE_OPTIONS, reader_options
from qbench.data.series import Series
from qbench.errors import UserError, require_known
from qbench.scoring.conformal import read_levels
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Forecast what follows the file, and write it as CSV, with a plot if one is asked for."""
    use_folders(arguments.config_dir)
    overrides = list(arguments.overrides)
    percents = []
    for word in arguments.level:
        if "=" in word:  # an override that follows the levels
            overrides.append(word)
        else:
            percents += word.split(",")
    options = _reader_options(overrides)
    levels = read_levels(percents)
    _check_outputs(arguments)
    fitted = stored_model(arguments.run_id)
    if "bounds" in options:  # the one key that is not the reader's
        fitted = fitted.with_bounds(Bounds(*read_bounds(options.pop("bounds"))))
    series = _read(fitted, arguments.file, options)
    for note in series.notes:
        say(note)
    frame = forecast_next(fitted, series, levels, arguments.refit)
    text = _as_csv(frame if series.ids else frame.reset_index(allow_duplicates=True))
    if arguments.output is None:
        print(text, end="")
    else:
        write_forecast_file(arguments.output, text.encode())
        say(f"Written to {arguments.output}")
    if arguments.plot:
        from qbench._report.figures.next_values import save_forecast_plot

        save_forecast_plot(arguments.plot, series, frame, fitted.layout.shape.targets, levels)
        say(f"Drawn in {arguments.plot}")
    return 0


def _check_outputs(arguments: Namespace) -> None:
    """Refuse, before any work, an output that would replace the series, the other output or a file of the user's."""
    source = Path(arguments.file).expanduser()
    for flag, path in (("--output", arguments.output), ("--plot", arguments.plot)):
        if path and path.exists() and source.exists() and path.samefile(source):
            raise UserError(f"{flag} {path} would overwrite the series itself.")
        if path:
            require_free(path, may_be_csv=flag == "--output")
    if arguments.plot:
        from qbench._report.figures.next_values import plot_format

        plot_format(arguments.plot)
        if arguments.output and arguments.output.resolve() == arguments.plot.resolve():
            raise UserError("--output and --plot name the same file.")


def _as_csv(frame: pd.DataFrame) -> str:
    cells = []
    for _, column in frame.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            column = column.astype(str)
        cells.append(column.astype(object).where(column.notna(), None).tolist())
    return csv_text([*map(str, frame.columns)], zip(*cells, strict=True))


def _reader_options(overrides: list[str]) -> dict[str, Any]:
    options = {}
    for override in parse_overrides(single_values(overrides)):
        key = override.key_or_group.removeprefix("dataset.")
        require_known("file option", key, (*FILE_OPTIONS, "bounds"))
        options[key] = override.value()
    return options


def _read(fitted: Fitted, path: str, options: dict[str, Any]) -> Series:
    """Read the file as the training file was read. `dataset.target` and `dataset.inputs` name other columns."""
    shape = fitted.layout.shape
    earlier = reader_options(fitted.config.dataset)
    renames = "target" in options or "inputs" in options or "known" in options
    columns = {}
    if not renames:
        columns = {"inputs": list(shape.channels), "target": list(shape.targets)}
    known = fitted.preparation.known
    if len(as_texts(options.get("known", known))) != len(known):
        raise UserError(f"The model was fitted with dataset.known={list(known)}; name as many columns, in order.")
    columns["known"] = list(known)
    series = load_file(path, **{**earlier, **columns, **options})
    if not renames:
        return series
    if len(series.channels) != shape.n_channels:
        raise UserError(f"The model reads {list(shape.channels)}; name as many columns, in order, in dataset.inputs.")
    future = None if series.future is None else replace(series.future, channels=known)
    return replace(series, channels=shape.channels, future=future)

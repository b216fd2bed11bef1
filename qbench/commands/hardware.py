"""`qbench hardware`: evaluates a stored quantum model with finite shots and with noise."""

from argparse import Namespace
from typing import Any

from qbench import paths
from qbench._report.figures.hardware import hardware_figure
from qbench._report.figures.style import save_figure
from qbench._report.table_views import hardware_grid
from qbench._report.terminal import print_grid
from qbench._report.text_table import TextTable, number
from qbench._tables.spec import Hardware
from qbench._tracking.model_lookup import stored_run
from qbench.config import parse_overrides, single_values, use_folders
from qbench.data.loading import load_series
from qbench.hardware.study import study
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Print the circuit's resources and its error under each condition, and draw the errors."""
    use_folders(arguments.config_dir)
    options = _study_options(arguments.overrides)
    fitted, data_checksum = stored_run(arguments.run_id)
    series = load_series(fitted.config.dataset)
    if series.checksum() != data_checksum:
        say("Warning: the data has changed since this run, so its test windows may include rows that it trained on.")
    found = study(fitted, series, **options)
    found |= {"label": fitted.config.model.name, "setting": ""}
    rows = [["exact", number(found["exact"])]]
    for condition in ("shots", "depolarising"):
        rows += [[f"{condition}={level:g}", number(rmse)] for level, rmse in found[condition]]
    print_grid(hardware_grid([found]))
    print_grid(TextTable("", ["Condition", "RMSE"], rows))
    path = paths.home() / "hardware" / f"{arguments.run_id}.png"
    save_figure(hardware_figure(found), path)
    say(f"Written to {path}")
    return 0


def _study_options(overrides: list[str]) -> dict[str, Any]:
    given = {override.key_or_group: override.value() for override in parse_overrides(single_values(overrides))}
    return Hardware.options_with(given)

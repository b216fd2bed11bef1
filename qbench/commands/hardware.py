"""`qbench hardware`."""

from argparse import Namespace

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
from qbench.errors import require_known
from qbench.hardware.study import study
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    use_folders(arguments.config_dir)
    options = Hardware("").options()
    for override in parse_overrides(single_values(arguments.overrides)):
        key, value = override.key_or_group, override.value()
        require_known("option", key, options)
        options[key] = [value] if isinstance(options[key], list) and not isinstance(value, list) else value
    fitted, data_checksum = stored_run(arguments.run_id)
    series = load_series(fitted.config.dataset)
    if series.checksum() != data_checksum:
        say("Warning: the data has changed since this run, so its test windows may include rows that it trained on.")
    found = study(fitted, series, **options)
    found |= {"label": fitted.config.model.name, "setting": ""}
    rows = [[f"{key}={level:g}", number(rmse)] for key in ("shots", "depolarising") for level, rmse in found[key]]
    print_grid(hardware_grid([found]))
    print_grid(TextTable("", ["Condition", "RMSE"], [["exact", number(found["exact"])], *rows]))
    save_figure(hardware_figure(found), path := paths.home() / "hardware" / f"{arguments.run_id}.png")
    say(f"Written to {path}")
    return 0

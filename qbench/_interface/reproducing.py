"""`reproduce`, which is the command `qbench reproduce` from Python."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qbench._fitting.model_objects import Overrides, override_lines
from qbench._interface.finishing import Rendering, require_a_result, say_what_failed
from qbench._interface.process_state import present_code, process_kept
from qbench._interface.row_kinds import detect_kinds
from qbench._interface.rows import describe_rows, make_row, named_models, overrides_by_row, read_claims
from qbench._interface.table import Table
from qbench._reproduction import Reproduction, reproduction
from qbench._tables.hydra_overrides import searchpath_folders
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import TableSpec, check_table, load_table
from qbench.config import as_override, use_folders
from qbench.errors import UserError, require_known


def reproduce(
    name: str,
    *,
    seeds: int | None = None,
    models: Any = None,
    settings: str | int | Sequence[str | int] | None = None,
    protocol: str | None = None,
    budget: str | None = None,
    overrides: Overrides = (),
    config_dirs: Sequence[str | Path] = (),
    from_folder: str | Path | None = None,
    figure_format: str | None = None,
    metrics: Any = None,
    claims: Any = (),
    row_overrides: Mapping[str, Overrides] | None = None,
    kinds: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Table:
    """Regenerate a table as `qbench reproduce` does, with the same store, workers, runs and numbers.

    Finished runs are reused. A run that fails is left out, with its reason in `table.failures`. A table to which you
    add rows, metrics, claims, kinds or labels is no longer the command's, so it does not replace that one in the
    store: keep it with `table.save`.

    Args:
        name: A table that `list_options` names.
        seeds: How many seeds to run, in place of the table's number.
        models: The names of the rows to run. A dict, or an object in the list, adds a row, as for `compare`. An object
            is fitted in this process in every setting, and is never stored. If you only add, the usual rows run too.
        settings: The settings or readings to run, such as `96` for `horizon=96`.
        protocol: `"paper"`, which is the default, or `"fair"`.
        budget: One of the table's cheaper budgets, such as `"quick"`.
        overrides: Settings for every run, and for the launcher, such as `"hydra.launcher.n_jobs=4"`.
        config_dirs: Folders with your own configs and code, as for `--config-dir`.
        from_folder: A folder of exported tables, whose runs are taken and not trained, as for `--from`.
        figure_format: `"pdf"` or `"svg"`, to have each figure in that format beside its PNG file.
        metrics: Names and `qbench.Metric` objects to show in place of the table's. No stored run is trained again.
        claims: Claims to judge beside the table's own, as for `compare`.
        row_overrides: More settings for the rows that you add, by name.
        kinds: `"quantum"`, `"classical"` or `"naive"` for some rows. An added row's is detected as in `compare`.
        labels: What to print for some rows.

    Example:
        reproduce("mackey-glass", seeds=2, models=["qnn", "mlp"])
        reproduce("mackey-glass", models={"ridge": Ridge()}, from_folder="results")
    """
    lines = override_lines(overrides)
    with process_kept():
        folders = [*use_folders(config_dirs), *use_folders(searchpath_folders(lines))]
        with present_code(folders, lines):
            table = load_table(name, folders)
            chosen, added = _add_rows(table, models)
            if metrics is not None:
                _replace_metrics(table, metrics)
            table.claims += read_claims(claims)
            describe_rows(table.rows, labels, kinds)
            check_table(table)
            choices = {"protocol": protocol, "budget": budget, "seeds": seeds, "models": chosen, "settings": settings}
            request = Request.parse(table, [*_arguments(choices | {"figure_format": figure_format}), *lines])
            request.row_overrides = overrides_by_row(row_overrides, added)
            is_the_commands = not (added or claims or kinds or labels) and metrics is None
            objects = {row: model for row, model in added.items() if not isinstance(model, str)}
            source = Path(from_folder).expanduser() if from_folder else None
            with reproduction(request, folders, source, objects, is_the_commands) as runs:
                detect_kinds(table, runs.plan, added.keys() - set(kinds or ()))
                made = _table(runs, is_the_commands, folders)
                runs.conclude()
    require_a_result(runs.plan)
    return made


def _arguments(choices: dict[str, Any]) -> list[str]:
    """Write the choices as one would type them, so that the table's outputs quote a command that makes it."""
    arguments = []
    for key, value in choices.items():
        if value is None:
            continue
        is_list = isinstance(value, Sequence) and not isinstance(value, str)
        entries = list(value) if is_list else [value]
        if not entries:
            raise UserError(f"{key} is empty, which leaves nothing to run.")
        if all(isinstance(entry, str) and entry.isidentifier() for entry in entries):
            arguments.append(f"{key}=[{','.join(entries)}]" if is_list else f"{key}={value}")
        else:
            arguments.append(as_override(key, entries if is_list else value))
    return arguments


def _add_rows(table: TableSpec, models: Any) -> tuple[list[str] | None, dict[str, Any]]:
    """Add the user's rows to a table. Return the rows to run, or None for the usual ones, and the added models."""
    if models is None:
        return None, {}
    own = [row.name for row in table.rows]
    given = named_models(models)
    added = {}
    for name, model in given.items():
        is_by_its_name = isinstance(model, str) and model == name
        if is_by_its_name and not isinstance(models, Mapping):
            require_known("model of this table", name, own)
        if name in own and not is_by_its_name:
            raise UserError(f"The table {table.name} has a row called {name} already. Give yours another name.")
        if name not in own:
            added[name] = model
            table.rows.append(make_row(name, model))
    return (None if len(added) == len(given) else list(given)), added


def _replace_metrics(table: TableSpec, metrics: Any) -> None:
    table.set_metrics(metrics)
    table.unjudged = [metric for metric in table.unjudged if metric not in table.metrics]
    for setting in table.settings:
        setting.metrics = None


def _table(runs: Reproduction, is_the_commands: bool, folders: Sequence[Path]) -> Table:
    """Judge the finished runs. Only the command's own table is rendered into the store."""
    table, plan, run_ids = runs.request.table, runs.plan, runs.session.run_ids
    exported_figure = partial(runs.evidence.figure, table, plan)
    if is_the_commands:
        summary, files = runs.render()
        results = Results.of(runs.request, plan)
        rendering = Rendering(summary, results, plan, run_ids, exported_figure, folders, files)
        return Table(summary, results, rendering.files, plan, run_ids, runs.folder)
    summary, results = runs.judge()
    summary.command = f"{runs.request.command}  # as changed by qbench.reproduce, from Python"
    rendering = Rendering(summary, results, plan, run_ids, exported_figure, folders)
    made = Table(summary, results, rendering.files, plan, run_ids)
    say_what_failed(made, plan)
    return made

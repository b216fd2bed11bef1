"""`compare`, which fits models in this process and judges them as a table."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench import paths
from qbench._fitting.model_objects import Overrides, override_lines
from qbench._fitting.search_space import is_tuned
from qbench._interface.finishing import Rendering, require_a_result, say_what_failed
from qbench._interface.row_kinds import detect_kinds
from qbench._interface.rows import by_row, describe_rows, make_row, named_models, overrides_by_row, read_claims
from qbench._interface.table import Table
from qbench._report.summary import summarise
from qbench._runs.argument_cache import without_store
from qbench._runs.in_memory import MemoryPlanner
from qbench._runs.planner import Planner
from qbench._tables.memory_runs import complete_in_memory
from qbench._tables.metric_checks import check_metrics, say_metric_mistakes
from qbench._tables.plan import Plan, plan_table
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import NAIVE, Row, Setting, TableSpec, check_table
from qbench.api import Dataset, load_dataset
from qbench.config import as_override, is_launcher_override, run_config, use_folders
from qbench.data.frames import Frame, is_frame
from qbench.errors import UserError, require_count, require_known

TABLE_NAME = re.compile(r"\w[\w.-]*")


def compare(
    models: Any,
    data: Dataset | Frame | str | Mapping[str, Any],
    *,
    seeds: int = 3,
    metrics: Any = None,
    protocol: str = "paper",
    overrides: Overrides = (),
    row_overrides: Mapping[str, Overrides] | None = None,
    search: Mapping[str, Mapping[str, Any]] | None = None,
    claims: Any = (),
    versus: str | None = None,
    kinds: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
    title: str | None = None,
    name: str = "compare",
    decimals: int | Mapping[str, int] | None = None,
    config_dirs: Sequence[str | Path] = (),
    **options: Any,
) -> Table:
    """Fit each model to the data, and return the judged table. The numbers are those of `qbench reproduce compare`.

    It runs in this process and writes nothing, so classes that a notebook defines work, and no result is reused.
    A mistake in the arguments raises `UserError` before any fit. A model that fails or cannot take the data stays a
    row, with its reason in `table.failures` and in the notes.

    Args:
        models: A dict by the name of each row, or a list, of whatever `fit` takes: names of configs, `qbench.Model`
            objects, scikit-learn regressors and torch module classes.
        data: A `Dataset`, or a frame or name for `load_dataset`. A dict of them gives the table a setting for each.
        seeds: How many seeds to run, from 0. A model that uses no randomness runs once.
        metrics: Names and `qbench.Metric` objects. Rows are ranked by the first.
        protocol: `"fair"` tunes every model that has a search space, and refits it.
        overrides: Settings for every row, as `["trainer.epochs=20"]` or `{"trainer.epochs": 20}`. A `model.` key
            applies to the models that have it.
        row_overrides: More settings for single rows, by name.
        search: The space that `protocol="fair"` tunes for some rows, such as `{"ridge": {"alpha": [0.1, 1]}}`.
        claims: Dicts such as `{"model": "qnn", "against": ["mlp"]}`, with any other keys of a claim in YAML.
        versus: The row that each other is tested against. By default it is persistence, or else a naive row.
        kinds: `"quantum"`, `"classical"` or `"naive"` for some rows. Of the others, a row is quantum if its model
            holds a PennyLane circuit, and naive if it is one of qbench's naive forecasts.
        labels: What to print for some rows, in place of their names.
        title: The table's title and caption.
        name: The table's name, which is also in its LaTeX label.
        decimals: How many decimals LaTeX prints, for all metrics or by metric.
        config_dirs: Folders with your own configs and code, beside those of the data.
        **options: Keys of the dataset's config, such as `target` and `horizon`, if `data` is a frame or a name.

    Example:
        table = compare({"ridge": Ridge(), "qnn": "qnn", "naive": "persistence"}, data, metrics=["rmse", "mase"])
    """
    by_name = named_models(models)
    if not (isinstance(name, str) and TABLE_NAME.fullmatch(name)):
        raise UserError(f"A table's name has only letters, digits, dots and hyphens, unlike {name!r}. Use title=.")
    lines = override_lines(overrides)
    for line in lines:
        if is_launcher_override(line):
            raise UserError(f"compare runs in this process, so it cannot take {line}. qbench.reproduce can.")
        if line.startswith("protocol="):
            protocol = line.partition("=")[2]
    datasets = _datasets(data, config_dirs, options)
    folders = [*config_dirs, *(folder for dataset in datasets.values() for folder in dataset.config_dirs)]
    reader = Planner(list(dict.fromkeys(use_folders(folders))))

    table = _table_like_the_commands(by_name, datasets)
    table.name = name
    table.title = str(title) if title is not None else "Test errors"
    table.versus = versus
    table.claims = read_claims(claims)
    if metrics is not None:
        table.set_metrics(metrics)
    table.figures["ranking"]["metric"] = next(iter(table.metrics), "")
    table.skill_over = next((row.name for row in table.rows if row.model == "persistence"), table.skill_over)
    table.decimals = _decimals(decimals, table)
    describe_rows(table.rows, labels, kinds)
    check_table(table)
    seeds = int(seeds) if isinstance(seeds, np.integer) else seeds
    request = Request.create(table, protocol=protocol, seeds=seeds, overrides=lines)
    request.row_overrides = overrides_by_row(row_overrides, by_name)
    for row_name, space in by_row("search", search, by_name).items():
        if protocol == "paper":
            raise UserError('search has no effect without tuning trials. Add protocol="fair".')
        request.row_overrides.setdefault(row_name, []).append(as_override("++model.search", space))

    read_by = {setting: dataset.config or _config(dataset) for setting, dataset in datasets.items()}

    def memory_planner(row: Row, setting: Setting) -> MemoryPlanner:
        model = None if isinstance(by_name[row.name], str) else by_name[row.name]
        return MemoryPlanner(reader, model, (datasets[setting.name].series, read_by[setting.name]))

    with without_store():
        plan = plan_table(request, reader, memory_planner=memory_planner)
        check_metrics(request, plan, [dataset.series for dataset in datasets.values()])
        complete_in_memory(plan, table)
        plan.skip_incompatible()
        require_a_result(plan)
        detect_kinds(table, plan, by_name.keys() - set(kinds or ()))
        table.versus = versus or _usual_opponent(table, plan)
        table.notes += _notes_on_limits(table, plan) + _note_on_untuned_rows(table, plan, by_name)
        results = Results.of(request, plan)
        summary = summarise(results, plan)
    summary.command = f"qbench.compare({list(by_name)}, ..., seeds={seeds})  # from Python"
    made = Table(summary, results, Rendering(summary, results, plan, {}).files, plan)
    say_what_failed(made, plan)
    say_metric_mistakes(request, plan)
    return made


def _datasets(data: Any, config_dirs: Sequence[str | Path], options: dict[str, Any]) -> dict[str, Dataset]:
    """Return the dataset of each setting, by its name. The only setting of a table has none."""
    datasets = {}
    for setting, source in data.items() if isinstance(data, Mapping) else [("", data)]:
        if not isinstance(source, Dataset | str) and not is_frame(source):
            raise UserError(
                f"The data must be a qbench.Dataset, a frame or a dataset's name, not {type(source).__name__}."
            )
        if not isinstance(source, Dataset):
            source = load_dataset(source, config_dirs=config_dirs, **options)
        elif options:
            raise UserError(f"compare has no argument {min(options)}. Give a dataset's options to load_dataset.")
        datasets[str(setting)] = source
    if not datasets:
        raise UserError("A table needs at least one dataset.")
    return datasets


def _config(dataset: Dataset) -> Any:
    return run_config(dataset.overrides, dataset.config_dirs).dataset


def _table_like_the_commands(models: dict[str, Any], datasets: dict[str, Dataset]) -> TableSpec:
    """Return a table of these models, with the metrics, limits and figures of the shipped table `compare`."""
    shipped = yaml.safe_load((paths.shipped("conf") / "table" / "compare.yaml").read_text(encoding="utf-8"))
    overrides = {row["name"]: row.get("overrides", []) for row in shipped["rows"]}
    rows = [make_row(name, model) for name, model in models.items()]
    for row in rows:
        if isinstance(models[row.name], str):
            row.overrides = overrides.get(row.model, [])
    figures = {"ranking": shipped["figures"]["ranking"]}
    for number, setting in enumerate(datasets, 1):
        name = "forecasts" if len(datasets) == 1 else f"forecasts-{number}"
        figures[name] = {**shipped["figures"]["forecasts"], "title": "The best models", "setting": setting}
    return TableSpec(
        title="",
        rows=rows,
        metrics=shipped["metrics"],
        overrides=shipped["overrides"],
        settings=[Setting(name, list(dataset.overrides)) for name, dataset in datasets.items()],
        ranked=True,
        figures=figures,
    )


def _decimals(given: int | Mapping[str, int] | None, table: TableSpec) -> dict[str, int]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = {metric: given for metric in table.metrics if metric not in ("n_parameters", "n_test")}
    for metric, count in given.items():
        require_known("metric in decimals:", metric, table.metrics)
        require_count("decimals", count, minimum=0, maximum=15)
    return dict(given)


def _usual_opponent(table: TableSpec, plan: Plan) -> str | None:
    """Return the row that the others are tested against by default: persistence, or else the first naive one."""
    ran = {row for (row, _), jobs in plan.jobs.items() if any(map(plan.record, jobs))}
    naive = [row for row in table.rows if row.kind == NAIVE and row.name in ran]
    naive.sort(key=lambda row: row.model != "persistence")
    return naive[0].name if naive else None


def _notes_on_limits(table: TableSpec, plan: Plan) -> list[str]:
    """Name the rows that the table's limits on training data cut short, since `fit` does not have those limits."""
    notes = []
    for (row, _), jobs in plan.jobs.items():
        for key, unit in (("max_train_windows", "training windows"), ("max_rows", "rows")):
            limit = jobs[0].config.model.options.get(key, 0)
            n_rows = len(jobs[0].series.values)  # type: ignore[attr-defined]
            if f"model.{key}={limit}" in table.overrides and n_rows > limit:
                notes.append(f"{table.label(row)} is fitted to at most the latest {limit:,} {unit} (model.{key}).")
    return list(dict.fromkeys(notes))


def _note_on_untuned_rows(table: TableSpec, plan: Plan, models: Mapping[str, Any]) -> list[str]:
    """Name the user's own models that a tuning protocol left as they are, which a reader would take to be tuned."""
    untuned = [
        table.label(row)
        for (row, _), jobs in plan.jobs.items()
        if not isinstance(models[row], str) and jobs[0].config.protocol.trials and not is_tuned(jobs[0].config)
    ]
    if not untuned:
        return []
    return [f"Not tuned, for lack of a search space: {', '.join(dict.fromkeys(untuned))}. `search=` gives a row one."]

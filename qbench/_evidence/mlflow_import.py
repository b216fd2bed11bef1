"""Loading checked tables and their runs into MLflow, marked as committed and under keys of their own."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from qbench._evidence.verify import Audited
from qbench._report.mlflow_descriptions import table_note
from qbench._report.summary import Summary
from qbench._runs.job import experiment_name
from qbench._tables.evidence_file import RecordedRun
from qbench._tracking.job_to_mlflow import describe_config, with_result
from qbench._tracking.mlflow_run import COMMITTED_TAG, MlflowRun, Parent, Published
from qbench._tracking.tracker import Tracker
from qbench.errors import UserError

FILE_KINDS = (".csv", ".json", ".md", ".pdf", ".png", ".svg", ".tex", ".zip")
MARK = {COMMITTED_TAG: "true"}


def import_tables(tables: Sequence[Audited], advance: Callable[[], None]) -> tuple[int, Published]:
    """Load tables into MLflow, their pages first and then their runs. Return how many were new, and the first page."""
    planned = [(table, _table_entry(table), _run_entries(table)) for table in tables]
    tracker = Tracker()
    known = tracker.finished_runs([entry.key for _, page, runs in planned for entry in (page, *runs)])
    places, new = [], 0
    for table, page, _ in planned:
        if run := known.get(page.key):
            places.append(Published(run.info.run_id, run.info.experiment_id))
        else:
            places.append(_publish_page(tracker, table, page))
            new += 1
        advance()
    for place, (_, page, runs) in zip(places, planned, strict=True):
        parent = Parent(place.run_id, page.name)
        tracker.adopt([known[entry.key] for entry in runs if entry.key in known], parent)
        for entry in runs:
            if entry.key not in known:
                tracker.complete(replace(entry, parent=parent))
                new += 1
            advance()
    return new, places[0]


def _publish_page(tracker: Tracker, table: Audited, page: MlflowRun) -> Published:
    place = tracker.start(page)
    with tempfile.TemporaryDirectory() as scratch:
        for file in table.folder.iterdir():
            is_shown = file.suffix in FILE_KINDS and not file.name.startswith(".")
            if is_shown and file.is_file() and not file.is_symlink():
                shutil.copy(file, scratch)
        if table.evidence:
            origin = "Committed results: these runs were not made here."
        else:
            origin = "Committed results. This table has no evidence, so its runs are not here."
        note = table_note(table.summary, place, [], [origin])
        return tracker.complete(replace(page, folder=Path(scratch), tags={**page.tags, "mlflow.note.content": note}))


def _table_entry(table: Audited) -> MlflowRun:
    summary = table.summary
    name = f"table {summary.name}"
    if summary.protocol != "paper":
        name += f" protocol={summary.protocol}"
    tags = {**MARK, "command": summary.command, "table": summary.name}
    key = _key((table.folder / "table.json").read_text(encoding="utf-8"))
    return MlflowRun(
        key,
        f"{name} (committed)",
        committed_experiment(table.summary),
        params={"table": summary.name},
        tags=tags,
        kind="table",
    )


def _run_entries(table: Audited) -> list[MlflowRun]:
    try:
        return [_run_entry(table, record) for record in (table.evidence.records if table.evidence else [])]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise UserError(f"The evidence in {table.folder} is damaged: {type(error).__name__}: {error}") from error


def _run_entry(table: Audited, record: RecordedRun) -> MlflowRun:
    run, result, key = record.run, record.result, _key(json.dumps(record.result, sort_keys=True))
    source = run.config["dataset"].get("path")
    entry = describe_config(
        key, str(result["name"]), committed_experiment(table.summary), run.config, str(result["data_checksum"]), source
    )
    entry = with_result(entry, result, {name: float(value) for name, value in record.values.items()}, run.curve)
    labels = {"table": table.summary.name, "model": run.row, **({"setting": run.setting} if run.setting else {})}
    return replace(entry, tags=entry.tags | labels | MARK, children=())


def committed_experiment(summary: Summary) -> str:
    """Return the name of the MLflow experiment that an imported table goes into."""
    return experiment_name(f"{summary.name[:200]} (committed)")


def _key(contents: str) -> str:
    """No run of the user's own has a key of this length, so none is ever taken for one."""
    return "committed" + hashlib.sha256(contents.encode()).hexdigest()[:24]

"""Loading checked tables and their runs into MLflow, marked as committed and under keys of their own."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qbench._evidence.earlier_imports import EarlierImport, find_earlier, imported_pages
from qbench._evidence.verify import Audited
from qbench._report.mlflow_descriptions import table_note
from qbench._report.sentences.findings import EARLIER_RULES_NOTE
from qbench._report.summary import Summary
from qbench._runs.job import experiment_name
from qbench._tables.evidence_file import RecordedRun
from qbench._tracking.job_to_mlflow import describe_config, with_result
from qbench._tracking.mlflow_run import COMMITTED_TAG, KEY_TAG, MlflowRun, Parent, Published
from qbench._tracking.run_names import distinct_names
from qbench._tracking.store import explained, store_lock
from qbench._tracking.tracker import LONGEST_NAME, PARENT_TAG, Tracker
from qbench.errors import UserError

FILE_KINDS = (".csv", ".json", ".md", ".pdf", ".png", ".svg", ".tex", ".zip")
MARK = {COMMITTED_TAG: "true"}
FIRST_TABLE = "mackey-glass"  # the one that the README starts with
NOTE_TAG = "mlflow.note.content"
LOADED_TAG = "qbench.loaded"  # on a page, whether all of its runs are there
ORIGIN = "Committed results: these runs were not made here."
NO_EVIDENCE = "Committed results. This table has no evidence, so its runs are not here."
LOADING = (
    "Its runs are still loading, so reload this page later. If the loading was stopped, the same command resumes it."
)


def import_tables(tables: Sequence[Audited], advance: Callable[[], None]) -> tuple[int, Published]:
    """Load tables and their runs into MLflow. Return how many of those were new, and the first table's page.

    The first table is loaded whole. Then come the other pages, which are quick, and last their runs.
    """
    first, *others = [TableImport(table) for table in sorted(tables, key=lambda table: not is_first(table.summary))]
    tracker = Tracker()
    keys = {table.page.key for table in (first, *others)}
    places: dict[str, Published] = {}
    for group in ([first], others):
        for table in group:
            table.find_earlier(tracker, keys)
            places |= table.finished
            table.publish_page(tracker)
            advance()
        for table in group:
            table.publish_runs(tracker, places, advance)
    return sum(table.n_new for table in (first, *others)), first.place


def is_first(summary: Summary) -> bool:
    """Tell whether this is the table to load and show before all others."""
    return (summary.name, summary.protocol) == (FIRST_TABLE, "paper")


def is_first_page(page: Any) -> bool:
    """Tell whether one of MLflow's `Run` objects is the page of the table that `is_first`."""
    return page.info.run_name == f"table {FIRST_TABLE} (committed)"


class TableImport:
    """Brings one table's page and runs in MLflow up to date, in three steps: `find_earlier`, and then publishing each.

    Attributes:
        page, runs: What MLflow is to hold.
        place: Where the page is, once it is published.
        finished: Where those runs are that the page lists already, by key.
        n_new: How many of the page and its runs were not in MLflow.
    """

    def __init__(self, table: Audited) -> None:
        self._table = table
        self.page = _table_entry(table)
        self.runs = _run_entries(table)
        self.place = Published("", "")
        self.finished: dict[str, Published] = {}
        self.n_new = 0
        self._earlier: EarlierImport | None = None

    def find_earlier(self, tracker: Tracker, keys_of_pages: Collection[str] = ()) -> None:
        """Look for this table in MLflow, but not among the pages of the other tables that are being imported."""
        others = set(keys_of_pages) - {self.page.key}
        pages = [page for page in imported_pages(tracker) if page.data.tags.get(KEY_TAG) not in others]
        self._earlier = find_earlier(tracker, pages, self.page, self.runs)
        listed = self._earlier.runs if self._earlier else {}
        self.finished = {key: _place(run) for key, run in listed.items() if _is_whole(run)}

    def publish_page(self, tracker: Tracker) -> None:
        """Publish the page, saying that its runs are loading. That of an earlier version of the table becomes it."""
        if self._earlier and self._is_up_to_date(self._earlier):
            self.place = _place(self._earlier.page)
            return
        if self._earlier:
            self._take_over(tracker, self._earlier.page)
        else:
            self.n_new += 1
        self.place = tracker.start(self.page, again=True)  # type: ignore[assignment]  # never None with `again`
        self._write_page(tracker, [], is_loaded=not self.runs)

    def publish_runs(self, tracker: Tracker, places: dict[str, Published], advance: Callable[[], None]) -> None:
        """Publish the runs that are not among `places`, add them there, and complete the page."""
        parent = Parent(self.place.run_id, self.page.name)
        is_up_to_date = self._earlier is not None and self._is_up_to_date(self._earlier)
        unlisted = [run.key for run in self.runs if run.key not in self.finished]
        elsewhere = tracker.finished_runs(unlisted)
        places |= {key: _place(run) for key, run in elsewhere.items()}
        tracker.adopt(elsewhere.values(), parent)
        adopted = {*self.finished, *elsewhere}
        for run in self.runs:
            if run.key not in places:
                places[run.key] = tracker.complete(replace(run, parent=parent))
                self.n_new += 1
            elif run.key not in adopted:
                with explained():
                    tracker.adopt([tracker.client.get_run(places[run.key].run_id)], parent)
            adopted.add(run.key)
            advance()
        if self.runs and not is_up_to_date:
            if self._earlier:
                self._update_listed_runs(tracker, self._earlier, parent)
            self._write_page(tracker, [places[run.key] for run in self.runs], is_loaded=True)

    def _is_up_to_date(self, earlier: EarlierImport) -> bool:
        tags = earlier.page.data.tags
        is_same = tags.get(KEY_TAG) == self.page.key and tags.get(LOADED_TAG) == "true"
        return is_same and _is_whole(earlier.page) and all(run.key in self.finished for run in self.runs)

    def _take_over(self, tracker: Tracker, page: Any) -> None:
        """Give an earlier page this table's key. Its description, which may be edited, is kept as an artifact."""
        run_id, note = page.info.run_id, page.data.tags.get(NOTE_TAG, "")
        with explained(), store_lock():
            if page.info.lifecycle_stage != "active":
                tracker.restored(page)
            if note and page.data.tags.get(LOADED_TAG) != "false":
                name = hashlib.sha256(note.encode()).hexdigest()[:8]
                tracker.client.log_text(run_id, note, f"earlier/description-{name}.md")
            tracker.client.set_tag(run_id, LOADED_TAG, "false")
            tracker.client.set_tag(run_id, KEY_TAG, self.page.key)

    def _update_listed_runs(self, tracker: Tracker, earlier: EarlierImport, parent: Parent) -> None:
        """Take off the page's list the runs that the table no longer has, and give the others today's names."""
        names = {run.key: run.name for run in self.runs}
        with explained():
            for run in earlier.dropped:
                if tracker.client.get_run(run.info.run_id).info.lifecycle_stage == "active":  # it may be restored
                    tracker.client.delete_tag(run.info.run_id, parent.tag)
            for key, run in earlier.runs.items():
                is_child = run.data.tags.get(PARENT_TAG) == parent.run_id
                if is_child and _is_whole(run) and names[key].endswith(f" {run.info.run_name}"):
                    tracker.client.update_run(run.info.run_id, name=names[key][:LONGEST_NAME])

    def _write_page(self, tracker: Tracker, runs: Sequence[Published], is_loaded: bool) -> None:
        table = self._table
        lines = [ORIGIN if table.evidence else NO_EVIDENCE]
        if table.summary.has_earlier_rules:
            lines.append(EARLIER_RULES_NOTE)
        if not is_loaded:
            lines.insert(0, LOADING)
        with tempfile.TemporaryDirectory() as scratch:
            for file in table.folder.iterdir():
                is_shown = file.suffix in FILE_KINDS and not file.name.startswith(".")
                if is_shown and file.is_file() and not file.is_symlink():
                    shutil.copy(file, scratch)
            note = table_note(table.summary, self.place, runs, lines, Path(scratch))
            tags = {**self.page.tags, NOTE_TAG: note, LOADED_TAG: str(is_loaded).lower()}
            tracker.complete(replace(self.page, folder=Path(scratch), tags=tags), replace=True)


def _place(run: Any) -> Published:
    return Published(run.info.run_id, run.info.experiment_id)


def _is_whole(run: Any) -> bool:
    return run.info.status == "FINISHED" and run.info.lifecycle_stage == "active"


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
    records = table.evidence.records if table.evidence else []
    try:
        entries = [_run_entry(table, record) for record in records]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise UserError(f"The evidence in {table.folder} is damaged: {type(error).__name__}: {error}") from error
    names = distinct_names([entry.name for entry in entries], [record.run.setting for record in records])
    return [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]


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

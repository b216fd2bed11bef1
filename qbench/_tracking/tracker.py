"""Writes runs to the MLflow store, exactly once each."""

import hashlib
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace as changed
from functools import partial
from typing import Any

from qbench import paths
from qbench._tracking import attachments
from qbench._tracking.address import EXPERIMENT_TAGS, artifact_root, file_path, is_in_another_home
from qbench._tracking.mlflow_run import COMMITTED_TAG, KEY_TAG, KIND_TAG, MlflowRun, Parent, Point, Published
from qbench._tracking.receipts import Receipts
from qbench._tracking.store import add_tags, explained, open_client, store_lock
from qbench.system._credentials import without_credentials

IDS_A_QUERY = 200
PARENT_TAG = "mlflow.parentRunId"
# In characters, within the limits that MLflow sets.
LONGEST_NAME, LONGEST_PARAM, LONGEST_TAG = 240, 6000, 7900


class Tracker:
    """Publishes `MlflowRun`s to the current store, and finds them again by their keys.

    Its methods raise `TrackingUnavailable` when the store is down.
    """

    def __init__(self) -> None:
        self.client = open_client()
        self.receipts = Receipts()

    def finished(self, keys: Sequence[str]) -> dict[str, str]:
        """Return the MLflow run ids of those keys that are already published whole."""
        return {key: run.info.run_id for key, run in self.finished_runs(keys).items()}

    def finished_runs(self, keys: Sequence[str]) -> dict[str, Any]:
        """Return MLflow's `Run` objects for those keys that this home has published whole, and that are not deleted."""
        run_ids = self.receipts.run_ids(keys)
        found: dict[str, Any] = {}
        with explained():
            experiments = self._active_experiment_ids()
            for start in range(0, len(run_ids), IDS_A_QUERY):
                listed = ", ".join(f"'{run_id}'" for run_id in run_ids[start : start + IDS_A_QUERY])
                query = f"attributes.run_id IN ({listed}) AND attributes.status = 'FINISHED'"
                runs = self.client.search_runs(experiments, query, max_results=IDS_A_QUERY)
                found |= {run.data.tags.get(KEY_TAG): run for run in runs}
        return found

    def start(self, entry: MlflowRun, again: bool = False) -> Published | None:
        """Show a run as running, and return where it is.

        One that is whole already, as on a shared store, is left alone and gives None, unless it is to start `again`.
        """
        with explained(), store_lock():
            run, _ = self._run_for(entry, again)
            if run.info.status == "FINISHED" and not again:
                return None
            self._describe(run, entry, ())
            if run.info.status != "RUNNING":
                self.client.update_run(run.info.run_id, status="RUNNING")
        return Published(run.info.run_id, run.info.experiment_id)

    def log(self, run_id: str, points: Sequence[Point]) -> None:
        """Add points to a running run's curves."""
        with explained(), store_lock():
            self.client.log_batch(run_id, _metrics(points, time.time()))

    def stop(self, run_id: str) -> None:
        """Mark a run as killed if it is still shown as running."""
        with explained(), store_lock():
            for run in self._search(f"attributes.run_id = '{run_id}'"):
                if run.info.status == "RUNNING" and run.info.lifecycle_stage == "active":
                    self.client.set_terminated(run_id, "KILLED")

    def publish(self, entry: MlflowRun, replace: bool = False) -> str:
        """Do as `complete`, and return only the run id."""
        return self.complete(entry, replace).run_id

    def complete(self, entry: MlflowRun, replace: bool = False) -> Published:
        """Write a run whole, with its files, and return where it is. A whole one is left alone, unless `replace`."""
        with explained(), store_lock():
            run, is_new = self._run_for(entry, replace)
            if replace or run.info.status != "FINISHED":
                self._fill(run, entry, is_new)
            elif entry.parent:
                self.adopt([run], entry.parent)
            if not entry.error:
                self.receipts.keep(entry.key, run.info.run_id)
        return Published(run.info.run_id, run.info.experiment_id)

    def adopt(self, runs: Iterable[Any], parent: Parent) -> None:
        """Tag MLflow's `Run` objects as part of a table or sweep. A run that has a parent keeps it."""
        missing = {}
        for run in runs:
            if tags := _parent_tags(run, parent):
                missing[run.info.run_id] = tags
        if missing:
            with explained(), store_lock():
                add_tags(self.client, missing)

    def experiment(self, name: str) -> str:
        """Return an experiment's id, making or restoring it if need be. `MLFLOW_EXPERIMENT_ID` may name another.

        If that experiment keeps its artifacts in another home, this home gets one of its own beside it.
        """
        number = None if os.environ.get("MLFLOW_EXPERIMENT_NAME") else os.environ.get("MLFLOW_EXPERIMENT_ID")
        found = self.client.get_experiment(number) if number else self.client.get_experiment_by_name(name)
        if found and is_in_another_home(found):
            home = hashlib.sha256(os.fsencode(paths.home())).hexdigest()[:6]
            name = f"{found.name[:LONGEST_NAME]} (home {home})"
            found = self.client.get_experiment_by_name(name)
        if found is None:
            root = artifact_root()
            return self.client.create_experiment(name, root.as_uri() if root else None, EXPERIMENT_TAGS)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def latest_experiment(self) -> str | None:
        """Return the experiment of the user's latest run, or else of an imported run, or None if there is none."""
        with explained():
            runs = self.client.search_runs(self._active_experiment_ids(), max_results=1)
        return self.latest_own_experiment() or (runs[0].info.experiment_id if runs else None)

    def latest_own_experiment(self) -> str | None:
        """Return the experiment of the latest run that was not imported, or None if there is none."""
        query = f"tags.`{COMMITTED_TAG}` IS NULL"
        with explained():
            latest = ["attributes.start_time DESC"]
            runs = self.client.search_runs(self._active_experiment_ids(), query, max_results=1, order_by=latest)
        return runs[0].info.experiment_id if runs else None

    def own_runs(self, query: str) -> list[Any]:
        """Return MLflow's `Run` objects that match a filter, deleted ones too, but none with files in another home."""
        from mlflow.entities import ViewType

        with explained():
            own = [one.experiment_id for one in self._experiments() if not is_in_another_home(one)]
            return _all_pages(partial(self.client.search_runs, own, query, ViewType.ALL)) if own else []

    def _run_for(self, entry: MlflowRun, will_rewrite: bool) -> tuple[Any, bool]:
        """Find or make the MLflow run for a key, and say whether it is new.

        A deleted run is restored, since a new one would be its twin as soon as anyone restored it.
        """
        runs = sorted(self._usable_runs(entry.key, will_rewrite), key=lambda run: run.info.lifecycle_stage != "active")
        if runs:
            return (runs[0] if runs[0].info.lifecycle_stage == "active" else self.restored(runs[0])), False
        tags = {KEY_TAG: entry.key, KIND_TAG: entry.kind}
        name = _text(entry.name, LONGEST_NAME)
        run = self.client.create_run(self.experiment(entry.experiment), int(1000 * entry.started_at), tags, name)
        if os.environ.get("MLFLOW_TRACKING_URI"):  # others write there too, and hold no lock of ours
            twins = [
                other for other in self._usable_runs(entry.key, will_rewrite) if other.info.run_id != run.info.run_id
            ]
            if twins and (twins[0].info.status == "FINISHED" or twins[0].info.run_id < run.info.run_id):
                self.client.delete_tag(run.info.run_id, KEY_TAG)
                self.client.delete_run(run.info.run_id)
                return twins[0], False
        return run, True

    def _usable_runs(self, key: str, will_rewrite: bool) -> list[Any]:
        """Return the runs of a key. One with its files in another home counts only if it is whole and can be read."""
        usable = []
        for run in self._search(f"tags.`{KEY_TAG}` = '{key}'"):
            is_own = not is_in_another_home(self.client.get_experiment(run.info.experiment_id))
            stays_as_it_is = run.info.status == "FINISHED" and not will_rewrite
            if is_own or (stays_as_it_is and os.access(file_path(run.info.artifact_uri), os.R_OK)):
                usable.append(run)
        return usable

    def restored(self, run: Any) -> Any:
        """Restore a deleted run, with its experiment if need be, and return it as it then is."""
        if self.client.get_experiment(run.info.experiment_id).lifecycle_stage == "deleted":
            self.client.restore_experiment(run.info.experiment_id)
        if self.client.get_run(run.info.run_id).info.lifecycle_stage == "deleted":
            self.client.restore_run(run.info.run_id)
        return self.client.get_run(run.info.run_id)

    def _fill(self, run: Any, entry: MlflowRun, is_new: bool) -> None:
        """Write what a run still lacks, and end it."""
        run_id = run.info.run_id
        curves = {name for name, _, step in entry.metrics if step and name in run.data.metrics}
        logged: set[tuple[str, int]] = set()  # while the run was training
        for name in curves:
            logged.update((name, point.step) for point in self.client.get_metric_history(run_id, name))
        self._describe(
            run, entry, [(name, value, step) for name, value, step in entry.metrics if (name, step) not in logged]
        )
        if "error" in run.data.tags and not entry.error:
            self.client.delete_tag(run_id, "error")
        if entry.folder:
            attachments.log_files(self.client, run, entry.folder)
        if entry.model:
            attachments.log_model(self.client, run, entry.model, is_new)
        for child in entry.children:
            experiment = self.client.get_experiment(run.info.experiment_id).name
            self.complete(changed(child, experiment=experiment, parent=Parent(run_id, "")))
        self.client.set_terminated(run_id, "FAILED" if entry.error else "FINISHED", int(1000 * entry.finished_at))

    def _describe(self, run: Any, entry: MlflowRun, points: Sequence[Point]) -> None:
        """Log a run's parameters, tags and dataset where it lacks them, and these points."""
        from mlflow.entities import Param, RunTag

        wanted_tags = {**entry.tags, **_parent_tags(run, entry.parent)}
        if entry.error:
            wanted_tags["error"] = entry.error
        texts = {name: _text(value, LONGEST_TAG) for name, value in wanted_tags.items()}
        tags = [RunTag(name, text) for name, text in texts.items() if text != run.data.tags.get(name)]
        new_params = {name: value for name, value in entry.params.items() if name not in run.data.params}
        params = [Param(name, param_text(value)) for name, value in new_params.items()]
        self.client.log_batch(run.info.run_id, _metrics(points, entry.finished_at), params, tags)
        if entry.dataset and not (run.inputs and run.inputs.dataset_inputs):
            attachments.log_dataset(self.client, run.info.run_id, entry.dataset)

    def _search(self, query: str) -> list[Any]:
        from mlflow.entities import ViewType

        everywhere = [experiment.experiment_id for experiment in self._experiments()]
        return self.client.search_runs(everywhere, query, ViewType.ALL, max_results=100)

    def _active_experiment_ids(self) -> list[str]:
        return [found.experiment_id for found in self._experiments() if found.lifecycle_stage == "active"]

    def _experiments(self) -> list[Any]:
        from mlflow.entities import ViewType

        return _all_pages(partial(self.client.search_experiments, ViewType.ALL))


def param_text(value: object) -> str:
    """Return a parameter's value as MLflow holds it."""
    return _text(value, LONGEST_PARAM)


def _all_pages(search: Callable[..., Any]) -> list[Any]:
    page = search()
    found = list(page)
    while page.token:
        page = search(page_token=page.token)
        found += page
    return found


def _parent_tags(run: Any, parent: Parent | None) -> dict[str, str]:
    """Return the tags that a run lacks to be part of `parent`."""
    wanted = {PARENT_TAG: parent.run_id, parent.tag: _text(parent.title, LONGEST_NAME)} if parent else {}
    return {name: value for name, value in wanted.items() if value and name not in run.data.tags}


def _metrics(points: Sequence[Point], at: float) -> list[Any]:
    from mlflow.entities import Metric

    # MLflow ignores a point that it has already, so a fixed timestamp makes a second attempt harmless.
    return [Metric(name, value, int(1000 * at), step) for name, value, step in points]


def _text(value: object, limit: int) -> str:
    return without_credentials(str(value))[:limit]

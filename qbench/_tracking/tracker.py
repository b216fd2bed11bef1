"""Writes runs to the MLflow store, exactly once each."""

import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace as changed
from typing import Any

from qbench._tracking import attachments
from qbench._tracking.address import artifact_root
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
            run, _ = self._run_for(entry)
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
            run, is_new = self._run_for(entry)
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
        """Return an experiment's id, making or restoring it if need be. `MLFLOW_EXPERIMENT_ID` may name another."""
        number = None if os.environ.get("MLFLOW_EXPERIMENT_NAME") else os.environ.get("MLFLOW_EXPERIMENT_ID")
        found = self.client.get_experiment(number) if number else self.client.get_experiment_by_name(name)
        if found is None:
            root = artifact_root()
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return self.client.create_experiment(name, root.as_uri() if root else None, tags)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def latest_experiment(self) -> str | None:
        """Return the experiment of the user's latest run, or else of an imported run, or None if there is none."""
        with explained():
            active = self._active_experiment_ids()
            runs = self.client.search_runs(active, max_results=50, order_by=["attributes.start_time DESC"])
        own = [run for run in runs if COMMITTED_TAG not in run.data.tags]
        if own:
            return own[0].info.experiment_id
        return runs[-1].info.experiment_id if runs else None

    def _run_for(self, entry: MlflowRun) -> tuple[Any, bool]:
        """Find or make the MLflow run for a key, and say whether it is new.

        A deleted run is restored, since a new one would be its twin as soon as anyone restored it.
        """
        query = f"tags.`{KEY_TAG}` = '{entry.key}'"
        runs = sorted(self._search(query), key=lambda run: run.info.lifecycle_stage != "active")
        if runs:
            return (runs[0] if runs[0].info.lifecycle_stage == "active" else self._restored(runs[0])), False
        tags = {KEY_TAG: entry.key, KIND_TAG: entry.kind}
        name = _text(entry.name, LONGEST_NAME)
        run = self.client.create_run(self.experiment(entry.experiment), int(1000 * entry.started_at), tags, name)
        if os.environ.get("MLFLOW_TRACKING_URI"):  # others write there too, and hold no lock of ours
            twins = [other for other in self._search(query) if other.info.run_id != run.info.run_id]
            if twins and (twins[0].info.status == "FINISHED" or twins[0].info.run_id < run.info.run_id):
                self.client.delete_tag(run.info.run_id, KEY_TAG)
                self.client.delete_run(run.info.run_id)
                return twins[0], False
        return run, True

    def _restored(self, run: Any) -> Any:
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
            self.client.log_artifacts(run_id, str(entry.folder))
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
        params = [Param(name, _text(value, LONGEST_PARAM)) for name, value in new_params.items()]
        self.client.log_batch(run.info.run_id, _metrics(points, entry.finished_at), params, tags)
        if entry.dataset and not (run.inputs and run.inputs.dataset_inputs):
            attachments.log_dataset(self.client, run.info.run_id, entry.dataset)

    def _search(self, query: str) -> list[Any]:
        from mlflow.entities import ViewType

        everywhere = [experiment.experiment_id for experiment in self._experiments()]
        return self.client.search_runs(everywhere, query, ViewType.ALL, max_results=10)

    def _active_experiment_ids(self) -> list[str]:
        return [found.experiment_id for found in self._experiments() if found.lifecycle_stage == "active"]

    def _experiments(self) -> list[Any]:
        from mlflow.entities import ViewType

        page = self.client.search_experiments(ViewType.ALL)
        found = list(page)
        while page.token:
            page = self.client.search_experiments(ViewType.ALL, page_token=page.token)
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

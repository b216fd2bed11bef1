"""Copying runs into MLflow, exactly once each."""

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
ACTIVE_OR_DELETED = 3  # mlflow.entities.ViewType.ALL


class Tracker:
    """Raises `TrackingUnavailable` from any method when the store is down."""

    def __init__(self) -> None:
        self.client, self.receipts = open_client(), Receipts()

    def finished(self, keys: Sequence[str]) -> dict[str, str]:
        """The MLflow run ids of those keys that are already published whole."""
        return {key: run.info.run_id for key, run in self.finished_runs(keys).items()}

    def finished_runs(self, keys: Sequence[str]) -> dict[str, Any]:
        run_ids, found = self.receipts.run_ids(keys), dict[str, Any]()
        with explained():
            experiments = [entry.experiment_id for entry in self._experiments() if entry.lifecycle_stage == "active"]
            for start in range(0, len(run_ids), IDS_A_QUERY):
                listed = ", ".join(f"'{run_id}'" for run_id in run_ids[start : start + IDS_A_QUERY])
                query = f"attributes.run_id IN ({listed}) AND attributes.status = 'FINISHED'"
                runs = self.client.search_runs(experiments, query, max_results=IDS_A_QUERY)
                found |= {run.data.tags.get(KEY_TAG): run for run in runs}
        return found

    def start(self, entry: MlflowRun, again: bool = False) -> Published | None:
        """Show it as running. None if it is whole already, as on a shared store, unless it is to start `again`."""
        with explained(), store_lock():
            run, _ = self._run_for(entry)
            if run.info.status == "FINISHED" and not again:
                return None
            self._describe(run, entry, ())
            if run.info.status != "RUNNING":
                self.client.update_run(run.info.run_id, status="RUNNING")
        return Published(run.info.run_id, run.info.experiment_id)

    def log(self, run_id: str, points: Sequence[Point]) -> None:
        with explained(), store_lock():
            self.client.log_batch(run_id, _metrics(points, time.time()))

    def stop(self, run_id: str) -> None:
        """Mark a run whose worker or command has gone."""
        with explained(), store_lock():
            run = next(iter(self._search(f"attributes.run_id = '{run_id}'")), None)
            if run and (run.info.status, run.info.lifecycle_stage) == ("RUNNING", "active"):
                self.client.set_terminated(run_id, "KILLED")

    def publish(self, entry: MlflowRun, replace: bool = False) -> str:
        """The run's id. A run that is already whole is left alone, unless `replace`."""
        return self.complete(entry, replace).run_id

    def complete(self, entry: MlflowRun, replace: bool = False) -> Published:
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
        if missing := {run.info.run_id: tags for run in runs if (tags := _parent_tags(run, parent))}:
            with explained(), store_lock():
                add_tags(self.client, missing)

    def experiment(self, name: str) -> str:
        """Its id. It is made, or restored, if need be."""
        number = None if os.environ.get("MLFLOW_EXPERIMENT_NAME") else os.environ.get("MLFLOW_EXPERIMENT_ID")
        found = self.client.get_experiment(number) if number else self.client.get_experiment_by_name(name)
        if found is None:
            root = artifact_root()
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return self.client.create_experiment(name, root and root.as_uri(), tags)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def latest_experiment(self) -> str | None:
        """That of the latest run of the user's own, or else of any run."""
        with explained():
            active = [entry.experiment_id for entry in self._experiments() if entry.lifecycle_stage == "active"]
            runs = self.client.search_runs(active, max_results=50, order_by=["attributes.start_time DESC"])
        own = [run for run in runs if COMMITTED_TAG not in run.data.tags]
        return next((run.info.experiment_id for run in [*own, *runs[::-1]]), None)

    def _run_for(self, entry: MlflowRun) -> tuple[Any, bool]:
        """A deleted run is restored, since a new one would be its twin as soon as anyone restored it."""
        query = f"tags.`{KEY_TAG}` = '{entry.key}'"
        runs = sorted(self._search(query), key=lambda run: run.info.lifecycle_stage != "active")
        if runs:
            return (runs[0] if runs[0].info.lifecycle_stage == "active" else self._restored(runs[0])), False
        tags, name = {KEY_TAG: entry.key, KIND_TAG: entry.kind}, without_credentials(entry.name)[:240]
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
        run_id = run.info.run_id
        curves = {name for name, _, step in entry.metrics if step and name in run.data.metrics}
        logged = {(name, point.step) for name in curves for point in self.client.get_metric_history(run_id, name)}
        self._describe(run, entry, [point for point in entry.metrics if (point[0], point[2]) not in logged])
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
        from mlflow.entities import Param, RunTag

        tags = {**entry.tags, **_parent_tags(run, entry.parent), **({"error": entry.error} if entry.error else {})}
        params = {name: _text(value, 6000) for name, value in entry.params.items() if name not in run.data.params}
        tags = {name: text for name, value in tags.items() if (text := _text(value, 7900)) != run.data.tags.get(name)}
        self.client.log_batch(
            run.info.run_id,
            _metrics(points, entry.finished_at),
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
        )
        if entry.dataset and not (run.inputs and run.inputs.dataset_inputs):
            attachments.log_dataset(self.client, run.info.run_id, entry.dataset)

    def _search(self, query: str) -> list[Any]:
        everywhere = [experiment.experiment_id for experiment in self._experiments()]
        return self.client.search_runs(everywhere, query, ACTIVE_OR_DELETED, max_results=10)

    def _experiments(self) -> list[Any]:
        page = self.client.search_experiments(ACTIVE_OR_DELETED)
        found = list(page)
        while page.token:
            page = self.client.search_experiments(ACTIVE_OR_DELETED, page_token=page.token)
            found += page
        return found


def _parent_tags(run: Any, parent: Parent | None) -> dict[str, str]:
    wanted = {PARENT_TAG: parent.run_id, parent.tag: _text(parent.title, 240)} if parent else {}
    return {name: value for name, value in wanted.items() if value and name not in run.data.tags}


def _metrics(points: Sequence[Point], at: float) -> list[Any]:
    from mlflow.entities import Metric

    # MLflow ignores a point that it has already, so a fixed timestamp makes a second attempt harmless.
    return [Metric(name, value, int(1000 * at), step) for name, value, step in points]


def _text(value: object, limit: int) -> str:
    return without_credentials(str(value))[:limit]

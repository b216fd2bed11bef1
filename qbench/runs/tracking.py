"""Copying finished folders into MLflow, exactly once each."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.errors import UserError
from qbench.runs.tracking_store import artifact_root, explain, open_client, store_lock, tracking_uri
from qbench.system.atomic import write_text

KEY_TAG = "qbench.key"
IDS_A_QUERY = 200


@dataclass(frozen=True)
class Entry:
    """One MLflow run. Publishing the same key again completes or updates that run, and never adds a second."""

    key: str
    name: str
    experiment: str
    folder: Path | None = None
    params: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)
    metrics: Sequence[tuple[str, float, int]] = ()  # name, value, step
    started_at: float = field(default_factory=time.time)
    finished_at: float = field(default_factory=time.time)
    error: str | None = None


class Tracker:
    """Raises `TrackingUnavailable` from any method when the store is down."""

    def __init__(self) -> None:
        self.client = open_client()
        self._receipts = paths.home() / "receipts" / hashlib.sha256(tracking_uri().encode()).hexdigest()[:12]

    def finished(self, keys: Sequence[str]) -> dict[str, str]:
        """The MLflow run ids of those keys that are already published whole."""
        receipts = [(self._receipts / key).read_text() for key in keys if (self._receipts / key).is_file()]
        run_ids = [run_id for run_id in receipts if run_id.isalnum()]
        found: dict[str, str] = {}
        with _explained():
            experiments = self._experiment_ids()
            for start in range(0, len(run_ids), IDS_A_QUERY):
                listed = ", ".join(f"'{run_id}'" for run_id in run_ids[start : start + IDS_A_QUERY])
                query = f"attributes.run_id IN ({listed}) AND attributes.status = 'FINISHED'"
                runs = self.client.search_runs(experiments, query, max_results=IDS_A_QUERY)
                found |= {run.data.tags.get(KEY_TAG): run.info.run_id for run in runs}
        return found

    def publish(self, entry: Entry, replace: bool = False) -> str:
        """The run's id. A run that is already whole is left alone, unless `replace`."""
        with _explained(), store_lock():
            query = f"tags.`{KEY_TAG}` = '{entry.key}'"
            run = next(iter(self.client.search_runs(self._experiment_ids(), query, max_results=1)), None)
            if run is None:
                experiment, started = self._experiment(entry.experiment), int(1000 * entry.started_at)
                run = self.client.create_run(experiment, started, {KEY_TAG: entry.key}, entry.name[:240])
            if replace or run.info.status != "FINISHED":
                self._fill(run, entry)
            if not entry.error:
                write_text(self._receipts / entry.key, run.info.run_id)
        return run.info.run_id

    def _fill(self, run: Any, entry: Entry) -> None:
        from mlflow.entities import Metric, Param, RunTag

        run_id, stamp = run.info.run_id, int(1000 * entry.finished_at)
        tags = {**entry.tags, **({"error": entry.error} if entry.error else {})}
        self.client.log_batch(
            run_id,
            # MLflow ignores a point it already has, so a fixed timestamp makes a second attempt harmless.
            [Metric(name, value, stamp, step) for name, value, step in entry.metrics],
            [Param(name, str(value)[:6000]) for name, value in entry.params.items()],
            [RunTag(name, str(value)[:5000]) for name, value in tags.items()],
        )
        if "error" in run.data.tags and not entry.error:
            self.client.delete_tag(run_id, "error")
        if entry.folder:
            self.client.log_artifacts(run_id, str(entry.folder))
        self.client.set_terminated(run_id, "FAILED" if entry.error else "FINISHED", stamp)

    def _experiment_ids(self) -> list[str]:
        page = self.client.search_experiments()
        found = list(page)
        while page.token:
            page = self.client.search_experiments(page_token=page.token)
            found += page
        return [experiment.experiment_id for experiment in found]

    def _experiment(self, name: str) -> str:
        found = self.client.get_experiment_by_name(name)
        if found is None:
            root = artifact_root()
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return self.client.create_experiment(name, root and root.as_uri(), tags)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        raise explain(error) from error

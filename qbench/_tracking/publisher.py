"""Keeps MLflow in step with a command's jobs, from when each starts until it ends."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace as changed
from pathlib import Path
from typing import NamedTuple

from qbench._runs.job import Job
from qbench._runs.worker import Failure, is_running
from qbench._tracking import abandoned_runs as abandoned
from qbench._tracking.job_to_mlflow import describe_failed, describe_finished, describe_started, single_points
from qbench._tracking.live_curves import LiveCurves
from qbench._tracking.mlflow_run import MlflowRun, Parent, Published
from qbench._tracking.receipts import Receipts
from qbench._tracking.run_names import distinct_names
from qbench._tracking.store import TrackingUnavailable
from qbench._tracking.tracker import Tracker
from qbench._tracking.ui_links import where_to_look
from qbench.errors import UserError

CURVE_SECONDS = 3.0
RETRY_SECONDS = 60.0
SHORTEST_LIVE_RUN = 1.0  # seconds; a shorter one appears when it ends


class _LiveRun(NamedTuple):
    run_id: str
    curves: LiveCurves


class Publisher:
    """Publishes one command's jobs. An outage of the store is noted in `outage`, and never raised.

    Set `parent` to the table or sweep that the jobs belong to. `published` says where each key is in MLflow, and
    `is_up_to_date` that the store was known to hold everything already.
    """

    def __init__(self) -> None:
        self.parent: MlflowRun | None = None
        self.parent_place: Published | None = None
        self.published: dict[str, Published] = {}
        self.outage: str | None = None
        self.is_up_to_date = False
        self._watcher: abandoned.Watcher | None = None
        self._tracker: Tracker | None = None
        self._parent: Parent | None = None
        # The jobs that were seen running. None stands for one that a shared store has whole already.
        self._live: dict[str, _LiveRun | None] = {}
        self._names: dict[str, str] = {}
        self._first_seen: dict[str, float] = {}
        self._next_curves = 0.0
        self._next_attempt = 0.0
        self._held = ExitStack()

    def name_runs(self, jobs: Sequence[Job]) -> None:
        """Choose the names that tell these jobs apart in MLflow's lists. Give all of the command's jobs."""
        settings = [job.labels.get("setting", "") if job.labels else None for job in jobs]
        names = distinct_names([job.name for job in jobs], settings)
        self._names = {job.key: name for job, name in zip(jobs, names, strict=True)}

    def follow(self, jobs: Sequence[Job], is_ready: Callable[[Path], bool]) -> None:
        """Take one look at the jobs while they run. A finished one is published once its folder `is_ready`.

        After an error, the calls of the next minute do nothing.
        """
        now = time.monotonic()
        if now < self._next_attempt:
            return
        self.outage = None
        try:
            tracker = self._connect()
            for job in jobs:
                if job.key not in self.published:
                    self._follow_job(tracker, job, is_ready, now)
            if now >= self._next_curves:
                self._next_curves = now + CURVE_SECONDS
                self._log_curves(tracker)
        except (TrackingUnavailable, UserError, OSError) as error:  # `catch_up` raises the last two again
            if isinstance(error, TrackingUnavailable):
                self.outage = str(error)
            self._next_attempt = time.monotonic() + RETRY_SECONDS

    def catch_up(self, jobs: Sequence[Job], failures: Mapping[str, Failure]) -> None:
        """Publish every job that has ended. MLflow is not even imported if its file is known to have them all."""
        if self._tracker is None and not failures and self._take_confirmed(jobs):
            return
        self.outage = None
        with self._noting_outages():
            tracker = self._connect()
            earlier = tracker.finished_runs([job.key for job in jobs if job.key not in self.published])
            if self._parent:
                tracker.adopt(earlier.values(), self._parent)
            self.published |= {key: Published(run.info.run_id, run.info.experiment_id) for key, run in earlier.items()}
            for job in jobs:
                if job.is_finished and job.key not in self.published:
                    self._complete(tracker, describe_finished(job))
                elif job.key in failures and not job.is_finished:
                    self._complete(tracker, describe_failed(job, failures[job.key]))

    def publish(self, entry: MlflowRun, replace: bool = False) -> None:
        """Publish something other than a job, unless the store is down. A whole one is left alone, unless `replace`."""
        if not self.outage:
            with self._noting_outages():
                if self._tracker is None:
                    self._tracker = Tracker()
                self.published[entry.key] = self._tracker.complete(entry, replace)
                self._tracker.receipts.closed(entry.key)

    def add_metrics(self, values: Mapping[str, Mapping[str, float]]) -> None:
        """Log metrics that were computed after their runs were published. `values` are by run key, and then by name."""
        if values and not self.outage:
            with self._noting_outages():
                if self._tracker is None:
                    self._tracker = Tracker()
                for key, run in self._tracker.finished_runs(list(values)).items():
                    points = single_points(values[key])
                    if new := [point for point in points if run.data.metrics.get(point[0]) != point[1]]:
                        self._tracker.log(run.info.run_id, new)

    def finish_parent(self, folder: Path, note: str, error: str | None = None) -> None:
        """End the parent's run, with the files in `folder` as its artifacts and `note` as its description."""
        if self.parent:
            tags = {**self.parent.tags, "mlflow.note.content": note}
            finished = changed(self.parent, folder=folder, tags=tags, error=error, finished_at=time.time())
            self.publish(finished, replace=True)

    def close(self) -> None:
        """End whatever is still shown as running, and note what the store was last seen to hold."""
        self._held.close()
        if self._watcher:
            self._watcher.dismiss()
            self._watcher = None
        if self._tracker and not self.outage:
            with self._noting_outages():
                abandoned.stop_abandoned(self._tracker)
                if len(self._tracker.finished_runs(list(self.published))) == len(self.published):
                    self._tracker.receipts.confirm(self.published)

    def abandon(self) -> None:
        """After an error or Ctrl-C, leave the runs that are open to the watcher. After `close`, there are none."""
        self._held.close()
        if self._watcher:
            self._watcher.take_over()
            self._watcher = None

    def link(self) -> str | None:
        """Return the line that says where to look at the results, or None if nothing is published."""
        place = self.published.get(self.parent.key) if self.parent else next(iter(self.published.values()), None)
        if place is None:
            return None
        has_one_page = self.parent or len(self.published) == 1
        return where_to_look(place.experiment_id, place.run_id if has_one_page else None)

    def _take_confirmed(self, jobs: Sequence[Job]) -> bool:
        """Fill `published` from the receipts if they show that the store has everything, and tell whether they did."""
        keys = [job.key for job in jobs]
        if self.parent:
            keys.append(self.parent.key)
        confirmed = Receipts().confirmed(keys)
        if not confirmed:
            return False
        self.published = confirmed
        self.parent_place = confirmed[self.parent.key] if self.parent else None
        self.is_up_to_date = True
        return True

    def _follow_job(self, tracker: Tracker, job: Job, is_ready: Callable[[Path], bool], now: float) -> None:
        if job.is_finished:
            if is_ready(job.folder):
                self._complete(tracker, describe_finished(job))
        elif is_running(job):
            first_seen = self._first_seen.setdefault(job.key, now)
            if job.key not in self._live and now - first_seen >= SHORTEST_LIVE_RUN:
                self._open(tracker, job)
        elif job.key in self._live and not job.is_finished:  # asked again, since it may have finished meanwhile
            self._stop(tracker, job.key)

    def _log_curves(self, tracker: Tracker) -> None:
        for live in self._live.values():
            if live and (points := live.curves.new_points()):
                tracker.log(live.run_id, points)

    def _connect(self) -> Tracker:
        """Open the store if need be, and show the parent as running."""
        if self._tracker is None:
            self._tracker = Tracker()
            abandoned.stop_abandoned(self._tracker)
        if self.parent and self._parent is None:
            self._held.enter_context(abandoned.held(self.parent.key))
            if place := self._tracker.start(self.parent, again=True):
                self._parent = Parent(place.run_id, self.parent.name)
                self.parent_place = place
                self._watch(self._tracker, self.parent.key, place.run_id)
        return self._tracker

    def _open(self, tracker: Tracker, job: Job) -> None:
        """Show a job as running."""
        started_at = time.time() - (time.monotonic() - self._first_seen[job.key])
        place = tracker.start(self._placed(changed(describe_started(job), started_at=started_at)))
        self._live[job.key] = _LiveRun(place.run_id, LiveCurves(job)) if place else None
        if place:
            self._watch(tracker, job.key, place.run_id)

    def _watch(self, tracker: Tracker, key: str, run_id: str) -> None:
        """See to it that a run which is shown as running gets ended even if this process is killed."""
        tracker.receipts.opened(key, run_id)
        if self._watcher is None:
            self._watcher = abandoned.Watcher()

    def _stop(self, tracker: Tracker, key: str) -> None:
        if live := self._live.pop(key):
            tracker.stop(live.run_id)
            tracker.receipts.closed(key)

    def _complete(self, tracker: Tracker, entry: MlflowRun) -> None:
        self.published[entry.key] = tracker.complete(self._placed(entry))
        self._live.pop(entry.key, None)
        tracker.receipts.closed(entry.key)

    def _placed(self, entry: MlflowRun) -> MlflowRun:
        """Give a job's entry its parent, and its name among the others."""
        return changed(entry, name=self._names.get(entry.key, entry.name), parent=self._parent)

    @contextmanager
    def _noting_outages(self) -> Iterator[None]:
        try:
            yield
        except TrackingUnavailable as error:
            self.outage = str(error)

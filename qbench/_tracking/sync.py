"""Keeping MLflow in step with a command's jobs, from when each starts until it ends."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace as changed
from pathlib import Path

from qbench._runs.job import Job
from qbench._runs.worker import Failure, is_running
from qbench._tracking import abandoned_runs as abandoned
from qbench._tracking.client import Tracker
from qbench._tracking.job_to_mlflow import describe_failed, describe_finished, describe_started
from qbench._tracking.live_curves import LiveCurves
from qbench._tracking.mlflow_run import MlflowRun, Parent, Published
from qbench._tracking.receipts import Receipts
from qbench._tracking.store import TrackingUnavailable
from qbench._tracking.ui_links import where_to_look
from qbench.errors import UserError

CURVE_SECONDS = 3.0
RETRY_SECONDS = 60.0
SHORTEST_LIVE_RUN = 1.0  # seconds; a shorter one appears when it ends


class Publisher:
    """`parent` is the table or sweep that the runs belong to. An outage is noted, and never raised."""

    def __init__(self) -> None:
        self.parent: MlflowRun | None = None
        self.parent_place: Published | None = None
        self.published: dict[str, Published] = {}
        self.outage: str | None = None
        self.is_up_to_date = False
        self._watcher: abandoned.Watcher | None = None
        self._tracker: Tracker | None = None
        self._parent: Parent | None = None
        self._live: dict[str, tuple[str, LiveCurves] | None] = {}
        self._first_seen: dict[str, float] = {}
        self._next_curves = self._next_attempt = 0.0
        self._held = ExitStack()

    def follow(self, jobs: Sequence[Job], is_ready: Callable[[Path], bool]) -> None:
        """One look at the jobs while they run. A finished one is published once its folder `is_ready`."""
        now = time.monotonic()
        if now < self._next_attempt:
            return
        self.outage = None
        with suppress(UserError, OSError), self._noting_outages():  # those are raised again by `catch_up`
            tracker = self._connect()
            for job in (job for job in jobs if job.key not in self.published):
                if job.is_finished:
                    if is_ready(job.folder):
                        self._complete(tracker, describe_finished(job))
                elif is_running(job):
                    if (
                        job.key not in self._live
                        and now - self._first_seen.setdefault(job.key, now) >= SHORTEST_LIVE_RUN
                    ):
                        self._open(tracker, job)
                elif job.key in self._live and not job.is_finished:
                    self._stop(tracker, job.key)
            if now >= self._next_curves:
                self._next_curves = now + CURVE_SECONDS
                for run_id, curves in filter(None, self._live.values()):
                    if points := curves.new_points():
                        tracker.log(run_id, points)
            return
        self._next_attempt = time.monotonic() + RETRY_SECONDS

    def catch_up(self, jobs: Sequence[Job], failures: Mapping[str, Failure]) -> None:
        """Publish every job that has ended. MLflow is not even imported if its file is known to have them all."""
        keys = [job.key for job in jobs] + ([self.parent.key] if self.parent else [])
        if self._tracker is None and not failures and (known := Receipts().confirmed(keys)):
            self.published, self.is_up_to_date = known, True
            self.parent_place = known[self.parent.key] if self.parent else None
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
        if not self.outage:
            with self._noting_outages():
                tracker = self._tracker = self._tracker or Tracker()
                self.published[entry.key] = tracker.complete(entry, replace)
                tracker.receipts.closed(entry.key)

    def finish_parent(self, folder: Path, note: str, error: str | None = None) -> None:
        if self.parent:
            tags = {**self.parent.tags, "mlflow.note.content": note}
            self.publish(changed(self.parent, folder=folder, tags=tags, error=error, finished_at=time.time()), True)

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
        """Where to look at the results."""
        place = self.published.get(self.parent.key) if self.parent else next(iter(self.published.values()), None)
        return place and where_to_look(place.experiment_id)

    def _connect(self) -> Tracker:
        if self._tracker is None:
            self._tracker = Tracker()
            abandoned.stop_abandoned(self._tracker)
        if self.parent and self._parent is None:
            self._held.enter_context(abandoned.held(self.parent.key))
            if place := self._tracker.start(self.parent, again=True):
                self._parent, self.parent_place = Parent(place.run_id, self.parent.name), place
                self._opened(self._tracker, self.parent.key, place.run_id)
        return self._tracker

    def _open(self, tracker: Tracker, job: Job) -> None:
        started_at = time.time() - (time.monotonic() - self._first_seen[job.key])
        place = tracker.start(changed(describe_started(job), parent=self._parent, started_at=started_at))
        self._live[job.key] = place and (place.run_id, LiveCurves(job))
        if place:
            self._opened(tracker, job.key, place.run_id)

    def _opened(self, tracker: Tracker, key: str, run_id: str) -> None:
        tracker.receipts.opened(key, run_id)
        if self._watcher is None:
            self._watcher = abandoned.Watcher()

    def _stop(self, tracker: Tracker, key: str) -> None:
        if live := self._live.pop(key):
            tracker.stop(live[0])
            tracker.receipts.closed(key)

    def _complete(self, tracker: Tracker, entry: MlflowRun) -> None:
        self.published[entry.key] = tracker.complete(changed(entry, parent=self._parent))
        self._live.pop(entry.key, None)
        tracker.receipts.closed(entry.key)

    @contextmanager
    def _noting_outages(self) -> Iterator[None]:
        try:
            yield
        except TrackingUnavailable as error:
            self.outage = str(error)

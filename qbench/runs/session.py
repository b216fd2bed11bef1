"""Seeing a set of jobs through: reuse the finished, launch the rest, and publish all of them."""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from qbench import paths
from qbench.runs import worker
from qbench.runs.entries import failed_entry, finished_entry
from qbench.runs.job import Job, Planner
from qbench.runs.launching import Launcher
from qbench.runs.progress import RunProgress
from qbench.runs.record import Record
from qbench.runs.tracking import Entry, Tracker
from qbench.runs.tracking_store import TrackingUnavailable
from qbench.runs.worker import Failure
from qbench.system.console import say


@dataclass
class Session:
    """Only this process writes to MLflow. If the store is down, the runs go on and are published next time."""

    planner: Planner
    launcher: Launcher
    run_ids: dict[str, str] = field(default_factory=dict)
    failures: dict[str, Failure] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    outage: str | None = None
    _tracker: Tracker | None = None

    def complete(self, jobs: Sequence[Job], costs: dict[str, float] | None = None) -> None:
        jobs = list({job.key: job for job in jobs}.values())
        self.names |= {job.key: job.name for job in jobs}
        pending = [job for job in jobs if not job.is_finished]
        say(f"{len(jobs)} run(s): {len(jobs) - len(pending)} finished earlier, {len(pending)} to do.")
        self._connect(jobs)
        if pending:
            self._launch(pending, jobs, costs or {})
        if self.outage:
            self._connect(jobs)
        self._publish_finished(jobs)
        for job in jobs:
            if job.key in self.failures:
                self.publish(failed_entry(job, self.failures[job.key]))
        warnings = Counter(text for job in jobs if job.is_finished for text in Record(job.folder).result["warnings"])
        for text, count in warnings.items():
            say(f"Warning ({count} run(s)): {text}")

    def publish(self, entry: Entry, replace: bool = False) -> None:
        if self._tracker and not self.outage:
            try:
                self.run_ids[entry.key] = self._tracker.publish(entry, replace)
            except TrackingUnavailable as error:
                self.outage = str(error)

    def conclude(self) -> int:
        """List what went wrong, and return the exit code."""
        for key, failure in self.failures.items():
            say(f"Failed: {self.names[key]}: {failure.message}")
        if details := next((failure.details for failure in self.failures.values() if failure.details), None):
            say(f"The first unexpected failure in full:\n{details}")
        if self.failures:
            say(f"{len(self.failures)} of {len(self.names)} run(s) failed. The same command retries only those.")
        if self.outage:
            say(f"{self.outage}\nFinished runs are safe in {paths.home() / 'runs'}. The same command publishes them.")
        if self.failures and all(failure.is_users_mistake for failure in self.failures.values()):
            return 2
        return 1 if self.failures or self.outage else 0

    def _connect(self, jobs: Sequence[Job]) -> None:
        try:
            self._tracker = Tracker()
            self.run_ids |= self._tracker.finished([job.key for job in jobs if job.is_finished])
            self.outage = None
        except TrackingUnavailable as error:
            self.outage = str(error)

    def _launch(self, pending: list[Job], jobs: list[Job], costs: dict[str, float]) -> None:
        pending.sort(key=lambda job: -costs.get(job.key, 0))  # the longest first, so that the workers end together
        worker.loaded_series.update(self.planner.loaded)
        stop = threading.Event()

        def follow(progress: RunProgress) -> None:
            while not stop.wait(1.0):
                progress.refresh()
                self._publish_finished(jobs, stop)

        with RunProgress(pending, costs) as progress:
            follower = threading.Thread(target=follow, args=(progress,), daemon=True)
            follower.start()
            try:
                self.failures |= self.launcher.run(pending)
            finally:
                stop.set()
                follower.join()

    def _publish_finished(self, jobs: Sequence[Job], stop: threading.Event | None = None) -> None:
        for job in jobs:
            if self.outage or (stop and stop.is_set()):
                return
            if job.key not in self.run_ids and job.is_finished:
                self.publish(finished_entry(job))

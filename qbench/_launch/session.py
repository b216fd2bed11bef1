"""Seeing a set of jobs through: reuse the finished, launch the rest, and publish all of them."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qbench import paths
from qbench._launch.background_plots import Illustrator
from qbench._launch.progress import RunProgress
from qbench._launch.table_launcher import TableLauncher
from qbench._runs import worker
from qbench._runs.folder import Record, check_stored_runs
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure
from qbench._tracking.mlflow_run import MlflowRun
from qbench._tracking.store import import_mlflow, set_up_store
from qbench._tracking.sync import Publisher
from qbench.system.console import say

POLL_SECONDS, LONGEST_POLL_SECONDS = 0.5, 5.0
JOBS_POLLED_A_SECOND = 80  # a look reads every job's files, on cores that the workers need
Launch = Callable[[Sequence[Job]], dict[str, Failure]]


@dataclass
class Session:
    """Only this process writes to MLflow. If the store is down, the runs go on and are published next time.

    `draw` is the dotted path of a function that adds a finished run's plots to its folder.
    """

    planner: Planner
    launcher: TableLauncher | None = None
    draw: str | None = None
    failures: dict[str, Failure] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    publisher: Publisher = field(default_factory=Publisher)

    @property
    def run_ids(self) -> dict[str, str]:
        return {key: place.run_id for key, place in self.publisher.published.items()}

    @property
    def outage(self) -> str | None:
        return self.publisher.outage

    def complete(self, jobs: Sequence[Job], costs: dict[str, float] | None = None) -> None:
        launcher = self.launcher or TableLauncher([], self.planner.config_dirs)
        self.carry_out(jobs, launcher.run, launcher.runs_here, costs)
        self.collect()

    def carry_out(
        self, jobs: Sequence[Job], launch: Launch, runs_here: bool, costs: dict[str, float] | None = None
    ) -> None:
        """`launch` is given the unfinished ones, even if there are none. `runs_here` if it fits in this process."""
        jobs = list({job.key: job for job in jobs}.values())
        self.jobs |= {job.key: job for job in jobs}
        self.names |= {job.key: job.name for job in jobs}
        pending = [job for job in jobs if not job.is_finished]
        check_stored_runs([Record(job.folder) for job in jobs if job.is_finished])
        say(f"{len(jobs)} run(s): {len(jobs) - len(pending)} finished earlier, {len(pending)} to do.")
        pending.sort(key=lambda job: -(costs or {}).get(job.key, 0))  # the longest first, so that workers end together
        worker.loaded_series.update(self.planner.loaded)
        if not pending:
            self.failures |= launch(pending)
            return
        # Here, since two threads that import at once can leave a module half-made, and a fit would wait for the GIL.
        (set_up_store if runs_here else import_mlflow)()
        with Illustrator(self.draw, apart=runs_here and len(pending) > 1) as illustrator:
            self.failures |= self._followed(pending, launch, costs or {}, illustrator)

    def collect(self) -> None:
        """Publish whatever is not published yet, and show the runs' warnings."""
        jobs = list(self.jobs.values())
        finished = [job for job in jobs if job.is_finished]
        with Illustrator(self.draw) as illustrator:
            for job in finished:
                illustrator.has_drawn(job.folder)
        self.publisher.catch_up(jobs, self.failures)
        warnings = Counter(text for job in finished for text in Record(job.folder).result["warnings"])
        for text, count in warnings.items():
            say(f"Warning ({count} run(s)): {text}")

    def fail(self, key: str, name: str, failure: Failure) -> None:
        self.names[key], self.failures[key] = name, failure

    def replace(self, planned: Job, actual: Job) -> None:
        """A worker found that its config was not the planned one."""
        if not planned.is_finished:
            for known in (self.jobs, self.names, self.failures):
                known.pop(planned.key, None)
        self.jobs[actual.key], self.names[actual.key] = actual, actual.name

    def publish(self, entry: MlflowRun, replace: bool = False) -> None:
        self.publisher.publish(entry, replace)

    def conclude(self) -> int:
        """List what went wrong, and return the exit code."""
        self.publisher.close()
        if link := self.publisher.link():
            say(link)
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

    def _followed(
        self, pending: list[Job], launch: Launch, costs: dict[str, float], illustrator: Illustrator
    ) -> dict[str, Failure]:
        """Two threads follow the workers' files, so that a slow store holds up neither a fit nor the progress bar."""
        stop = threading.Event()
        pause = min(max(POLL_SECONDS, len(pending) / JOBS_POLLED_A_SECOND), LONGEST_POLL_SECONDS)

        def repeat(step: Callable[[], None]) -> threading.Thread:
            def loop() -> None:
                while not stop.is_set():
                    step()
                    stop.wait(pause)

            thread = threading.Thread(target=loop, daemon=True)
            thread.start()
            return thread

        def is_ready(folder: Path) -> bool:
            return not stop.is_set() and illustrator.has_drawn(folder)

        with RunProgress(pending, costs) as progress:
            threads = [repeat(progress.refresh), repeat(lambda: self.publisher.follow(pending, is_ready))]
            try:
                return launch(pending)
            finally:
                stop.set()
                for thread in threads:
                    thread.join()

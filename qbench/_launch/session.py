"""Takes a command's jobs from planned to published: it reuses the finished ones, and follows the rest as they run."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qbench import paths
from qbench._launch.background_plots import DrawPlots, RunPlotter, has_plots
from qbench._launch.progress import RunProgress
from qbench._launch.table_launcher import TableLauncher
from qbench._runs import worker
from qbench._runs.folder import Record, check_stored_runs
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure
from qbench._tracking.mlflow_run import MlflowRun
from qbench._tracking.publisher import Publisher
from qbench._tracking.store import import_mlflow, set_up_store
from qbench.system.console import say

POLL_SECONDS = 0.5
LONGEST_POLL_SECONDS = 5.0
JOBS_POLLED_A_SECOND = 80  # a look reads every job's files, on cores that the workers need
# Carries out jobs, and returns the failures by key.
Launch = Callable[[Sequence[Job]], dict[str, Failure]]


@dataclass
class Session:
    """Keeps track of one command's jobs, their failures and their MLflow runs, each by the job's key.

    Only this process writes to MLflow. If the store is down, the runs go on and are published next time.
    `draw` adds a finished run's plots to its folder.
    """

    planner: Planner
    launcher: TableLauncher | None = None
    draw: DrawPlots | None = None
    failures: dict[str, Failure] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    publisher: Publisher = field(default_factory=Publisher)

    @property
    def run_ids(self) -> dict[str, str]:
        """The MLflow run id of everything that has been published, by key."""
        return {key: place.run_id for key, place in self.publisher.published.items()}

    @property
    def outage(self) -> str | None:
        """Why the MLflow store could not be used, or None if it could."""
        return self.publisher.outage

    def complete(self, jobs: Sequence[Job], costs: dict[str, float] | None = None) -> None:
        """Finish these jobs with the session's launcher, and publish them. `costs` are their likely times, by key."""
        launcher = self.launcher or TableLauncher([], self.planner.config_dirs)
        self.carry_out(jobs, launcher.run, launcher.runs_here, costs)
        self.collect()

    def carry_out(
        self, jobs: Sequence[Job], launch: Launch, runs_here: bool, costs: dict[str, float] | None = None
    ) -> None:
        """Have `launch` finish those jobs that are not stored, while this shows their progress and publishes them.

        `launch` is called even if none is left. `runs_here` says that it fits the models in this process.
        """
        costs = costs or {}
        jobs = list({job.key: job for job in jobs}.values())
        self.jobs |= {job.key: job for job in jobs}
        self.names |= {job.key: job.name for job in jobs}
        self.publisher.name_runs(list(self.jobs.values()))
        pending = [job for job in jobs if not job.is_finished]
        check_stored_runs([Record(job.folder) for job in jobs if job.is_finished])
        say(f"{len(jobs)} run(s): {len(jobs) - len(pending)} finished earlier, {len(pending)} to do.")
        pending.sort(key=lambda job: -costs.get(job.key, 0))  # the longest first, so that workers end together
        worker.loaded_series.update(self.planner.loaded)
        if not pending:
            self.failures |= launch(pending)
            return
        # MLflow is imported before the threads start: two threads that import at once can leave a module half-made.
        if runs_here:
            set_up_store()  # in a thread, making its schema would keep the GIL from the fit
        else:
            import_mlflow()
        with RunPlotter(self.draw, apart=runs_here and len(pending) > 1) as plotter:
            self.failures |= self._launch_and_follow(pending, launch, costs, plotter)

    def collect(self) -> None:
        """Publish whatever is not published yet, and show the runs' warnings."""
        jobs = list(self.jobs.values())
        finished = [job for job in jobs if job.is_finished]
        with RunPlotter(self.draw) as plotter:
            for job in finished:
                plotter.draw_missing_plots(job.folder)
        self.publisher.catch_up(jobs, self.failures)
        warnings: Counter[str] = Counter()
        for job in finished:
            warnings.update(Record(job.folder).result["warnings"])
        for text, count in warnings.items():
            say(f"Warning ({count} run(s)): {text}")

    def fail(self, key: str, name: str, failure: Failure) -> None:
        """Note a failure, to be listed at the end under `name`."""
        self.names[key] = name
        self.failures[key] = failure

    def replace(self, planned: Job, actual: Job) -> None:
        """Follow the job that a worker really ran, after it found that its config was not the planned one."""
        if not planned.is_finished:
            for known in (self.jobs, self.names, self.failures):
                known.pop(planned.key, None)
        self.jobs[actual.key] = actual
        self.names[actual.key] = actual.name

    def publish(self, entry: MlflowRun, replace: bool = False) -> None:
        """Publish something other than a job. If the store has it whole, it is written again only if `replace`."""
        self.publisher.publish(entry, replace)

    def conclude(self) -> int:
        """List what went wrong, and return the exit code."""
        self.publisher.close()
        if link := self.publisher.link():
            say(link)
        for key, failure in self.failures.items():
            say(f"Failed: {self.names[key]}: {failure.message}")
        tracebacks = [failure.details for failure in self.failures.values() if failure.details]
        if tracebacks:
            say(f"The first unexpected failure in full:\n{tracebacks[0]}")
        if self.failures:
            say(f"{len(self.failures)} of {len(self.names)} run(s) failed. The same command retries only those.")
        if self.outage:
            say(f"{self.outage}\nFinished runs are safe in {paths.home() / 'runs'}. The same command publishes them.")
        if self.failures and all(failure.is_users_mistake for failure in self.failures.values()):
            return 2
        return 1 if self.failures or self.outage else 0

    def _launch_and_follow(
        self, pending: list[Job], launch: Launch, costs: dict[str, float], plotter: RunPlotter
    ) -> dict[str, Failure]:
        """Launch jobs while two threads follow their files, so that a slow store holds up no fit and no progress."""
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

        def prepare_folder(folder: Path) -> bool:
            """Get a finished run's plots drawn, and tell whether it can be published now."""
            if stop.is_set():
                return False
            if self.launcher and self.launcher.workers_draw:  # `collect` draws any that they leave
                return has_plots(folder)
            plotter.draw_missing_plots(folder)
            return not plotter.is_drawing(folder)

        with RunProgress(pending, costs) as progress:
            threads = [repeat(progress.refresh), repeat(lambda: self.publisher.follow(pending, prepare_folder))]
            try:
                return launch(pending)
            finally:
                stop.set()
                for thread in threads:
                    thread.join()

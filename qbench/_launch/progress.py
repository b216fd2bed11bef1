"""A progress bar with the time left, fed from what the workers leave on disk."""

import time
from collections.abc import Sequence
from contextlib import suppress

from rich.progress import BarColumn, Progress, TextColumn

from qbench._runs.job import Job
from qbench.system.console import LOG_INTERVAL, duration, messages, say


class RunProgress:
    """Shows how far some jobs have got: on a terminal as a live bar, and elsewhere as a line now and then.

    `costs`, by key, weigh the jobs against each other. A job that has none counts as 1.
    """

    def __init__(self, jobs: Sequence[Job], costs: dict[str, float]) -> None:
        self.jobs = jobs
        self.costs = {job.key: costs.get(job.key, 1.0) for job in jobs}
        self._started_at = time.monotonic()
        self._logged_at = self._started_at
        self._share_at_start = self._share_done()
        columns = (BarColumn(), TextColumn("{task.description}"))
        self._bar = Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal)
        self._task = self._bar.add_task("starting", total=1.0)

    def __enter__(self) -> "RunProgress":
        if messages.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if messages.is_terminal:
            self._bar.stop()

    def refresh(self) -> None:
        """Read the workers' files, and show the share that is done and the time left."""
        share = self._share_done()
        elapsed = time.monotonic() - self._started_at
        text = f"{sum(job.is_finished for job in self.jobs)} of {len(self.jobs)} runs, {duration(elapsed)} so far"
        if share > self._share_at_start:
            text += f", about {duration(elapsed * (1 - share) / (share - self._share_at_start))} left"
        self._bar.update(self._task, completed=share, description=text)
        if not messages.is_terminal and time.monotonic() - self._logged_at > LOG_INTERVAL:
            self._logged_at = time.monotonic()
            say(text)

    def _share_done(self) -> float:
        return sum(self.costs[job.key] * _job_share(job) for job in self.jobs) / (sum(self.costs.values()) or 1)


def _job_share(job: Job) -> float:
    """Return how much of a job is done, from 0 to 1."""
    if job.is_finished:
        return 1.0
    if not job.config.protocol.trials:  # under tuning, the file follows one trial only
        with suppress(OSError, ValueError):
            return float((job.work_folder / "checkpoints" / "0" / "progress").read_text())
    return 0.0

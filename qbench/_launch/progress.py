"""A progress bar with the time left, fed from what the workers leave on disk."""

import time
from collections.abc import Sequence
from contextlib import suppress

from qbench._runs.job import Job
from qbench.system._progress_bar import ProgressBar
from qbench.system.console import duration


class RunProgress:
    """Shows how far some jobs have got: as a live bar where there can be one, or else as a line now and then.

    `costs`, by key, weigh the jobs against each other. A job that has none counts as 1.
    """

    def __init__(self, jobs: Sequence[Job], costs: dict[str, float]) -> None:
        self.jobs = jobs
        self.costs = {job.key: costs.get(job.key, 1.0) for job in jobs}
        self._started_at = time.monotonic()
        self._share_at_start = self._share_done()
        self._bar = ProgressBar()

    def __enter__(self) -> "RunProgress":
        self._bar.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.__exit__()

    def refresh(self) -> None:
        """Read the workers' files, and show the share that is done and the time left."""
        share = self._share_done()
        elapsed = time.monotonic() - self._started_at
        text = f"{sum(job.is_finished for job in self.jobs)} of {len(self.jobs)} runs, {duration(elapsed)} so far"
        if share > self._share_at_start:
            text += f", about {duration(elapsed * (1 - share) / (share - self._share_at_start))} left"
        self._bar.update(share, text)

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

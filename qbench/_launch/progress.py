"""A progress bar with the time left, fed from what the workers leave on disk."""

import time
from collections.abc import Sequence
from contextlib import suppress

from rich.progress import BarColumn, Progress, TextColumn

from qbench._runs.job import Job
from qbench.system.console import LOG_INTERVAL, duration, messages, say


class RunProgress:
    """On a terminal a live bar, and elsewhere a line now and then. `costs` weigh the jobs against each other."""

    def __init__(self, jobs: Sequence[Job], costs: dict[str, float]) -> None:
        self.jobs, self.costs = jobs, {job.key: costs.get(job.key, 1.0) for job in jobs}
        self._started = self._logged = time.monotonic()
        self._share_at_start = self._share_done()
        columns = BarColumn(), TextColumn("{task.description}")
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
        share, elapsed = self._share_done(), time.monotonic() - self._started
        text = f"{sum(job.is_finished for job in self.jobs)} of {len(self.jobs)} runs, {duration(elapsed)} so far"
        if share > self._share_at_start:
            text += f", about {duration(elapsed * (1 - share) / (share - self._share_at_start))} left"
        self._bar.update(self._task, completed=share, description=text)
        if not messages.is_terminal and time.monotonic() - self._logged > LOG_INTERVAL:
            self._logged = time.monotonic()
            say(text)

    def _share_done(self) -> float:
        return sum(self.costs[job.key] * _job_share(job) for job in self.jobs) / (sum(self.costs.values()) or 1)


def _job_share(job: Job) -> float:
    if job.is_finished:
        return 1.0
    if not job.config.protocol.trials:  # under tuning, the file follows one trial only
        with suppress(OSError, ValueError):
            return float((job.work_folder / "checkpoints" / "0" / "progress").read_text())
    return 0.0

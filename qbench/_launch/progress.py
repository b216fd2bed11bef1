"""A progress bar with the time left, fed from what the workers leave on disk."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from qbench._launch.time_left import RunTiming, seconds_left
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench.errors import UserError
from qbench.system._progress_bar import ProgressBar
from qbench.system.console import duration

SECONDS_BESIDE_THE_FIT = 0.1  # for scoring and storing a run that was too short to be seen running


class RunProgress:
    """Shows how far some jobs have got: as a live bar where there can be one, or else as a line now and then.

    `costs` are guesses at the jobs' seconds, by key. They are corrected as the jobs run, and there need be none.
    """

    def __init__(self, jobs: Sequence[Job], costs: dict[str, float]) -> None:
        self.jobs = jobs
        self.costs = costs
        self._started_at = time.time()
        self._watches = [_JobWatch(job, costs.get(job.key)) for job in jobs]
        self._bar = ProgressBar()

    def __enter__(self) -> "RunProgress":
        self._bar.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.__exit__()

    def refresh(self) -> None:
        """Read the workers' files, and show the share of the time that has passed and the time left."""
        now = time.time()
        timings = [watch.look(now) for watch in self._watches]
        n_finished = sum(timing.is_finished for timing in timings)
        text = f"{n_finished} of {len(timings)} runs, {duration(now - self._started_at)} so far"
        share = n_finished / (len(timings) or 1)
        # The workers take a while to start, which says nothing of their pace.
        working = now - min((watch.began_at for watch in self._watches if watch.began_at is not None), default=now)
        left = seconds_left(timings, working)
        if left is not None:
            text += f", about {duration(left)} left"
            share = working / (working + left)
        self._bar.update(share, text)


class _Report(NamedTuple):
    """The share of a job that its worker said was done, and when it did."""

    share: float
    written_at: float


class _JobWatch:
    """Times one job by the dates of its files."""

    def __init__(self, job: Job, guess: float | None) -> None:
        self.job = job
        self.began_at: float | None = None
        # An attempt that was killed has left its files.
        self._old_marker = self._marked_at()
        self._old_report = self._report()
        self._first_report: _Report | None = None
        share_to_do = 1 - self._old_report.share if self._old_report else 1.0
        self._timing = RunTiming(job.config_name or job.key, guess, share_to_do)

    def look(self, now: float) -> RunTiming:
        """Read the job's files, and return what is now known of its time."""
        timing = self._timing
        if timing.is_finished:
            return timing
        if self.job.is_finished:
            timing.is_finished = True
            timing.spent = self._seconds_taken(now)
            return timing
        marked_at = self._marked_at()
        if marked_at is not None and marked_at != self._old_marker:
            self.began_at = min(marked_at, now) if self.began_at is None else self.began_at
            timing.spent = now - self.began_at
            timing.left_at_its_pace = self._left_at_its_pace(now)
        elif self.began_at is not None:  # it has failed, and needs no more time
            timing.left_at_its_pace = 0.0
        return timing

    def _seconds_taken(self, now: float) -> float:
        ended_at, seconds = now, SECONDS_BESIDE_THE_FIT
        with suppress(OSError, UserError):  # whoever opens the run says what is wrong with it
            ended_at = min(now, (self.job.folder / "result.json").stat().st_mtime)
            if self.began_at is None:
                seconds += Record(self.job.folder).result["fit_seconds"] * self._timing.share_to_do
        if self.began_at is None:
            self.began_at = ended_at - seconds
        return max(ended_at - self.began_at, SECONDS_BESIDE_THE_FIT)

    def _left_at_its_pace(self, now: float) -> float | None:
        """Extrapolate from two reports. The time up to the first may have gone on compiling, so it does not count."""
        latest = self._report()
        if latest is None or latest == self._old_report:
            return None
        first = self._first_report = self._first_report or latest
        if latest.share <= first.share:
            return None
        pace = (latest.written_at - first.written_at) / (latest.share - first.share)
        return abs(latest.written_at + pace * (1 - latest.share) - now)

    def _marked_at(self) -> float | None:
        with suppress(OSError):
            return (self.job.work_folder / "running").stat().st_mtime
        return None

    def _report(self) -> _Report | None:
        config = self.job.config
        if config.protocol.trials or config.evaluation.origins:  # the file follows only one of their fits
            return None
        file = self.job.work_folder / "checkpoints" / "0" / "progress"
        with suppress(OSError, ValueError):
            share = float(file.read_text())
            if 0 < share < 1:
                return _Report(share, file.stat().st_mtime)
        return None

"""Gets jobs done through one of Hydra's launchers, even if workers die. Tables and sweeps both use it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from qbench._launch.joblib_pool import JoblibPool
from qbench._launch.launcher_settings import LauncherSettings
from qbench._launch.mailbox import JobMailbox, Reply
from qbench._runs.job import Job
from qbench._runs.worker import Failure, is_running, was_started, worker_modules
from qbench.config._hydra_compat import HydraContext, JobReturn, Task, launch_jobs
from qbench.config.schema import RunConfig
from qbench.errors import UserError

POLL_SECONDS = 0.5
# Has workers carry out the jobs with these numbers, and returns when they have. It raises if a worker dies.
LaunchNumbers = Callable[[list[int]], None]


class Executor:
    """Drives the launcher that a composed config names.

    A caller gives `launch_until_done` its numbered jobs, and a function that turns some of them into Hydra jobs and
    passes those to `submit`.
    """

    def __init__(self, composed: Any) -> None:
        self.settings = LauncherSettings(composed)
        self.pool = JoblibPool(self.settings)

    def expect_work(self, config: RunConfig, other_modules: Sequence[str] = ()) -> None:
        """Start the workers early, importing what a run with this config will need, and any `other_modules`."""
        self.pool.warm_up([*worker_modules(config), *other_modules])

    def submit(
        self, context: HydraContext, task: Task, overrides: Mapping[int, Sequence[str]]
    ) -> Iterator[tuple[int, JobReturn]]:
        """Run Hydra jobs, given by number, in batches that the launcher can take. Yield each number with its result."""
        config = self.settings.adjusted()
        self.pool.wait_until_warm()
        numbers = list(overrides)
        size = self.settings.batch_size(len(numbers))
        for start in range(0, len(numbers), size):
            batch = {number: overrides[number] for number in numbers[start : start + size]}
            yield from zip(batch, launch_jobs(context, task, config, batch), strict=True)

    def launch_until_done(
        self, mailbox: JobMailbox, jobs: Mapping[int, Job], launch: LaunchNumbers
    ) -> dict[str, Failure]:
        """Launch jobs until each is finished or has failed, and return the failures by key.

        Finished jobs are not launched, nor is a second job with the same key. Those that a live worker of another
        command has are waited for.
        """
        distinct = _post(mailbox, jobs)
        while pending := _still_open(mailbox, distinct):
            idle = {number: job for number, job in pending.items() if not is_running(job)}
            if not idle:
                time.sleep(POLL_SECONDS)
                continue
            try:
                launch(list(idle))
            except Exception as error:
                _retry_interrupted(mailbox, idle, launch, error)
            else:
                if len(_still_open(mailbox, idle)) == len(idle):
                    raise UserError(
                        f"The launcher ran none of its jobs. Its workers must see the folder {mailbox.home}."
                    )
        return _failures(mailbox, distinct)

    def launch_once(
        self, mailbox: JobMailbox, jobs: Mapping[int, Job], launch: Callable[[], None]
    ) -> dict[str, Failure]:
        """Do as `launch_until_done` for a launcher that cannot be given a part of the jobs, and so with no retry."""
        distinct = _post(mailbox, jobs)
        try:
            launch()
        except Exception as error:
            raise launch_error(error) from error
        return _failures(mailbox, distinct)


def launch_error(error: Exception) -> Exception:
    """Return the error to report when a launcher fails and no job is to blame."""
    if isinstance(error, OSError | UserError):
        return error
    return UserError(f"The launcher failed before it ran a job: {_first_line(error)}")


def _post(mailbox: JobMailbox, jobs: Mapping[int, Job]) -> dict[int, Job]:
    """Put every job in the mailbox, and return the first one with each key."""
    first_numbers: dict[str, int] = {}
    for number, job in jobs.items():
        mailbox.post_job(number, job)
        first_numbers.setdefault(job.key, number)
    return {number: jobs[number] for number in first_numbers.values()}


def _still_open(mailbox: JobMailbox, jobs: Mapping[int, Job]) -> dict[int, Job]:
    return {number: job for number, job in jobs.items() if not job.is_finished and mailbox.reply(number) is None}


def _retry_interrupted(mailbox: JobMailbox, launched: dict[int, Job], launch: LaunchNumbers, error: Exception) -> None:
    """After a worker's death has ended a launch, try each half-done job alone, to find which one kills its worker."""
    while any(is_running(job) for job in launched.values()):  # submitit's other tasks outlive the launch
        time.sleep(POLL_SECONDS)
    interrupted = {number: job for number, job in _still_open(mailbox, launched).items() if was_started(job)}
    if not interrupted:
        raise launch_error(error) from error
    for number, job in interrupted.items():
        try:
            launch([number])
        except Exception as death:
            if not job.is_finished:
                message = f"Its worker died, perhaps for lack of memory or time: {_first_line(death)}"
                mailbox.post_reply(number, Reply(job, Failure(message)))


def _failures(mailbox: JobMailbox, jobs: Mapping[int, Job]) -> dict[str, Failure]:
    failures = {}
    for number, job in jobs.items():
        reply = mailbox.reply(number)
        if reply and reply.failure:
            failures[job.key] = reply.failure
    return failures


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]

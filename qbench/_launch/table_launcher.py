"""Handing a table's planned jobs to one of Hydra's launchers."""

import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qbench import paths
from qbench._launch.background_plots import Illustrator
from qbench._launch.mailbox import JobMailbox, Reply, new_tickets
from qbench._launch.settings import LARGEST_ARRAY, LauncherSettings
from qbench._runs.job import Job
from qbench._runs.worker import Failure, execute, worker_modules
from qbench._tracking.store import set_up_store
from qbench.config import as_override
from qbench.config.composing import load
from qbench.config.schema import RunConfig


class TableLauncher:
    """`overrides` are the user's `hydra/launcher=...` and `hydra.launcher....=` arguments.

    Composing a Hydra job costs as much as a small run, so each of them takes a share of the runs.
    """

    def __init__(self, overrides: Sequence[str], config_dirs: Sequence[Path] = (), draw: str | None = None) -> None:
        self.overrides, self.config_dirs, self.draw = list(overrides), config_dirs, draw
        self.chosen = LauncherSettings(load("launch", self.overrides, config_dirs))

    @property
    def runs_here(self) -> bool:
        return self.chosen.kind == "basic"

    def workers(self, n_jobs: int) -> int:
        """How many jobs run at once."""
        return self.chosen.workers(n_jobs)

    def expect_work(self, config: RunConfig) -> None:
        self.chosen.warm_up(worker_modules(config))

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """In a worker that is importing the models anyway, if there is one. The store is set up meanwhile."""
        return self.chosen.call(function, arguments, set_up_store)

    def check(self) -> None:
        """Refuse settings that the launcher cannot take."""
        self.chosen.adjusted()

    def end(self) -> None:
        self.chosen.end_workers()

    def run(self, jobs: Sequence[Job]) -> dict[str, Failure]:
        """Finish every job that can be finished, and return the others' failures by key."""
        if not jobs:
            return {}
        logs = paths.home() / "sweeps" / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}"
        with new_tickets(self.chosen.is_local) as tickets:
            for number, job in enumerate(jobs):
                tickets.issue(number, job)
                self.expect_work(job.config)
            try:
                tickets.see_through(dict(enumerate(jobs)), partial(self._launch, tickets, logs))
            finally:
                self.end()
            replies = [tickets.reply(number) for number in range(len(jobs))]
        failures = {job.key: reply.failure for job, reply in zip(jobs, replies, strict=True) if reply and reply.failure}
        if not failures:
            shutil.rmtree(logs, ignore_errors=True)
        return failures

    def _launch(self, tickets: JobMailbox, logs: Path, numbers: list[int]) -> None:
        from qbench._launch.hydra_app import hand_over, real_launcher

        is_shared = self.chosen.kind in ("basic", "joblib", "submitit_local")
        n_shares = self.workers(len(numbers)) if is_shared else min(len(numbers), LARGEST_ARRAY)
        claims = Path(tempfile.mkdtemp(dir=tickets.folder)) if is_shared else None
        draw = self.draw if self.chosen.is_local else None
        task = partial(_run_share, tickets, numbers, n_shares, claims, self.chosen.threads(n_shares), draw)

        def make_launcher(context: Any, composed: Any) -> Any:
            self.chosen.composed = composed
            return real_launcher(context, task, self.chosen.adjusted())

        arguments = ["--multirun", as_override("hydra.sweep.dir", logs), *self.overrides, f"share=range({n_shares})"]
        self.chosen.wait_until_warm()
        hand_over(arguments, "launch", self.config_dirs, task, make_launcher)


def _run_share(
    tickets: JobMailbox,
    numbers: list[int],
    n_shares: int,
    claims: Path | None,
    threads: int,
    draw: str | None,
    config: Any,
) -> None:
    """Local workers each take the next job that none has claimed. A cluster's tasks have fixed shares."""
    tickets.report_for_work()
    for number in numbers if claims else numbers[config.share :: n_shares]:
        try:
            if claims:
                (claims / str(number)).mkdir()
        except FileExistsError:
            continue
        if (job := tickets.job(number)) and (failure := execute(job, threads)):
            tickets.answer(number, Reply(job, failure))
    for number in numbers[::-1][config.share :: n_shares]:  # the command draws from the other end
        if (job := tickets.job(number)) and job.is_finished:
            Illustrator(draw).has_drawn(job.folder)

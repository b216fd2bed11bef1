"""Runs a table's planned jobs through one of Hydra's launchers."""

import importlib
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qbench import paths
from qbench._launch.background_plots import DrawPlots, RunPlotter
from qbench._launch.executor import Executor
from qbench._launch.hydra_app import hydra_environment
from qbench._launch.launcher_settings import LARGEST_ARRAY
from qbench._launch.mailbox import JobMailbox, Reply, open_mailbox
from qbench._runs.job import Job
from qbench._runs.worker import Failure, execute
from qbench._tracking.store import set_up_store
from qbench.config import as_override, config_loader
from qbench.config._hydra_compat import context_without_callbacks, job_error
from qbench.config.composing import load
from qbench.config.schema import RunConfig

# Libraries that are slow to import, and that are needed only once the runs finish.
PLOTTING_MODULES = ("matplotlib.figure", "matplotlib.backends.backend_agg")
RENDERING_MODULES = (*PLOTTING_MODULES, "scipy.stats")


class TableLauncher:
    """Finishes jobs that qbench has planned itself, with the launcher that the user chose.

    `overrides` are the user's `hydra/launcher=...` and `hydra.launcher....=` arguments. Local workers call `draw` on
    each finished run's folder, which leaves the command free to publish. Composing a Hydra job costs as much as a small
    run, so each Hydra job takes a share of the runs.
    """

    def __init__(
        self, overrides: Sequence[str], config_dirs: Sequence[Path] = (), draw: DrawPlots | None = None
    ) -> None:
        self.overrides = list(overrides)
        self.config_dirs = config_dirs
        self.draw = draw
        self._logs = paths.home() / "sweeps" / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}"
        self._executor = Executor(load("launch", [as_override("hydra.sweep.dir", self._logs), *overrides], config_dirs))
        self._is_ready = False

    @property
    def workers_draw(self) -> bool:
        """Whether each run's plots are drawn by the worker that fits it."""
        return self.draw is not None and self._executor.settings.is_local

    @property
    def runs_here(self) -> bool:
        """Whether jobs run in this process."""
        return self._executor.settings.runs_here

    def workers(self, n_jobs: int) -> int:
        """Return how many of `n_jobs` jobs run at once."""
        return self._executor.settings.workers(n_jobs)

    def expect_work(self, config: RunConfig) -> None:
        """Start the workers early, importing what a run with this config will need."""
        self._executor.expect_work(config, PLOTTING_MODULES if self.workers_draw else ())

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function in a worker that is importing the models anyway, or here if there is none.

        While the workers import, this process gets ready to publish the runs and to render their table.
        """
        return self._executor.pool.call(function, arguments, self._get_ready)

    def check(self) -> None:
        """Refuse settings that the launcher cannot take."""
        self._executor.settings.adjusted()

    def end(self) -> None:
        """End any workers that were started early."""
        self._executor.pool.end_workers()

    def run(self, jobs: Sequence[Job]) -> dict[str, Failure]:
        """Finish every job that can be finished, and return the others' failures by key.

        The launcher's logs are kept only if a job failed.
        """
        if not jobs:
            return {}
        with open_mailbox(self._executor.settings.is_local) as mailbox:
            self.expect_work(jobs[0].config)
            try:
                launch = partial(self._launch, mailbox)
                failures = self._executor.launch_until_done(mailbox, dict(enumerate(jobs)), launch)
            finally:
                self.end()
        if not failures:
            shutil.rmtree(self._logs, ignore_errors=True)
        return failures

    def _get_ready(self) -> None:
        if not self._is_ready:
            self._is_ready = True
            set_up_store()
            for module in RENDERING_MODULES:
                importlib.import_module(module)

    def _launch(self, mailbox: JobMailbox, numbers: list[int]) -> None:
        settings = self._executor.settings
        if settings.runs_here or settings.is_local:
            n_shares = settings.workers(len(numbers))
            claims = Path(tempfile.mkdtemp(dir=mailbox.folder))
        else:
            n_shares = min(len(numbers), LARGEST_ARRAY)
            claims = None
        draw = self.draw if self.workers_draw else None
        task = _ShareTask(mailbox, numbers, n_shares, claims, settings.threads(n_shares), draw)
        overrides = {share: [f"share={share}"] for share in range(n_shares)}
        context = context_without_callbacks(config_loader(self.config_dirs))
        with hydra_environment(self.config_dirs):
            for _, returned in self._executor.submit(context, task, overrides):
                if error := job_error(returned):
                    raise error


@dataclass(frozen=True)
class _ShareTask:
    """The task function of a table's Hydra jobs, each of which carries out one share of the runs.

    Local workers each take the next run that none has claimed, by making a folder in `claims`. A cluster's tasks
    may start hours apart, so they have fixed shares and no `claims`.
    """

    mailbox: JobMailbox
    numbers: list[int]
    n_shares: int
    claims: Path | None
    threads: int
    draw: DrawPlots | None

    def __call__(self, config: Any) -> None:
        self.mailbox.init_worker()
        fixed_share = slice(config.share, None, self.n_shares)
        for number in self.numbers if self.claims else self.numbers[fixed_share]:
            if self._claim(number):
                self._carry_out(number)

    def _claim(self, number: int) -> bool:
        """Take a run for this worker. Return False if another has taken it."""
        if self.claims:
            try:
                (self.claims / str(number)).mkdir()
            except FileExistsError:
                return False
        return True

    def _carry_out(self, number: int) -> None:
        job = self.mailbox.job(number)
        if job is None:
            return
        if failure := execute(job, self.threads):
            self.mailbox.post_reply(number, Reply(job, failure))
        else:
            RunPlotter(self.draw).draw_missing_plots(job.folder)

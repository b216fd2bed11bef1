"""Stands between a Hydra sweeper and its launcher, so that each batch is checked first and finished runs are reused."""

from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from omegaconf import OmegaConf

from qbench._launch.executor import Executor
from qbench._launch.hydra_app import JobFailed
from qbench._launch.hydra_files import job_files, sweep_files
from qbench._launch.hydra_jobs import Slot, job_name, plan_job, returned_value
from qbench._launch.mailbox import JobMailbox, Reply, open_mailbox
from qbench._launch.session import Session
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure, execute
from qbench.config import _hydra_compat as hydra_compat
from qbench.config import use_folders
from qbench.config._hydra_compat import HydraContext, JobReturn, Launcher
from qbench.config.composing import parsed, searched_folders
from qbench.errors import Incompatible, MissingData, UserError


@dataclass
class _Batch:
    """The jobs that a sweeper asked for in one call, and what has become of them. Each dict is by job number."""

    mailbox: JobMailbox
    overrides: dict[int, list[str]]
    jobs: dict[int, Job] = field(default_factory=dict)
    returns: dict[int, JobReturn] = field(default_factory=dict)


@dataclass
class SweepLauncher(Launcher):
    """The launcher that a sweeper is given in place of the user's, to which it passes on the unfinished jobs.

    The other jobs get their folders and callbacks in this process. `composed` is the sweep's config. `begin` is called
    with each batch before it starts, and the batch's jobs are appended to `slots` when it ends.
    """

    session: Session
    context: HydraContext
    composed: Any
    slots: list[Slot]
    begin: Callable[[list[Slot]], None]

    def __post_init__(self) -> None:
        self.executor = Executor(self.composed)
        self.executor.settings.adjusted()  # refuses settings that clash, before any work
        self.is_grid = hydra_compat.is_grid_sweep(self.composed)
        self.is_whole_grid = self.is_grid and not self.composed.hydra.sweeper.max_batch_size
        self._sweep_files = sweep_files(self.composed.hydra.sweep)
        self._sweep_files.require_free()
        self._has_recorded_sweep_files = False
        self.session.planner.config_dirs = use_folders(searched_folders(self.composed.hydra))
        self.session.planner.expect_work = self.executor.expect_work
        self._configs = _JobConfigs(self.context.config_loader, self.composed)
        if self.is_grid:
            self.context = hydra_compat.check_jobs_with(self.context, self._check_job)

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: Any) -> None:
        """Do nothing: Hydra's interface asks for this method, but the constructor has all that it would give."""

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        """Plan a batch, run what is unfinished, and give the sweeper a result for every job."""
        self._record_sweep_files()
        overrides = {number: list(lines) for number, lines in enumerate(job_overrides, initial_job_idx)}
        with open_mailbox(self.executor.settings.is_local) as mailbox:
            batch = _Batch(mailbox, overrides)
            slots = [self._plan(batch, number) for number in overrides]
            self.begin(slots)
            runs_here = self.executor.settings.runs_here
            self.session.carry_out(list(batch.jobs.values()), lambda _: self._run(batch), runs_here)
            for slot in slots:
                if mailbox.reply(slot.number) is None or slot.number not in batch.returns:
                    batch.returns[slot.number] = self._end_here(batch, slot)
                self._tell_session(slot, mailbox.reply(slot.number), batch.returns[slot.number])
        if self.is_grid:  # it would raise the first failure and drop its later batches; the session lists them all
            return [hydra_compat.completed_job() for _ in overrides]
        return [batch.returns[number] for number in overrides]

    def _check_job(self, overrides: Sequence[str]) -> Any:
        """Compose a job for the sweeper's check, which comes just after it has written its file."""
        self._record_sweep_files()
        return self._configs.compose(overrides)

    def _record_sweep_files(self) -> None:
        if not self._has_recorded_sweep_files:
            self._sweep_files.record()
            self._has_recorded_sweep_files = True

    def _plan(self, batch: _Batch, number: int) -> Slot:
        """Plan one job. A model that cannot take its dataset is one failure among the results, and stops nothing."""
        overrides = batch.overrides[number]
        composed = self._configs.compose(overrides)
        folders = hydra_compat.place_job(composed, number)
        job_files(composed.hydra.sweep, folders.configs).require_free()
        config = parsed(composed)
        try:
            job = plan_job(self.session.planner, config, overrides)
        except (Incompatible, MissingData) as error:
            batch.mailbox.post_reply(number, Reply(None, Failure(str(error), is_users_mistake=True)))
            return Slot(number, job_name(config, overrides), None, None, overrides)
        batch.jobs[number] = job
        return Slot(number, job.name, job, folders.output, overrides)

    def _run(self, batch: _Batch) -> dict[str, Failure]:
        launch = partial(self._launch, batch)
        if self.executor.settings.kind == "other":  # an unknown plug-in may number jobs in any way, so it gets them all
            return self.executor.launch_once(batch.mailbox, batch.jobs, lambda: launch(list(batch.overrides)))
        return self.executor.launch_until_done(batch.mailbox, batch.jobs, launch)

    def _launch(self, batch: _Batch, numbers: list[int]) -> None:
        task = partial(_sweep_task, batch.mailbox, self.executor.settings.threads(len(numbers)))
        overrides = {number: batch.overrides[number] for number in numbers}
        for number, returned in self.executor.submit(self.context, task, overrides):
            batch.returns[number] = returned

    def _end_here(self, batch: _Batch, slot: Slot) -> JobReturn:
        """Make the result of a job that no launcher returned: a stored run, a repeat, or one whose launch broke off."""
        overrides = batch.overrides[slot.number]
        reply = batch.mailbox.reply(slot.number)
        if reply and reply.job and not reply.failure:  # its worker has given it a folder and called its callbacks
            return hydra_compat.completed_job(returned_value(reply.job), overrides, slot.folder)
        if reply is None and slot.job and slot.job.key in self.session.failures:  # it repeats a job that failed
            batch.mailbox.post_reply(slot.number, Reply(slot.job, self.session.failures[slot.job.key]))
        composed = hydra_compat.load_job_config(self.context.config_loader, self.composed, overrides)
        hydra_compat.place_job(composed, slot.number)
        return hydra_compat.run_sweep_job(self.context, partial(_sweep_task, batch.mailbox, 1), composed)

    def _tell_session(self, slot: Slot, reply: Reply | None, returned: JobReturn) -> None:
        """Note how a job ended, and the run and folder that it really had."""
        if reply is None:
            error = hydra_compat.job_error(returned)
            reply = Reply(slot.job, Failure(str(error)) if error else None)
        job = reply.job
        if job and slot.job and job.key != slot.job.key:
            self.session.replace(slot.job, job)
        if reply.failure:
            self.session.fail(job.key if job else slot.name, slot.name, reply.failure)
        self.slots.append(slot._replace(job=job, folder=hydra_compat.returned_folder(returned)))


class _JobConfigs:
    """Composes the configs of a sweep's jobs for planning. A worker composes its own again, and that one counts.

    Composing is slow, so jobs that differ only in their seed share one config, whose seed is set for each in turn.
    """

    def __init__(self, loader: Any, sweep_config: Any) -> None:
        self._loader = loader
        self._sweep_config = sweep_config
        self._composed: dict[tuple[str, ...], Any] = {}
        # A shared config lists the first job's overrides, so it would misplace a folder that is named for them.
        self._may_share = "override" not in str(OmegaConf.to_container(sweep_config.hydra.sweep))

    def compose(self, overrides: Sequence[str]) -> Any:
        """Return a job's config, which is valid until the next call."""
        seeds = [line.removeprefix("seed=") for line in overrides if line.startswith("seed=")]
        is_shared = self._may_share and bool(seeds) and all(seed.isdigit() for seed in seeds)
        key = tuple(overrides)
        if is_shared:
            key = tuple("seed" if line.startswith("seed=") else line for line in overrides)
        if key not in self._composed:
            self._composed[key] = hydra_compat.load_job_config(self._loader, self._sweep_config, overrides)
        if is_shared:
            self._composed[key].seed = int(seeds[-1])
        return self._composed[key]


def _sweep_task(mailbox: JobMailbox, threads: int, composed: Any) -> float:
    """The task function of a sweep's jobs. It carries out the job unless that has a reply already."""
    mailbox.init_worker()
    hydra = hydra_compat.running_job()
    job_files(hydra.sweep, hydra_compat.job_folders(hydra).configs).record()
    reply = mailbox.reply(hydra.job.num)
    if reply is None:
        reply = _carry_out(mailbox.job(hydra.job.num), threads, composed, hydra)
        mailbox.post_reply(hydra.job.num, reply)
    if reply.failure:
        raise JobFailed(reply.failure.message)
    assert reply.job is not None, "only a failure has no job"
    return returned_value(reply.job)


def _carry_out(planned: Job | None, threads: int, composed: Any, hydra: Any) -> Reply:
    """Run the config that the job has in this worker, which a callback or a resolver may have changed."""
    job = planned
    try:
        config = parsed(composed, hydra)
        if job is None or config.as_dict() != job.config.as_dict():
            with chdir(hydra.runtime.cwd):
                job = plan_job(Planner(use_folders(searched_folders(hydra))), config, hydra.overrides.task)
        failure = execute(job, threads)
        if failure is None:
            returned_value(job)  # refuses an unknown sweep_metric
        return Reply(job, failure)
    except UserError as error:
        return Reply(job, Failure(str(error), is_users_mistake=True))

"""What stands between a Hydra sweeper and its launcher: each batch is checked first, and finished runs are reused."""

import os
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn, JobStatus, run_job
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import open_dict

from qbench._launch.hydra_app import JobFailed, real_launcher
from qbench._launch.mailbox import JobMailbox, Reply, launch_error, new_tickets
from qbench._launch.session import Session
from qbench._launch.settings import LauncherSettings
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure, execute, worker_modules
from qbench.config import use_folders
from qbench.config.composing import hydra_resolver_on, parsed, searched_folders
from qbench.config.schema import RunConfig
from qbench.errors import Incompatible, MissingData, UserError, require_known

NOT_IN_NAME = ("model", "dataset", "seed", "output_dir")


class Slot(NamedTuple):
    """One Hydra job: its number, its run if that could be planned, and its own folder."""

    number: int
    name: str
    job: Job | None
    folder: Path | None


def plan_job(planner: Planner, config: RunConfig, overrides: Sequence[str]) -> Job:
    named = any(line.lstrip("+").startswith("dataset.experiment=") for line in overrides)
    return planner.plan(config, job_name(config, overrides), str(config.dataset.experiment) if named else None)


def job_name(config: RunConfig, overrides: Sequence[str]) -> str:
    details = [line for line in overrides if line.partition("=")[0] not in NOT_IN_NAME]
    return " ".join([f"{config.model.name} on {config.dataset.name}", *details])


def returned_value(job: Job) -> float:
    values = Record(job.folder).values
    require_known("sweep_metric", job.config.sweep_metric, values)
    return values[job.config.sweep_metric]


@dataclass
class SweepLauncher(Launcher):
    """Jobs that have nothing left to do get their folders and callbacks in this process, and are never submitted."""

    session: Session
    context: HydraContext
    composed: Any
    slots: list[Slot]
    begin: Callable[[list[Slot]], None]
    _seedless: dict[tuple[str, ...], Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.chosen, self.loader = LauncherSettings(self.composed), self.context.config_loader
        self.is_grid = self.composed.hydra.sweeper._target_.endswith(".BasicSweeper")
        self.is_whole_grid = self.is_grid and not self.composed.hydra.sweeper.max_batch_size
        self.session.planner.config_dirs = use_folders(searched_folders(self.composed.hydra))
        self.session.planner.expect_work = lambda config: self.chosen.warm_up(worker_modules(config))
        self.adjusted = self.chosen.adjusted()
        if self.is_grid:  # which composes every job once only to see that it can be
            self.context.config_loader = cast(Any, _Composing(self.loader, self._compose))

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: Any) -> None:
        """It is made whole."""

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        batch, returns = dict(enumerate(map(list, job_overrides), initial_job_idx)), dict[int, JobReturn]()
        with new_tickets(self.chosen.is_local) as tickets:
            planned = {number: self._plan(number, overrides, tickets) for number, overrides in batch.items()}
            jobs = {number: slot.job for number, slot in planned.items() if slot.job}
            self.begin(list(planned.values()))
            run = partial(self._run, tickets, batch, jobs, returns)
            self.session.carry_out(list(jobs.values()), run, runs_here=self.chosen.kind == "basic")
            for number, slot in planned.items():
                if tickets.reply(number) is None or number not in returns:
                    returns[number] = self._settle(tickets, slot, batch[number])
                self._note(slot, tickets.reply(number), returns[number])
        # The grid would raise the first failure and drop its later batches. The session lists them all.
        return [JobReturn(status=JobStatus.COMPLETED) if self.is_grid else returns[number] for number in batch]

    def _plan(self, number: int, overrides: list[str], tickets: JobMailbox) -> Slot:
        """In a sweep, an impossible pair is one failure among the results."""
        composed = self._as_job(self._compose(overrides), number)
        config = parsed(composed)
        try:
            job = plan_job(self.session.planner, config, overrides)
        except (Incompatible, MissingData) as error:
            tickets.answer(number, Reply(None, Failure(str(error), is_users_mistake=True)))
            return Slot(number, job_name(config, overrides), None, None)
        tickets.issue(number, job)
        return Slot(number, job.name, job, Path(composed.hydra.runtime.output_dir))

    def _run(
        self,
        tickets: JobMailbox,
        batch: dict[int, list[str]],
        jobs: dict[int, Job],
        returns: dict[int, JobReturn],
        _: Any,
    ) -> dict[str, Failure]:
        first = {job.key: number for number, job in reversed(jobs.items())}

        def launch(numbers: list[int]) -> None:
            task = partial(_carry_out, tickets, self.chosen.threads(len(numbers)))
            launcher = real_launcher(HydraContext(self.loader, self.context.callbacks), task, self.adjusted)
            self.chosen.wait_until_warm()
            size = self.chosen.batch_size(len(numbers))
            for part in (numbers[start : start + size] for start in range(0, len(numbers), size)):
                returns.update(zip(part, launcher.launch([batch[n] for n in part], _Numbering(part)), strict=True))

        if self.chosen.kind != "other":
            tickets.see_through({number: jobs[number] for number in sorted(first.values())}, launch)
        else:  # it may number its jobs in any way, so it gets them all
            try:
                launch(list(batch))
            except Exception as error:
                raise launch_error(error) from error
        replies = {key: tickets.reply(number) for key, number in first.items()}
        return {key: reply.failure for key, reply in replies.items() if reply and reply.failure}

    def _settle(self, tickets: JobMailbox, slot: Slot, overrides: list[str]) -> JobReturn:
        """A job that no launcher returned."""
        reply = tickets.reply(slot.number)
        if reply and reply.job and not reply.failure:  # its worker ran it, and then the launch broke off
            folder = self._as_job(self._compose(overrides), slot.number).hydra.runtime.output_dir
            value = returned_value(reply.job)
            return JobReturn(overrides, working_dir=folder, status=JobStatus.COMPLETED, _return_value=value)
        if reply is None and slot.job and slot.job.key in self.session.failures:
            tickets.answer(slot.number, Reply(slot.job, self.session.failures[slot.job.key]))
        composed = self._as_job(self.loader.load_sweep_config(self.composed, overrides), slot.number)
        task, context = partial(_carry_out, tickets, 1), HydraContext(self.loader, self.context.callbacks)
        return run_job(task, composed, "hydra.sweep.dir", "hydra.sweep.subdir", context)

    def _note(self, slot: Slot, reply: Reply | None, returned: JobReturn) -> None:
        job, failure = reply or Reply(slot.job)
        if reply is None and returned.status == JobStatus.FAILED:
            failure = Failure(str(returned._return_value))
        if job and slot.job and job.key != slot.job.key:
            self.session.replace(slot.job, job)
        if failure:
            self.session.fail(job.key if job else slot.name, slot.name, failure)
        folder = returned.hydra_cfg.hydra.runtime.output_dir if returned.hydra_cfg else returned.working_dir
        self.slots.append(slot._replace(job=job, folder=Path(folder) if folder else None))

    def _compose(self, overrides: Sequence[str]) -> Any:
        """Jobs that differ only in their seed share one composition. A worker composes its own, and is the judge."""
        seeds = [line[len("seed=") :] for line in overrides if line.startswith("seed=")]
        if not (seeds and all(map(str.isdigit, seeds))):
            seeds = []
        others = tuple(line for line in overrides if not (seeds and line.startswith("seed=")))
        if (shared := (*others, *["seed"] * bool(seeds))) not in self._seedless:
            self._seedless[shared] = self.loader.load_sweep_config(self.composed, list(overrides))
        if seeds:
            self._seedless[shared].seed = int(seeds[-1])
        return self._seedless[shared]

    @staticmethod
    def _as_job(composed: Any, number: int) -> Any:
        with open_dict(composed):
            composed.hydra.job.id = composed.hydra.job.num = number
        with hydra_resolver_on(composed):
            folder = os.path.join(str(composed.hydra.sweep.dir), str(composed.hydra.sweep.subdir))
        composed.hydra.runtime.output_dir = os.path.abspath(folder)
        return composed


class _Composing:
    """A config loader whose sweep configs come from `compose`."""

    def __init__(self, loader: Any, compose: Callable[[Sequence[str]], Any]) -> None:
        self._loader, self._compose = loader, compose

    def load_sweep_config(self, master_config: Any, sweep_overrides: Sequence[str]) -> Any:
        return self._compose(sweep_overrides)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _Numbering(int):
    """Launchers number their jobs `initial_job_idx + place`. With this as the first, a job keeps its own number."""

    numbers: list[int]

    def __new__(cls, numbers: list[int]) -> "_Numbering":
        first = super().__new__(cls, numbers[0])
        first.numbers = numbers
        return first

    def __add__(self, place: int) -> int:
        return self.numbers[place]


def _carry_out(tickets: JobMailbox, threads: int, composed: Any) -> float:
    """The task function of a sweep's jobs."""
    tickets.report_for_work()
    hydra = HydraConfig.get()
    reply = tickets.reply(hydra.job.num)
    if reply is None:
        job = tickets.job(hydra.job.num)
        try:
            config = parsed(composed, hydra)
            if job is None or config.as_dict() != job.config.as_dict():  # a callback or a resolver has changed it
                with chdir(hydra.runtime.cwd):
                    job = plan_job(Planner(use_folders(searched_folders(hydra))), config, hydra.overrides.task)
            reply = Reply(job, execute(job, threads))
            if not reply.failure:
                returned_value(job)
        except UserError as error:
            reply = Reply(job, Failure(str(error), is_users_mistake=True))
        tickets.answer(hydra.job.num, reply)
    if reply.failure or reply.job is None:
        raise JobFailed(reply.failure and reply.failure.message)
    return returned_value(reply.job)

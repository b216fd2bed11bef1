"""The runs of one `qbench run`, from when Hydra hands them over until their results are shown."""

import hashlib
import json
import shlex
import tempfile
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from qbench._launch.hydra_app import JobFailed
from qbench._launch.session import Session
from qbench._launch.sweep_launcher import Slot, SweepLauncher, plan_job, returned_value
from qbench._report.mlflow_descriptions import DRAW_RUN, parent_note
from qbench._report.terminal import print_grid
from qbench._report.text_table import TextTable, number
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.output_copy import check_destinations, copy_out, output_dirs
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure, execute
from qbench._tracking.mlflow_run import MlflowRun
from qbench.config import is_launcher_override, use_folders
from qbench.config.composing import parsed, searched_folders
from qbench.system.console import say
from qbench.system.threads import idle_threads

SHOWN = ("mse", "rmse", "mae", "n_parameters")


class RunSession:
    def __init__(self, overrides: Sequence[str]) -> None:
        self.own_overrides = [line for line in overrides if not is_launcher_override(line)]
        self.session, self.slots = Session(Planner(), draw=DRAW_RUN), list[Slot]()
        self._launcher: SweepLauncher | None = None

    def run_here(self, composed: Any, hydra: Any) -> float:
        """A single run, as the task function. Its failure is raised for Hydra's callbacks, and listed later."""
        with chdir(hydra.runtime.cwd):
            self.session.planner.config_dirs = use_folders(searched_folders(hydra))
            job = plan_job(self.session.planner, parsed(composed, hydra), hydra.overrides.task)
            slot = Slot(0, job.name, job, Path(hydra.runtime.cwd, hydra.runtime.output_dir))
            self._check_destinations([slot])
        self.slots.append(slot)

        def launch(pending: Sequence[Job]) -> dict[str, Failure]:
            return {job.key: failure} if pending and (failure := execute(job, idle_threads())) else {}

        self.session.carry_out([job], launch, runs_here=True)
        if not job.is_finished:
            raise JobFailed(self.session.failures[job.key].message)
        return returned_value(job)

    def launcher(self, context: Any, composed: Any) -> SweepLauncher:
        self._launcher = SweepLauncher(self.session, context, composed, self.slots, self._begin)
        if not self._launcher.is_grid:
            say(
                "Jobs return their sweep_metric on the test windows. If the sweeper optimises it, the best value "
                "flatters its setting: protocol=fair tunes on validation windows."
            )
        return self._launcher

    def conclude(self) -> int:
        session = self.session
        session.collect()
        outputs = _output_dirs(self.slots)
        for slot in self.slots:
            run_id = session.run_ids.get(slot.job.key) if slot.job else None
            copy_out(slot.job, run_id, outputs.get(slot.number), slot.folder)
        jobs = [job for job in session.jobs.values() if job.is_finished]
        rows = [
            [job.name, *(number(Record(job.folder).values[key]) for key in SHOWN), session.run_ids.get(job.key, "")]
            for job in jobs
        ]
        grid = TextTable("", ["Run", *SHOWN, "MLflow run id"], rows)
        self._publish_parent(grid, jobs)
        print_grid(grid, unbroken=len(SHOWN) + 1)
        if len(jobs) == 1:
            result = Record(jobs[0].folder).result
            for key, value in {**result["diagnostics"], **result["tuned"]}.items():
                print(f"  {key}: {number(value) if isinstance(value, float) else value}")
            say(f"Forecasts, plots and the model are in {jobs[0].folder}")
        return session.conclude()

    def end(self) -> None:
        if self._launcher:
            self._launcher.chosen.end_workers()
        self.session.publisher.abandon()

    def _begin(self, slots: list[Slot]) -> None:
        """Called with each batch, before it starts. The first names the sweep in MLflow."""
        self._check_destinations(slots)
        jobs = [slot.job for slot in slots if slot.job]
        publisher, keys = self.session.publisher, sorted({job.key for job in jobs})
        is_one_run = len(keys) < 2 and self._launcher and self._launcher.is_whole_grid
        if publisher.parent is None and jobs and not is_one_run:
            key = hashlib.sha256(json.dumps(["sweep", keys]).encode()).hexdigest()[:24]
            tags = {"command": shlex.join(["qbench", "run", "-m", *self.own_overrides])}
            publisher.parent = MlflowRun(
                key, " ".join(["sweep", *self.own_overrides]), jobs[0].experiment, tags=tags, kind="sweep"
            )

    def _publish_parent(self, grid: TextTable, jobs: Sequence[Job]) -> None:
        publisher = self.session.publisher
        if publisher.parent is None or publisher.is_up_to_date or publisher.outage:
            return
        from qbench._report.sweep_folder import write_sweep

        errors: dict[str, list[float]] = {}
        for job in jobs:
            errors.setdefault(job.config_name, []).append(Record(job.folder).values["rmse"])
        with tempfile.TemporaryDirectory() as scratch:
            figures = write_sweep(Path(scratch), grid, errors)
            note = parent_note(publisher.parent_place, [grid], figures, list(publisher.published.values()))
            failed = f"{len(self.session.failures)} run(s) failed." if self.session.failures else None
            publisher.finish_parent(Path(scratch), note, failed)

    def _check_destinations(self, slots: Sequence[Slot]) -> None:
        outputs = _output_dirs([*self.slots, *slots])
        for slot in slots:
            if slot.job:
                series = self.session.planner.series(slot.job.config.dataset)[0]
                check_destinations(slot.job, bool(series.ids), outputs.get(slot.number), slot.folder)


def _output_dirs(slots: Sequence[Slot]) -> dict[int, Path]:
    return output_dirs({slot.number: slot.job for slot in slots if slot.job})

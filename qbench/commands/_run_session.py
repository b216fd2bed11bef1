"""Takes the runs of one `qbench run` from when Hydra hands them over until their results are shown."""

import hashlib
import json
import shlex
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from qbench._launch.hydra_app import JobFailed
from qbench._launch.hydra_jobs import Slot, plan_job, returned_value
from qbench._launch.session import Session
from qbench._launch.sweep_launcher import SweepLauncher
from qbench._report.lazy_plots import draw_run_plots
from qbench._report.mlflow_descriptions import parent_note
from qbench._report.sweep_grid import HEAT_MAP, HEAT_MAP_FILES, sweep_grid, write_heat_map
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
    """Holds the runs of one `qbench run` command, whose command-line `overrides` name its sweep in MLflow."""

    def __init__(self, overrides: Sequence[str]) -> None:
        self.own_overrides = [line for line in overrides if not is_launcher_override(line)]
        self.session = Session(Planner(), draw=draw_run_plots)
        self.slots: list[Slot] = []
        self._launcher: SweepLauncher | None = None

    def run_here(self, composed: Any, hydra: Any) -> float:
        """Carry out a single run, and return its `sweep_metric`. A failure is raised for Hydra's callbacks."""
        with chdir(hydra.runtime.cwd):
            self.session.planner.config_dirs = use_folders(searched_folders(hydra))
            job = plan_job(self.session.planner, parsed(composed, hydra), hydra.overrides.task)
            slot = Slot(0, job.name, job, Path(hydra.runtime.cwd, hydra.runtime.output_dir))
            self._check_destinations([slot])
        self.slots.append(slot)
        self.session.carry_out([job], _execute_here, runs_here=True)
        if not job.is_finished:
            raise JobFailed(self.session.failures[job.key].message)
        return returned_value(job)

    def launcher(self, context: Any, composed: Any) -> SweepLauncher:
        """Return the launcher through which a sweeper gives this session its jobs."""
        self._launcher = SweepLauncher(self.session, context, composed, self.slots, self._begin_batch)
        if not self._launcher.is_grid:
            say(
                "Jobs return their sweep_metric on the test windows. If the sweeper optimises it, the best value "
                "flatters its setting: protocol=fair tunes on validation windows."
            )
        return self._launcher

    def conclude(self, prints: bool = True) -> int:
        """Publish the runs, copy them to where the user asked, print their results, and return the exit code."""
        session = self.session
        session.collect()
        run_ids = session.run_ids
        outputs = _output_dirs(self.slots)
        for slot in self.slots:
            run_id = run_ids.get(slot.job.key) if slot.job else None
            copy_out(slot.job, run_id, outputs.get(slot.number), slot.folder)
        jobs = [job for job in session.jobs.values() if job.is_finished]
        table = TextTable("", ["Run", *SHOWN, "MLflow run id"], [_row(job, run_ids.get(job.key, "")) for job in jobs])
        grid = sweep_grid(self.slots) if self._launcher and self._launcher.is_grid else None
        heat_map = write_heat_map(grid) if grid else None
        self._publish_parent(table, jobs, heat_map)
        if prints:
            print_grid(table, unbroken=len(SHOWN) + 1)
        if grid and heat_map:
            say(f"A heat map of {grid.metric} by {grid.row_key} and {grid.column_key} is in {heat_map / HEAT_MAP}")
        if prints and len(jobs) == 1:
            _print_details(jobs[0])
        return session.conclude()

    def end(self) -> None:
        """End the workers, and leave any MLflow run that is still open to be marked as killed. Always call it."""
        if self._launcher:
            self._launcher.executor.pool.end_workers()
        self.session.publisher.abandon()

    def _begin_batch(self, slots: list[Slot]) -> None:
        """Check a batch before it starts. The first batch also names the sweep in MLflow, unless it is one run."""
        self._check_destinations(slots)
        jobs = [slot.job for slot in slots if slot.job]
        if self.session.publisher.parent is not None or not jobs:
            return
        keys = sorted({job.key for job in jobs})
        if len(keys) == 1 and self._launcher and self._launcher.is_whole_grid:
            return
        self.session.publisher.parent = MlflowRun(
            key=hashlib.sha256(json.dumps(["sweep", keys]).encode()).hexdigest()[:24],
            name=" ".join(["sweep", *self.own_overrides]),
            experiment=jobs[0].experiment,
            tags={"command": shlex.join(["qbench", "run", "-m", *self.own_overrides])},
            kind="sweep",
        )

    def _publish_parent(self, table: TextTable, jobs: Sequence[Job], heat_map: Path | None) -> None:
        """Give the sweep's own MLflow run its table and figures, with those in the folder `heat_map`."""
        publisher = self.session.publisher
        if publisher.parent is None or publisher.is_up_to_date or publisher.outage:
            return
        from qbench._report.sweep_folder import write_sweep

        errors: dict[str, list[float]] = {}
        for job in jobs:
            errors.setdefault(job.config_name, []).append(Record(job.folder).values["rmse"])
        with tempfile.TemporaryDirectory() as scratch:
            figures = write_sweep(Path(scratch), table, errors)
            if heat_map:
                for name in HEAT_MAP_FILES:
                    shutil.copyfile(heat_map / name, Path(scratch, name))
                figures.insert(0, HEAT_MAP)
            runs = list(publisher.published.values())
            note = parent_note(publisher.parent_place, [table], figures, runs, artifacts=Path(scratch))
            failed = f"{len(self.session.failures)} run(s) failed." if self.session.failures else None
            publisher.finish_parent(Path(scratch), note, failed)

    def _check_destinations(self, slots: Sequence[Slot]) -> None:
        outputs = _output_dirs([*self.slots, *slots])
        for slot in slots:
            if slot.job:
                series = self.session.planner.series(slot.job.config.dataset)[0]
                check_destinations(slot.job, bool(series.ids), outputs.get(slot.number), slot.folder)


def _execute_here(pending: Sequence[Job]) -> dict[str, Failure]:
    failures = {}
    for job in pending:
        if failure := execute(job, idle_threads()):
            failures[job.key] = failure
    return failures


def _row(job: Job, run_id: str) -> list[str]:
    values = Record(job.folder).values
    return [job.name, *(number(values[name]) for name in SHOWN), run_id]


def _print_details(job: Job) -> None:
    result = Record(job.folder).result
    for name, value in {**result["diagnostics"], **result["tuned"]}.items():
        print(f"  {name}: {number(value) if isinstance(value, float) else value}")
    say(f"Forecasts, plots and the model are in {job.folder}")


def _output_dirs(slots: Sequence[Slot]) -> dict[int, Path]:
    return output_dirs({slot.number: slot.job for slot in slots if slot.job})

"""The runs of one `qbench run`, from when Hydra hands them over until their results are shown."""

import hashlib
import json
import shlex
import shutil
import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from qbench._launch.hydra_app import JobFailed
from qbench._launch.session import Session
from qbench._launch.sweep import Slot, SweepLauncher, plan_job, returned_value
from qbench._report.mlflow_descriptions import DRAW_RUN, parent_note
from qbench._report.terminal import print_grid
from qbench._report.text_table import TextTable, number
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure, execute
from qbench._tracking.payloads import MlflowRun
from qbench.config import is_launcher_override, use_folders
from qbench.config.composing import parsed, searched_folders
from qbench.errors import UserError
from qbench.system.atomic import write_text
from qbench.system.console import say
from qbench.system.threads import idle_threads

SHOWN = ("mse", "rmse", "mae", "n_parameters")


class Sweep:
    def __init__(self, overrides: Sequence[str]) -> None:
        self.own_overrides = [line for line in overrides if not is_launcher_override(line)]
        self.session, self.slots = Session(Planner(), draw=DRAW_RUN), list[Slot]()
        self._launcher: SweepLauncher | None = None

    def run_here(self, composed: Any, hydra: Any) -> float:
        """A single run, as the task function. Its failure is raised for Hydra's callbacks, and listed later."""
        with chdir(hydra.runtime.cwd):
            self.session.planner.config_dirs = use_folders(searched_folders(hydra))
            job = plan_job(self.session.planner, parsed(composed, hydra), hydra.overrides.task)
        self.slots.append(Slot(0, job.name, job, Path(hydra.runtime.output_dir)))
        _output_folders(self.slots)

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
        outputs = _output_folders(self.slots)
        for slot in self.slots:
            self._copy_out(slot, outputs.get(slot.number))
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

    def _begin(self, jobs: list[Job]) -> None:
        """Called with each batch, before it starts. The first names the sweep in MLflow."""
        _output_folders([Slot(place, job.name, job, None) for place, job in enumerate(jobs)])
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

        with tempfile.TemporaryDirectory() as scratch:
            figures = write_sweep(Path(scratch), grid, {job.name: Record(job.folder).values["rmse"] for job in jobs})
            note = parent_note(publisher.parent_place, [grid], figures, list(publisher.published.values()))
            failed = f"{len(self.session.failures)} run(s) failed." if self.session.failures else None
            publisher.finish_parent(Path(scratch), note, failed)

    def _copy_out(self, slot: Slot, output: Path | None) -> None:
        """`output_dir` gets a copy of the run's folder. Hydra's folder for the job gets its result, and a link."""
        for folder in filter(None, [output, slot.folder]):
            for name in ("result.json", "loss.png", "series.csv"):  # an earlier run's would pass for this one's
                (folder / name).unlink(missing_ok=True)
        if slot.folder and (slot.folder / "run").is_symlink():
            (slot.folder / "run").unlink(missing_ok=True)
        if slot.job is None or not slot.job.is_finished:
            return
        if output:
            shutil.copytree(slot.job.folder, output, dirs_exist_ok=True, ignore=shutil.ignore_patterns("result.json"))
        if slot.folder:
            with suppress(OSError):  # not every disk has links
                (slot.folder / "run").symlink_to(slot.job.folder)
        result = {**Record(slot.job.folder).result, "mlflow_run_id": self.session.run_ids.get(slot.job.key)}
        for folder in filter(None, [output, slot.folder]):
            write_text(folder / "result.json", json.dumps(result, indent=2))


def _output_folders(slots: Sequence[Slot]) -> dict[int, Path]:
    """Runs that name the same `output_dir` get numbered folders in it."""
    named = {
        slot.number: Path(slot.job.directory, str(slot.job.config.output_dir))
        for slot in slots
        if slot.job and slot.job.config.output_dir
    }
    for folder in named.values():
        if blocker := next((path for path in (folder, *folder.parents) if path.is_file()), None):
            raise UserError(f"output_dir={folder} cannot be made: {blocker} is a file.")
    counts = Counter(named.values())
    return {number: folder / str(number) if counts[folder] > 1 else folder for number, folder in named.items()}

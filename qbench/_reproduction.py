"""Reproduces a table: plans it, runs what is missing, and renders it. The command and the Python API both use this."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench._evidence.reuse import EvidenceFolder
from qbench._launch.session import Session
from qbench._launch.table_launcher import TableLauncher
from qbench._report.lazy_plots import draw_run_plots
from qbench._report.mlflow_descriptions import table_note
from qbench._report.render_cache import RenderCache
from qbench._report.sentences.evidence_notes import sources_note
from qbench._report.summary import Summary, summarise
from qbench._report.table_ownership import TABLE_FILES, stored_table_files, table_output
from qbench._runs.in_memory import MemoryPlanner
from qbench._runs.planner import Planner
from qbench._tables.added_metrics import add_metrics
from qbench._tables.memory_runs import complete_in_memory
from qbench._tables.metric_checks import check_metrics, say_metric_mistakes
from qbench._tables.plan import Plan, plan_table
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import Hardware, Row, Setting
from qbench._tables.time_guess import guess_seconds
from qbench._tracking.mlflow_run import MlflowRun
from qbench.errors import UserError
from qbench.hardware.cache import cached_study
from qbench.system.console import duration, say


@dataclass
class Reproduction:
    """A table whose runs have all finished or failed, and that is ready to be judged."""

    request: Request
    plan: Plan
    session: Session
    evidence: EvidenceFolder

    @property
    def folder(self) -> Path:
        """Where the store keeps the rendered table."""
        return _folder(self.request)

    def judge(self) -> tuple[Summary, Results]:
        """Return all that the table says, with its studies of shots and noise, and the results that it rests on."""
        request, plan = self.request, self.plan
        results = Results.of(request, plan)
        summary = summarise(results, plan)
        if plan.from_evidence:
            summary.notes.append(sources_note(plan, request.table))
        if request.protocol == "paper" and request.budget_name != "quick":
            for entry in request.table.hardware:
                if study := _hardware_study(entry, plan, self.session.planner, self.evidence):
                    place = {"model": entry.model, "setting": entry.setting, "label": request.table.label(entry.model)}
                    summary.hardware.append(place | {key: value for key, value in study.items() if key not in place})
        return summary, results

    def render(self) -> tuple[Summary, dict[str, bytes]]:
        """Render and publish the table. Return it with its files, which a later command may replace in the store."""
        plan, publisher = self.plan, self.session.publisher
        (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
        with FileLock(paths.home() / "locks" / f"table-{self.request.folder_name}"):
            summary = self._render()
            if not publisher.is_up_to_date:
                publisher.add_metrics({key: plan.metric_values(key).values for key in plan.with_metrics})
                with table_output(self.folder).own_copy() as files:
                    runs = list(publisher.published.values())
                    note = table_note(summary, publisher.parent_place, runs, artifacts=files)
                    publisher.finish_parent(files, note)
            return summary, stored_table_files(self.folder, summary)

    def conclude(self) -> int:
        """List what went wrong, and return the exit code."""
        code = self.session.conclude()
        has_mistakes = say_metric_mistakes(self.request, self.plan)
        return code or (2 if has_mistakes else 0)

    def _render(self) -> Summary:
        """Write the table's folder, unless it is up to date."""
        run_ids = self.session.run_ids
        cache = RenderCache(self.request, self.plan, run_ids)
        if cache.holds():
            return Summary.load(cache.folder / "table.json")
        from qbench._report.table_folder import write_table  # imports Matplotlib

        summary, results = self.judge()
        write_table(summary, results, self.plan, run_ids, partial(self.evidence.figure, self.request.table, self.plan))
        cache.note()
        self.session.publisher.is_up_to_date = False
        return summary


@contextmanager
def reproduction(
    request: Request,
    config_dirs: Sequence[Path],
    from_folder: Path | None = None,
    objects: Mapping[str, Any] | None = None,
    will_be_rendered: bool = True,
) -> Iterator[Reproduction]:
    """Plan a table and finish its runs. MLflow can be written to until the block ends.

    Runs in `from_folder`'s evidence are not trained. `objects` are the models of the rows that run in memory, by the
    row's name. Only a table that `will_be_rendered` into the store gets an entry of its own in MLflow.
    """
    if will_be_rendered:
        table_output(_folder(request)).require_free([*TABLE_FILES, *request.figure_files])
    launcher = _launcher(request, config_dirs)
    session = Session(Planner(config_dirs, launcher.expect_work, launcher.call), launcher, draw_run_plots)

    def memory_planner(row: Row, _: Setting) -> MemoryPlanner | None:
        return MemoryPlanner(session.planner, objects[row.name]) if objects and row.name in objects else None

    try:
        evidence = EvidenceFolder(from_folder, request.folder_name, session.planner)
        plan = plan_table(request, session.planner, evidence.find, memory_planner)
        check_metrics(request, plan, list(session.planner.loaded.values()))
        if from_folder:
            _say_what_is_taken(plan, from_folder)
        if will_be_rendered:
            session.publisher.parent = _parent(request, plan)
        if will_be_rendered or plan.own_jobs:
            session.complete(plan.own_jobs, _estimate(request, plan, launcher, session.planner))
        complete_in_memory(plan, request.table)
        plan.failures |= session.failures
        plan.skip_incompatible()
        session.failures = {key: failure for key, failure in session.failures.items() if key in plan.failures}
        add_metrics(plan, request.table, session.planner)
        yield Reproduction(request, plan, session, evidence)
    finally:
        launcher.end()
        session.publisher.abandon()


def _folder(request: Request) -> Path:
    return paths.home() / "tables" / request.folder_name


def _launcher(request: Request, config_dirs: Sequence[Path]) -> TableLauncher:
    """Return the launcher that the user chose, or else joblib's."""
    overrides = list(request.launcher_overrides)
    if not any(line.startswith("hydra/launcher=") for line in overrides):
        overrides.insert(0, "hydra/launcher=joblib")
    launcher = TableLauncher(overrides, config_dirs, draw_run_plots)
    if request.launcher_overrides:
        launcher.check()
    return launcher


def _say_what_is_taken(plan: Plan, from_folder: Path) -> None:
    n_taken = sum(job.key in plan.from_evidence for job in plan.all_jobs)
    if n_taken:
        say(f"{n_taken} of {len(plan.all_jobs)} run(s) are taken from the evidence in {from_folder}.")
    else:
        say(f"Warning: no run in {from_folder} has the config, data and code of one of this table's, so none is taken.")


def _parent(request: Request, plan: Plan) -> MlflowRun:
    """Describe the table to MLflow. Its key covers its runs, so the same command on other data is another table."""
    keys = [f"evidence {job.key}" if job.key in plan.from_evidence else job.key for job in plan.all_jobs]
    name = request.table.name
    return MlflowRun(
        key=hashlib.sha256(json.dumps([request.command, keys]).encode()).hexdigest()[:24],
        name=" ".join(["table", name, *request.arguments]),
        experiment=request.experiment,
        params={"table": name},
        tags={"command": request.command, "table": name},
        kind="table",
    )


def _estimate(request: Request, plan: Plan, launcher: TableLauncher, planner: Planner) -> dict[str, float]:
    """Print how long a long table will take, and return the seconds of each job by key."""
    pending = [job for job in plan.own_jobs if not job.is_finished]
    if request.budget:
        say(f"budget={request.budget_name}: {request.budget.note}")
    if not (request.table.estimate_time and pending):
        return guess_seconds(pending, planner)
    from qbench._tables.time_estimate import estimate_seconds  # imports torch

    costs, workers = estimate_seconds(pending, planner), launcher.workers(len(pending))
    longest = max(sum(costs.values()) / workers, *costs.values())
    say(f"Estimated time: up to {duration(longest)} on {workers} worker(s); less if runs stop early or resume.")
    return costs


def _hardware_study(entry: Hardware, plan: Plan, planner: Planner, evidence: EvidenceFolder) -> dict[str, Any] | None:
    """Return the study of shots and noise for seed 0 of a row, or None if there is none to be had."""
    jobs = plan.jobs.get((entry.model, entry.setting))
    if not jobs:
        return None
    job = jobs[0]
    try:
        if job.key in plan.from_evidence:
            return evidence.hardware_study(job, entry)
        if job.is_finished:
            return cached_study(job.folder, planner.series(job.config.dataset)[0], **entry.options())
    except UserError as error:
        say(f"No noise study for {entry.model}: {error}")
    return None

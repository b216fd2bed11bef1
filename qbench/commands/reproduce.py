"""`qbench reproduce`: plan a table, run what is missing, and render it."""

import hashlib
import json
from argparse import Namespace
from collections.abc import Sequence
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
from qbench._report.table_files import TABLE_FILES, table_output
from qbench._report.terminal import print_table
from qbench._runs.planner import Planner
from qbench._tables.added_metrics import add_metrics
from qbench._tables.hydra_overrides import searchpath_folders
from qbench._tables.metric_checks import check_metrics, say_metric_mistakes
from qbench._tables.plan import Plan, plan_table
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import Hardware, load_table
from qbench._tracking.mlflow_run import MlflowRun
from qbench.config import use_folders
from qbench.errors import UserError
from qbench.hardware.cache import cached_study
from qbench.system.console import duration, say


def main(arguments: Namespace) -> int:
    """Carry out the command, and return its exit code."""
    folders = use_folders(arguments.config_dir)
    return reproduce(arguments.table, arguments.overrides, folders, getattr(arguments, "from_folder", None))


def reproduce(name: str, arguments: Sequence[str], config_dirs: Sequence[Path], from_folder: Path | None = None) -> int:
    """Regenerate a table, print it, and return the exit code. Runs in `from_folder`'s evidence are not trained."""
    config_dirs = [*config_dirs, *use_folders(searchpath_folders(arguments))]
    request = Request.parse(load_table(name, config_dirs), arguments)
    output = table_output(paths.home() / "tables" / request.folder_name)
    output.require_free([*TABLE_FILES, *request.figure_files])
    launcher = _launcher(request, config_dirs)
    session = Session(Planner(config_dirs, launcher.expect_work, launcher.call), launcher, draw_run_plots)
    try:
        evidence = EvidenceFolder(from_folder, request.folder_name, session.planner)
        plan = plan_table(request, session.planner, evidence.find)
        check_metrics(request, plan, list(session.planner.loaded.values()))
        if from_folder:
            _say_what_is_taken(plan, from_folder)
        session.publisher.parent = _parent(request, plan)
        session.complete(plan.own_jobs, _estimate(request, plan, launcher, session.planner))
        _skip_incompatible(plan, session)
        add_metrics(plan, request.table, session.planner)
        (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
        with FileLock(paths.home() / "locks" / f"table-{request.folder_name}"):
            summary = _render(request, plan, session, evidence)
            if not session.publisher.is_up_to_date:
                session.publisher.add_metrics({key: plan.metric_values(key).values for key in plan.with_metrics})
                note = table_note(summary, session.publisher.parent_place, list(session.publisher.published.values()))
                with output.own_copy() as files:
                    session.publisher.finish_parent(files, note)
        print_table(summary)
        say(f"Written to {output.path}")
        code = session.conclude()
        has_mistakes = say_metric_mistakes(request, plan)
        return code or (2 if has_mistakes else 0)
    finally:
        launcher.end()
        session.publisher.abandon()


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
    n_taken = len(plan.all_jobs) - len(plan.own_jobs)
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


def _render(request: Request, plan: Plan, session: Session, evidence: EvidenceFolder) -> Summary:
    """Write the table's folder, unless it is up to date."""
    cache = RenderCache(request, plan, session.run_ids)
    if cache.holds():
        return Summary.load(cache.folder / "table.json")
    from qbench._report.table_folder import write_table  # imports Matplotlib

    results = Results.of(request, plan)
    summary = summarise(results, plan)
    if plan.from_evidence:
        summary.notes.append(sources_note(plan, request.table))
    if request.protocol == "paper" and request.budget_name != "quick":
        for entry in request.table.hardware:
            if study := _hardware_study(entry, plan, session.planner, evidence):
                place = {"model": entry.model, "setting": entry.setting, "label": request.table.label(entry.model)}
                summary.hardware.append(place | {key: value for key, value in study.items() if key not in place})
    write_table(summary, results, plan, session.run_ids, partial(evidence.figure, request.table, plan))
    cache.note()
    session.publisher.is_up_to_date = False
    return summary


def _skip_incompatible(plan: Plan, session: Session) -> None:
    """List a model that finds only while fitting that it cannot take the data like one that knew beforehand."""
    for place, jobs in list(plan.jobs.items()):
        failures = [session.failures.get(job.key) for job in jobs]
        if len(plan.jobs) > 1 and all(failure and failure.is_incompatible for failure in failures):
            for job in plan.jobs.pop(place):
                plan.skipped[place] = session.failures.pop(job.key).message


def _estimate(request: Request, plan: Plan, launcher: TableLauncher, planner: Planner) -> dict[str, float]:
    """Print how long a long table will take, and return the seconds of each job by key."""
    pending = [job for job in plan.own_jobs if not job.is_finished]
    if request.budget:
        say(f"budget={request.budget_name}: {request.budget.note}")
    if not (request.table.estimate_time and pending):
        return {}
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

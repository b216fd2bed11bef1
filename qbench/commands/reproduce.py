"""`qbench reproduce`: plan a table, run what is missing, and render it."""

import hashlib
import json
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench._launch.session import Session
from qbench._launch.table_launcher import TableLauncher
from qbench._report.mlflow_descriptions import DRAW_RUN, table_note
from qbench._report.render_cache import Freshness
from qbench._report.summary import Summary, summarise
from qbench._report.terminal import print_table
from qbench._runs.planner import Planner
from qbench._tables.hydra_overrides import searchpath_folders
from qbench._tables.plan import Plan, plan_table
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import load_table
from qbench._tracking.mlflow_run import MlflowRun
from qbench.config import use_folders
from qbench.errors import UserError
from qbench.hardware.cache import cached_study
from qbench.system.console import duration, say


def main(arguments: Namespace) -> int:
    return reproduce(arguments.table, arguments.overrides, use_folders(arguments.config_dir))


def reproduce(name: str, arguments: Sequence[str], config_dirs: Sequence[Path]) -> int:
    config_dirs = [*config_dirs, *use_folders(searchpath_folders(arguments))]
    request = Request.parse(load_table(name, config_dirs), arguments)
    chosen = any(line.startswith("hydra/launcher=") for line in request.launcher_overrides)
    launcher = TableLauncher(
        ["hydra/launcher=joblib"] * (not chosen) + request.launcher_overrides, config_dirs, DRAW_RUN
    )
    if request.launcher_overrides:
        launcher.check()
    session = Session(Planner(config_dirs, launcher.expect_work, launcher.call), launcher, DRAW_RUN)
    try:
        plan = plan_table(request, session.planner)
        session.publisher.parent = _parent(request, plan)
        session.complete(plan.all_jobs, _estimate(request, plan, launcher, session.planner))
        _skip_incompatible(plan, session)
        with FileLock(paths.home() / "locks" / f"table-{request.folder_name}"):
            summary, folder = _render(request, plan, session)
            if not session.publisher.is_up_to_date:
                note = table_note(summary, session.publisher.parent_place, list(session.publisher.published.values()))
                session.publisher.finish_parent(folder, note)
        print_table(summary)
        say(f"Written to {folder}")
        return session.conclude()
    finally:
        launcher.end()
        session.publisher.abandon()


def _parent(request: Request, plan: Plan) -> MlflowRun:
    """Its key covers its runs, so the same command on other data, or with other code, is another table."""
    described = json.dumps([request.command, [job.key for job in plan.all_jobs]])
    key, name = hashlib.sha256(described.encode()).hexdigest()[:24], request.table.name
    title, tags = " ".join(["table", name, *request.arguments]), {"command": request.command, "table": name}
    return MlflowRun(key, title, request.experiment, params={"table": name}, tags=tags, kind="table")


def _render(request: Request, plan: Plan, session: Session) -> tuple[Summary, Path]:
    freshness = Freshness(request, plan, session.run_ids)
    if freshness.holds():
        return Summary.load(freshness.folder / "table.json"), freshness.folder
    from qbench._report.table_folder import write_table

    results = Results.of(request, plan)
    summary = summarise(results, plan)
    summary.hardware = _hardware(results, plan, session.planner)
    folder = write_table(summary, results, plan, session.run_ids)
    freshness.note()
    session.publisher.is_up_to_date = False
    return summary, folder


def _skip_incompatible(plan: Plan, session: Session) -> None:
    """A model that finds only while fitting that it cannot take the data is listed like one that knew beforehand."""
    for place, jobs in list(plan.jobs.items()):
        failures = [session.failures.get(job.key) for job in jobs]
        if len(plan.jobs) > 1 and all(failure and failure.is_incompatible for failure in failures):
            for job in plan.jobs.pop(place):
                plan.skipped[place] = session.failures.pop(job.key).message


def _estimate(request: Request, plan: Plan, launcher: TableLauncher, planner: Planner) -> dict[str, float]:
    pending = [job for job in plan.all_jobs if not job.is_finished]
    if request.budget:
        say(f"budget={request.budget_name}: {request.budget.note}")
    if not (request.table.estimate_time and pending):
        return {}
    from qbench._tables.time_estimate import estimate_seconds

    costs, workers = estimate_seconds(pending, planner), launcher.workers(len(pending))
    longest = max(sum(costs.values()) / workers, *costs.values())
    say(f"Estimated time: up to {duration(longest)} on {workers} worker(s); less if runs stop early or resume.")
    return costs


def _hardware(results: Results, plan: Plan, planner: Planner) -> list[dict[str, Any]]:
    """Shots and noise for seed 0 of the rows that the table names, kept with the store once computed."""
    request, found = results.request, []
    for entry in results.table.hardware if request.protocol == "paper" and request.budget_name != "quick" else []:
        job = next(iter(plan.jobs.get((entry.model, entry.setting), [])), None)
        if job and job.is_finished:
            try:
                study = cached_study(job.folder, planner.series(job.config.dataset)[0], **entry.options())
            except UserError as error:
                say(f"No noise study for {entry.model}: {error}")
            else:
                found.append(
                    {"model": entry.model, "setting": entry.setting, "label": results.table.label(entry.model), **study}
                )
    return found

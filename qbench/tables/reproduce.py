"""`qbench reproduce`: plan a table, run what is missing, and render it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench.errors import UserError
from qbench.report.table_folder import write_table
from qbench.report.terminal import print_table
from qbench.runs.job import Planner
from qbench.runs.launching import Launcher
from qbench.runs.session import Session
from qbench.runs.tracking import Entry
from qbench.system.console import duration, say
from qbench.tables.planning import Plan, Results, plan_table
from qbench.tables.request import Request
from qbench.tables.spec import load_table
from qbench.tables.summary import summarise


def reproduce(name: str, arguments: Sequence[str], config_dirs: Sequence[Path]) -> int:
    request = Request.parse(load_table(name, config_dirs), arguments)
    chosen = any(line.startswith("hydra/launcher=") for line in request.launcher_overrides)
    launcher = Launcher([*([] if chosen else ["hydra/launcher=joblib"]), *request.launcher_overrides], config_dirs)
    session = Session(Planner(config_dirs), launcher)
    plan = plan_table(request, session.planner)
    session.complete(plan.all_jobs, _estimate(request, plan, session))
    _skip_incompatible(plan, session)
    results = Results.of(request, plan)
    summary = summarise(results, plan)
    summary.hardware = _hardware(results, plan, session.planner)
    with FileLock(paths.home() / "locks" / f"table-{request.folder_name}"):
        folder = write_table(summary, results, plan, session.run_ids)
        key = hashlib.sha256(request.command.encode()).hexdigest()[:24]
        title = " ".join(["table", name, *request.arguments])
        tags = {"command": request.command, "mlflow.note.content": "The table and its figures are under Artifacts."}
        session.publish(Entry(key, title, name, folder, {"table": name}, tags), replace=True)
    print_table(summary)
    say(f"Written to {folder}")
    return session.conclude()


def _skip_incompatible(plan: Plan, session: Session) -> None:
    """A model that finds only while fitting that it cannot take the data is listed like one that knew beforehand."""
    for place, jobs in list(plan.jobs.items()):
        failures = [session.failures.get(job.key) for job in jobs]
        if len(plan.jobs) > 1 and all(failure and failure.is_incompatible for failure in failures):
            for job in plan.jobs.pop(place):
                plan.skipped[place] = session.failures.pop(job.key).message


def _estimate(request: Request, plan: Plan, session: Session) -> dict[str, float]:
    pending = [job for job in plan.all_jobs if not job.is_finished]
    if request.budget:
        say(f"budget={request.budget_name}: {request.budget.note}")
    if not (request.table.estimate_time and pending):
        return {}
    from qbench.tables.estimate import estimate_seconds

    costs, workers = estimate_seconds(pending, session.planner), session.launcher.workers(len(pending))
    longest = max(sum(costs.values()) / workers, *costs.values())
    say(f"Estimated time: up to {duration(longest)} on {workers} worker(s); less if runs stop early or resume.")
    return costs


def _hardware(results: Results, plan: Plan, planner: Planner) -> list[dict[str, Any]]:
    """Shots and noise for seed 0 of the rows that the table names, kept with the store once computed."""
    request, found = results.request, []
    for entry in results.table.hardware if request.protocol == "paper" and request.budget_name != "quick" else []:
        job = next(iter(plan.jobs.get((entry.model, entry.setting), [])), None)
        if job and job.is_finished:
            from qbench.hardware.study import cached_study

            try:
                study = cached_study(job.folder, planner.series(job.config["dataset"])[0], **entry.options())
            except UserError as error:
                say(f"No noise study for {entry.model}: {error}")
            else:
                found.append(
                    {"model": entry.model, "setting": entry.setting, "label": results.table.label(entry.model), **study}
                )
    return found

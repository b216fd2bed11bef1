"""`qbench run`."""

import json
import shutil
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import yaml

from qbench.config import Config, compose, expand_sweep, is_launcher_override, single_values, use_folders
from qbench.errors import Incompatible, MissingData, UserError
from qbench.report.grids import Grid, number
from qbench.report.terminal import print_grid
from qbench.runs.job import Job, Planner
from qbench.runs.launching import Launcher
from qbench.runs.record import Record
from qbench.runs.session import Session
from qbench.runs.worker import Failure
from qbench.system.atomic import write_text
from qbench.system.console import say

NOT_IN_NAME = ("model", "dataset", "seed", "output_dir")


def main(arguments: Namespace) -> int:
    folders = use_folders(arguments.config_dir)
    given = [*arguments.overrides, *([arguments.cfg] if arguments.cfg and "=" in arguments.cfg else [])]
    own = [line for line in given if not is_launcher_override(line)]
    sweep = expand_sweep(own) if arguments.multirun else [single_values(own)]
    configs = _compose_all(sweep, folders)
    if arguments.cfg:
        print(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True), end="")
        return 0
    session = Session(Planner(folders), Launcher([line for line in given if is_launcher_override(line)], folders))
    jobs = _plan(session, sweep, configs)
    outputs = _output_folders(jobs)
    session.complete(list(jobs.values()))
    for index, folder in outputs.items():
        for name in ("result.json", "loss.png"):  # an earlier run's would pass for this one's
            (folder / name).unlink(missing_ok=True)
        if jobs[index].is_finished:
            _copy_out(jobs[index], folder, session.run_ids.get(jobs[index].key))
    _print_results([job for job in {job.key: job for job in jobs.values()}.values() if job.is_finished], session)
    return session.conclude()


def _compose_all(sweep: Sequence[Sequence[str]], folders: Sequence[Path]) -> list[Config]:
    """Composing takes longer than a small run, so runs that differ only in their seed share one composition."""
    composed: dict[tuple[str, ...], Config] = {}
    configs = []
    for overrides in sweep:
        seeds = [line[len("seed=") :] for line in overrides if line.startswith("seed=")]
        if folders or not all(map(str.isdigit, seeds)) or any("${" in line for line in overrides):
            configs.append(compose(overrides, folders))  # something else may refer to the seed
            continue
        others = tuple(line for line in overrides if not line.startswith("seed="))
        if others not in composed:
            composed[others] = compose(others)
        configs.append({**composed[others], **({"seed": int(seeds[-1])} if seeds else {})})
    return configs


def _plan(session: Session, sweep: Sequence[Sequence[str]], configs: Sequence[Config]) -> dict[int, Job]:
    """By place in the sweep. In a sweep, an impossible pair is one failure among the results."""
    jobs = {}
    for index, (overrides, config) in enumerate(zip(sweep, configs, strict=True)):
        details = [line for line in overrides if line.partition("=")[0] not in NOT_IN_NAME]
        name = " ".join([f"{config['model']['name']} on {config['dataset']['name']}", *details])
        try:
            jobs[index] = session.planner.plan(config, name)
        except (Incompatible, MissingData) as error:
            if len(sweep) == 1:
                raise
            session.names[name], session.failures[name] = name, Failure(str(error), is_users_mistake=True)
    return jobs


def _output_folders(jobs: dict[int, Job]) -> dict[int, Path]:
    """Runs that name the same `output_dir` get numbered folders in it."""
    named = {index: Path(str(job.config["output_dir"])) for index, job in jobs.items() if job.config["output_dir"]}
    for folder in named.values():
        if blocker := next((path for path in (folder, *folder.parents) if path.is_file()), None):
            raise UserError(f"output_dir={folder} cannot be made: {blocker} is a file.")
    counts = Counter(named.values())
    return {index: folder / str(index) if counts[folder] > 1 else folder for index, folder in named.items()}


def _copy_out(job: Job, folder: Path, run_id: str | None) -> None:
    shutil.copytree(job.folder, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("result.json"))
    write_text(folder / "result.json", json.dumps({**Record(job.folder).result, "mlflow_run_id": run_id}, indent=2))


def _print_results(jobs: Sequence[Job], session: Session) -> None:
    shown = ("mse", "rmse", "mae", "n_parameters")
    rows = [
        [job.name, *(number(Record(job.folder).values[key]) for key in shown), session.run_ids.get(job.key, "")]
        for job in jobs
    ]
    print_grid(Grid("", ["Run", *shown, "MLflow run id"], rows), unbroken=len(shown) + 1)
    if len(jobs) == 1:
        result = Record(jobs[0].folder).result
        for key, value in {**result["diagnostics"], **result["tuned"]}.items():
            print(f"  {key}: {number(value) if isinstance(value, float) else value}")
        say(f"Forecasts, plots and the model are in {jobs[0].folder}")

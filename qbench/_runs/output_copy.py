"""Copies a finished run to where the user looks for it: the `output_dir`, and Hydra's folder for the job."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from qbench import paths
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench.errors import UserError
from qbench.system._output_folder import OutputFolder, read_files

RESULT = "result.json"
RUN_FILES = ("config.yaml", "forecasts.csv", "forecast.png", "history.json", "loss.png", "window_losses.npy", RESULT)
SAVED_MODEL = ("model.json", "weights.npz", "MLmodel", "conda.yaml", "python_env.yaml", "requirements.txt")
MODEL_EXAMPLES = ("input_example.json", "serving_input_example.json")
LINK = "run"


def output_dirs(jobs: Mapping[int, Job]) -> dict[int, Path]:
    """Return the `output_dir` of each job that has one, by job number. Jobs that share one get numbered folders."""
    named = {
        number: Path(job.directory, str(job.config.output_dir)) for number, job in jobs.items() if job.config.output_dir
    }
    counts = Counter(named.values())
    return {number: folder / str(number) if counts[folder] > 1 else folder for number, folder in named.items()}


def check_destinations(job: Job, has_many_series: bool, output_dir: Path | None, hydra_dir: Path | None) -> None:
    """Raise `UserError`, before the run starts, if copying it out would destroy a file of the user's or its input."""
    if hydra_dir:
        _destination(hydra_dir).require_free([RESULT])
    if not output_dir:
        return
    if job.is_finished:
        Record(job.folder).require_whole()
    destination = _destination(output_dir)
    names = [*RUN_FILES, *(f"model/{name}" for name in (*SAVED_MODEL, *MODEL_EXAMPLES))]
    if has_many_series:
        names.append("series.csv")
    names += [f"model/own_code/{name}" for name in read_files(output_dir / "model/own_code") if name.endswith(".py")]
    destination.require_free(names)
    source = Path(job.directory, Path(str(job.config.dataset.options.get("path"))).expanduser()).resolve()
    for name in destination.own_files():
        if (output_dir / name).resolve() == source:
            raise UserError(f"{source} is this run's input, and its output would replace it. Name another output_dir.")


def copy_out(job: Job | None, mlflow_run_id: str | None, output_dir: Path | None, hydra_dir: Path | None) -> None:
    """Give `output_dir` a copy of the run's folder, and Hydra's folder the run's result and a link to the folder.

    The files of an earlier run are removed even if this one failed, since they would pass for its own.
    """
    is_finished = job is not None and job.is_finished
    result, copy = {}, {}
    if job and is_finished:
        result[RESULT] = json.dumps({**Record(job.folder).result, "mlflow_run_id": mlflow_run_id}, indent=2).encode()
        if output_dir:
            copy = read_files(job.folder, without=[RESULT]) | result  # the result last, as it marks a whole run
    if output_dir and (is_finished or output_dir.is_dir()):
        _destination(output_dir).write(copy)
    if not hydra_dir:
        return
    if not (output_dir and output_dir.resolve() == hydra_dir.resolve()):
        _destination(hydra_dir).write(result)
    if _is_link_to_a_run(hydra_dir / LINK):
        (hydra_dir / LINK).unlink()
    if job and is_finished:
        with suppress(OSError):  # not every disk has links, and the user may have a file of that name
            (hydra_dir / LINK).symlink_to(_link_target(job.folder, hydra_dir.resolve()))


def _destination(folder: Path) -> OutputFolder:
    return OutputFolder(folder, "run", _files_of_an_earlier_release)


def _files_of_an_earlier_release(folder: Path) -> Iterable[str]:
    """Name a run's result.json, and the files beside it that equal those of the stored run that it names."""
    try:
        result = json.loads((folder / RESULT).read_text(encoding="utf-8"))
        key = str(result["key"])
        if not (key.isalnum() and {"format_version", "metrics", "mlflow_run_id"} <= result.keys()):
            return []
    except (OSError, ValueError, KeyError, TypeError):
        return []
    stored = read_files(paths.home() / "runs" / key)
    same = [name for name in stored if (folder / name).is_file() and (folder / name).read_bytes() == stored[name]]
    return [RESULT, *same]


def _link_target(run_folder: Path, hydra_dir: Path) -> str:
    """Within the store a link is relative, so that it still holds when the store is moved."""
    return os.path.relpath(run_folder, hydra_dir) if hydra_dir.is_relative_to(paths.home()) else str(run_folder)


def _is_link_to_a_run(path: Path) -> bool:
    return path.is_symlink() and bool(re.search(r"(^|/)runs/[0-9a-f]{24}$", str(path.readlink())))

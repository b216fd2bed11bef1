"""Carries out one job. A worker writes only files; it never opens the tracking store."""

import errno
import logging
import os
import shutil
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from qbench import paths
from qbench._fitting import pipeline
from qbench._fitting.instantiate import model_class
from qbench._runs.folder_writer import write_record
from qbench._runs.job import Job
from qbench._runs.key import code_checksum
from qbench._runs.mlflow_model_files import write_packaging
from qbench._runs.narrow_revisions.of_outside_inputs import require_same_outside_inputs
from qbench._runs.traits import remember_outputs
from qbench.config import use_folders
from qbench.config.folders import make_importable
from qbench.config.schema import RunConfig
from qbench.data.loading import load_series
from qbench.data.series import Series
from qbench.errors import Incompatible, RunFailed, UserError
from qbench.system._interrupts import raise_if_interrupted
from qbench.system._libraries import as_missing_library
from qbench.system.threads import limited_to

# Series by checksum, and code checksums that this process has confirmed.
loaded_series: dict[str, Series] = {}
_confirmed_code: set[str] = set()


class Failure(NamedTuple):
    """Why a job did not finish. `details` is the traceback of an unexpected error.

    `is_incompatible` says that the model cannot take the dataset, which a table lists and does not count as a failure.
    `lacks_library` says that the reason is a library that is missing or cannot be loaded.
    """

    message: str
    is_users_mistake: bool = False
    details: str = ""
    is_incompatible: bool = False
    lacks_library: bool = False

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        """Describe the error that stopped a job."""
        if missing := as_missing_library(error):
            return cls(str(missing), is_users_mistake=True, is_incompatible=True, lacks_library=True)
        if isinstance(error, UserError | RunFailed):
            return cls(str(error), isinstance(error, UserError), is_incompatible=isinstance(error, Incompatible))
        return cls(f"{type(error).__name__}: {error}", details="".join(traceback.format_exception(error)))


def execute(job: Job, threads: int) -> Failure | None:
    """Run a job on at most `threads` threads, and store it. Return None if it is finished, or else why not.

    A second process with the same job waits, and then finds it finished.
    """
    raise_if_interrupted()
    try:
        (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
        with FileLock(paths.home() / "locks" / job.key):
            if not job.is_finished:
                _run(job, threads)
    except Exception as error:
        raise_if_interrupted()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return Failure(f"{error.strerror}. Make room for {paths.home()}.")
        return Failure.of(error)
    return None


def worker_modules(config: RunConfig) -> list[str]:
    """Name what a worker can import ahead of such a job. The user's code is left to the job, to report faults."""
    module = config.model.target.rpartition(".")[0]
    return [__name__, module] if module.startswith("qbench.") else [__name__]


def was_started(job: Job) -> bool:
    """Tell whether an attempt at the job has started and not ended, as is also so after a worker dies in one."""
    return (job.work_folder / "running").exists()


def is_running(job: Job) -> bool:
    """Tell whether a live worker, of this command or another, has the job."""
    if not was_started(job):
        return False
    try:
        with FileLock(paths.home() / "locks" / job.key, blocking=False):
            return False
    except Timeout:
        return True


def _run(job: Job, threads: int) -> None:
    """Fit and score a job, write its folder as a draft, and move that into place."""
    draft = job.work_folder / "draft"
    marker = job.work_folder / "running"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    marker.touch()
    try:
        use_folders(job.config_dirs)
        make_importable([Path(folder) for folder in job.config.traits.folders])
        model_class(job.config.model)  # loads its libraries, so that their threads can be limited
        _confirm_code(job)
        with limited_to(threads), collected_warnings() as warnings:
            outcome = pipeline.run(job.config, _series(job), job.work_folder / "checkpoints")
            require_same_outside_inputs(job.narrow_revisions, (fitted.model for fitted in outcome.fits))
            write_record(draft, job, outcome, warnings)
        remember_outputs(job.config, job.data_checksum, outcome.opened)
        write_packaging(draft / "model", outcome.fits[-1], _series(job))
        _move_into_place(draft, job.folder)
        shutil.rmtree(job.work_folder, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            marker.unlink()


def _move_into_place(draft: Path, folder: Path) -> None:
    folder.parent.mkdir(exist_ok=True)
    if not folder.exists():
        draft.rename(folder)
        return
    # The run was stored before, and its result.json was deleted to have it run again. Other files may be the user's.
    for stale in (folder / "forecast.png", folder / "loss.png", *folder.glob("model/wheels/qbench-*.whl")):
        stale.unlink(missing_ok=True)
    shutil.copytree(draft, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("result.json"))
    (draft / "result.json").replace(folder / "result.json")


def _confirm_code(job: Job) -> None:
    """Refuse to store a result under the key of other code than made it."""
    if job.code_checksum not in _confirmed_code and code_checksum(job.config) != job.code_checksum:
        raise RunFailed("The model's code was edited after this run was planned. Run the command again.")
    _confirmed_code.add(job.code_checksum)


def _series(job: Job) -> Series:
    """Return the job's series, read again unless this process has it."""
    if job.data_checksum not in loaded_series:
        with chdir(job.directory if os.path.isdir(job.directory) else "."):
            series = load_series(job.config.dataset)
        if series.checksum() != job.data_checksum:
            raise RunFailed("The data changed after this run was planned. Run the command again.")
        loaded_series.clear()
        loaded_series[job.data_checksum] = series
    return loaded_series[job.data_checksum]


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect qbench's warnings for the run's folder, from where they are shown once however many runs raise them."""
    collector = _WarningCollector()
    logger = logging.getLogger("qbench")
    handlers = logger.handlers
    propagate = logger.propagate
    logger.handlers = [collector]
    logger.propagate = False
    try:
        yield collector.messages
    finally:
        logger.handlers = handlers
        logger.propagate = propagate


class _WarningCollector(logging.Handler):
    """Keeps each different warning once, and prints nothing."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())

"""Handing jobs to one of Hydra's launchers."""

import json
import math
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import joblib
import psutil

from qbench import paths
from qbench.config import as_override, config_loader, plain_errors
from qbench.errors import UserError
from qbench.runs.job import Job
from qbench.runs.worker import Failure, execute, is_running, was_started

WORKER_MEMORY = 1.5e9
LARGEST_ARRAY = 1000  # SLURM's default limit
NO_TIME_LIMIT = 10**6
POLL_SECONDS = 0.5


class Launcher:
    """`overrides` are the user's `hydra/launcher=...` and `hydra.launcher....=` arguments."""

    def __init__(self, overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> None:
        self.overrides, self.config_dirs = list(overrides), config_dirs
        self.settings = self._compose([])[1].hydra.launcher
        self.kind = self.settings._target_.rpartition(".")[2]

    def workers(self, n_jobs: int) -> int:
        """How many jobs run at once."""
        if self.kind == "BasicLauncher":
            return 1
        if self.kind == "SlurmLauncher":
            return min(n_jobs, self.settings.array_parallelism)
        if self.kind == "JoblibLauncher" and self.settings.n_jobs > 0:
            return min(n_jobs, self.settings.n_jobs)
        return max(1, min(n_jobs, joblib.cpu_count(), int(psutil.virtual_memory().available / WORKER_MEMORY)))

    def run(self, jobs: Sequence[Job]) -> dict[str, Failure]:
        """Finish every job that can be finished, and return the others' failures by key.

        Jobs that a live worker has are waited for. A worker that dies ends the launch: the jobs left half-done are
        then tried alone, to find which one kills its worker, and the rest are launched again.
        """
        failures: dict[str, Failure] = {}
        while pending := [job for job in jobs if not job.is_finished and job.key not in failures]:
            if not (idle := [job for job in pending if not is_running(job)]):
                time.sleep(POLL_SECONDS)
                continue
            try:
                failures |= self._launch(idle)
            except Exception as error:
                while any(map(is_running, idle)):  # submitit's other tasks outlive the launch
                    time.sleep(POLL_SECONDS)
                suspects = [job for job in idle if not job.is_finished and was_started(job)]
                if not suspects:
                    if isinstance(error, OSError | UserError):
                        raise
                    raise UserError(f"The launcher failed before it ran a job: {_first_line(error)}") from error
                for job in suspects:
                    failures |= self._launch_alone(job)
        return failures

    def _launch_alone(self, job: Job) -> dict[str, Failure]:
        try:
            return self._launch([job])
        except Exception as error:
            message = f"Its worker died, perhaps for lack of memory or time: {_first_line(error)}"
            return {} if job.is_finished else {job.key: Failure(message)}

    def _launch(self, jobs: Sequence[Job]) -> dict[str, Failure]:
        from hydra._internal.callbacks import Callbacks
        from hydra.core.plugins import Plugins
        from hydra.types import HydraContext

        workers = self.workers(len(jobs))
        threads, n_shares, extra = max(1, joblib.cpu_count() // workers), len(jobs), []
        if self.kind == "JoblibLauncher":  # with n_jobs=1, joblib runs jobs in this process
            extra = [f"hydra.launcher.n_jobs={max(2, workers)}", "hydra.launcher.batch_size='1'"]
        elif self.kind == "LocalLauncher":  # it starts every share at once
            limited = any("launcher.timeout_min=" in line for line in self.overrides)
            n_shares, extra = workers, [] if limited else [f"hydra.launcher.timeout_min={NO_TIME_LIMIT}"]
        elif self.kind == "SlurmLauncher":
            threads, n_shares = self.settings.cpus_per_task or 1, min(len(jobs), LARGEST_ARRAY)
        if self.kind in ("BasicLauncher", "JoblibLauncher"):  # a launcher job costs as much as a small run
            n_shares = workers if workers == 1 else math.ceil(len(jobs) / (1 + len(jobs) // (100 * workers)))
        (paths.home() / "sweeps").mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=paths.home() / "sweeps"))
        (folder / "plan.json").write_text(json.dumps([asdict(job) for job in jobs]), encoding="utf-8")
        loader, config = self._compose([as_override("hydra.sweep.dir", folder), *extra])
        driver = os.getpid() if self.kind in ("JoblibLauncher", "LocalLauncher") else None
        task = partial(_run_share, str(folder / "plan.json"), n_shares, threads, str(paths.home()), driver)
        launcher = Plugins.instance().instantiate_launcher(HydraContext(loader, Callbacks(config)), task, config)
        returned = launcher.launch([[f"share={share}"] for share in range(n_shares)], initial_job_idx=0)
        failures = {key: failure for share in returned for key, failure in share.return_value.items()}
        if not failures:
            shutil.rmtree(folder, ignore_errors=True)
        return failures

    def _compose(self, extra: list[str]) -> tuple[Any, Any]:
        from hydra.types import RunMode

        loader = config_loader(self.config_dirs)
        with plain_errors():
            return loader, loader.load_configuration("launch", [*self.overrides, *extra], RunMode.MULTIRUN, False)


def _run_share(
    plan: str, n_shares: int, threads: int, home: str, driver: int | None, config: Any
) -> dict[str, Failure]:
    os.environ["QBENCH_HOME"] = home
    if driver not in (None, os.getpid()):
        _exit_with(driver)
    outcomes = {job.key: execute(job, threads) for job in _read_plan(plan)[config.share :: n_shares]}
    return {key: failure for key, failure in outcomes.items() if failure}


@cache
def _read_plan(path: str) -> list[Job]:
    return [Job(**fields) for fields in json.loads(Path(path).read_text(encoding="utf-8"))]


@cache
def _exit_with(driver: int) -> None:
    """A killed command must not leave workers behind, using the cores of the one that replaces it."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(driver)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]

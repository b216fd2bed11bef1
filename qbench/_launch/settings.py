"""What qbench knows of the launchers that it is installed with: how many jobs each runs at once, and how to set it."""

import copy
import importlib
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import psutil

from qbench.errors import UserError
from qbench.system.threads import collect_rarely

WORKER_MEMORY = 1.5e9
LARGEST_ARRAY = 1000  # SLURM's default limit
NO_TIME_LIMIT = 10**6
POLL_SECONDS = 0.5
# SLURM takes one of these. The first has a value in our own config.
MEMORY_KEYS = ("mem_gb", "mem_per_cpu", "mem_per_gpu")
KINDS = {
    "hydra._internal.core_plugins.basic_launcher.BasicLauncher": "basic",
    "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher": "joblib",
    "hydra_plugins.hydra_submitit_launcher.submitit_launcher.LocalLauncher": "submitit_local",
    "hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher": "slurm",
}


class LauncherSettings:
    """Of a composed config's `hydra.launcher`. The `kind` of any other plug-in is `other`."""

    def __init__(self, composed: Any) -> None:
        self.composed, self.settings = composed, composed.hydra.launcher
        self.kind = KINDS.get(self.settings._target_, "other")
        self._warming: Any = None
        self._pool_size = max(2, self.workers(10**9))  # with n_jobs=1, joblib would run jobs in this process

    @property
    def is_local(self) -> bool:
        """Whether its workers are this machine's processes, which should end with the command."""
        return self.kind in ("joblib", "submitit_local")

    def workers(self, n_jobs: int) -> int:
        """How many jobs run at once."""
        if self.kind == "basic":
            return 1
        if self.kind == "slurm":
            return min(n_jobs, self.settings.array_parallelism)
        if self.kind == "joblib" and (wanted := self.settings.n_jobs) != -1:
            return max(1, min(n_jobs, wanted if wanted > 0 else _cores() + 1 + wanted))
        return max(1, min(n_jobs, _cores(), int(psutil.virtual_memory().available / WORKER_MEMORY)))

    def threads(self, n_jobs: int) -> int:
        """Each worker's share of the cores."""
        if self.kind == "slurm" or self.settings.get("cpus_per_task"):
            return self.settings.cpus_per_task or 1
        return max(1, _cores() // self.workers(n_jobs))

    def batch_size(self, n_jobs: int) -> int:
        """How many jobs it may be given at a time."""
        return {"slurm": LARGEST_ARRAY, "submitit_local": self.workers(n_jobs)}.get(self.kind, n_jobs)

    def adjusted(self) -> Any:
        """The config to make the launcher from."""
        composed = copy.deepcopy(self.composed)
        settings = composed.hydra.launcher
        if self.kind == "joblib":
            settings.pre_dispatch = "1" if self.workers(10**9) == 1 else settings.pre_dispatch
            settings.batch_size = "1" if settings.batch_size == "auto" else settings.batch_size
            settings.n_jobs = self._pool_size
        elif self.kind == "submitit_local" and settings.timeout_min == 60 and not self._was_given("timeout_min"):
            settings.timeout_min = NO_TIME_LIMIT
        elif self.kind == "slurm":
            self._keep_one_memory_key(settings)
        return composed

    def warm_up(self, modules: list[str]) -> None:
        """Have joblib's workers start and import, and return at once. The launcher then finds them alive."""
        if self.kind == "joblib" and self._warming is None:
            from joblib import Parallel, delayed

            same = {key: self.settings[key] for key in ("prefer", "require", "verbose", "temp_folder", "mmap_mode")}
            pool = Parallel(self._pool_size, "loky", "generator", max_nbytes=self.settings.max_nbytes, **same)
            self._warming = pool(delayed(_import)(modules, os.getpid()) for _ in range(self.workers(10**9)))

    def call(self, function: Callable[..., Any], arguments: Sequence[Any], meanwhile: Callable[[], None]) -> Any:
        if self._warming is None:
            return function(*arguments)
        from joblib.externals.loky import get_reusable_executor

        answer = get_reusable_executor(reuse=True).submit(function, *arguments)
        meanwhile()
        return answer.result()

    def wait_until_warm(self) -> None:
        with suppress(Exception):  # whatever failed there shows again in a job
            list(self._warming or ())

    def end_workers(self) -> None:
        """Idle workers would keep this command's environment and imports for the next one in this process."""
        if self._warming is not None:
            from joblib.externals.loky import get_reusable_executor

            self.wait_until_warm()
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
            self._warming = None

    def _keep_one_memory_key(self, settings: Any) -> None:
        extra = {str(key).replace("-", "_") for key in settings.additional_parameters}
        given = [key for key in (*MEMORY_KEYS, "mem") if settings.get(key) or key in extra]
        if len(given) > 1 and settings.mem_gb == 4 and not self._was_given("mem_gb"):
            settings.mem_gb, given = None, given[1:]
        if len(given) > 1:
            named = " and ".join(f"hydra.launcher.{key}" for key in given)
            raise UserError(f"SLURM takes one memory limit, and {named} are set. Set all but one to null.")

    def _was_given(self, key: str) -> bool:
        return any(
            line.lstrip("+").startswith(f"hydra.launcher.{key}=") for line in self.composed.hydra.overrides.hydra
        )


@cache
def exit_with(command: int) -> None:
    """A killed command must not leave workers behind, using the cores of the one that replaces it."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(command)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        os._exit(1)

    if command != os.getpid():
        threading.Thread(target=watch, daemon=True).start()


def _import(modules: list[str], command: int) -> None:
    exit_with(command)
    collect_rarely()
    for module in modules:
        importlib.import_module(module)


def _cores() -> int:
    from joblib import cpu_count

    return cpu_count()

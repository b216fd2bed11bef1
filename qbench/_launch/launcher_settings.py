"""What qbench knows of the launchers that it is installed with: how many jobs each runs at once, and how to set it."""

import copy
import sys
from typing import Any

import psutil

from qbench.config._hydra_compat import LAUNCHER_KINDS, SUBMITIT_DEFAULT_MINUTES
from qbench.errors import UserError

WORKER_MEMORY = 1.5e9  # bytes
LARGEST_ARRAY = 1000  # SLURM's default limit
NO_TIME_LIMIT = 10**6  # minutes
# SLURM takes only one of these.
MEMORY_KEYS = ("mem_gb", "mem_per_cpu", "mem_per_gpu")
SHIPPED_MEM_GB = 4  # in conf/hydra/launcher/slurm.yaml


class LauncherSettings:
    """Reads and adjusts the `hydra.launcher` node of a composed config.

    `kind` is `basic`, `joblib`, `submitit_local` or `slurm`, and `other` for any other plug-in.
    """

    def __init__(self, composed: Any) -> None:
        self.composed = composed
        self.settings = composed.hydra.launcher
        self.kind = LAUNCHER_KINDS.get(self.settings._target_, "other")
        self.pool_size = max(2, self.most_workers())  # with n_jobs=1, joblib would run jobs in this process

    @property
    def runs_here(self) -> bool:
        """Whether jobs run in the command's own process."""
        return self.kind == "basic"

    @property
    def is_local(self) -> bool:
        """Whether its workers are other processes on this machine, which should end with the command."""
        return self.kind in ("joblib", "submitit_local")

    def workers(self, n_jobs: int) -> int:
        """Return how many of `n_jobs` jobs run at once. By default that is as many as cores and memory allow."""
        if self.kind == "basic":
            return 1
        if self.kind == "slurm":
            return min(n_jobs, self.settings.array_parallelism)
        if self.kind == "joblib" and self.settings.n_jobs != -1:
            most = self.settings.n_jobs
            if most <= 0:  # joblib counts back from the cores: -2 is all but one
                most += _cores() + 1
        else:
            most = min(_cores(), int(psutil.virtual_memory().available / WORKER_MEMORY))
        return max(1, min(n_jobs, most))

    def most_workers(self) -> int:
        """Return how many jobs run at once when there are plenty."""
        return self.workers(sys.maxsize)

    def threads(self, n_jobs: int) -> int:
        """Return how many threads each worker may use: its share of the cores."""
        if self.kind == "slurm" or self.settings.get("cpus_per_task"):
            return self.settings.cpus_per_task or 1
        return max(1, _cores() // self.workers(n_jobs))

    def batch_size(self, n_jobs: int) -> int:
        """Return how many jobs the launcher may be given at a time."""
        if self.kind == "slurm":
            return LARGEST_ARRAY
        if self.kind == "submitit_local":  # it starts a process for every job at once
            return self.workers(n_jobs)
        return n_jobs

    def adjusted(self) -> Any:
        """Return a copy of the config to make the launcher from, or raise `UserError` for settings that clash."""
        composed = copy.deepcopy(self.composed)
        settings = composed.hydra.launcher
        if self.kind == "joblib":
            settings.n_jobs = self.pool_size
            if self.most_workers() == 1:  # the pool has a second worker, which must stay idle
                settings.pre_dispatch = "1"
            if settings.batch_size == "auto":
                settings.batch_size = "1"
        elif self.kind == "submitit_local":
            if settings.timeout_min == SUBMITIT_DEFAULT_MINUTES and not self._was_given("timeout_min"):
                settings.timeout_min = NO_TIME_LIMIT
        elif self.kind == "slurm":
            self._keep_one_memory_key(settings)
        return composed

    def _keep_one_memory_key(self, settings: Any) -> None:
        """Let the shipped `mem_gb` give way to a limit of the user's, and refuse two of theirs."""
        additional = {str(key).replace("-", "_") for key in settings.additional_parameters}
        given = [key for key in (*MEMORY_KEYS, "mem") if settings.get(key) or key in additional]
        if len(given) > 1 and settings.mem_gb == SHIPPED_MEM_GB and not self._was_given("mem_gb"):
            settings.mem_gb = None
            given.remove("mem_gb")
        if len(given) > 1:
            named = " and ".join(f"hydra.launcher.{key}" for key in given)
            raise UserError(f"SLURM takes one memory limit, and {named} are set. Set all but one to null.")

    def _was_given(self, key: str) -> bool:
        """Tell whether the command line sets this key of the launcher."""
        overrides = self.composed.hydra.overrides.hydra
        return any(line.lstrip("+").startswith(f"hydra.launcher.{key}=") for line in overrides)


def _cores() -> int:
    from joblib import cpu_count

    return cpu_count()

"""Describes where a run was made: the versions of qbench, Python and the libraries, and the CPU."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata

from qbench import __version__, paths

LIBRARIES = ("torch", "pennylane", "pennylane-lightning", "numba", "numpy", "scipy", "pandas", "optuna", "mlflow")
OPTIONAL_LIBRARIES = ("neuralforecast", "statsforecast", "lightgbm", "reservoirpy", "chronos-forecasting")


@cache
def versions() -> dict[str, str]:
    """Return the version of everything that computes a result, and qbench's commit where that is known."""
    found = {"qbench": __version__, "python": platform.python_version()}
    found |= {name: metadata.version(name) for name in LIBRARIES}
    for name in OPTIONAL_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    if commit := _commit():
        found["commit"] = commit
    return found


def cpu_name() -> str:
    """Return LLVM's name for this CPU, which tells generations apart where a virtual machine's brand name does not."""
    from llvmlite.binding import get_host_cpu_name  # slow to load

    return str(get_host_cpu_name())


def _commit() -> str | None:
    """Return the commit of a checkout, or of an install from a git URL."""
    checkout = paths.PACKAGE.parent
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, KeyError, ValueError):
        if (checkout / ".git").exists():
            command = ["git", "-C", str(checkout), "rev-parse", "HEAD"]
            return subprocess.run(command, capture_output=True, check=True, text=True, timeout=10).stdout.strip()
        origin = json.loads(metadata.distribution("qbench").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    return None

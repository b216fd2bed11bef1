"""Check that qbench and its extras install from wheels on every supported Python version and platform.

uv resolves the tested versions for each target, and evaluates environment markers as that target would. pip's
`--platform` evaluates them for this machine. Nothing is installed or run.

Usage: python scripts/check_platforms.py [PLATFORM ...], with uv's names for platforms.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.12", "3.13")
PLATFORMS = ("x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "aarch64-apple-darwin")
OLDEST_MACOS = "14.0"
EXTRAS = ("chronos", "competitions", "transformers")
# Hydra pins a release of this that was published only as source. It is pure Python, so it needs no compiler.
SOURCE_ONLY = "antlr4-python3-runtime"


def resolve(python: str, platform: str) -> subprocess.CompletedProcess[str]:
    """Resolve the requirements for one target, from wheels alone."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--constraint", "constraints.txt"]
    command += [f"--extra={extra}" for extra in EXTRAS]
    command += ["--python", sys.executable, "--python-version", python, "--python-platform", platform]
    command += ["--only-binary", ":all:", "--no-binary", SOURCE_ONLY, "--quiet"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def main(platforms: list[str]) -> int:
    """Print the outcome for each target, and return 1 if any does not resolve."""
    targets = list(product(PYTHONS, platforms or PLATFORMS))
    with ThreadPoolExecutor(len(targets)) as pool:  # the time goes into waiting for the index
        outcomes = list(pool.map(lambda target: resolve(*target), targets))
    for (python, platform), outcome in zip(targets, outcomes, strict=True):
        verdict = f"does not resolve.\n{outcome.stderr}" if outcome.returncode else "resolves from wheels."
        print(f"Python {python} on {platform} {verdict}")
    return int(any(outcome.returncode for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""The first release, as a peer."""

import io
import subprocess
import tarfile
from pathlib import Path

from qbench.errors import MissingData

RELEASE = "864785a"


def released_checkout(folder: Path) -> Path:
    command = [
        "git",
        "-C",
        str(Path(__file__).parents[2]),
        "archive",
        RELEASE,
        "qbench",
        "conf",
        "datasets",
        "examples",
    ]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise MissingData(f"needs commit {RELEASE} in this checkout's git history") from error
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder

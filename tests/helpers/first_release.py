"""Unpacks the first release from git's history. The benchmark uses it too, as a peer."""

import io
import subprocess
import tarfile
from pathlib import Path

from qbench.errors import MissingData
from tests.helpers.folders import ROOT

RELEASE = "864785a"


def released_checkout(folder: Path) -> Path:
    """Unpack the release into `folder`, and return that. Raises `MissingData` in a checkout without the commit."""
    command = ["git", "-C", str(ROOT), "archive", RELEASE, "qbench", "conf", "datasets", "examples"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise MissingData(f"needs commit {RELEASE} in this checkout's git history") from error
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder

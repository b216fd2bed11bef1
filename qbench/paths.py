"""Where qbench finds its own files and keeps the user's."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def shipped(folder: str) -> Path:
    """Return the folder `conf` or `datasets`, which is inside the package in a wheel and beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def home() -> Path:
    """Return the folder of runs, tables, downloads and the MLflow store: `QBENCH_HOME`, or else `./outputs`."""
    return Path(os.environ.get("QBENCH_HOME") or "outputs").expanduser().resolve()


def data_folder() -> Path:
    """Return the folder of downloaded files and of the station series that `qbench data` builds."""
    return home() / "data"


def data_mirror() -> Path | None:
    """Return the offline folder of datasets, if the user named one in `QBENCH_DATA_MIRROR`."""
    folder = os.environ.get("QBENCH_DATA_MIRROR")
    return Path(folder).expanduser().resolve() if folder else None

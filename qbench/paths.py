"""Where qbench finds its own files and keeps the user's."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def shipped(folder: str) -> Path:
    """`conf` or `datasets`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def home() -> Path:
    """The folder of runs, tables, downloads and the MLflow store."""
    return Path(os.environ.get("QBENCH_HOME") or "outputs").expanduser().resolve()


def data_folder() -> Path:
    """Downloaded files and the station series that `qbench data` builds."""
    return home() / "data"


def data_mirror() -> Path | None:
    """The offline folder of datasets, if the user named one."""
    folder = os.environ.get("QBENCH_DATA_MIRROR")
    return Path(folder).expanduser().resolve() if folder else None

"""Where the MLflow store and its artifacts are."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from qbench import paths
from qbench.system._credentials import with_quoted_credentials

SQLITE = "sqlite:///"
ARTIFACTS = "artifacts"
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}  # what qbench gives a new experiment


def tracking_uri() -> str:
    """Return the store's URI, in a form that MLflow can read: `MLFLOW_TRACKING_URI`, or else the home's own file."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return with_quoted_credentials(uri)
    return sqlite_uri(paths.home() / "mlflow.db")


def sqlite_uri(path: Path) -> str:
    """Return the URI of a SQLite file. MLflow reads even its path as a URL, so `%`, `?` and `#` are escaped."""
    escaped = re.sub(r"[%?#]", lambda found: quote(found[0]), str(path))
    return f"{SQLITE}{escaped}"


def database_file() -> Path | None:
    """Return the store's SQLite file. It is None for any other store, and for a URI with options."""
    uri = tracking_uri()
    if not uri.startswith(SQLITE) or "?" in uri:
        return None
    return Path(unquote(uri.removeprefix(SQLITE))).resolve()


def is_server() -> bool:
    """Tell whether the store is a tracking server, as opposed to a database that qbench opens itself."""
    return tracking_uri().startswith(("http", "databricks"))


def artifact_root() -> Path | None:
    """Return the folder for a new experiment's artifacts, or None for a server, which places them itself.

    With a database and no such folder, MLflow would put them under the working directory.
    """
    return None if is_server() else paths.home() / ARTIFACTS


def file_path(uri: str) -> Path:
    """Return the path that a `file:` URI names."""
    return Path(unquote(urlsplit(uri).path))


def local_folder(location: str) -> Path | None:
    """Return the folder that an artifact location names, or None if it is not a `file:` URI."""
    return file_path(location) if location.startswith("file:///") else None


def is_in_another_home(experiment: Any) -> bool:
    """Tell whether one of MLflow's `Experiment` objects keeps its artifacts in another home than this one.

    A database that several homes open has such experiments, since MLflow fixes a location when it makes one.
    """
    folder = local_folder(experiment.artifact_location)
    if folder is None or folder.name != ARTIFACTS or folder.parent == paths.home():
        return False
    if os.access(folder.parent, os.X_OK):
        return (folder.parent / "locks").is_dir()  # every home has this; any other folder is the user's choice
    return EXPERIMENT_TAGS.items() <= experiment.tags.items()  # qbench made it, as on another machine

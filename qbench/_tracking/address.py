"""Where the MLflow store and its artifacts are."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from qbench import paths
from qbench.system._credentials import with_quoted_credentials

SQLITE = "sqlite:///"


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
    return None if is_server() else paths.home() / "artifacts"

"""Opening the MLflow store: the embedded SQLite one, or the one that MLFLOW_TRACKING_URI names."""

import logging
import os
import re
import shlex
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench.errors import RunFailed, UserError

SQLITE = "sqlite:///"


class TrackingUnavailable(RunFailed):
    """The store cannot be reached or written at the moment."""


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{paths.home() / 'mlflow.db'}"


def without_credentials(text: str) -> str:
    return re.sub(r"://[^/@\s]+@", "://", text)


def artifact_root() -> Path | None:
    """A server places artifacts itself. With a database, MLflow would put them under the working directory."""
    return None if tracking_uri().startswith(("http", "databricks")) else paths.home() / "artifacts"


def store_lock() -> FileLock:
    """Held for every write: MLflow creates its schema and experiments with no lock of its own."""
    (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(paths.home() / "locks" / "tracking", is_singleton=True)


def open_client() -> Any:
    # By default MLflow retries a dead server for minutes; finished runs are safe on disk meanwhile.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    import mlflow

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    logging.getLogger("urllib3").setLevel(logging.ERROR)
    uri = tracking_uri()
    try:
        with store_lock():
            if uri.startswith(SQLITE) and "?" not in uri and not Path(uri[len(SQLITE) :]).exists():
                _create_database(Path(uri[len(SQLITE) :]).resolve())
            return mlflow.MlflowClient(uri)
    except Exception as error:
        raise explain(error) from error


def explain(error: Exception) -> Exception:
    """What went wrong with the store, as a mistake to fix or as an outage."""
    uri, text = without_credentials(tracking_uri()), without_credentials(str(error)).strip()
    if "out-of-date database schema" in text:
        path = shlex.quote(uri.removeprefix(SQLITE))
        backup = f"  cp {path} {path}.backup\n" if uri.startswith(SQLITE) else "  (back up the database)\n"
        return UserError(
            f"The MLflow store was made by another version of MLflow. If that was an older one, run:\n"
            f"{backup}  mlflow db upgrade {shlex.quote(uri)}\nIf it was a newer one, upgrade MLflow."
        )
    if "unsupported URI" in text or "filesystem tracking backend" in text:
        return UserError(f"MLFLOW_TRACKING_URI={uri} must be a server (http://...) or a database (sqlite:///...).")
    return TrackingUnavailable(
        f"The MLflow store at {uri} is unavailable: {(text or repr(error)).splitlines()[0][:200]}"
    )


def _create_database(path: Path) -> None:
    """Built under another name, so that a kill never leaves half a schema."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    path.parent.mkdir(parents=True, exist_ok=True)
    for stale in path.parent.glob(f"{path.name}.*.part*"):
        stale.unlink()
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    SqlAlchemyStore(f"{SQLITE}{draft}", (paths.home() / "artifacts").as_uri()).engine.dispose()
    draft.rename(path)

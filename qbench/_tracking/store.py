"""Opening the MLflow store: the embedded SQLite one, or the one that MLFLOW_TRACKING_URI names."""

import glob
import logging
import os
import re
import shlex
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench._tracking.address import database_file, sqlite_uri, tracking_uri
from qbench.errors import RunFailed, UserError
from qbench.system._credentials import without_credentials, without_password


class TrackingUnavailable(RunFailed):
    """The store cannot be reached or written at the moment."""


def store_lock() -> FileLock:
    """Held for every write: MLflow creates its schema and experiments with no lock of its own."""
    (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(paths.home() / "locks" / "tracking", is_singleton=True)


def import_mlflow() -> Any:
    # By default MLflow retries a dead server for minutes; finished runs are safe on disk meanwhile.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    import mlflow

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


def open_client() -> Any:
    mlflow, database = import_mlflow(), database_file()
    with explained(), store_lock():
        if database and not database.exists():
            _create_database(database)
        return mlflow.MlflowClient(tracking_uri())


def set_up_store() -> None:
    """Ahead of its first use, which then reports whatever is wrong."""
    import_mlflow()
    with suppress(UserError, TrackingUnavailable):
        if database_file():  # a server may be down, and slow to say so
            open_client()


def add_tags(client: Any, tags_by_run: Mapping[str, Mapping[str, str]]) -> None:
    """MLflow's API commits once a run, which takes a minute for thousands. A SQLite file takes them all at once."""
    from mlflow.entities import RunTag

    if database := database_file():
        rows = [(run_id, *tag) for run_id, tags in tags_by_run.items() for tag in tags.items()]
        with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
            connection.executemany("INSERT OR IGNORE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)", rows)
        return
    for run_id, tags in tags_by_run.items():
        client.log_batch(run_id, tags=[RunTag(*tag) for tag in tags.items()])


def explain(error: Exception) -> Exception:
    """What went wrong with the store, as a mistake to fix or as an outage."""
    uri, text = without_credentials(tracking_uri()), without_password(str(error) or repr(error)).strip()
    if "out-of-date database schema" in text:
        path = shlex.quote(str(database_file()))
        backup = f"  cp {path} {path}.backup\n" if database_file() else "  (back up the database)\n"
        return UserError(
            f"The MLflow store was made by another version of MLflow. If that was an older one, run:\n"
            f"{backup}  mlflow db upgrade {shlex.quote(uri)}\nIf it was a newer one, upgrade MLflow."
        )
    if "unsupported URI" in text or "filesystem tracking backend" in text:
        return UserError(f"MLFLOW_TRACKING_URI={uri} must be a server (http://...) or a database (sqlite:///...).")
    return TrackingUnavailable(f"The MLflow store at {uri} is unavailable: {text.splitlines()[0][:200]}")


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (UserError, TrackingUnavailable):
        raise
    except Exception as error:
        raise explain(error) from None  # the cause's text may hold the password


def _create_database(path: Path) -> None:
    """Built under another name, so that a kill never leaves half a schema."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    path.parent.mkdir(parents=True, exist_ok=True)
    for stale in path.parent.glob(f"{glob.escape(path.name)}.*.part*"):
        if re.fullmatch(r"\.\d+\.part(-journal|-wal|-shm)?", stale.name.removeprefix(path.name)):
            stale.unlink()
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    SqlAlchemyStore(sqlite_uri(draft), (paths.home() / "artifacts").as_uri()).engine.dispose()
    draft.rename(path)

"""Opens the MLflow store, and explains its failures. It is the home's SQLite file, unless the user names another."""

import logging
import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench._tracking import mlflow_internals
from qbench._tracking.address import database_file, tracking_uri
from qbench._tracking.moved_home import follow_moved_home
from qbench.errors import RunFailed, UserError
from qbench.system._credentials import without_credentials, without_password

DATABASES_WITH_DRIVERS = ("postgresql", "mysql", "mssql")
# What to install for a module that MLflow or SQLAlchemy lacks, where that is not the module's own name.
PACKAGES = {"psycopg": "'psycopg[binary]'", "psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient"}


class TrackingUnavailable(RunFailed):
    """The store cannot be reached or written at the moment."""


def store_lock() -> FileLock:
    """Return the lock that is held for every write: MLflow creates its schema and experiments with none of its own."""
    (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(paths.home() / "locks" / "tracking", is_singleton=True)


def import_mlflow() -> Any:
    """Import MLflow, set to be quiet and to give up soon on a dead server, and return the module.

    Raises `UserError` if the store is a database whose driver is missing, so that this is known before any training.
    """
    # By default MLflow retries a dead server for minutes; finished runs are safe on disk meanwhile.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    import mlflow

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    if tracking_uri().startswith(DATABASES_WITH_DRIVERS):
        _require_driver()
    return mlflow


def open_client() -> Any:
    """Return an `MlflowClient`. A SQLite store is made if need be, and follows its home if that has moved."""
    mlflow = import_mlflow()
    database = database_file()
    with explained(), store_lock():
        if database and not database.exists():
            _create_database(database)
        client = mlflow.MlflowClient(tracking_uri())  # first, since it refuses a schema of another version
        if database:
            follow_moved_home(database)
            mlflow_internals.forget_artifact_locations()
        return client


def set_up_store() -> None:
    """Import MLflow and make a SQLite store ahead of its first use, which then reports whatever is wrong."""
    import_mlflow()
    with suppress(UserError, TrackingUnavailable):
        if database_file():  # a server may be down, and slow to say so
            open_client()


def add_tags(client: Any, tags_by_run: Mapping[str, Mapping[str, str]]) -> None:
    """Add new tags to many runs.

    MLflow's API commits once a run, which takes a minute for thousands. A SQLite file takes them all at once.
    """
    from mlflow.entities import RunTag

    if database := database_file():
        mlflow_internals.insert_tags(database, tags_by_run)
        return
    for run_id, tags in tags_by_run.items():
        client.log_batch(run_id, tags=[RunTag(name, value) for name, value in tags.items()])


def explain(error: Exception) -> Exception:
    """Turn an error of the store's into a `UserError` if there is a mistake to fix, or else `TrackingUnavailable`."""
    uri = without_credentials(tracking_uri())
    message = without_password(str(error) or repr(error)).strip()
    if isinstance(error, ModuleNotFoundError) and error.name:  # a database's driver, or such as boto3 for artifacts
        advice = f": pip install {PACKAGES[error.name]}" if error.name in PACKAGES else "."
        return UserError(
            f"The MLflow store at {uri} needs the driver {error.name}, which is missing. Install it{advice}"
        )
    if mlflow_internals.says_schema_is_outdated(message):
        path = shlex.quote(str(database_file()))
        backup = f"  cp {path} {path}.backup\n" if database_file() else "  (back up the database)\n"
        return UserError(
            f"The MLflow store was made by another version of MLflow. If that was an older one, run:\n"
            f"{backup}  mlflow db upgrade {shlex.quote(uri)}\nIf it was a newer one, upgrade MLflow."
        )
    if mlflow_internals.says_uri_is_unsupported(message):
        return UserError(f"MLFLOW_TRACKING_URI={uri} must be a server (http://...) or a database (sqlite:///...).")
    return TrackingUnavailable(f"The MLflow store at {uri} is unavailable: {message.splitlines()[0][:200]}")


@contextmanager
def explained() -> Iterator[None]:
    """Raise any error in this block as `explain` words it."""
    try:
        yield
    except (UserError, TrackingUnavailable):
        raise
    except Exception as error:
        raise explain(error) from None  # the cause's text may hold the password


def _require_driver() -> None:
    from sqlalchemy import URL
    from sqlalchemy.exc import NoSuchModuleError

    scheme = tracking_uri().partition(":")[0]
    try:
        URL.create(scheme).get_dialect().import_dbapi()
    except ModuleNotFoundError as error:
        raise explain(error) from None
    except (ImportError, NoSuchModuleError) as error:
        raise UserError(f"The driver for MLFLOW_TRACKING_URI={scheme}://... cannot be loaded: {error}") from None


def _create_database(path: Path) -> None:
    """Build the store in a folder of its own, so that a kill never leaves half a schema under its name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".qbench-new-store-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        mlflow_internals.create_schema(draft, paths.home() / "artifacts")
        # Another home, which holds no lock of ours, may have made a shared store meanwhile. A link never replaces it.
        try:
            path.hardlink_to(draft)
        except OSError:  # it is there, or this disk has no links
            if not path.exists():
                draft.rename(path)

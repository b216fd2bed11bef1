"""Everything that qbench needs from inside MLflow: its SQL tables, its store class, a cache, a flag and error texts.

MLflow promises to keep none of these, so tests/tracking/test_mlflow_internals.py checks each one.
"""

import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from qbench._tracking.address import sqlite_uri

DEFAULT_EXPERIMENT = "0"
# The columns that say where artifacts are. Each of these tables also has an `experiment_id`.
ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri", "logged_models": "artifact_location"}
# Those that say where a registered model's files are.
REGISTRY_COLUMNS = ("source", "storage_location")


class ExperimentLocation(NamedTuple):
    """The URI under which an experiment's new runs and logged models get their folders."""

    experiment_id: str
    uri: str


def create_schema(database: Path, artifact_root: Path) -> None:
    """Make a new SQLite store. MLflow's client would put the default experiment's artifacts in ./mlruns."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(sqlite_uri(database), artifact_root.as_uri()).engine.dispose()


def insert_tags(database: Path, tags_by_run: Mapping[str, Mapping[str, str]]) -> None:
    """Add tags to runs in one transaction. A tag that a run has already keeps its value."""
    with _transaction(database) as connection:
        for run_id, tags in tags_by_run.items():
            rows = [(run_id, name, value) for name, value in tags.items()]
            connection.executemany("INSERT OR IGNORE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)", rows)


def experiment_locations(database: Path) -> list[ExperimentLocation]:
    """Return the artifact location of every experiment, deleted ones included."""
    with _transaction(database) as connection:
        rows = connection.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall()
    return [ExperimentLocation(str(experiment_id), uri) for experiment_id, uri in rows if uri]


def artifact_subfolders(database: Path, experiment: ExperimentLocation) -> list[str]:
    """Return the folder of each of an experiment's runs and logged models, relative to the experiment's location."""
    prefix = f"{experiment.uri}/"
    uris = []
    with _transaction(database) as connection:
        for table, column in ARTIFACT_COLUMNS.items():
            query = f"SELECT {column} FROM {table} WHERE experiment_id = ?"
            uris += [uri for (uri,) in connection.execute(query, [experiment.experiment_id])]
    return [uri.removeprefix(prefix) for uri in uris if uri and uri.startswith(prefix)]


def change_locations(database: Path, new_uris: Mapping[ExperimentLocation, str]) -> None:
    """Point experiments, their runs and their models at new locations, all at once. MLflow's API cannot."""
    with _transaction(database) as connection:
        for experiment, new_uri in new_uris.items():
            values = {"id": experiment.experiment_id, "old": experiment.uri, "new": new_uri}
            for column in REGISTRY_COLUMNS:
                its_runs = "run_id IN (SELECT run_uuid FROM runs WHERE experiment_id = :id)"
                its_models = f"{column} IN (SELECT artifact_location FROM logged_models WHERE experiment_id = :id)"
                connection.execute(_replace_prefix("model_versions", column, f"{its_runs} OR {its_models}"), values)
            for table, column in ARTIFACT_COLUMNS.items():
                connection.execute(_replace_prefix(table, column, "experiment_id = :id"), values)


def forget_artifact_locations() -> None:
    """Empty MLflow's cache of runs' locations. It goes by run id alone, so a copied store would get the original's."""
    from mlflow.tracking._tracking_service import utils

    utils._artifact_repos_cache.clear()


def is_answering_a_request() -> bool:
    """Tell whether a model is being called by `mlflow models serve` or `predict`, and not from a user's program."""
    return os.environ.get("_MLFLOW_IS_IN_SERVING_ENVIRONMENT") == "true"


def says_schema_is_outdated(message: str) -> bool:
    """Tell whether an error's message means that another version of MLflow made the database."""
    return "out-of-date database schema" in message


def says_uri_is_unsupported(message: str) -> bool:
    """Tell whether an error's message means that the URI names neither a server nor a database."""
    return "unsupported URI" in message or "filesystem tracking backend" in message


def says_no_such_run(error: Exception) -> bool:
    """Tell whether an error of `get_run` means that the id is unknown or malformed."""
    return getattr(error, "error_code", None) in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


def _replace_prefix(table: str, column: str, condition: str) -> str:
    """Write the SQL that replaces `:old` with `:new` in the URIs that are `:old` or lie below it."""
    return (
        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
        f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/' AND ({condition})"
    )


@contextmanager
def _transaction(database: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        yield connection

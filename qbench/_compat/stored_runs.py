"""Released functions and constants for looking up a run in MLflow."""

from qbench._tracking.model_lookup import stored_run

ACTIVE_OR_DELETED = 3  # mlflow.entities.ViewType.ALL


def data_checksum(run_id: str) -> str:
    """Return the checksum of the series that an MLflow run's model was fitted to."""
    return stored_run(run_id).data_checksum

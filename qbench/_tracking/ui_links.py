"""Links to pages of MLflow's UI. MLflow does not promise to keep its routes, so they are written only here."""

import json
from urllib.parse import quote

from qbench._tracking.address import is_server, tracking_uri
from qbench._tracking.ui_port import DEFAULT_PORT, port_in_use
from qbench.system._credentials import without_credentials

# Without this, the UI opens in its view for generative AI, which hides runs.
TRAINING_VIEW = "workflowType=machine_learning"


def page(experiment_id: str, run_id: str | None = None) -> str:
    """Return the relative link to an experiment's list of runs, or to one run."""
    route = f"#/experiments/{experiment_id}/runs"
    if run_id:
        route += f"/{run_id}"
    return f"{route}?{TRAINING_VIEW}"


def search_page(experiment_ids: list[str], query: str) -> str:
    """Return the relative link to the runs of these experiments that match a search filter, the best first."""
    # In its usual order, by time, MLflow folds the runs away under their parents.
    search = f"searchFilter={quote(query)}&orderByKey={quote('metrics.`rmse`')}&orderByAsc=true"
    if len(experiment_ids) == 1:  # MLflow leaves its page for several experiments if it is given only one
        return f"{page(experiment_ids[0])}&{search}"
    listed = quote(json.dumps(experiment_ids))
    return f"#/compare-experiments/s?{TRAINING_VIEW}&experiments={listed}&{search}"


def link(experiment_id: str, run_id: str | None = None, port: int | None = None) -> str:
    """Return the full address of a `page`: on the tracking server, or else where `qbench ui` serves it."""
    if is_server():
        base = without_credentials(tracking_uri()).rstrip("/")
    else:
        base = f"http://127.0.0.1:{port or port_in_use() or DEFAULT_PORT}"
    return f"{base}/{page(experiment_id, run_id)}"


def where_to_look(experiment_id: str, run_id: str | None = None) -> str:
    """Return the line that tells the user where MLflow shows their results."""
    if is_server() or port_in_use():
        return f"In MLflow: {link(experiment_id, run_id)}"
    return f"In MLflow, once `qbench ui` runs: {link(experiment_id, run_id)}"

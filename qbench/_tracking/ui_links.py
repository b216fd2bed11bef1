"""Links to pages of MLflow's UI. MLflow does not promise to keep its routes, so they are written only here."""

import json
from urllib.parse import quote

from qbench._tracking.address import is_server, tracking_uri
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
    """Return the relative link to the runs of these experiments that match a search filter."""
    if len(experiment_ids) == 1:  # MLflow leaves its page for several experiments if it is given only one
        return f"{page(experiment_ids[0])}&searchFilter={quote(query)}"
    listed = quote(json.dumps(experiment_ids))
    return f"#/compare-experiments/s?{TRAINING_VIEW}&experiments={listed}&searchFilter={quote(query)}"


def link(experiment_id: str, run_id: str | None = None, port: int = 5000) -> str:
    """Return the full address of a `page`: on the tracking server, or else where `qbench ui` serves it."""
    base = without_credentials(tracking_uri()).rstrip("/") if is_server() else f"http://127.0.0.1:{port}"
    return f"{base}/{page(experiment_id, run_id)}"


def where_to_look(experiment_id: str, run_id: str | None = None) -> str:
    """Return the line that tells the user where MLflow shows their results."""
    if is_server():
        return f"In MLflow: {link(experiment_id, run_id)}"
    return f"In MLflow, once `qbench ui` runs: {link(experiment_id, run_id)}"

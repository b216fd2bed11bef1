"""Where the MLflow store is, and keeping its password out of everything that is shown or logged."""

import json
import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from qbench import paths

SQLITE = "sqlite:///"
# A password may hold any character, so it runs to the last @.
CREDENTIALS = re.compile(r"(?P<scheme>(?!sqlite|file)[\w+.-]+://)(?P<user>[^:/]*)(?::(?P<password>.*))?@", re.S)
IN_TEXT = re.compile(r"(?<=://)(?:[^\s:/]*:\S*|[^\s/]+)@|(?i:(?<=password=)|(?<=pwd=))[^\s&;]+")


def tracking_uri() -> str:
    """As MLflow can read it: it takes even a file's path for a URL."""
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return sqlite_uri(paths.home() / "mlflow.db")
    if found := CREDENTIALS.match(uri):
        given = [part for part in (found["user"], found["password"]) if part is not None]
        return f"{found['scheme']}{':'.join(quote(unquote(part), safe='') for part in given)}@{uri[found.end() :]}"
    return uri


def sqlite_uri(path: Path) -> str:
    from_url = re.sub(r"[%?#]", lambda found: quote(found[0]), str(path))
    return f"{SQLITE}{from_url}"


def database_file() -> Path | None:
    """The store's file, if it is one."""
    uri = tracking_uri()
    return Path(unquote(uri.removeprefix(SQLITE))).resolve() if uri.startswith(SQLITE) and "?" not in uri else None


def is_server() -> bool:
    return tracking_uri().startswith(("http", "databricks"))


def artifact_root() -> Path | None:
    """A server places artifacts itself. With a database, MLflow would put them under the working directory."""
    return None if is_server() else paths.home() / "artifacts"


def without_credentials(text: str) -> str:
    """Without the user and password of any URL in it, and without the store's password wherever it stands."""
    for uri in (os.environ.get("MLFLOW_TRACKING_URI", ""), tracking_uri()):
        if found := CREDENTIALS.match(uri):
            text = text.replace(found[0], found["scheme"])
    return IN_TEXT.sub("", text)


def without_password(text: str) -> str:
    """For another library's messages, which may quote the password by itself."""
    found, text = CREDENTIALS.match(tracking_uri()), without_credentials(text)
    secrets = [found["password"], unquote(found["password"])] if found and found["password"] else []
    for secret in filter(None, [*secrets, os.environ.get("MLFLOW_TRACKING_PASSWORD")]):
        text = text.replace(secret, "***")
    return text


def link(experiment_id: str, run_id: str | None = None, port: int = 5000) -> str:
    """A page of the MLflow UI, in its view for model training."""
    base = without_credentials(tracking_uri()).rstrip("/") if is_server() else f"http://127.0.0.1:{port}"
    return f"{base}/{page(experiment_id, run_id)}"


def where_to_look(experiment_id: str, run_id: str | None = None) -> str:
    return f"In MLflow{'' if is_server() else ', once `qbench ui` runs'}: {link(experiment_id, run_id)}"


def search_page(experiment_ids: list[str], query: str) -> str:
    """MLflow leaves its page for several experiments if it is given only one."""
    if len(experiment_ids) == 1:
        return f"{page(experiment_ids[0])}&searchFilter={quote(query)}"
    listed = quote(json.dumps(experiment_ids))
    return f"#/compare-experiments/s?workflowType=machine_learning&experiments={listed}&searchFilter={quote(query)}"


def page(experiment_id: str, run_id: str | None = None) -> str:
    return f"#/experiments/{experiment_id}/runs{f'/{run_id}' if run_id else ''}?workflowType=machine_learning"

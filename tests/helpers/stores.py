"""Fills scratch stores, and reads what is in them. The benchmark uses these too."""

import json
import sqlite3
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from qbench._runs.folder import ALL_FILES
from tests.helpers.processes import complete, free_port, mlflow_server, start, wait_until


def copy_run(home: Path, source_key: str, keys: Sequence[str]) -> None:
    """Publish a copy under each key. Copy number i has i as its MAE, so a table of them has a known median."""
    receipt = next((home / "receipts").glob(f"*/{source_key}"))
    source_id, folder = receipt.read_text(), home / "runs" / source_key
    result = json.loads((folder / "result.json").read_text())
    with closing(sqlite3.connect(home / "mlflow.db")) as database, database:
        for index, key in enumerate(keys):
            (copy := folder.with_name(key)).mkdir()
            (copy / "model").mkdir()
            for name in (*ALL_FILES, "forecast.png"):
                (copy / name).hardlink_to(folder / name)
            (copy / "result.json").write_text(json.dumps({**result, "metrics": {**result["metrics"], "mae": index}}))
            receipt.with_name(key).write_text(run_id := uuid.uuid4().hex)
            for table in ("runs", "params", "tags", "latest_metrics"):
                columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
                picked = ", ".join(":copy" if column == "run_uuid" else f'"{column}"' for column in columns)
                query = f"INSERT INTO {table} SELECT {picked} FROM {table} WHERE run_uuid = :source"
                database.execute(query, {"copy": run_id, "source": source_id})
            database.execute("UPDATE tags SET value = ? WHERE run_uuid = ? AND key = 'qbench.key'", (key, run_id))


def results(home: Path) -> dict[str, dict[str, float]]:
    """Return the metrics of each of a home's finished runs, by key."""
    return {file.parent.name: json.loads(file.read_text())["metrics"] for file in home.glob("runs/*/result.json")}


def statuses(database: Path) -> dict[str, int]:
    """Count the runs of an MLflow database by status, leaving out the parents of sweeps."""
    sweeps = "SELECT run_uuid FROM tags WHERE key = 'qbench.kind' AND value = 'sweep'"
    with closing(sqlite3.connect(database)) as connection:
        return dict(
            connection.execute(f"SELECT status, COUNT(*) FROM runs WHERE run_uuid NOT IN ({sweeps}) GROUP BY 1")
        )


def sweep_through_an_outage(scratch: Path, count: int) -> tuple[int, dict[str, int], dict[str, int]]:
    """Kill a real server part-way through a sweep of `count` jobs, start it again, and repeat the command.

    Return the first exit code, and the server's `statuses` after each command.
    """
    home = scratch / "client"
    port = free_port()
    sweep = f"run -m model=least_squares dataset.lookback=range(1,{count + 1})"
    with mlflow_server(scratch, port) as uri:
        process = start(home, sweep, MLFLOW_TRACKING_URI=uri)
        wait_until(lambda: len(list(home.glob("receipts/*/[!.]*"))) >= 3)
    code = process.wait()
    before = statuses(scratch / "server.db")
    with mlflow_server(scratch, port):
        complete(home, sweep, MLFLOW_TRACKING_URI=uri)
    return code, before, statuses(scratch / "server.db")

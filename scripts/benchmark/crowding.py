"""Filling a scratch store with copies of one real run, to see how a large store behaves."""

import json
import sqlite3
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from qbench._runs.folder import ALL_FILES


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

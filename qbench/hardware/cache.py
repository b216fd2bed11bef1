"""Keeping each study of a stored run, so that a table that has its studies imports no simulator."""

import hashlib
import json
from pathlib import Path
from typing import Any

from qbench import paths
from qbench._fitting.checksums import modules_checksum
from qbench._model_io.archive import load_model
from qbench.data.series import Series
from qbench.system.atomic import write_text
from qbench.system.console import say


def cached_study(run_folder: Path, series: Series, **options: Any) -> dict[str, Any]:
    described = json.dumps([run_folder.name, options, modules_checksum("qbench.hardware.study")], sort_keys=True)
    path = paths.home() / "hardware" / f"{hashlib.sha256(described.encode()).hexdigest()[:24]}.json"
    if not path.is_file():
        from qbench.hardware.study import study

        say("Simulating finite shots and noise.")
        write_text(path, json.dumps(study(load_model(run_folder / "model"), series, **options)))
    return json.loads(path.read_text(encoding="utf-8"))

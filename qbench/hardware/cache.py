"""Keeps each study of shots and noise on a stored run, so that a table that has its studies imports no simulator."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench._model_io.archive import load_model
from qbench._revisions import REVISIONS
from qbench.data.series import Series
from qbench.system.atomic import write_text
from qbench.system.console import say

# Commit 897b02c named a study for a hash of its source, which was one of these, by the version of Python.
LEGACY_CODE_CHECKSUMS = (
    "c7bbe3fb8aadbc5d51b9ca30e5201bdc94d5b54a2affb5c3695c8ea81b6c40e5",
    "830c35f2622dfa25b64161bdd91cdbf881bccd0a48c8d7182e8ec89413f1a88a",
)


def cached_study(run_folder: Path, series: Series, **options: Any) -> dict[str, Any]:
    """Return the study of a run's model with these options of `study`, and simulate it only the first time."""
    revision = REVISIONS["hardware"]
    name = run_folder.name
    config = _config(run_folder)
    # An earlier release studied only the last origin, and left out the QFT kernel's refit. Those must not be read.
    if (config.get("evaluation", {}).get("origins") or 1) > 1:
        name += " at every origin"
    if config.get("protocol", {}).get("refit") and "qft_krr" in config.get("model", {}).get("_target_", ""):
        name += " after its refit"
    path = _file(name, options, revision)
    legacy = [_file(name, options, code) for code in LEGACY_CODE_CHECKSUMS] if revision == 1 else []
    for file in (path, *legacy):
        with suppress(FileNotFoundError, ValueError):
            return json.loads(file.read_text(encoding="utf-8"))
    from qbench.hardware.study import study

    say("Simulating finite shots and noise.")
    text = json.dumps(study(load_model(run_folder / "model"), series, **options))
    write_text(path, text)
    return json.loads(text)


def _config(run_folder: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError):
        return yaml.safe_load((run_folder / "config.yaml").read_text(encoding="utf-8"))
    return {}


def _file(run_key: str, options: dict[str, Any], code: int | str) -> Path:
    described = json.dumps([run_key, options, code], sort_keys=True)
    return paths.home() / "hardware" / f"{hashlib.sha256(described.encode()).hexdigest()[:24]}.json"

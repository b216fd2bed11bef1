"""Reads a finished run from its folder. The folders are the record, and MLflow is a view of them."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import numpy as np
import pandas as pd
import yaml

from qbench.errors import UserError, require_readable
from qbench.system.console import say

FORMAT_VERSION = 1
# The files that every run has: those that a table reads, and those that forecasting needs.
RESULT_FILES = ("history.json", "forecasts.csv", "window_losses.npy")
MODEL_FILES = ("model/model.json", "model/weights.npz", "model/MLmodel")
ALL_FILES = (*RESULT_FILES, *MODEL_FILES, "config.yaml")
# Only a rolling run has this, and only if forecasts.csv leaves out some of its series.
ALL_FORECASTS = "all_forecasts.npy"
ZIP_ENDING = b"PK\5\6"  # starts the last 22 bytes of a zip archive
ZIP_ENDING_BYTES = 22
NPY_HEADER_BYTES = 128


class AddedMetric(TypedDict):
    """A metric that was computed from a finished run. `checksum` identifies its code, and is empty if nothing does."""

    value: float
    checksum: str


class RunResult(TypedDict):
    """The contents of result.json. The optional keys are absent from older runs, or belong to many series."""

    format_version: int
    key: str
    name: str
    metrics: dict[str, float]
    n_parameters: int
    n_test: int
    fit_seconds: float
    diagnostics: dict[str, float]
    tuned: dict[str, Any]  # the values that tuning chose, by dotted key
    trials: list[dict[str, Any]]
    warnings: list[str]
    targets: list[str]
    overlap: int  # how many consecutive test windows look into a common stretch of the future
    data_facts: dict[str, Any]
    data_checksum: str
    code_checksum: str
    versions: dict[str, str]
    finished_at: float
    config_dirs: NotRequired[list[str]]  # evidence leaves it out
    revisions: NotRequired[dict[str, int]]
    targets_checksum: NotRequired[str]
    test_checksum: NotRequired[str]
    added_metrics: NotRequired[dict[str, AddedMetric]]  # in a table and its evidence, and never in the run's folder
    cpu: NotRequired[str]
    n_series: NotRequired[int]
    series_checksum: NotRequired[str]
    too_short: NotRequired[list[str]]
    doubts: NotRequired[list[dict[str, str]]]  # the `kind` and `text` of those `warnings` that put the scores in doubt
    n_filled: NotRequired[int]  # test targets that were filled in, and so not scored
    narrow_revisions: NotRequired[dict[str, int | str]]


@dataclass(frozen=True)
class Record:
    """A finished run. Each file is read when it is first needed, and a damaged one raises `UserError`."""

    folder: Path

    @cached_property
    def result(self) -> RunResult:
        """The run's metrics, and how it was made."""
        result = self._json("result.json")
        if not (isinstance(result, dict) and isinstance(result.get("format_version"), int)):
            raise self._damaged("result.json", "it names no format")
        require_readable(result["format_version"], FORMAT_VERSION, self.folder)
        if missing := RunResult.__required_keys__ - result.keys():
            raise self._damaged("result.json", f"it lacks {min(missing)}")
        return cast(RunResult, result)

    @cached_property
    def config(self) -> dict[str, Any]:
        """The run's config, as far as it has an effect."""
        try:
            return yaml.safe_load((self.folder / "config.yaml").read_text(encoding="utf-8"))
        except (OSError, yaml.YAMLError) as error:
            raise self._damaged("config.yaml", error) from error

    @cached_property
    def history(self) -> list[dict[str, float]]:
        """The training curve: one entry for each epoch, cost evaluation or optimiser call."""
        return self._json("history.json")

    @cached_property
    def values(self) -> dict[str, float]:
        """Every single number that a table can show, by name."""
        result = self.result
        sizes = {"n_parameters": result["n_parameters"], "n_test": result["n_test"]}
        added = {name: entry["value"] for name, entry in result.get("added_metrics", {}).items()}
        return {**result["diagnostics"], **sizes, "fit_seconds": result["fit_seconds"], **result["metrics"], **added}

    @property
    def n_losses(self) -> int:
        """How many window losses the run has."""
        return self.result.get("n_series", self.result["n_test"])

    def window_losses(self) -> np.ndarray:
        """Return each test window's mean squared error, or each series' if the result has `n_series`."""
        try:
            return np.load(self.folder / "window_losses.npy", allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            raise self._damaged("window_losses.npy", error) from error

    def forecasts(self) -> pd.DataFrame:
        """Return the forecasts beside the actual values, in original units: a row for each window and step."""
        try:
            return pd.read_csv(self.folder / "forecasts.csv", converters={"series": str})
        except (OSError, ValueError) as error:
            raise self._damaged("forecasts.csv", error) from error

    def require_whole(self, names: Sequence[str] = ALL_FILES) -> None:
        """Raise `UserError` if one of these files is missing or cut short.

        Only the ends of the files are read, so this is quick enough for a table of thousands of runs.
        """
        for name in names:
            try:
                with open(os.path.join(self.folder, name), "rb") as stream:
                    size = stream.seek(0, os.SEEK_END)
                    stream.seek(max(0, size - ZIP_ENDING_BYTES))
                    ending = stream.read()
            except OSError as error:
                raise self._damaged(name, error) from error
            if name.endswith(".npy"):
                is_whole = size >= NPY_HEADER_BYTES + 8 * self.n_losses
            elif name.endswith(".npz"):
                is_whole = ending.startswith(ZIP_ENDING)
            elif name.endswith(".json"):
                is_whole = ending.rstrip().endswith((b"}", b"]"))
            else:
                is_whole = ending.endswith(b"\n")
            if not is_whole:
                raise self._damaged(name, "it is cut short")

    def _json(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise self._damaged(name, error) from error

    def _damaged(self, name: str, cause: object) -> UserError:
        run = self.folder.name if name == "result.json" else f"{self.result['name']!r}"
        fault = "is missing" if isinstance(cause, FileNotFoundError) else f"is damaged ({cause})"
        return UserError(
            f"The stored run {run} is incomplete: {self.folder / name} {fault}. Restore the file, or delete the "
            f"folder {self.folder} and run the command that made it again."
        )


def check_stored_runs(records: Sequence[Record]) -> None:
    """Refuse stored runs whose results are damaged, and warn of those that have lost only their model.

    A table needs no models, and people delete them to save space.
    """
    faults = []
    for record in records:
        record.require_whole(RESULT_FILES)
        try:
            record.require_whole(MODEL_FILES)
        except UserError as fault:
            faults.append(fault)
    if faults:
        say(f"Warning ({len(faults)} run(s)): {faults[0]}")

"""`MlflowRun` and its parts: what MLflow is to hold of one run, table or sweep."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

KEY_TAG, KIND_TAG, COMMITTED_TAG = "qbench.key", "qbench.kind", "qbench.committed"
Point = tuple[str, float, int]  # name, value, step


class Published(NamedTuple):
    """Where something is in the MLflow store."""

    run_id: str
    experiment_id: str


class Parent(NamedTuple):
    """The MLflow run of the table or sweep that a run belongs to."""

    run_id: str
    title: str

    @property
    def tag(self) -> str:
        """The name of the tag that marks its runs. MLflow gives a run one parent, but it may be in many tables."""
        return f"part_of.{self.run_id}"


class DataInput(NamedTuple):
    """A run's dataset. `digest` is its checksum, and `source` its file, URL or loader."""

    name: str
    digest: str
    source: str


class StoredModel(NamedTuple):
    """A saved model that is to be logged under `name`."""

    name: str
    folder: Path


@dataclass(frozen=True)
class MlflowRun:
    """One MLflow run. Publishing the same key again completes or updates that run, and never adds a second.

    The files in `folder` become its artifacts. An `error` makes it a failed run. `kind` is `run`, `trial`, `table`,
    `sweep` or `report`. Times are in seconds since 1970.
    """

    key: str
    name: str
    experiment: str
    folder: Path | None = None
    params: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)
    metrics: Sequence[Point] = ()
    started_at: float = field(default_factory=time.time)
    finished_at: float = field(default_factory=time.time)
    error: str | None = None
    kind: str = "run"
    parent: Parent | None = None
    dataset: DataInput | None = None
    model: StoredModel | None = None
    children: Sequence["MlflowRun"] = ()

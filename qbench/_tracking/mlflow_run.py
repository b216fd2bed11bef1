"""What MLflow is to hold of one run, table or sweep."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

KEY_TAG, KIND_TAG, COMMITTED_TAG = "qbench.key", "qbench.kind", "qbench.committed"
Point = tuple[str, float, int]  # name, value, step


class Published(NamedTuple):
    run_id: str
    experiment_id: str


class Parent(NamedTuple):
    run_id: str
    title: str

    @property
    def tag(self) -> str:
        """A run has one parent in MLflow, but this tag from every table and sweep that it is in."""
        return f"part_of.{self.run_id}"


class DataInput(NamedTuple):
    name: str
    digest: str
    source: str


class StoredModel(NamedTuple):
    name: str
    folder: Path


@dataclass(frozen=True)
class MlflowRun:
    """One MLflow run. Publishing the same key again completes or updates that run, and never adds a second."""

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

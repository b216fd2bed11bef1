"""A run that is ready to start: checked, keyed and named."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.config.schema import RunConfig


@dataclass(frozen=True)
class Job:
    """`labels` say where it stands in its table. Relative paths in its config start at `directory`."""

    key: str
    name: str
    experiment: str
    config: RunConfig
    data_checksum: str
    code_checksum: str
    config_dirs: Sequence[str] = ()
    labels: dict[str, str] = field(default_factory=dict)
    directory: str = field(default_factory=os.getcwd)

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", RunConfig.of(self.config))

    @property
    def folder(self) -> Path:
        """Where the finished run is kept. It appears whole, or not at all."""
        return paths.home() / "runs" / self.key

    @property
    def work_folder(self) -> Path:
        """Checkpoints and drafts, until the run finishes."""
        return paths.home() / "work" / self.key

    @property
    def is_finished(self) -> bool:
        return (self.folder / "result.json").is_file()

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "config": self.config.as_dict()}

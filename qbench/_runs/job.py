"""A job: one run that is checked, keyed and named, and so ready to start."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.config.schema import RunConfig, Traits

# Where a config that is written as a dict keeps its traits.
TRAITS = "_traits_"


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to carry out one run.

    `experiment` is the MLflow experiment that will show it, and `labels` say where it stands in its table. Relative
    paths in its config start at `directory`. `config` may also be given as a dict.
    """

    key: str
    name: str
    experiment: str
    config: RunConfig
    data_checksum: str
    code_checksum: str
    config_dirs: Sequence[str] = ()
    labels: dict[str, str] = field(default_factory=dict)
    directory: str = field(default_factory=os.getcwd)
    config_name: str = ""  # `name` without the seed, which the seeds of one config share
    narrow_revisions: dict[str, int | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        config = self.config
        if isinstance(config, dict) and TRAITS in config:
            written = {name: value for name, value in config.items() if name != TRAITS}
            config = replace(RunConfig.of(written), traits=Traits(**config[TRAITS]))
        object.__setattr__(self, "config", RunConfig.of(config))

    @property
    def folder(self) -> Path:
        """Where the finished run is kept. It appears whole, or not at all."""
        return paths.home() / "runs" / self.key

    @property
    def work_folder(self) -> Path:
        """Where its checkpoints and drafts are kept until the run finishes."""
        return paths.home() / "work" / self.key

    @property
    def is_finished(self) -> bool:
        """Whether the run is stored, by this command or an earlier one."""
        return (self.folder / "result.json").is_file()

    def as_dict(self) -> dict[str, Any]:
        """Return the job as plain values that JSON can hold, from which `Job(**values)` makes it again."""
        return {**vars(self), "config": {**self.config.as_dict(), TRAITS: asdict(self.config.traits)}}


def experiment_name(usual: object) -> str:
    """Return the name of the MLflow experiment to use: `MLFLOW_EXPERIMENT_NAME` if it is set, or else `usual`."""
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or str(usual)

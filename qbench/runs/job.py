"""A run that is ready to start: checked, keyed and named."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qbench import paths
from qbench.config import Config
from qbench.data.loading import load_series, loader_options
from qbench.data.series import Series
from qbench.fitting import pipeline
from qbench.runs.identity import code_checksum, effective_config, run_key
from qbench.system.console import say


@dataclass(frozen=True)
class Job:
    key: str
    name: str
    experiment: str
    config: Config
    data_checksum: str
    code_checksum: str
    config_dirs: Sequence[str] = ()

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


class Planner:
    """Makes jobs from configs, reading each dataset once."""

    def __init__(self, config_dirs: Sequence[Path] = ()) -> None:
        self.config_dirs = tuple(config_dirs)
        self._loaded: dict[str, tuple[Series, str]] = {}
        self._code_of_checked: dict[str, str] = {}

    @property
    def loaded(self) -> dict[str, Series]:
        """Every series read so far, by checksum."""
        return {checksum: series for series, checksum in self._loaded.values()}

    def has_read(self, dataset: Config) -> bool:
        return _source(dataset) in self._loaded

    def series(self, dataset: Config) -> tuple[Series, str]:
        source = _source(dataset)
        if source not in self._loaded:
            series = load_series(dataset)
            for note in series.notes:
                say(note)
            self._loaded[source] = series, series.checksum()
        return self._loaded[source]

    def plan(self, config: Config, name: str, experiment: str | None = None) -> Job:
        """Raises `UserError` for a run that cannot work. The seed is added to `name` if the run has one."""
        series, checksum = self.series(config["dataset"])
        valid_seed = isinstance(config["seed"], int) and config["seed"] >= 0
        if (setup := json.dumps({**config, "seed": valid_seed, "output_dir": None})) not in self._code_of_checked:
            pipeline.check(config, series)
            self._code_of_checked[setup] = code_checksum(config)
        if "seed" in effective_config(config):
            name += f", seed {config['seed']}"
        experiment = experiment or config["dataset"]["experiment"]
        code, folders = self._code_of_checked[setup], tuple(map(str, self.config_dirs))
        return Job(run_key(config, checksum, code), name, experiment, config, checksum, code, folders)


def _source(dataset: Config) -> str:
    return json.dumps([dataset["loader"], loader_options(dataset)], sort_keys=True)

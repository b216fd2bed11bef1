"""Turns configs into jobs: reads the data, checks the run, and gives it its key."""

import json
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qbench._fitting import pipeline
from qbench._fitting.unused_keys import unread_warnings
from qbench._runs.argument_cache import is_remembered, remember_components, remembered_arguments
from qbench._runs.job import Job
from qbench._runs.key import code_checksum, effective_config, key_of
from qbench._tracking.payloads import experiment_name
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.loading import load_series, loader_options
from qbench.data.series import Series
from qbench.system.console import say
from qbench.system.sources import is_shipped, named_modules


@dataclass
class _Setup:
    """What the seeds of one config share."""

    effective: dict[str, Any]
    code_checksum: str
    is_checked: bool = False


class Planner:
    """Makes jobs from configs, reading each dataset once. A stored run is planned without importing its model.

    `expect_work` is told of the first config that may have to be trained, before its libraries are imported.
    What needs those, for qbench's own models, goes through `call`, which may do it in another process.
    """

    def __init__(
        self,
        config_dirs: Sequence[Path] = (),
        expect_work: Callable[[RunConfig], None] = lambda _: None,
        call: Callable[..., Any] = operator.call,
    ) -> None:
        self.config_dirs, self.expect_work, self.call = tuple(config_dirs), expect_work, call
        self._loaded: dict[str, tuple[Series, str]] = {}
        self._setups: dict[str, _Setup] = {}
        self._said: set[str] = set()

    @property
    def loaded(self) -> dict[str, Series]:
        """Every series read so far, by checksum."""
        return {checksum: series for series, checksum in self._loaded.values()}

    def has_read(self, dataset: ConfigLike) -> bool:
        return _source(dataset) in self._loaded

    def series(self, dataset: ConfigLike) -> tuple[Series, str]:
        source = _source(dataset)
        if source not in self._loaded:
            series = load_series(dataset)
            for note in series.notes:
                say(note)
            self._loaded[source] = series, series.checksum()
        return self._loaded[source]

    def plan(self, config: ConfigLike, name: str, experiment: str | None = None, **labels: str) -> Job:
        """Raises `UserError` for a run that cannot work. The seed is added to `name` if the run has one."""
        config = RunConfig.of(config)
        series, checksum = self.series(config.dataset)
        setup = self._setup(config)
        seeded = {"seed": config.seed} if "seed" in setup.effective else {}
        job = Job(
            key_of({**setup.effective, **seeded}, checksum, setup.code_checksum),
            f"{name}, seed {config.seed}" if seeded else name,
            experiment or experiment_name(config.dataset.experiment),
            config,
            checksum,
            setup.code_checksum,
            tuple(map(str, self.config_dirs)),
            labels,
        )
        if not (setup.is_checked or job.is_finished):
            self.expect_work(config)
            self._caller(config)(_check, config, series)
            setup.is_checked = True
        return job

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(text)

    def _caller(self, config: RunConfig) -> Callable[..., Any]:
        named = named_modules([config.model.as_dict(), config.trainer.as_dict(), config.backend.as_dict()])
        return self.call if all(map(is_shipped, named)) else operator.call

    def _setup(self, config: RunConfig) -> _Setup:
        described = json.dumps(replace(config, seed=0, output_dir=None).as_dict(), default=str)
        if described not in self._setups:
            if not is_remembered(config.model.target):
                self.expect_work(config)
                self._caller(config)(remember_components, config)
            for text in unread_warnings(config, remembered_arguments):
                self.say_once(f"Warning: {text}")
            self._setups[described] = _Setup(effective_config(config), code_checksum(config))
        return self._setups[described]


def _check(config: RunConfig, series: Series) -> None:
    pipeline.check(config, series)


def _source(dataset: ConfigLike) -> str:
    return json.dumps([dataset["loader"], loader_options(dataset)], sort_keys=True)

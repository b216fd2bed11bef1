"""Turns configs into jobs: reads the data, gives each run its key, and checks it before any work."""

import json
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qbench._fitting import pipeline
from qbench._fitting.instantiate import is_users_model
from qbench._fitting.unread_config_keys import unread_warnings
from qbench._fitting.user_code import names_own_code
from qbench._runs.argument_cache import is_remembered, remember_components, remembered_arguments, uses_store
from qbench._runs.folder import Record
from qbench._runs.job import Job, experiment_name
from qbench._runs.key import code_checksum, effective_config, key_of
from qbench._runs.legacy_keys import legacy_code_checksums, stored_key
from qbench._runs.narrow_revisions.of_data import data_revisions
from qbench._runs.narrow_revisions.of_outside_inputs import outside_revisions
from qbench._runs.narrow_revisions.of_own_code import own_code_revisions
from qbench._runs.narrow_revisions.of_statistical_models import statistical_revisions
from qbench._runs.traits import edited_late_files, with_traits
from qbench.config.schema import SHARED_WITH_LOADERS, ConfigLike, RunConfig, Traits
from qbench.data.loading import load_series, loader_options
from qbench.data.series import Series
from qbench.system.console import say
from qbench.system.sources import is_shipped, named_modules


@dataclass
class _SharedBySeeds:
    """What is worked out once for all the seeds of one config."""

    traits: Traits
    effective: dict[str, Any]
    code_checksum: str
    legacy_checksums: list[str]
    model_revisions: dict[str, int | str]
    is_checked: bool = False


class Planner:
    """Makes jobs from configs, and reads each dataset only once. A stored run is planned without importing its model.

    `expect_work` is called with a config that may have to be trained, before its libraries are imported, so that a
    launcher can start its workers early. Whatever needs those libraries, for qbench's own models, goes through
    `call(function, *arguments)`, which may do it in one of those workers.
    """

    def __init__(
        self,
        config_dirs: Sequence[Path] = (),
        expect_work: Callable[[RunConfig], None] = lambda _: None,
        call: Callable[..., Any] = operator.call,
    ) -> None:
        self.config_dirs = tuple(config_dirs)
        self.expect_work = expect_work
        self.call = call
        self._loaded: dict[str, tuple[Series, str]] = {}
        self._shared: dict[str, _SharedBySeeds] = {}
        self._data_revisions: dict[str, dict[str, int]] = {}
        self._said: set[str] = set()

    @property
    def loaded(self) -> dict[str, Series]:
        """Every series read so far, by checksum."""
        return {checksum: series for series, checksum in self._loaded.values()}

    def has_read(self, dataset: ConfigLike) -> bool:
        """Tell whether this dataset's series has been read without an error."""
        return _source(dataset) in self._loaded

    def series(self, dataset: ConfigLike) -> tuple[Series, str]:
        """Return a dataset's series and its checksum. The reader's notes are printed the first time."""
        source = _source(dataset)
        if source not in self._loaded:
            series = load_series(dataset)
            for note in series.notes:
                say(note)
            self._loaded[source] = series, series.checksum()
        return self._loaded[source]

    def plan(self, config: ConfigLike, name: str, experiment: str | None = None, **labels: str) -> Job:
        """Return the job for a config, or raise `UserError` for a run that cannot work."""
        job = self.unchecked_job(config, name, experiment, **labels)
        self.check(job)
        return job

    def unchecked_job(self, config: ConfigLike, name: str, experiment: str | None = None, **labels: str) -> Job:
        """Return the job for a config, without building its model. The seed is added to `name` if the run has one."""
        config = RunConfig.of(config)
        series, data_checksum = self.series(config.dataset)
        shared = self._shared_by_seeds(config)
        narrow_revisions = {**self._revisions_of_data(config, series, data_checksum), **shared.model_revisions}
        narrow_revisions |= statistical_revisions(config, series)
        effective = shared.effective | narrow_revisions
        config = replace(config, traits=shared.traits)
        config_name = name
        if "seed" in effective:
            effective = {**effective, "seed": config.seed}
            name = f"{name}, seed {config.seed}"
        elif is_users_model(config):  # one run stands for every seed, so even a draw that went unseen must not vary
            config = replace(config, seed=0)
        key = key_of(effective, data_checksum, shared.code_checksum)
        job = Job(
            key=stored_key(key, effective, data_checksum, shared.legacy_checksums),
            name=name,
            experiment=experiment or experiment_name(config.dataset.experiment),
            config=config,
            data_checksum=data_checksum,
            code_checksum=shared.code_checksum,
            config_dirs=tuple(map(str, self.config_dirs)),
            labels=labels,
            config_name=config_name,
            narrow_revisions=narrow_revisions,
        )
        return _with_edited_files(job, effective) if names_own_code(config) and uses_store() else job

    def check(self, job: Job) -> None:
        """Raise `UserError` if a job that has yet to run can be seen not to work. One seed is checked for all."""
        if job.is_finished:
            return
        shared = self._shared_by_seeds(job.config)
        if not shared.is_checked:
            self.expect_work(job.config)
            self._caller(job.config)(_check, job.config, self.series(job.config.dataset)[0])
            shared.is_checked = True

    def say_once(self, text: str) -> None:
        """Print a message, unless this planner has printed it already."""
        if text not in self._said:
            self._said.add(text)
            say(text)

    def _caller(self, config: RunConfig) -> Callable[..., Any]:
        """Keep the user's own code in this process, since an idle worker cannot import it."""
        named = named_modules([config.model.as_dict(), config.trainer.as_dict(), config.backend.as_dict()])
        if any(key in config.dataset for key in SHARED_WITH_LOADERS):  # the loader is asked whether it takes them
            named += named_modules([config.dataset.loader, config.dataset.get("transform")])
        return self.call if all(map(is_shipped, named)) else operator.call

    def _revisions_of_data(self, config: RunConfig, series: Series, data_checksum: str) -> dict[str, int]:
        """Work out `data_revisions`, which reads every row, just once for all the models of a dataset."""
        sections = [section.as_dict() for section in (config.dataset, config.protocol, config.evaluation)]
        described = json.dumps([data_checksum, *sections], default=str)
        if described not in self._data_revisions:
            self._data_revisions[described] = data_revisions(config, series)
        return self._data_revisions[described]

    def _shared_by_seeds(self, config: RunConfig) -> _SharedBySeeds:
        described = json.dumps(replace(config, seed=0, output_dir=None).as_dict(), default=str)
        if described not in self._shared:
            if not is_remembered(config.model.target):
                self.expect_work(config)
                self._caller(config)(remember_components, config)
            for text in unread_warnings(config, remembered_arguments):
                self.say_once(f"Warning: {text}")
            config = with_traits(config, *self.series(config.dataset))
            self._shared[described] = _SharedBySeeds(
                config.traits,
                effective_config(config),
                code_checksum(config),
                legacy_code_checksums(config),
                {**own_code_revisions(config), **outside_revisions(config)},
            )
        return self._shared[described]


def _with_edited_files(job: Job, effective: dict[str, Any]) -> Job:
    """Give a job another key if its stored run read a file that the key lacks, and that file has been edited since."""
    while job.is_finished and (edited := edited_late_files(Record(job.folder).result)):
        traits = replace(job.config.traits, files=job.config.traits.files | edited)
        config = replace(job.config, traits=traits)
        code = code_checksum(config)
        job = replace(job, config=config, code_checksum=code, key=key_of(effective, job.data_checksum, code))
    return job


def _check(config: RunConfig, series: Series) -> None:
    """Check a run and return nothing, so that a worker does not send its tasks back."""
    pipeline.check(config, series)


def _source(dataset: ConfigLike) -> str:
    """Describe what a dataset's loader is asked for. Datasets that differ only in their windows share it."""
    return json.dumps([dataset["loader"], loader_options(dataset)], sort_keys=True)

"""Finds out what a user's model does that its config does not say: whether it is random, and which files it reads.

Both go into a run's key, so they must be known before the run. They are found by trying the model, and are remembered
in the store's cache, so that planning a stored run imports nothing.
"""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from qbench import paths
from qbench._fitting import pipeline
from qbench._fitting.instantiate import model_class, supplied_parts
from qbench._fitting.model_files import named_files, watching_model
from qbench._fitting.randomness import draws_unannounced, shortened, takes_no_seed, try_fit
from qbench._fitting.recipes import LiveTarget
from qbench._fitting.user_code import import_own_code, names_own_code, on_fresh_code, own_sources
from qbench._runs.argument_cache import uses_store
from qbench._runs.key import named_code
from qbench.config._cards import own_card_files
from qbench.config.folders import make_importable
from qbench.config.schema import RunConfig, Traits
from qbench.data.series import Series
from qbench.models.base import Model
from qbench.system._opened_files import OpenedFiles, copy_of
from qbench.system._quiet import quietly
from qbench.system.atomic import write_text
from qbench.system.console import say
from qbench.system.sources import checksum, own_module, own_source, package_stamp, user_code


def with_traits(config: RunConfig, series: Series, data_checksum: str) -> RunConfig:
    """Return the config with the traits of its model. qbench's own models declare all that they do, and have none."""
    if not names_own_code(config):
        return config
    if (
        isinstance(config.model.target, LiveTarget) or not uses_store()
    ):  # no key need cover the files of a run in memory
        return replace(config, traits=Traits(is_random=draws_unannounced(config, series) is not False))
    file = _cache_file(config, data_checksum)
    traits = _remembered(config, file)
    if traits is None:
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(file.with_suffix(".lock")):
            traits = _remembered(config, file) or _try_and_remember(config, series, file)
    return replace(config, traits=traits)


def late_files(config: RunConfig, opened: OpenedFiles) -> dict[str, str]:
    """Return the digests of the files that a run read and that its key does not cover, since no trial opened them."""
    return {path: copy.digest for path, copy in opened.inputs.items() if path not in config.traits.files}


def edited_late_files(result: Mapping[str, Any]) -> dict[str, str]:
    """Return the present digests of a finished run's late files if any has changed, and otherwise nothing."""
    then = result.get("late_files", {})
    now = dict.fromkeys(then, "") | _digests(then)
    return {} if now == then else now


def remember_outputs(config: RunConfig, data_checksum: str, opened: OpenedFiles) -> None:
    """Add to a model's remembered traits the files that its run wrote, so that none is taken for an input."""
    written = sorted(filter(os.path.exists, opened.written))
    if set(written) <= set(config.traits.written):
        return
    file = _cache_file(config, data_checksum)
    earlier, code = _read(file)
    files = {path: digest for path, digest in earlier.files.items() if path not in written}
    _write(file, replace(earlier, files=files, written=written), code)


def _remembered(config: RunConfig, file: Path) -> Traits | None:
    """Return the traits that a file remembers, unless the model's code or files have changed since."""
    traits, code = _read(file)
    make_importable([Path(folder) for folder in traits.folders])
    return traits if code == _code_digest(config) and _has_same_files(config, traits) else None


def _try_and_remember(config: RunConfig, series: Series, file: Path) -> Traits:
    """Try the model, unless that killed an earlier command. It is then left to a worker, and taken for random."""
    marker = file.with_suffix(".started")
    if marker.exists():
        say(f"Trying {config.model.name} ended an earlier command, so it runs as if random. Delete {marker} to retry.")
        with suppress(Exception):
            import_own_code(config)
        files = _digests(os.path.abspath(path) for path in named_files(config))
        return Traits(is_random=takes_no_seed(config), files=files, folders=_folders(config))
    marker.touch()
    try:
        known = Traits(written=_read(file)[0].written)
        traits, is_complete = _try_model(replace(config, traits=known), series)
    finally:
        marker.unlink()
    if is_complete:
        _write(file, traits, _code_digest(config))
    return traits


def _try_model(config: RunConfig, series: Series) -> tuple[Traits, bool]:
    """Return a model's traits, and whether the trial got to its end. A fault is left for the run to report."""
    is_undeclared = takes_no_seed(config)
    is_random = None  # a model that could not be tried must not pass for deterministic
    with suppress(Exception):
        import_own_code(config)  # which may extend sys.path, and so lead to more of the user's modules
    # The code is imported once more, since a file that it reads only on import or on first use would go unseen.
    with watching_model(config) as opened, suppress(Exception), quietly(), on_fresh_code(config) as fresh:
        if is_undeclared:
            is_random = draws_unannounced(fresh, series, own_sources(config))
        else:
            _use_once(fresh, series)
            is_random = False
    inputs = opened.inputs
    traits = replace(
        config.traits,
        is_random=is_undeclared and is_random is not False,
        files={path: copy.digest for path, copy in inputs.items()},
        spellings=[spelling for copy in inputs.values() for spelling in copy.spellings],
        written=sorted(filter(os.path.exists, opened.written)),
        folders=_folders(config),
    )
    return traits, is_random is not None


def _has_same_files(config: RunConfig, traits: Traits) -> bool:
    named = {os.path.abspath(os.path.expanduser(path)) for path in named_files(config)}
    return named <= {*traits.files, *traits.written} and traits.files == _digests(traits.files)


def _use_once(config: RunConfig, series: Series) -> None:
    """Check a model, which has a network forecast untrained. Any other model is also fitted to a little data."""
    task = shortened(pipeline.check(config, series)[-1])
    if model_class(config.model).start is not Model.start:
        return
    if "trainer" in supplied_parts(config.model) and "epochs" in config.trainer.options:
        config = config.with_values({"trainer.epochs": 1})
    try_fit(config, task, 0)


def _folders(config: RunConfig) -> list[str]:
    """Return the folders from which the user's modules are imported."""
    folders = set()
    for name, source in own_sources(config).items():
        folders.add(str(Path(source.origin).parents[name.count(".") + source.is_package]))
    return sorted(folders)


def _digests(files: Iterable[str]) -> dict[str, str]:
    return {path: copy_of(path).digest for path in files if os.path.isfile(path)}


def _code_digest(config: RunConfig) -> str:
    return checksum(user_code(named_code(config)).digests)


def _cache_file(config: RunConfig, data_checksum: str) -> Path:
    """Name the file for the config, the data and the modules that the config names, but not for what those import."""
    described = {
        "config": json.dumps(replace(config, seed=0, output_dir=None).as_dict(), sort_keys=True, default=str),
        "data": data_checksum,
        "directory": os.getcwd(),
        "modules": {name: [str(own_source(name, True)), own_module(name, True)] for name in _own_names(config)},
        "qbench": package_stamp(),
        "cards": _digests(map(str, own_card_files().values())),  # an edited card may ask for another file
    }
    return paths.home() / "cache" / "traits" / f"{checksum(described)[:24]}.json"


def _own_names(config: RunConfig) -> list[str]:
    return [name for name in named_code(config) if not name.startswith("qbench.")]


def _read(file: Path) -> tuple[Traits, str | None]:
    try:
        remembered = json.loads(file.read_text(encoding="utf-8"))
        return Traits(**remembered["traits"]), remembered["code"]
    except (OSError, ValueError, KeyError, TypeError):
        return Traits(), None


def _write(file: Path, traits: Traits, code: str | None) -> None:
    with suppress(OSError):
        write_text(file, json.dumps({"traits": asdict(traits), "code": code}))

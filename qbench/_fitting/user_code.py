"""The user's own code behind a model, which is stored with it so that later edits change no forecast."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qbench._fitting.instantiate import Arguments, class_arguments, components, is_users_model
from qbench._fitting.recipes import LiveTarget
from qbench.config.schema import RunConfig
from qbench.data._pipeline_keys import transform_name
from qbench.errors import UserError
from qbench.system._stored_files import Files, files_digest, stored_path
from qbench.system.atomic import atomic_file
from qbench.system.lookup import locate
from qbench.system.sources import (
    DOTTED_NAME,
    Module,
    closure,
    dotted_names,
    is_shipped,
    named_modules,
    own_module,
    own_source,
)
from qbench.system.stored_modules import Source, StoredModules

Sources = Mapping[str, Source]
FOLDER = "own_code"


def configured_modules(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Return the modules that the configs of a run's model, trainer, back end and transform name."""
    return named_modules([components(config, arguments), transform_name(config.dataset)])


def own_sources(config: RunConfig) -> Sources:
    """Read the user's modules that the run's configs name, and those that they import, less installed packages."""

    def read(name: str, _named: bool) -> Module | None:
        return None if is_shipped(name) else own_module(name, False)

    files = {name: own_source(name) for name in closure(configured_modules(config), read=read)}
    return {name: Source(file.read_bytes(), str(file)) for name, file in files.items() if file}


def names_own_code(config: RunConfig) -> bool:
    """Tell whether a config names any code but qbench's. Unlike `own_sources`, it does not need that code."""
    named = named_modules([config.model, config.trainer["_target_"], config.backend["_target_"]])
    return is_users_model(config) or not all(map(is_shipped, named))


def save_sources(sources: Sources, model_folder: Path) -> dict[str, str]:
    """Write sources into a model's folder, and return what `load_sources` needs: each module's original file."""
    for name, source in sources.items():
        with atomic_file(stored_file(model_folder, name, source.origin)) as stream:
            stream.write(source.text)
    return {name: source.origin for name, source in sources.items()}


def load_sources(origins: Mapping[str, str], model_folder: Path) -> Sources:
    """Read the sources that `save_sources` wrote."""
    return {name: Source(stored_file(model_folder, name, path).read_bytes(), path) for name, path in origins.items()}


def import_own_code(config: RunConfig) -> None:
    """Import the user's modules that the run's configs name."""
    for path in dotted_names([components(config), transform_name(config.dataset)]):
        if not is_shipped(path) and own_source(path.rpartition(".")[0]):
            locate(path)


def stored_modules(sources: Sources, files: Files) -> StoredModules:
    """Return the importer of stored code. A module that reads a file as it is imported is another with another file."""
    return StoredModules(sources, files_digest(files) if files else "")


def on_stored_code(config: RunConfig, sources: Sources, files: Files | None = None) -> RunConfig:
    """Return the config with its dotted paths leading into `sources`, and its files' paths to the copies in `files`."""
    if not (sources or files):
        return config
    return _redirected(config, stored_modules(sources, files or {}), files or {})


@contextmanager
def on_fresh_code(config: RunConfig) -> Iterator[RunConfig]:
    """Yield the config with its dotted paths leading into a copy of the user's code that has never been imported."""
    modules = StoredModules(own_sources(config), uuid.uuid4().hex)
    try:
        yield _redirected(config, modules, {})
    finally:
        modules.uninstall()


def _redirected(config: RunConfig, modules: StoredModules, files: Files) -> RunConfig:
    def redirected(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: redirected(entry) for name, entry in value.items()}
        if isinstance(value, list):
            return [redirected(entry) for entry in value]
        if not isinstance(value, str) or isinstance(value, LiveTarget):
            return value
        if copy := stored_path(files, value):
            return copy if "." in value or os.sep in value else value
        is_stored = DOTTED_NAME.fullmatch(value) and value.rpartition(".")[0] in modules.sources
        return modules.renamed(value) if is_stored else value

    return RunConfig.of({**config, **{group: redirected(config[group]) for group in ("model", "trainer", "backend")}})


def stored_file(model_folder: Path, module: str, origin: str) -> Path:
    """Return where a model's folder keeps the source of a module that was read from the file `origin`."""
    if not DOTTED_NAME.fullmatch(f"{module}.name"):
        raise UserError(f"{model_folder} names the module {module!r}, which cannot be one.")
    base = model_folder.joinpath(FOLDER, *module.split("."))
    return base / "__init__.py" if Source(b"", origin).is_package else base.with_suffix(".py")

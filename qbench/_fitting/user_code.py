"""The user's own code behind a model, which is stored with it so that later edits change no forecast."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qbench._fitting.instantiate import components
from qbench.config.schema import RunConfig
from qbench.errors import UserError
from qbench.system.atomic import atomic_file
from qbench.system.sources import DOTTED_NAME, Module, closure, is_shipped, named_modules, own_module, own_source
from qbench.system.stored_modules import Source, StoredModules

Sources = Mapping[str, Source]
FOLDER = "own_code"


def own_sources(config: RunConfig) -> Sources:
    """Read the user's modules that the run's configs name, and those that they import, less installed packages."""

    def read(name: str, _named: bool) -> Module | None:
        return None if is_shipped(name) else own_module(name, False)

    files = {name: own_source(name) for name in closure(named_modules(components(config)), read=read)}
    return {name: Source(file.read_bytes(), str(file)) for name, file in files.items() if file}


def names_own_code(config: RunConfig) -> bool:
    """Tell whether a config names any code but qbench's. Unlike `own_sources`, it does not need that code."""
    named = named_modules([config.model, config.trainer["_target_"], config.backend["_target_"]])
    return not all(map(is_shipped, named))


def save_sources(sources: Sources, model_folder: Path) -> dict[str, str]:
    """Write sources into a model's folder, and return what `load_sources` needs: each module's original file."""
    for name, source in sources.items():
        with atomic_file(stored_file(model_folder, name, source.origin)) as stream:
            stream.write(source.text)
    return {name: source.origin for name, source in sources.items()}


def load_sources(origins: Mapping[str, str], model_folder: Path) -> Sources:
    """Read the sources that `save_sources` wrote."""
    return {name: Source(stored_file(model_folder, name, path).read_bytes(), path) for name, path in origins.items()}


def on_stored_code(config: RunConfig, sources: Sources) -> RunConfig:
    """Return the config with its dotted paths leading into `sources`, whatever is importable now."""
    if not sources:
        return config
    modules = StoredModules(sources)

    def redirected(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: redirected(entry) for name, entry in value.items()}
        if isinstance(value, list):
            return [redirected(entry) for entry in value]
        is_stored = isinstance(value, str) and DOTTED_NAME.fullmatch(value) and value.rpartition(".")[0] in sources
        return modules.renamed(value) if is_stored else value

    return RunConfig.of({**config, **{group: redirected(config[group]) for group in ("model", "trainer", "backend")}})


def stored_file(model_folder: Path, module: str, origin: str) -> Path:
    """Return where a model's folder keeps the source of a module that was read from the file `origin`."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise UserError(f"{model_folder} names the module {module!r}, which cannot be one.")
    base = model_folder.joinpath(FOLDER, *module.split("."))
    return base / "__init__.py" if Source(b"", origin).is_package else base.with_suffix(".py")

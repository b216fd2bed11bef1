"""A checksum of the code that determines a run's result."""

from qbench._fitting.instantiate import Arguments, class_arguments, components
from qbench._fitting.search_space import is_tuned
from qbench.config.schema import RunConfig
from qbench.system.sources import checksum, closure, named_modules

# These check results or carry them about, and cannot change one.
PLUMBING = {
    "qbench",
    "qbench.config.rules",
    "qbench.config.section",
    "qbench.errors",
    "qbench._fitting.user_code",
    "qbench.paths",
    "qbench._compiler.jit",
    "qbench.system.atomic",
    "qbench.system.console",
    "qbench.system.lookup",
    "qbench.system.moves",
    "qbench.system.threads",
}
TUNER = {"qbench._fitting.search_space", "qbench._fitting.tuning"}


def code_checksum(config: RunConfig, arguments: Arguments = class_arguments) -> str:
    """Covers the pipeline, whatever the model, trainer and back end configs name, and all that those import.

    Readers are covered by the data checksum, and installed libraries are logged but not hashed.
    """
    modules = ["qbench._fitting.pipeline", *named_modules(components(config, arguments))]
    return checksum(closure(modules, PLUMBING if is_tuned(config, arguments) else PLUMBING | TUNER))


def modules_checksum(*modules: str) -> str:
    """A hash of these modules and of their imports, as far as those are qbench's or the user's own."""
    return checksum(closure(modules, PLUMBING))

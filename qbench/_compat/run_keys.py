"""Released functions for run keys and code checksums."""

from qbench._fitting.instantiate import Arguments, class_arguments
from qbench._runs import key
from qbench._runs.legacy_keys import PLUMBING as PLUMBING
from qbench._runs.legacy_keys import TUNER as TUNER
from qbench.config.schema import ConfigLike, RunConfig
from qbench.system.sources import checksum, closure


def run_key(config: ConfigLike, data_checksum: str, code: str | None = None) -> str:
    """Return the key of a new run. `code` is the config's `code_checksum`, for a caller that has it already."""
    return key.key_of(key.effective_config(config), data_checksum, code or key.code_checksum(config))


def code_checksum(config: RunConfig, arguments: Arguments = class_arguments) -> str:
    """Return the checksum of the code that determines a run's result. `arguments` is no longer needed."""
    return key.code_checksum(config)


def modules_checksum(*modules: str) -> str:
    """Return a hash of these modules and of their imports, as far as those are qbench's or the user's own."""
    return checksum(closure(modules, PLUMBING))

"""Released names of the fitting package that qbench itself no longer uses."""

from qbench._fitting.search_space import Values
from qbench.config.schema import Component, ConfigLike, RunConfig

# Keys that describe a config to the pipeline and are no argument of its class.
DESCRIPTIVE_KEYS = tuple(Component.keys_by_field().values())


def with_values(config: ConfigLike, values: Values) -> RunConfig:
    """Return a copy of a config with some dotted keys set, as `RunConfig.with_values` does."""
    return RunConfig.of(config).with_values(values)

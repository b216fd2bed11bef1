"""Finding out whether a run's result depends on its seed."""

from dataclasses import replace

import numpy as np

from qbench._fitting import pipeline
from qbench._fitting.instantiate import is_users_model, supplied_parts
from qbench._fitting.search_space import is_tuned
from qbench.config.schema import RunConfig
from qbench.data.series import Series
from qbench.data.task import make_tasks


def uses_randomness(config: RunConfig, series: Series) -> bool:
    """Tell whether runs of this config with different seeds can give different results."""
    if "seed" in supplied_parts(config.model) or is_tuned(config):
        return True
    if not is_users_model(config):
        return False
    task = make_tasks(series, config)[-1]
    histories = task.layout.histories(task.values, task.test)[:8]
    first, second = (pipeline.fit(replace(config, seed=seed), task)[0].forecast(histories) for seed in (0, 1))
    return not np.allclose(first, second, rtol=1e-10, atol=0)

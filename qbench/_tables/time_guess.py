"""Guesses each run's time from the size of its data, without building a model or importing its libraries.

The guesses put the longest runs first, and give the time left until runs have been measured. Only their sizes relative
to each other matter much, and a factor of three is close enough.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbench._fitting.instantiate import components
from qbench._fitting.search_space import is_tuned
from qbench._runs.argument_cache import remembered_arguments
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench.config.schema import RunConfig
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.data.windows import Shape


class _StatisticalCost(NamedTuple):
    """The seconds that a statistical model takes on one target of one series."""

    fit: float
    row: float
    seasonal_row: float
    origin: float


STATISTICAL_COSTS = {
    "qbench.models.arima.ARIMA": _StatisticalCost(fit=0.2, row=5e-4, seasonal_row=5e-3, origin=5e-5),
    "qbench.models.ets.ETS": _StatisticalCost(fit=0.02, row=2e-4, seasonal_row=1e-3, origin=8e-5),
    "qbench.models.theta.Theta": _StatisticalCost(fit=0.005, row=3e-5, seasonal_row=3e-5, origin=2e-4),
}
# The seconds for one fit of any other model.
CIRCUIT_SECONDS = 1.5
NETWORK_SECONDS = 0.4
OTHER_SECONDS = 0.2
# Boosting also grows an ensemble for each output, on every training window.
BOOSTING = "qbench.models.boosting.Boosting"
SECONDS_TO_BOOST_A_VALUE = 1e-5
# A model with fixed features computes them for each row, and then decomposes them.
SECONDS_FOR_A_FEATURE = 3e-8
SECONDS_FOR_A_RESERVOIR_STEP = 2.5e-5
SECONDS_TO_MULTIPLY_AND_ADD = 1e-10
ESN = "qbench.models.esn.ESN"
SECONDS_TO_SCORE_A_VALUE = 1e-7
SECONDS_TO_STORE_A_VALUE = 1e-5
MOST_VALUES_STORED = 100_000
SECONDS_TO_STORE_A_RUN = 0.05


def guess_seconds(jobs: Sequence[Job], planner: Planner) -> dict[str, float]:
    """Guess each job's time on one core, by key."""
    by_config: dict[str, float] = {}
    for job in jobs:
        if job.config_name not in by_config:
            tasks = make_tasks(planner.series(job.config.dataset)[0], job.config)
            by_config[job.config_name] = SECONDS_TO_STORE_A_RUN + len(tasks) * _task_seconds(job.config, tasks[-1])
    return {job.key: by_config[job.config_name] for job in jobs}


def _task_seconds(config: RunConfig, task: Task) -> float:
    shape = task.layout.shape
    n_origins = task.n_windows(task.test)
    n_values = n_origins * shape.n_outputs
    scoring = SECONDS_TO_SCORE_A_VALUE * n_values + SECONDS_TO_STORE_A_VALUE * min(n_values, MOST_VALUES_STORED)
    if cost := STATISTICAL_COSTS.get(str(config.model.target)):
        options = config.model.as_dict()
        test = Spans.of(task.test)
        n_rows = np.minimum(test.starts - test.firsts, options.get("max_rows") or np.inf)
        is_seasonal = 1 < shape.season <= (options.get("max_season") or np.inf)
        fitting = float(np.sum(cost.fit + n_rows * (cost.seasonal_row if is_seasonal else cost.row)))
        return shape.n_targets * (fitting + cost.origin * n_origins) + scoring
    groups = components(config, remembered_arguments)
    fit = CIRCUIT_SECONDS if "backend" in groups else NETWORK_SECONDS if "trainer" in groups else OTHER_SECONDS
    if config.model.target == BOOSTING:
        fit += SECONDS_TO_BOOST_A_VALUE * task.n_windows(task.train) * shape.n_outputs
    if n_features := _count_features(config, shape):
        n_train = task.n_windows(task.train)
        row = SECONDS_FOR_A_FEATURE * n_features + (SECONDS_FOR_A_RESERVOIR_STEP if config.model.target == ESN else 0)
        rank = min(n_train, n_features)
        products = 2 * rank * (n_train + 20 * rank) * (n_features + shape.n_outputs)
        fit += row * (n_train + n_origins) + SECONDS_TO_MULTIPLY_AND_ADD * products
    n_fits = config.protocol.trials if is_tuned(config, remembered_arguments) else 1
    return n_fits * fit + scoring


def _count_features(config: RunConfig, shape: Shape) -> int:
    """Guess the features of NVAR, Fourier ridge or the ESN, whose options have been checked. Other models have 0."""
    options = config.model.options
    if config.model.target == ESN:
        return options.get("units", 100) + shape.n_channels
    if config.model.target == "qbench.models.fourier_ridge.FourierRidge":
        return min(options.get("max_features", 500), 3**shape.n_inputs)
    if config.model.target == "qbench.models.nvar.NVAR":
        count = math.comb(shape.n_inputs + options.get("degree", 2), shape.n_inputs)
        return min(count, shape.n_inputs + (options.get("max_products") or count))
    return 0

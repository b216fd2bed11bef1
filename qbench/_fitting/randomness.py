"""Finding out whether a run's result depends on its seed, by trying a user's model on a little of the data.

A model need not declare its randomness, and a draw alone proves nothing: every PennyLane device makes one. So the test
is whether two seeds give two forecasts.
"""

import inspect
import time
from collections.abc import Iterator
from dataclasses import replace
from types import CodeType
from typing import NamedTuple

import numpy as np

from qbench._fitting import pipeline
from qbench._fitting.instantiate import is_users_model, model_class, supplied_parts
from qbench._fitting.search_space import is_tuned
from qbench._fitting.user_code import own_sources
from qbench.config.schema import RunConfig
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.models._regressor import Regressor
from qbench.system._quiet import quietly
from qbench.system.seeding import noting_draws, seeded

TRIAL_WINDOWS = 64
# As a share of the forecasts' size. Threads add in any order, which shows in the last digits.
ROUNDING = 1e-10
# scikit-learn's regressors that draw only from large data, such as its histogram boosting, start at about this size.
MANY_WINDOWS = 5_000
# A model that takes longer on a little data is not tried on all of it merely because a generator moved.
SLOW_SECONDS = 0.5


class Trial(NamedTuple):
    """One fit: some forecasts, or None if it failed, whether it drew from a global generator, and its CPU time."""

    forecasts: np.ndarray | None
    drew: bool
    seconds: float


def uses_randomness(config: RunConfig, series: Series) -> bool:
    """Tell whether runs of this config with different seeds can give different results."""
    if is_tuned(config) or "seed" in supplied_parts(config.model):
        return True
    return draws_unannounced(config, series) is not False


def takes_no_seed(config: RunConfig) -> bool:
    """Tell whether the model is a user's that takes no seed, and so may be random without saying so."""
    return is_users_model(config) and "seed" not in supplied_parts(config.model)


def draws_unannounced(config: RunConfig, series: Series) -> bool | None:
    """Tell whether a user's model that takes no seed is random all the same. Return None if it cannot be fitted."""
    if not takes_no_seed(config):
        return False
    task = make_tasks(series, config)[-1]
    small = shortened(task)
    first = try_fit(config, small, 0)
    if first.forecasts is not None:
        if _differ(first, try_fit(config, small, 1)):
            return True
        if not _may_draw_from_more_data(config, task, first):
            return False
    whole = try_fit(config, task, 0)
    return None if whole.forecasts is None else _differ(whole, try_fit(config, task, 1))


def try_fit(config: RunConfig, task: Task, seed: int) -> Trial:
    """Fit the configured setting quietly, and forecast a few test windows. A fault is left for the run to report."""
    config = replace(config, seed=seed, protocol=replace(config.protocol, trials=0, refit=False))
    started = time.process_time()
    with noting_draws() as draws, seeded(seed), quietly():
        try:
            fitted = pipeline.fit(config, task)[0]
            forecasts = fitted.forecast(task.layout.histories(task.values, task.test)[:TRIAL_WINDOWS])
        except Exception:
            forecasts = None
    return Trial(forecasts, bool(draws), time.process_time() - started)


def shortened(task: Task) -> Task:
    """Return a task with only the first few windows of each part."""
    if isinstance(task.train, Spans):
        rows = task.layout.span + TRIAL_WINDOWS // len(task.train.starts)
        return replace(task, train=replace(task.train, stops=np.minimum(task.train.stops, task.train.starts + rows)))
    rows = task.layout.span + TRIAL_WINDOWS
    if len(task.train) < 3 * rows:
        return task
    validation = task.train[rows : 2 * rows] if task.validation else None
    return replace(task, train=task.train[:rows], validation=validation, test=task.train[2 * rows : 3 * rows])


def _differ(one: Trial, other: Trial) -> bool:
    if one.forecasts is None or other.forecasts is None:
        return True
    return bool(np.abs(one.forecasts - other.forecasts).max() > ROUNDING * np.abs(one.forecasts).max())


def _may_draw_from_more_data(config: RunConfig, task: Task, small: Trial) -> bool:
    """Tell whether a model that gave one forecast on a little data may not on all of it, as one that subsamples."""
    if shortened(task) is task:
        return False
    kind = model_class(config.model)
    if kind is Regressor:
        return task.n_windows(task.train) > MANY_WINDOWS
    if small.drew and small.seconds < SLOW_SECONDS:
        return True
    names = [name for code in _users_code(config, kind) for name in _names_in(code)]
    return any(name.lower().startswith("rand") or name == "default_rng" for name in names)


def _users_code(config: RunConfig, kind: type) -> Iterator[CodeType]:
    """Yield the code of the user's modules, and of the class's methods, since a notebook's class is in no module."""
    for source in own_sources(config).values():
        yield compile(source.text, source.origin, "exec")
    for _, method in inspect.getmembers(kind, inspect.isfunction):
        if not method.__module__.startswith("qbench."):
            yield method.__code__


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)

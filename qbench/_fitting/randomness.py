"""Finding out whether a run's result depends on its seed, by trying a user's model on a little of the data.

A model need not declare its randomness, and a draw alone proves nothing: every PennyLane device makes one. So the test
is whether two seeds give two forecasts.
"""

import inspect
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from types import CodeType

import numpy as np

from qbench._fitting import pipeline
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import is_users_model, model_class, supplied_parts
from qbench._fitting.model_calls import state_of
from qbench._fitting.search_space import is_tuned
from qbench._fitting.user_code import Sources, own_sources
from qbench.config.schema import RunConfig
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.models._regressor import Regressor
from qbench.system._quiet import quietly
from qbench.system.seeding import noting_draws, seeded
from qbench.system.sources import is_shipped

TRIAL_WINDOWS = 64
# As a share of the forecasts' size. Threads add in any order, which shows in the last digits.
ROUNDING = 1e-10
# scikit-learn's regressors that draw only from large data, such as its histogram boosting, start at about this size.
MANY_WINDOWS = 5_000
# A model that takes longer on a little data is not tried on all of it merely because a generator moved.
SLOW_SECONDS = 0.5
# A model whose code has one of these names may draw as it forecasts, even if its fits are alike.
MAY_DRAW = {"choice", "jax", "pennylane", "rvs", "sample", "scipy", "shuffle", "sklearn", "tensorflow", "torch"}
# Stands among the names of a model whose module cannot be read, as in a notebook or an installed package.
NO_SOURCE = "?"


@dataclass(frozen=True)
class Trial:
    """One fit to a task, or None if it failed, with whether it drew from a global generator, and its CPU time."""

    fitted: Fitted | None
    task: Task
    drew: bool
    seconds: float

    @cached_property
    def forecasts(self) -> np.ndarray | None:
        """The forecasts of the first few test windows, or None if there are none."""
        if self.fitted is None:
            return None
        histories = self.task.layout.histories(self.task.values, self.task.test)[:TRIAL_WINDOWS]
        with suppress(Exception), seeded(self.fitted.config.seed), quietly():
            return self.fitted.forecast(histories)
        return None

    @property
    def state(self) -> dict[str, bytes] | None:
        """All that was fitted, or None if arrays cannot hold it all."""
        with suppress(Exception):
            arrays, left_out = state_of(self.fitted.model)  # type: ignore[union-attr]
            return None if left_out else {name: np.asarray(value).tobytes() for name, value in arrays.items()}
        return None


def uses_randomness(config: RunConfig, series: Series) -> bool:
    """Tell whether runs of this config with different seeds can give different results."""
    if is_tuned(config) or "seed" in supplied_parts(config.model):
        return True
    return draws_unannounced(config, series) is not False


def takes_no_seed(config: RunConfig) -> bool:
    """Tell whether the model is a user's that takes no seed, and so may be random without saying so."""
    return is_users_model(config) and "seed" not in supplied_parts(config.model)


def draws_unannounced(config: RunConfig, series: Series, sources: Sources | None = None) -> bool | None:
    """Tell whether a user's model that takes no seed is random all the same. Return None if it cannot be tried.

    `sources` are the user's modules, if the config leads into a copy of them.
    """
    if not takes_no_seed(config):
        return False
    names = _names_in_users_code(config, own_sources(config) if sources is None else sources)
    task = make_tasks(series, config)[-1]
    small = shortened(task)
    first = try_fit(config, small, 0)
    if first.fitted is not None:
        is_random = _differ(names, first, try_fit(config, small, 1))
        if is_random or small is task:
            return is_random
        if is_random is False and not _may_draw_from_more_data(config, names, task, first):
            return False
    whole = try_fit(config, task, 0)
    return None if whole.fitted is None else _differ(names, whole, try_fit(config, task, 1))


def try_fit(config: RunConfig, task: Task, seed: int) -> Trial:
    """Fit the configured setting quietly. A fault is left for the run to report."""
    config = replace(config, seed=seed, protocol=replace(config.protocol, trials=0, refit=False))
    started = time.process_time()
    with noting_draws() as draws, seeded(seed), quietly():
        try:
            fitted = pipeline.fit(config, task)[0]
        except Exception:
            fitted = None
    return Trial(fitted, task, bool(draws), time.process_time() - started)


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


def _differ(names: set[str], one: Trial, other: Trial) -> bool | None:
    """Tell whether two seeds gave two models, or None if that cannot be told. Forecasts are made only if need be."""
    is_suspect = one.drew or _mentions_randomness(names) or not MAY_DRAW.isdisjoint(names) or NO_SOURCE in names
    if not is_suspect and one.state is not None and one.state == other.state:
        return False
    if one.forecasts is None or other.forecasts is None:
        return None
    return bool(np.abs(one.forecasts - other.forecasts).max() > ROUNDING * np.abs(one.forecasts).max())


def _may_draw_from_more_data(config: RunConfig, names: set[str], task: Task, small: Trial) -> bool:
    """Tell whether a model that gave one forecast on a little data may not on all of it, as one that subsamples."""
    if model_class(config.model) is Regressor:
        return task.n_windows(task.train) > MANY_WINDOWS
    if small.drew and small.seconds < SLOW_SECONDS:
        return True
    return _mentions_randomness(names)


def _mentions_randomness(names: set[str]) -> bool:
    return any(name.lower().startswith("rand") or name == "default_rng" for name in names)


def _names_in_users_code(config: RunConfig, sources: Sources) -> set[str]:
    """Return the names that the user's modules use, and the class's methods, since a notebook's is in no module."""
    code = [compile(source.text, source.origin, "exec") for source in sources.values()]
    for _, method in inspect.getmembers(model_class(config.model), inspect.isfunction):
        if not is_shipped(str(method.__module__)):
            code.append(method.__code__)
    names = {name for part in code for name in _names_in(part)}
    return names if sources else names | {NO_SOURCE}


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)

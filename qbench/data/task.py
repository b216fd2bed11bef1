"""A forecasting task: a dataset config applied to a series, split in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench.data.scaling import KINDS, Scaler
from qbench.data.series import Series
from qbench.data.windows import Layout, Shape
from qbench.errors import UserError, require_count, require_known

Config = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """`train`, `validation` and `test` are the rows that each part's targets come from."""

    series: Series
    layout: Layout
    train: range
    validation: range | None
    test: range
    scaler_kind: str
    scaler_rows: int

    @property
    def values(self) -> np.ndarray:
        return channel_values(self.series, self.layout.shape)

    def n_windows(self, rows: range) -> int:
        return len(rows) - self.layout.span + 1

    def fit_scaler(self) -> Scaler:
        return Scaler.fit(self.scaler_kind, self.values[: self.scaler_rows])


def channel_values(series: Series, shape: Shape) -> np.ndarray:
    """The model's channels, each contiguous in time."""
    return np.asfortranarray(series.values[:, [series.position(name) for name in shape.channels]])


def make_tasks(series: Series, config: Config) -> list[Task]:
    """The one task of a hold-out evaluation, or one for each origin of a rolling one, oldest first."""
    dataset, evaluation = config["dataset"], config["evaluation"]
    layout = make_layout(series, dataset)
    if evaluation["batch_size"] is not None:
        require_count("evaluation.batch_size", evaluation["batch_size"])
    if evaluation["origins"] is None:
        return [_split(series, layout, dataset["split"], config)]
    origins, step, history = evaluation["origins"], evaluation["step"], evaluation["history"]
    require_count("evaluation.origins", origins)
    require_count("evaluation.step", step)
    if history is not None:
        require_count("evaluation.history", history)
    needed = (history or layout.reach + layout.span) + (origins - 1) * step + layout.span
    if len(series) < needed:
        raise UserError(f"The series has {len(series)} rows; evaluation.origins={origins} needs at least {needed}.")
    split = {**dataset["split"], "train": None, "test": layout.span, "reach_back": True}
    stops = range(len(series) - (origins - 1) * step, len(series) + 1, step)
    return [
        _split(series.rows(history and stop - layout.span - history, stop), layout, split, config) for stop in stops
    ]


def make_layout(series: Series, dataset: Config) -> Layout:
    for key in ("lookback", "horizon", "spacing"):
        require_count(f"dataset.{key}", dataset[key])
    targets = _columns(series, dataset["target"])
    columns = list(dict.fromkeys(_columns(series, dataset["inputs"]) + targets))
    delays = {series.position(name): delay for name, delay in (dataset["delays"] or {}).items()}
    for column, delay in delays.items():
        require_count("a delay in dataset.delays", delay, minimum=0)
        if delay and column in targets:
            raise UserError(f"dataset.delays holds back {series.channels[column]!r}, which is a target.")
    names = tuple(series.channels[column] for column in columns)
    shape = Shape(dataset["lookback"], dataset["horizon"], names, tuple(map(columns.index, targets)))
    return Layout(shape, dataset["spacing"], tuple(delays.get(column, 0) for column in columns))


def _columns(series: Series, names: Any) -> list[int]:
    if names is None or names == []:
        return list(range(len(series.channels)))
    return list(dict.fromkeys(series.position(name) for name in (names if isinstance(names, list) else [names])))


def _split(series: Series, layout: Layout, split: Config, config: Config) -> Task:
    scaler, protocol = config["dataset"]["scaler"], config["protocol"]
    require_known("dataset.scaler.kind", scaler["kind"], KINDS)
    require_known("dataset.scaler.fit_on", scaler["fit_on"], ("train", "all"))
    parts = _parts(len(series), layout, split, protocol["validation"])
    if parts is None:
        raise UserError(
            f"The series has {len(series)} rows; with a look-back of {layout.shape.lookback}, a horizon of "
            f"{layout.shape.horizon} and this split it needs {_rows_needed(layout, split, protocol['validation'])}. "
            "Give it more rows, or change dataset.lookback, dataset.horizon or dataset.split."
        )
    train, validation, test = parts
    leaks = scaler["fit_on"] == "all" and not protocol["scale_on_training_only"] and not config["evaluation"]["origins"]
    return Task(series, layout, train, validation, test, scaler["kind"], len(series) if leaks else train.stop)


def _parts(n_rows: int, layout: Layout, split: Config, spare: float | None) -> tuple[range, range | None, range] | None:
    """The target rows of each part, or None if one has no room for a window.

    `spare` is the share of the training rows to validate on when the split has no validation part of its own.
    """
    gap = 0 if split["reach_back"] else layout.reach
    test_start = n_rows - _rows(split["test"], n_rows, "dataset.split.test")
    if split["train"] is not None:
        train_stop = _rows(split["train"], n_rows, "dataset.split.train")
    else:
        train_stop = test_start - _rows(split["validation"] or 0, n_rows, "dataset.split.validation")
    validates = bool(split["validation"]) or train_stop != test_start
    if spare and not validates:
        share = _rows(spare, test_start - layout.reach, "protocol.validation")
        train_stop, validates = test_start - gap - max(layout.span, share), True
    train, test = range(layout.reach, train_stop), range(test_start + gap, n_rows)
    validation = range(train_stop + gap, test_start) if validates else None
    if any(part is not None and len(part) < layout.span for part in (train, validation, test)):
        return None
    return train, validation, test


def _rows(size: Any, n_rows: int, key: str) -> int:
    if isinstance(size, float) and 0 <= size < 1:
        return int(size * n_rows)
    if isinstance(size, int) and size >= 0:
        return size
    raise UserError(f"{key} must be a share below 1 or a whole number of rows, not {size!r}.")


def _rows_needed(layout: Layout, split: Config, spare: float | None) -> str:
    low, high = 0, 10**9
    if _parts(high, layout, split, spare) is None:
        return "other sizes: its parts overlap, or one is shorter than a window at any length"
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _parts(middle, layout, split, spare) else (middle, high)
    return f"at least {high}"
